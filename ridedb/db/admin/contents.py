"""Whether dropping a database would lose anything that a user put there."""

import hashlib

from psycopg import sql

from ridedb.db import named, upgrade
from ridedb.db.admin.removal import own_tables
from ridedb.db.database import Database, open_connection
from ridedb.db.queries import Connection, rows, value
from ridedb.migrations.first.region import BUILT_IN_ACTIVITIES

_BOOKKEEPING = ("installation", "alembic_version", "demo")

# Objects that came with the server have numbers below 16384.
_OBJECTS = """
    SELECT schema, name, is_relation FROM (
        SELECT tableoid, oid, relnamespace::regnamespace::text AS schema, relname AS name,
            true AS is_relation
        FROM pg_class WHERE relkind IN ('r', 'p', 'f', 'v', 'm') AND relpersistence <> 't'
        UNION ALL
        SELECT tableoid, oid, pronamespace::regnamespace::text, proname, false FROM pg_proc
    ) AS object
    WHERE oid >= 16384 AND NOT EXISTS (
        SELECT FROM pg_depend WHERE (classid, objid, deptype) = (object.tableoid, object.oid, 'e'))
"""


def holds_users_data(database: Database) -> bool:
    """False only for an empty database, and for one that is as the demo left it."""
    if database.is_embedded and database.target not in named.listed():
        return False
    # Looking must not upgrade it, nor give it the schema.
    with open_connection(database.url) as connection:
        # Of the user's own server only ridedb's schemas are dropped.
        if database.is_embedded and _has_other_objects(connection):
            return True
        if upgrade.state(connection) == "empty":
            return False
        if not value(connection, "SELECT to_regclass('ridedb_internal.demo')"):
            return True
        states = _table_states(connection)
        if value(connection, "SELECT digest FROM ridedb_internal.demo") == _digest(states):
            return False
        filled = {name for name, (count, _) in states.items() if count}
        return filled != {"ridedb.activities"} or not _has_built_in_activities(connection)


def mark_as_demo(database: Database) -> None:
    with database.using() as connection:
        digest = _digest(_table_states(connection))
        connection.execute("DELETE FROM ridedb_internal.demo")
        connection.execute("INSERT INTO ridedb_internal.demo VALUES (%s)", [digest])


def _has_other_objects(connection: Connection) -> bool:
    return any(
        schema not in upgrade.SCHEMAS or (is_relation and not upgrade.is_ours(schema, name))
        for schema, name, is_relation in rows(connection, _OBJECTS)
    )


def _table_states(connection: Connection) -> dict[str, tuple[int, int]]:
    """Each table's rows and the last transaction that wrote one: any change shows in these."""
    query = sql.SQL("SELECT count(*), max(xmin::text::int8) FROM {}")
    return {
        f"{schema}.{name}": (count, latest)
        for schema, name in own_tables(connection)
        if name not in _BOOKKEEPING
        for count, latest in connection.execute(query.format(sql.Identifier(schema, name)))
    }


def _digest(states: dict[str, tuple[int, int]]) -> str:
    filled = sorted((name, state) for name, state in states.items() if state[0])
    return hashlib.sha256(repr(filled).encode()).hexdigest()


def _has_built_in_activities(connection: Connection) -> bool:
    query = "SELECT activity, category, fixed_time, fixed_place FROM ridedb.activities"
    return set(map(tuple, rows(connection, query))) == {
        (activity, category, time, place)
        for activity, (time, place, categories) in BUILT_IN_ACTIVITIES.items()
        for category in categories.split()
    }
