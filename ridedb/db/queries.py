"""Moving rows and arrays in and out of a connection."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import psycopg
from numpy.typing import NDArray
from psycopg import sql
from psycopg.rows import dict_row, namedtuple_row

from ridedb.formats.arrays import Columns

Connection: TypeAlias = psycopg.Connection[tuple[Any, ...]]
Arguments: TypeAlias = Mapping[str, object] | Sequence[object] | None

# By type OID: how an element of a binary array is laid out, and what stands in for null.
_NUMERIC = {
    16: ("?", np.bool_, "false"),
    20: (">i8", np.int64, "-1"),
    23: (">i4", np.int64, "-1"),
    701: (">f8", np.float64, "'NaN'"),
}
_ARRAY_HEADER_BYTES = 20


def value(connection: Connection, query: str | sql.Composed, arguments: Arguments = None) -> Any:
    """The first column of the first row, or None without a row."""
    row = connection.execute(query, arguments).fetchone()
    return None if row is None else row[0]


def rows(connection: Connection, query: str, arguments: Arguments = None) -> list[Any]:
    """Rows with their columns as attributes."""
    return connection.cursor(row_factory=namedtuple_row).execute(query, arguments).fetchall()


def records(
    connection: Connection, query: str, arguments: Arguments = None
) -> list[dict[str, Any]]:
    return connection.cursor(row_factory=dict_row).execute(query, arguments).fetchall()


def columns(connection: Connection, query: str, arguments: Arguments = None) -> Columns:
    """A result as one array per column, without a Python object per number.

    Nulls become NaN, -1 or false in columns of float8, integers or booleans. Other types come as
    arrays of objects.
    """
    described = connection.execute(f"SELECT * FROM ({query}) q LIMIT 0", arguments).description
    types = {column.name: _NUMERIC.get(column.type_code) for column in described or []}
    gathered = ", ".join(
        f'array_send(array_agg(coalesce(q."{name}", {numeric[2]})))'
        if numeric
        else f'array_agg(q."{name}")'
        for name, numeric in types.items()
    )
    (row,) = connection.execute(f"SELECT {gathered} FROM ({query}) q", arguments, binary=True)
    found: Columns = {}
    for (name, numeric), cell in zip(types.items(), row, strict=True):
        if numeric:
            elements = memoryview(cell or b"")[_ARRAY_HEADER_BYTES:]
            found[name] = binary_numbers(elements, numeric[0]).astype(numeric[1])
        else:
            found[name] = np.fromiter(cell or [], object)
    return found


def binary_numbers(elements: bytes | memoryview | None, kind: str) -> NDArray[Any]:
    """The elements of an array in PostgreSQL's binary form, each of which follows its size."""
    return np.frombuffer(elements or b"", [("size", ">i4"), ("value", kind)])["value"]


def stacked(parts: Sequence[Columns]) -> Columns:
    """The rows of several results with the same columns, one after another."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def array_text(values: Any) -> str:
    """Numbers as an array literal, much quicker than psycopg adapts a list; NaN is null."""
    return "{" + ",".join(map(str, np.asarray(values).tolist())).replace("nan", "NULL") + "}"


def stage(
    connection: Connection,
    name: str,
    types: Mapping[str, str],
    values: Iterable[Sequence[object]],
    refill: bool = False,
) -> None:
    """Fill a temporary table, which goes with the transaction, by binary COPY.

    A dropped table keeps its locks until the commit, and a server has only a few thousand. So what
    every run of a sweep stages should `refill` the one table, whose columns must stay the same.
    """
    table = sql.Identifier("pg_temp", name)
    layout = sql.SQL(", ").join(
        sql.SQL("{} {}").format(sql.Identifier(column), sql.SQL(kind))
        for column, kind in types.items()
    )
    create = "CREATE TABLE IF NOT EXISTS {0} ({1}) ON COMMIT DROP"
    empty = f"{create}; TRUNCATE {{0}}" if refill else f"DROP TABLE IF EXISTS {{0}}; {create}"
    connection.execute(sql.SQL(empty).format(table, layout))
    statement = sql.SQL("COPY {} FROM STDIN (FORMAT BINARY)").format(table)
    with connection.cursor().copy(statement) as copy:
        copy.set_types(list(types.values()))
        for row in values:
            copy.write_row(row)
    connection.execute(sql.SQL("ANALYZE {}").format(table))


def stage_columns(connection: Connection, name: str, arrays: Columns, refill: bool = False) -> None:
    """Stage arrays as int8, float8 (NaN is null), bool or text, as their types say."""
    kinds = {"i": "int8", "u": "int8", "f": "float8", "b": "bool"}
    types = {column: kinds.get(array.dtype.kind, "text") for column, array in arrays.items()}
    cells = [
        np.where(np.isnan(array), np.array(None), array) if array.dtype.kind == "f" else array
        for array in arrays.values()
    ]
    stage(connection, name, types, zip(*(cell.tolist() for cell in cells), strict=True), refill)
