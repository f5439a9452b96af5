"""Tables, views and queries of the database. They are read in a read-only transaction."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import psycopg
from psycopg import sql

from ridedb.db.database import Database, use_local_time
from ridedb.db.queries import Connection, rows, value
from ridedb.formats.arrays import Objects
from ridedb.load.table import limits
from ridedb.load.table.grid import Cells, cells, joined
from ridedb.load.table.typed_tables import Column, TypedTable
from ridedb.messages.errors import RidedbError, nearest_names

_ROWS_AT_ONCE = 50_000
_SHAPE_TYPES = ("geometry", "geography")

_RELATIONS = """
    SELECT format('%I.%I', nspname, relname) AS name, relname, pg_class.oid
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'f', 'v', 'm') AND nspname !~ '^(pg_|information_schema$)'
"""
_PRIMARY_KEY = """
    SELECT string_agg(quote_ident(attname), ', ' ORDER BY position)
    FROM pg_constraint, unnest(conkey) WITH ORDINALITY AS key (number, position), pg_attribute
    WHERE conrelid = %s AND contype = 'p' AND (attrelid, attnum) = (conrelid, number)
"""


def database_table(database: Database, name: str) -> TypedTable:
    """In the order of its primary key, if it has one. `name` is written as in SQL."""
    with _reading(database, "--table", "Write it like schema.name.") as connection:
        relations = {each.oid: each for each in rows(connection, _RELATIONS)}
        found = relations.get(value(connection, "SELECT to_regclass(%s)::oid", [name]))
        if found is None:
            names = [each.name for each in relations.values()]
            raise RidedbError(
                f"This database has no table or view {name}.",
                f"The nearest are {nearest_names(name, names)}.",
            )
        key = value(connection, _PRIMARY_KEY, [found.oid])
    query = f"SELECT * FROM {found.name}" + (f" ORDER BY {key}" if key else "")
    return _selected(database, query, found.name, found.relname)


def query_table(database: Database, query: str, name: str = "query") -> TypedTable:
    return _selected(database, query.rstrip("; \t\r\n"), name, name)


def _selected(database: Database, query: str, name: str, stem: str) -> TypedTable:
    remedy = "Give a table that you may read, or one SELECT that changes nothing."
    given = sql.SQL("({}\n) AS given").format(sql.SQL(query))
    with _reading(database, name, remedy) as connection:
        # In the binary protocol the server takes one statement only.
        nothing = sql.SQL("SELECT * FROM {} LIMIT 0").format(given)
        described = connection.execute(nothing, binary=True).description or []
        type_names = dict(connection.execute("SELECT oid, typname FROM pg_type").fetchall())
    types = [type_names[each.type_code] for each in described]
    columns = [Column(each.name, type_names[each.type_code] in _SHAPE_TYPES) for each in described]

    def fetch(wanted: Sequence[int], in_degrees: bool) -> list[Cells | Objects]:
        # Columns go by position, as a query may have two of one name.
        statement = sql.SQL("SELECT {} FROM {} ({})").format(
            sql.SQL(", ".join(_spelled(f"c{at}", types[at], in_degrees) for at in wanted)),
            given,
            sql.SQL(", ".join(f"c{at}" for at in range(len(types)))),
        )
        with _reading(database, name, remedy) as connection:
            texts = _texts(connection, statement, name, len(wanted))
        found = zip(wanted, texts, strict=True)
        return [_shapes(each) if columns[at].has_shapes else each for at, each in found]

    return TypedTable(name, stem, columns, fetch)


def _spelled(column: str, type_name: str, in_degrees: bool) -> str:
    if type_name in _SHAPE_TYPES:
        shape = f"ST_CurveToLine({column}::geometry)"
        return f"ST_AsHexEWKB({f'ridedb_internal.in_degrees({shape})' if in_degrees else shape})"
    if type_name == "interval":  # 25:00:00, not 1 day 01:00:00
        return f"make_interval(secs => date_part('epoch', {column}))::text"
    return f"{column}::text"


def _texts(connection: Connection, statement: sql.Composed, name: str, width: int) -> list[Cells]:
    parts: list[list[Cells]] = [[] for _ in range(width)]
    count = 0
    with connection.cursor("given") as cursor:
        cursor.execute(statement)
        while batch := cursor.fetchmany(_ROWS_AT_ONCE):
            count += len(batch)
            limits.check_rows(name, count)
            for part, column in zip(parts, zip(*batch, strict=True), strict=True):
                part.append(cells(column))
    return [joined(part) for part in parts]


def _shapes(texts: Cells) -> Objects:
    import shapely

    return np.asarray(shapely.from_wkb(texts.to_numpy(zero_copy_only=False), on_invalid="fix"))


@contextmanager
def _reading(database: Database, name: str, remedy: str) -> Iterator[Connection]:
    """A connection of its own, since the load's has to write."""
    with database.transaction(force_rollback=True) as connection:
        connection.execute(
            "SET TRANSACTION READ ONLY; SET LOCAL cursor_tuple_fraction = 1;"
            " SET LOCAL synchronize_seqscans = off; SET LOCAL IntervalStyle = postgres;"
            " SET LOCAL extra_float_digits = 1"
        )
        use_local_time(connection)
        try:
            yield connection
        except psycopg.OperationalError:
            raise
        except psycopg.DatabaseError as error:
            cause = error.diag.message_primary or error
            raise RidedbError(
                f"{name} cannot be read: {cause}.", error.diag.message_hint or remedy
            ) from None
