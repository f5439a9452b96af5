"""Dropping a named database, or ridedb's two schemas from the user's own."""

from ridedb.db import named, upgrade
from ridedb.db.admin.server import schema_state
from ridedb.db.database import Database
from ridedb.db.queries import Connection, rows
from ridedb.messages.errors import RidedbError

# These queries are not in sql/, because they must work whatever version that was installed from.
_RELATIONS = """
    SELECT relnamespace::regnamespace::text AS schema, relname AS name, relkind = 'r' AS is_table
    FROM pg_class
    WHERE relnamespace::regnamespace::text = ANY(%s) AND relkind IN ('r', 'p', 'f', 'v', 'm')
    ORDER BY 1, 2
"""

# An object's address starts with its schema; a type's is one qualified name. Objects that came
# with the server have numbers below 16384.
_DEPENDANTS = """
    SELECT DISTINCT CASE dependant.type
        WHEN 'rule' THEN array_to_string(dependant.object_names[1:2], '.')
        ELSE pg_describe_object(classid, objid, objsubid) END AS name
    FROM (SELECT * FROM pg_depend WHERE deptype = 'n' AND refobjid >= 16384 OFFSET 0) AS link,
        pg_identify_object_as_address(classid, objid, objsubid) AS dependant,
        pg_identify_object_as_address(refclassid, refobjid, refobjsubid) AS used
    WHERE split_part(used.object_names[1], '.', 1) = ANY(%(schemas)s)
      AND split_part(dependant.object_names[1], '.', 1) <> ALL(%(schemas)s)
    ORDER BY 1
"""


def can_be_dropped(database: Database) -> bool:
    if database.is_embedded:
        return database.target in named.listed()
    return schema_state(database) != "empty"


def drop(database: Database) -> None:
    if database.is_embedded:
        named.drop(database.target)
        return
    with upgrade.changing_schema(database.url) as change:
        if change.found != "empty":
            change.keep_out_readers()
            drop_schemas(change.connection)


def drop_schemas(connection: Connection) -> None:
    """Drop both schemas, unless anything of the user's would go with them."""
    schemas = list(upgrade.SCHEMAS)
    relations = rows(connection, _RELATIONS, [schemas])
    theirs = [
        f"{schema}.{name}" for schema, name, _ in relations if not upgrade.is_ours(schema, name)
    ]
    theirs += [row.name for row in rows(connection, _DEPENDANTS, {"schemas": schemas})]
    if theirs:
        raise RidedbError(
            f"Objects of your own lie in ridedb's schemas or depend on them: {', '.join(theirs)}.",
            "Nothing was changed. Save their definitions and drop them first, or use another --db.",
        )
    connection.execute(f"DROP SCHEMA {', '.join(schemas)} CASCADE")


def own_tables(connection: Connection) -> list[tuple[str, str]]:
    """The schema and name of each table that ridedb made."""
    return [
        (schema, name)
        for schema, name, is_table in rows(connection, _RELATIONS, [list(upgrade.SCHEMAS)])
        if is_table and upgrade.is_ours(schema, name)
    ]
