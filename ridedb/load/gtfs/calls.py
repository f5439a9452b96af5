"""stop_times.txt and frequencies.txt: when each trip calls where."""

from typing import NamedTuple

import numpy as np
from pyproj import Geod

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.load.gtfs.files import WINDOWS
from ridedb.load.table import Table, limits, seconds_of_day
from ridedb.load.table.clock_texts import DAY_S, LATEST_CLOCK_S
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_NO_SERVICE = 1  # as pickup_type or drop_off_type


class Calls(NamedTuple):
    """In order of trip and stop_sequence. Trips and stops are rows of their files."""

    trip: Ints
    stop: Ints
    arrive_s: Ints
    depart_s: Ints
    may_board: Flags
    may_alight: Flags


def row_of(
    table: Table, field: str, parent: Table, key: str, is_needed: Flags | bool = True
) -> Ints:
    """The usable row of `parent` that each row refers to. A row without one is set aside.

    Where it is not needed, an empty cell gives -1.
    """
    usable = np.flatnonzero(parent.ok)
    rows: Ints = np.append(usable, -1)[table.references(field, parent.cells(key).take(usable))]
    reason = f"{field} has no usable row in {parent.file.rpartition('/')[2]}"
    is_lost = (rows < 0) & (table.filled(field) | is_needed)
    table.reject(is_lost, reason, field, "Check that the feed's files belong together.")
    return rows


def read_calls(times: Table, trips: Table, stops: Table, lon: Floats, lat: Floats) -> Calls:
    """A trip that cannot be timed is set aside in `trips`, and has no calls."""
    trip = row_of(times, "trip_id", trips, "trip_id")
    _pass_over_calls_on_demand(times, trips, trip)
    stop = row_of(times, "stop_id", stops, "stop_id")
    is_nowhere = np.isnan(lon) | ((lon == 0) & (lat == 0))
    times.reject(is_nowhere[stop], "its stop has no coordinates", "stop_id")
    sequence = times.numbers("stop_sequence", least=0)
    arrive, depart = (seconds_of_day(times, field) for field in ("arrival_time", "departure_time"))
    boarding, alighting, along = map(
        times.numbers, ("pickup_type", "drop_off_type", "shape_dist_traveled")
    )
    times.drop_repeats()
    times.check()
    rows = np.flatnonzero(times.ok)
    rows = rows[np.lexsort((sequence[rows], trip[rows]))]
    is_open = _beyond_the_times(trip[rows], ~np.isnan(np.fmin(arrive, depart))[rows])
    times.reject(np.isin(np.arange(len(times)), rows[is_open]), "no time comes before or after it")
    times.check()
    rows = rows[~is_open]
    trip, stop = trip[rows], stop[rows]
    is_first = np.diff(trip, prepend=-1) != 0

    def set_aside(calls: Flags, reason: str) -> None:
        trips.reject(np.isin(np.arange(len(trips)), trip[calls]), reason, "trip_id")

    trips.reject(np.bincount(trip, minlength=len(trips)) < 2, "it has fewer than two stop times")
    set_aside(~is_first & (np.diff(sequence[rows], prepend=-1) == 0), "a stop_sequence repeats")
    # A call with one time stays for none.
    clock = np.column_stack([arrive[rows], depart[rows]])
    clock = np.where(np.isnan(clock), clock[:, ::-1], clock)
    clock = _past_midnight(clock, trip)
    clock = _filled(clock, _progress(trip, along[rows], lon[stop], lat[stop]))
    goes_back = ~is_first & (clock[:, 0] < np.roll(clock[:, 1], 1))
    set_aside(goes_back | (clock[:, 1] < clock[:, 0]), "its times run backwards")
    trips.check()

    kept = trips.ok[trip]
    arrive_s, depart_s = clock[kept].astype(np.int64).T
    may_board, may_alight = (each[rows][kept] != _NO_SERVICE for each in (boarding, alighting))
    return Calls(trip[kept], stop[kept], arrive_s, depart_s, may_board, may_alight)


def _pass_over_calls_on_demand(times: Table, trips: Table, trip: Ints) -> None:
    """They are no fault, and nor is a trip that has no timetable without them."""
    on_demand = times.ok & np.any([times.filled(field) for field in WINDOWS], axis=0)
    on_demand &= ~(times.filled("arrival_time") | times.filled("departure_time"))
    if not on_demand.any():
        return
    times.ok = times.ok & ~on_demand
    if not times.ok.any():
        raise RidedbError(
            f"{times.file} has only calls on demand.", "Give a feed that has a timetable."
        )
    log.warning(f"{times.file}: {on_demand.sum():,} calls on demand are not used.")
    is_flexible = np.isin(np.arange(len(trips)), trip[on_demand])
    trips.ok = trips.ok & ~(is_flexible & (np.bincount(trip[times.ok], minlength=len(trips)) < 2))


def read_starts(frequencies: Table, trips: Table) -> dict[int, set[int]]:
    """When each trip that runs by frequency leaves its first stop."""
    trip = row_of(frequencies, "trip_id", trips, "trip_id")
    start, end = (seconds_of_day(frequencies, field) for field in ("start_time", "end_time"))
    headway = frequencies.numbers("headway_secs", least=1, most=LATEST_CLOCK_S, whole=True)
    frequencies.reject(end < start, "end_time is before start_time", "end_time")
    frequencies.drop_repeats()
    if ((end - start)[frequencies.ok] / headway[frequencies.ok]).sum() > limits.DEPARTURES:
        raise limits.exceeded(frequencies.file, f"it makes over {limits.DEPARTURES:,} departures")
    # A trip whose rows are all set aside does not run: its stop times are only a pattern.
    starts: dict[int, set[int]] = {row: set() for row in trip[trip >= 0].tolist()}
    for row in np.flatnonzero(frequencies.ok):
        first, last = int(start[row]), int(end[row])
        starts[trip[row]].update(range(first, max(last, first + 1), int(headway[row])))
    return starts


def _beyond_the_times(trip: Ints, is_timed: Flags) -> Flags:
    """The calls before their trip's first time, or after its last."""
    timed = np.append(0, np.cumsum(is_timed))
    before = timed[1:] - timed[np.searchsorted(trip, trip)]
    after = timed[np.searchsorted(trip, trip, side="right")] - timed[:-1]
    return np.asarray((before == 0) | (after == 0))


def _past_midnight(clock: Floats, trip: Ints) -> Floats:
    """Some feeds write 00:10 for 24:10."""
    flat = clock.ravel().copy()
    timed = np.flatnonzero(~np.isnan(flat))
    owner = trip[timed // 2]
    wraps = np.cumsum(np.diff(flat[timed], prepend=0) < -DAY_S / 2)
    flat[timed] += DAY_S * (wraps - wraps[np.searchsorted(owner, owner)])
    return flat.reshape(-1, 2)


def _progress(trip: Ints, along: Floats, lon: Floats, lat: Floats) -> Floats:
    """A measure that grows along each trip: the feed's own where whole, else straight lines."""
    straight = np.append(0, Geod(ellps="WGS84").inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2])
    given = np.diff(along, prepend=0)
    is_first = np.diff(trip, prepend=-1) != 0
    is_whole = np.bincount(trip, ~is_first & ~(given > 0))[trip] == 0
    # The millimetre parts stops that lie on one spot.
    return np.cumsum(np.where(is_first, 0, np.where(is_whole, given, straight + 1e-3)))


def _filled(clock: Floats, progress: Floats) -> Floats:
    """Blank times, spread by distance between the timed calls around them."""
    every, is_blank = np.arange(len(clock)), np.isnan(clock[:, 0])
    before = np.maximum.accumulate(np.where(is_blank, 0, every))
    after = np.minimum.accumulate(np.where(is_blank, every[-1], every)[::-1])[::-1]
    span = progress[after] - progress[before]
    share = (progress - progress[before]) / np.where(span > 0, span, 1)
    between = np.rint(clock[before, 1] + share * (clock[after, 0] - clock[before, 1]))
    return np.where(is_blank[:, None], between[:, None], clock)
