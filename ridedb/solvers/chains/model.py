"""The rides to be chained, and the drives from their ends to the starts that may follow."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints, Whole
from ridedb.solvers.clock import Clock, reading_s
from ridedb.solvers.drives import TIME_UNIT_S, Router
from ridedb.solvers.spreading import Spread

# Stored times are rounded to microseconds, and a car that is just in time must stay so.
ROUNDING_S = 1e-5
# Tables of drives are kept up to this many cells of 4 bytes. Others are made anew for each pass.
MOST_CELLS = 300_000_000
RIDES_PER_TABLE = 500


class Rides(NamedTuple):
    """Sorted by start and then end. A ride is followed only by a later one, so none by itself.

    Rides that could each follow the other take no time, at one moment and place. Their order is
    thus of no account.
    """

    start_node: Ints
    end_node: Ints
    start_s: Floats
    end_s: Floats
    time_unit_s: Floats  # on the clock, of a router's time unit in the drive after the ride


class Followers(NamedTuple):
    """Ride i can be followed by those from first[i] up to past[i], if the drive allows."""

    first: Ints
    past: Ints
    start_reading_s: Floats
    end_reading_s: Floats
    time_unit_s: Floats

    @staticmethod
    def of(rides: Rides, max_gap_s: float, clock: Clock) -> "Followers":
        first = np.searchsorted(rides.start_s, rides.end_s - ROUNDING_S)
        first = np.maximum(first, np.arange(len(first)) + 1)
        past = np.searchsorted(rides.start_s, rides.end_s + max_gap_s + ROUNDING_S, side="right")
        readings_s = reading_s(clock, rides.start_s), reading_s(clock, rides.end_s)
        return Followers(first, np.maximum(first, past), *readings_s, rides.time_unit_s)


class Table(NamedTuple):
    """From ride rides[k] to ride j, the drive is time_units[row[k], column[j - offset]]."""

    rides: Ints
    row: Ints
    offset: int
    column: Whole
    time_units: Whole


class Tables:
    """One for all rides where they share few nodes, or else one for each few that end together."""

    def __init__(self, rides: Rides, followers: Followers, router: Router, spread: Spread) -> None:
        self._spread = spread
        followed = np.flatnonzero(followers.first < followers.past)
        followed = followed[np.argsort(rides.end_s[followed], kind="stable")]
        parts = np.split(followed, range(RIDES_PER_TABLE, len(followed), RIDES_PER_TABLE))
        parts = parts if len(followed) else []
        cells = [_cells(rides, followers, part) for part in parts]
        self._make = partial(_table, rides, followers, router)
        if parts and _cells(rides, followers, followed) <= min(sum(cells), MOST_CELLS):
            self._kept, self._others = [self._make(followed)], []
        else:
            kept = int(np.searchsorted(np.cumsum(cells), MOST_CELLS, side="right"))
            self._kept, self._others = list(spread(self._make, parts[:kept])), parts[kept:]

    def __iter__(self) -> Iterator[Table]:
        yield from self._kept
        yield from self._spread(self._make, self._others)


def _span(followers: Followers, own: Ints) -> slice:
    return slice(int(followers.first[own].min()), int(followers.past[own].max()))


def _cells(rides: Rides, followers: Followers, own: Ints) -> int:
    targets = rides.start_node[_span(followers, own)]
    return len(np.unique(rides.end_node[own])) * len(np.unique(targets))


def _table(rides: Rides, followers: Followers, router: Router, own: Ints) -> Table:
    span = _span(followers, own)
    sources, row = np.unique(rides.end_node[own], return_inverse=True)
    targets, column = np.unique(rides.start_node[span], return_inverse=True)
    room_s = followers.start_reading_s[followers.past[own] - 1] - followers.end_reading_s[own]
    limit_s = (float((room_s / followers.time_unit_s[own]).max()) + 10) * TIME_UNIT_S
    time_units = np.empty((len(sources), len(targets)), np.int32)
    for at in range(0, len(sources), RIDES_PER_TABLE):
        some = slice(at, at + RIDES_PER_TABLE)
        time_units[some] = router.table(sources[some], targets, limit_s).time_units
    return Table(own, row, span.start, column.astype(np.int32), time_units)
