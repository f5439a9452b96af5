"""From every stop to some points, all journeys of a day that no other overtakes.

This is the profile connection scan of Dibbelt, Pajor, Strasser and Wagner (2018), run for many
points at once. Times are whole seconds from 0 to a span of at most 36 hours. Journeys from points
to stops are those of the `mirrored` timetable.

A journey is one int64, so that a stop's journeys sort by arrival:

    arrival at the point (17 bits) | duration (15 bits) | exit (31 bits)

The exit says how the first vehicle is left: `call * exits_per_call + rank`. Rank 0 walks to the
point; rank n takes the stop's nth change, and goes on by that stop's journey of the same arrival.
Who stays seated leaves at a call of a later vehicle, to which links lead from the one they boarded.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.solvers.compiled import compiled

EXIT_BITS, DURATION_BITS = 31, 15
ARRIVAL_SHIFT = EXIT_BITS + DURATION_BITS

# While scanning, a label is arrival | effort. Effort breaks ties: fewer vehicles, shorter walks.
_EFFORT_BITS = 13
_VEHICLE_EFFORT, _METRES_PER_EFFORT = 32, 25
_NEVER = (2**17 - 1) << _EFFORT_BITS


class Timetable(NamedTuple):
    """Calls, vehicle after vehicle."""

    number: Ints  # what an exit calls it
    vehicle: Ints
    stop: Ints
    arrive_s: Ints
    depart_s: Ints
    may_board: Flags
    may_alight: Flags

    def mirrored(self) -> "Timetable":
        """With time running backwards, so that a time t reads -t."""
        turned = (*self[:3], -self.depart_s, -self.arrive_s, self.may_alight, self.may_board)
        return Timetable._make(column[::-1].copy() for column in turned)

    def later_by(self, seconds: int) -> "Timetable":
        return self._replace(arrive_s=self.arrive_s + seconds, depart_s=self.depart_s + seconds)


class Changes(NamedTuple):
    """Those from stop s are first[s]:first[s + 1]."""

    first: Ints
    to_stop: Ints
    seconds: Ints  # negative where it is forbidden
    metres: Floats

    @property
    def exits_per_call(self) -> int:
        return int(np.diff(self.first).max()) + 1


class _Links(NamedTuple):
    """Those from vehicle v are first[v]:first[v + 1]."""

    first: Ints
    to_vehicle: Ints


class Connections(NamedTuple):
    """The journeys of stop s and point p are first[s * points + p] up to the next."""

    first: Ints
    journeys: Ints


class Scan:
    """A timetable in the order of scanning. It serves any number of points.

    Each row of `links` is two vehicles: one may stay seated from the end of the first into the
    second, which starts no earlier.
    """

    def __init__(
        self, calls: Timetable, changes: Changes, links: Ints, span_s: int, longest_s: int
    ) -> None:
        self.calls, self.changes, self.span_s, self.longest_s = calls, changes, span_s, longest_s
        hops = np.flatnonzero(
            (np.diff(calls.vehicle) == 0)
            & (calls.depart_s[:-1] >= 0)
            & (calls.arrive_s[1:] <= span_s)
        )
        hops = hops[np.lexsort((hops, calls.arrive_s[hops + 1], calls.depart_s[hops]))]
        self._hops = hops[::-1].copy()
        links = links[np.argsort(links[:, 0])]
        vehicles = np.arange(calls.vehicle.max(initial=0) + 2)
        self._links = _Links(np.searchsorted(links[:, 0], vehicles), links[:, 1].copy())
        # A slot is a departure from a stop. Each stop's end in one that never leaves.
        boardings = hops[calls.may_board[hops]]
        boardings = boardings[np.argsort(calls.stop[boardings], kind="stable")]
        stops = len(changes.first) - 1
        self._first_slot = np.append(
            0, np.cumsum(np.bincount(calls.stop[boardings], minlength=stops) + 1)
        )
        self._slot = np.full(len(calls.stop), -1)
        self._slot[boardings] = np.arange(len(boardings)) + calls.stop[boardings]
        self._leaves_s = np.full(self._first_slot[-1], np.iinfo(np.int64).max)
        self._leaves_s[self._slot[boardings]] = calls.depart_s[boardings]

    def to_points(self, walk_s: Ints, walk_m: Floats) -> Connections:
        """The walks are by stop and point; their time is negative where there is none."""
        stops, points = walk_s.shape
        vehicles, slots = self.calls.vehicle.max(initial=0) + 1, len(self._leaves_s)
        boarded, aboard, saved, seated = (
            np.full((rows, points), _NEVER << EXIT_BITS) for rows in (slots, *[vehicles] * 3)
        )
        has_instant_changes = bool((self.changes.seconds == 0).any() or self._links.first[-1])
        onward = np.full((slots, points), _NEVER, np.int32)
        _scan(
            self.calls, self.changes, self.changes.exits_per_call, self._hops, self._slot,
            self._first_slot[1:] - 1, self._leaves_s, walk_s.copy(), walk_m.copy(), self.span_s,
            has_instant_changes, self._links, boarded, onward, aboard, saved, seated,
        )  # fmt: skip
        found = Connections(np.zeros(stops * points + 1, np.int64), np.empty_like(boarded).ravel())
        _keep_not_overtaken(
            boarded, onward, self._first_slot, self._leaves_s, self.longest_s, found
        )
        return found._replace(journeys=found.journeys[: found.first[-1]].copy())


# The compiled functions keep to loops over numbers, as each array expression takes long to compile.


@compiled
def _effort(metres: float) -> int:
    return _VEHICLE_EFFORT + min(int(metres / _METRES_PER_EFFORT + 0.99), _VEHICLE_EFFORT)


@compiled
def _scan(
    calls: Timetable,
    changes: Changes,
    exits_per_call: int,
    hops: Ints,
    slot_of: Ints,
    earliest: Ints,
    leaves_s: Ints,
    walk_s: Ints,
    walk_m: Floats,
    span_s: int,
    has_instant_changes: bool,
    links: _Links,
    boarded: Ints,
    onward: NDArray[np.int32],
    aboard: Ints,
    saved: Ints,
    seated: Ints,
) -> None:
    """Fill in, by slot and point: label | exit if it is `boarded`, and the best label `onward`.

    `earliest` is each stop's first slot among those scanned so far. `aboard` is label | exit by
    vehicle and point, and `saved` holds that from before an instant. `seated` is the same for
    those who are aboard from the vehicle's start.
    """
    points = walk_s.shape[1]
    start = 0
    while start < len(hops):
        # Hops and changes that take no time may follow each other in any order, so the hops of
        # such an instant are scanned again until nothing improves.
        end, now_s = start + 1, calls.depart_s[hops[start]]
        if has_instant_changes and calls.arrive_s[hops[start] + 1] == now_s:
            while end < len(hops) and calls.depart_s[hops[end]] == now_s:
                end += 1
        is_instant, improved = end > start + 1, True
        source, copy = aboard, saved
        while improved:
            improved = False
            for at in range(start, end if is_instant else start):
                vehicle = calls.vehicle[hops[at]]
                for point in range(points):
                    copy[vehicle, point] = source[vehicle, point]
            source, copy = saved, aboard
            for at in range(start, end):
                call = hops[at]
                vehicle = calls.vehicle[call]
                best = aboard[vehicle]
                if call + 2 == len(calls.vehicle) or calls.vehicle[call + 2] != vehicle:
                    for link in range(links.first[vehicle], links.first[vehicle + 1]):
                        for point in range(points):
                            best[point] = min(best[point], seated[links.to_vehicle[link], point])
                if calls.may_alight[call + 1]:
                    stop, at_s = calls.stop[call + 1], calls.arrive_s[call + 1]
                    on_foot = calls.number[call + 1] * exits_per_call
                    for point in range(points):
                        if 0 <= walk_s[stop, point] <= span_s - at_s:
                            label = (at_s + walk_s[stop, point]) << _EFFORT_BITS
                            label += _effort(walk_m[stop, point])
                            best[point] = min(best[point], label << EXIT_BITS | on_foot)
                    for change in range(changes.first[stop], changes.first[stop + 1]):
                        if changes.seconds[change] < 0:
                            continue
                        slot = earliest[changes.to_stop[change]]
                        while leaves_s[slot] < at_s + changes.seconds[change]:
                            slot += 1
                        way = _effort(changes.metres[change]) << EXIT_BITS
                        way += on_foot + 1 + change - changes.first[stop]
                        labels = onward[slot]
                        for point in range(points):
                            by_change = (np.int64(labels[point]) << EXIT_BITS) + way
                            best[point] = min(best[point], by_change)
                if call == 0 or calls.vehicle[call - 1] != vehicle:
                    for point in range(points):
                        improved |= is_instant and best[point] < seated[vehicle, point]
                        seated[vehicle, point] = min(seated[vehicle, point], best[point])
                slot = slot_of[call]
                if slot >= 0:
                    earliest[calls.stop[call]] = min(earliest[calls.stop[call]], slot)
                    for point in range(points):
                        boarded[slot, point] = best[point]
                        label = min(best[point] >> EXIT_BITS, onward[slot + 1, point])
                        improved |= is_instant and label < onward[slot, point]
                        onward[slot, point] = label
        start = end


@compiled
def _keep_not_overtaken(
    boarded: Ints,
    onward: NDArray[np.int32],
    first_slot: Ints,
    leaves_s: Ints,
    longest_s: int,
    found: Connections,
) -> None:
    first, journeys = found
    points = boarded.shape[1]
    count = 0
    for stop in range(len(first_slot) - 1):
        for point in range(points):
            best = _NEVER << EXIT_BITS
            for slot in range(first_slot[stop], first_slot[stop + 1] - 1):
                best = min(best, boarded[slot, point])
                if leaves_s[slot + 1] == leaves_s[slot]:
                    continue
                arrive_s = best >> (EXIT_BITS + _EFFORT_BITS)
                duration_s = arrive_s - leaves_s[slot]
                if arrive_s < onward[slot + 1, point] >> _EFFORT_BITS and duration_s <= longest_s:
                    way_out = best & (2**EXIT_BITS - 1)
                    journeys[count] = arrive_s << ARRIVAL_SHIFT | duration_s << EXIT_BITS | way_out
                    count += 1
                best = _NEVER << EXIT_BITS
            first[stop * points + point + 1] = count


def latest_departures(found: Connections, walk_s: Ints, origin: Ints, due_s: Floats) -> Floats:
    """By passenger and point, when they must leave to be there by `due_s`; -inf if they cannot.

    `walk_s` is by origin and stop, and negative where there is no walk.
    """
    leaves_s = np.full(due_s.shape, -np.inf)
    _look_up(found, walk_s, origin, due_s, leaves_s)
    return leaves_s


@compiled
def _look_up(
    found: Connections, walk_s: Ints, origin: Ints, due_s: Floats, leaves_s: Floats
) -> None:
    passengers, points = due_s.shape
    for passenger in range(passengers):
        for stop in range(walk_s.shape[1]):
            to_stop_s = walk_s[origin[passenger], stop]
            for point in range(points if to_stop_s >= 0 else 0):
                if not 0 <= due_s[passenger, point] < _NEVER >> _EFFORT_BITS:
                    continue
                too_late = int(due_s[passenger, point] + 1) << ARRIVAL_SHIFT
                first = found.first[stop * points + point]
                low, high = first, found.first[stop * points + point + 1]
                while low < high:
                    middle = (low + high) // 2
                    if found.journeys[middle] < too_late:
                        low = middle + 1
                    else:
                        high = middle
                if low > first:
                    journey = found.journeys[low - 1]
                    duration_s = (journey >> EXIT_BITS) & (2**DURATION_BITS - 1)
                    leave_s = (journey >> ARRIVAL_SHIFT) - duration_s - to_stop_s
                    leaves_s[passenger, point] = max(leaves_s[passenger, point], leave_s)
