"""Saying which modes of a set of days are not understood."""

from collections.abc import Collection

from ridedb.db.queries import Connection, rows
from ridedb.messages.progress import log
from ridedb.messages.spoken import listed

_MOST_LISTED = 40


def warn_of_unknown_modes(
    connection: Connection, set_id: int, named: Collection[str] = ()
) -> dict[str, int]:
    """Returns their numbers of trips. Those that the user has `named` are taken as known."""
    found = rows(connection, "SELECT * FROM ridedb_internal.unknown_modes(%s)", [set_id])
    counts = {mode: trips for mode, trips in found if mode not in named}
    if counts:
        modes = listed([f"{mode[:60]!r} ({n:,})" for mode, n in counts.items()], _MOST_LISTED)
        log.warning(
            f"Modes that are not understood, with their trips: {modes}. `match schedules` leaves"
            " those trips out. If a mode is by car, name it there: --modes car,taxi,MODE."
        )
    return counts
