"""Making, replacing and deleting the named sets of demand."""

from ridedb.db.queries import Connection, value
from ridedb.messages.errors import RidedbError


def create_set(
    connection: Connection, name: str, kind: str, source: str, max_snap_m: float, replace: bool
) -> int:
    """The id of a new, empty set. `source` is the file's name, or 'generated'."""
    if len(name) > 200:
        raise RidedbError("The set's name is too long.", "Give --name up to 200 characters.")
    old_kind = value(connection, "SELECT kind FROM ridedb_internal.sets WHERE name = %s", [name])
    if old_kind and not replace:
        raise RidedbError(
            f"There is already a set '{name}', of {old_kind}.",
            "Add --replace to overwrite it, or choose another --name.",
        )
    if old_kind:
        delete_set(connection, name)
    return int(
        value(
            connection,
            "INSERT INTO ridedb_internal.sets (name, kind, source, max_snap_m)"
            " VALUES (%s, %s, %s, %s) RETURNING id",
            [name, kind, source, max_snap_m],
        )
    )


def delete_set(connection: Connection, name: str) -> None:
    """Delete a set with its rejected rows and the places that it alone added. Runs stay."""
    connection.execute(
        "WITH gone AS (DELETE FROM ridedb_internal.sets WHERE name = %s RETURNING name, kind)"
        " DELETE FROM ridedb.rejected_rows WHERE (name, kind) IN (SELECT name, kind FROM gone)",
        [name],
    )
    connection.execute("SELECT ridedb_internal.recount_added_places()")
