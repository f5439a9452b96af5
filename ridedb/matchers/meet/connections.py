"""A day's vehicles out of the database, through the scan, and its journeys back in."""

import struct
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.db.queries import Connection, array_text, columns, value
from ridedb.db.tasks import batches
from ridedb.formats.arrays import Floats, Ints
from ridedb.matchers.meet.parameters import LONGEST_JOURNEY_S, PrepareOptions
from ridedb.messages.errors import RidedbError
from ridedb.solvers.connections import EXIT_BITS, Changes, Connections, Scan, Timetable

# A driver who sets out before midnight may reach a point this long after it.
_LATEST_MEETING_S = 3 * 3600
# A scan takes 20 bytes for each call and point.
_CELLS_PER_SCAN = 20_000_000
_INT8_OID = 20

_CALLS = """
    SELECT first_call + seq - 1 AS number, first_call AS vehicle, stop,
        zero_s - %(midnight)s + arrival AS arrive_s, zero_s - %(midnight)s + departure AS depart_s,
        board AS may_board, alight AS may_alight
    FROM (SELECT * FROM ridedb_internal.meet_vehicles WHERE day = %(day)s ORDER BY first_call) AS v,
        unnest(stops, arrive_s, depart_s, may_board, may_alight)
            WITH ORDINALITY AS call (stop, arrival, departure, board, alight, seq)
"""


class Clock(NamedTuple):
    """A row of meet_clocks, less its number, with the timetable as it reads by that clock."""

    day: date
    direction: int
    origin_s: int
    scan: Scan


class Walks(NamedTuple):
    """Between stops (rows) and some nodes (columns). Seconds are negative where it is too far."""

    seconds: Ints
    metres: Floats


def walks_to_stops(connection: Connection, nodes: list[int], options: PrepareOptions) -> Walks:
    found = columns(
        connection,
        "SELECT *, ridedb_internal.meet_walk_s(metres, %s) AS seconds"
        " FROM ridedb_internal.meet_stops_near(%s, %s)",
        [options.walk_speed_mps, array_text(nodes), options.max_walk_m],
    )
    shape = (_stops(connection), len(nodes))
    walks = Walks(np.full(shape, -1), np.zeros(shape))
    for name, matrix in walks._asdict().items():
        matrix[found["stop"], found["seq"] - 1] = found[name]
    return walks


def read_changes(connection: Connection) -> tuple[Changes, Changes]:
    """For a clock that runs forwards, and for one that runs backwards."""
    found = columns(connection, "SELECT * FROM ridedb_internal.meet_changes ORDER BY stop, rank")
    first = np.searchsorted(found["stop"], np.arange(_stops(connection) + 1))
    forwards = Changes(first, found["to_stop"], found["seconds"], found["metres"])
    return forwards, forwards._replace(seconds=found["back_seconds"])


def store_day(
    connection: Connection, day: date, zone: ZoneInfo, changes: tuple[Changes, Changes]
) -> tuple[Clock, Clock]:
    """Store the vehicles around a day, and return its clocks for pick-ups and for drop-offs."""
    midnight, next_midnight = (
        int(datetime.combine(each, time(), zone).timestamp()) for each in (day, day + timedelta(1))
    )
    span_s = next_midnight - midnight + _LATEST_MEETING_S + LONGEST_JOURNEY_S
    first_s, last_s = midnight - LONGEST_JOURNEY_S, midnight + span_s
    connection.execute(
        "SELECT ridedb_internal.meet_store_vehicles(%s, %s, %s)", [day, first_s, last_s]
    )
    found = columns(connection, _CALLS, {"day": day, "midnight": midnight})
    first_calls, found["vehicle"] = np.unique(found["vehicle"], return_inverse=True)
    linked = columns(connection, "SELECT * FROM ridedb_internal.meet_links WHERE day = %s", [day])
    links = np.searchsorted(first_calls, np.column_stack([linked["earlier"], linked["later"]]))
    calls = Timetable(**found)
    if len(calls.stop) * changes[0].exits_per_call >= 2**EXIT_BITS:
        raise RidedbError(
            f"The timetable of {day} has too many calls and changes to be stored.",
            "Lower --max-walk, or load a smaller part of the streets.",
        )
    forwards, backwards = calls.later_by(LONGEST_JOURNEY_S), calls.mirrored().later_by(span_s)
    return (
        Clock(day, 1, first_s, Scan(forwards, changes[0], links, span_s, LONGEST_JOURNEY_S)),
        Clock(
            day, -1, last_s, Scan(backwards, changes[1], links[:, ::-1], span_s, LONGEST_JOURNEY_S)
        ),
    )


def scanned(clock: Clock, walks: Walks) -> Iterator[tuple[slice, Connections]]:
    """The journeys to as many points at a time as memory allows."""
    at_once = max(1, _CELLS_PER_SCAN // max(len(clock.scan.calls.stop), len(walks.seconds)))
    for points in batches(walks.seconds.shape[1], at_once):
        yield points, clock.scan.to_points(walks.seconds[:, points], walks.metres[:, points])


def store_connections(connection: Connection, number: int, clock: Clock, walks: Walks) -> int:
    """Store a clock and its journeys to the points, and return how many those are."""
    connection.execute(
        "INSERT INTO ridedb_internal.meet_clocks VALUES (%s, %s, %s, %s, %s, %s)",
        [number, *clock[:3], clock.scan.span_s, clock.scan.changes.exits_per_call],
    )
    count = 0
    statement = "COPY ridedb_internal.meet_connections FROM STDIN (FORMAT BINARY)"
    with connection.cursor().copy(statement) as copy:
        # The arrays go as their own binary form, which spares a Python object for each journey.
        copy.set_types(["int4", "int4", "int4", "bytea"])
        for points, found in scanned(clock, walks):
            elements = np.empty(len(found.journeys), [("size", ">i4"), ("value", ">i8")])
            elements["size"], elements["value"] = 8, found.journeys
            first = found.first.tolist()
            for pair in np.flatnonzero(np.diff(found.first)).tolist():
                stop, point = divmod(pair, points.stop - points.start)
                own = elements[first[pair] : first[pair + 1]]
                array = struct.pack(">5i", 1, 0, _INT8_OID, len(own), 1) + own.tobytes()
                copy.write_row((number, stop, points.start + point + 1, array))
            count += len(elements)
    return count


def _stops(connection: Connection) -> int:
    return int(value(connection, "SELECT count(*) FROM ridedb_internal.meet_stops"))
