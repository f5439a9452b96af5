"""Reference data goes by its source, a file's name or --name: replacing and deleting that."""

from pathlib import Path

from ridedb.db.database import Database
from ridedb.db.queries import Connection, rows, value
from ridedb.load.table.sources import file_name
from ridedb.messages.errors import RidedbError, nearest_names
from ridedb.messages.progress import log

_TABLES = {
    "places": ("places", "covered_places"),
    "zones": ("zones",),
    "preferences": ("visits",),
    "similarities": ("similarities",),
}
# These places go with the sets that visit them.
_ADDED_BY_SETS = "destinations"


def remove_source(connection: Connection, kind: str, source: str) -> int:
    """Take out what a source brought, and count it."""
    if kind == "places":
        return int(value(connection, "SELECT ridedb_internal.remove_places(%s)", [source]))
    statement = f"DELETE FROM ridedb_internal.{_TABLES[kind][0]} WHERE source = %s"
    return connection.execute(statement, [source]).rowcount


def note_replaced(kind: str, source: str, count: int) -> None:
    """The earlier one may have been another query, or a file in another folder."""
    if count:
        log.warning(
            f"This replaces the {kind} ({count:,}) that an earlier source named {source} brought."
            " To keep both, load each under its own --name."
        )


def find_source(database: Database, kind: str, name: str) -> str:
    with database.reading() as connection:
        return _source(connection, kind, name)


def delete_source(database: Database, kind: str, name: str) -> str:
    """Delete what a file brought, with its rejected rows, and return the source's name."""
    with database.changing() as connection:
        source = _source(connection, kind, name)
        remove_source(connection, kind, source)
        connection.execute(
            "DELETE FROM ridedb.rejected_rows WHERE kind = %s AND name = %s", [kind, source]
        )
    return source


def _source(connection: Connection, kind: str, name: str) -> str:
    query = " UNION ".join(
        f"SELECT DISTINCT source FROM ridedb_internal.{table}" for table in _TABLES[kind]
    )
    known = sorted({row.source for row in rows(connection, query)} - {_ADDED_BY_SETS})
    for source in (name, file_name(Path(name))):
        if source in known:
            return source
    raise RidedbError(
        f"No {kind} came from '{name}'.",
        f"The nearest are {nearest_names(name, known)}." if known else "None are loaded.",
    )
