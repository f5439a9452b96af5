"""Each driver's rides of least reduced cost, without listing the rest.

A ride takes at least as long as a drive past just one stop of each passenger. The search is over
such drives, and a dynamic programme that may meet a passenger twice bounds what each can still
gain. Where all go to or from one workplace and the stops are their homes, the drive is the ride.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints, Whole
from ridedb.solvers.compiled import compiled, inlined

_ROUNDING_S = 1e-3


class Pricing(NamedTuple):
    """Trips with one end each. Driver t can take joiners[first_joiner[t] : first_joiner[t + 1]]."""

    seconds: Floats  # between every two nodes
    origin: Ints
    end: Ints
    stop: Ints  # one of the two
    window_s: Floats
    party: Ints
    seats: Ints
    first_joiner: Ints
    joiners: Whole
    most_trips: int


@compiled
def promising_rides(
    given: Pricing, driver_duals: Floats, passenger_duals: Floats, counts: Ints, below: float
) -> tuple[Whole, Floats]:
    """Up to counts[t] rows for each driver t, and a reduced cost that their others cannot beat.

    A row has the driver, and then passengers and padding of -1. That cost is at most `below`.
    """
    rows, floors, filled = (
        np.empty((counts.sum(), given.most_trips), np.int32),
        np.zeros(len(counts)),
        0,
    )
    for driver in np.flatnonzero(counts):
        best = np.full(counts[driver], below + driver_duals[driver])
        found = rows[filled : filled + len(best)]
        found[:] = -1
        _search(given, int(driver), passenger_duals, found, best)
        floors[driver], filled = best.max() - driver_duals[driver], filled + len(best)
    return rows[rows[:, 0] >= 0], floors


@compiled
def _search(given: Pricing, driver: int, duals: Floats, found: Whole, best: Floats) -> None:
    """Fill `found` with the drives that beat `best`: their seconds less their passengers' duals."""
    joiners = given.joiners[given.first_joiner[driver] : given.first_joiner[driver + 1]]
    joiners = joiners[duals[joiners] > -np.inf]
    stops, gain = given.stop[joiners], duals[joiners]
    there_s, onward_s = (
        given.seconds[given.origin[driver]][stops],
        given.seconds[:, given.end[driver]][stops],
    )
    window_s, most = given.window_s[driver] + _ROUNDING_S, given.most_trips - 1
    first, following, between_s = _steps(given.seconds, stops, there_s, onward_s, window_s)
    rest = _least_rest(first, following, between_s, onward_s, gain, most)

    # By depth: the joiner, the next step to try from there, the seconds and the duals so far.
    path, step = np.empty(most, np.int64), np.empty(most, np.int64)
    driven_s, gained, row = np.empty(most), np.empty(most), np.empty(given.most_trips, np.int32)
    worst, row[0] = best.max(), driver
    for start in np.argsort(there_s - gain + rest[most - 1]):
        depth, at, at_s = 0, start, there_s[start]
        while depth >= 0:
            total = at_s - gain[at] - (gained[depth - 1] if depth else 0.0)
            is_new = at_s + onward_s[at] <= window_s and total + rest[most - 1 - depth, at] < worst
            for earlier in range(depth):
                is_new &= path[earlier] != at
            if is_new:
                path[depth], driven_s[depth], gained[depth] = at, at_s, at_s - total
                step[depth] = first[at] if depth + 1 < most else first[at + 1]
                row[depth + 1], row[depth + 2 :] = joiners[at], -1
                if total + onward_s[at] < worst and _may_be_seated(given, row, depth + 2, window_s):
                    worst = _keep(found, best, row, total + onward_s[at])
            else:
                depth -= 1
            while depth >= 0 and step[depth] == first[path[depth] + 1]:
                depth -= 1
            if depth >= 0:
                at, at_s = following[step[depth]], driven_s[depth] + between_s[step[depth]]
                step[depth] += 1
                depth += 1


@compiled
def _steps(
    seconds: Floats, stops: Ints, there_s: Floats, onward_s: Floats, window_s: float
) -> tuple[Ints, Ints, Floats]:
    """From each stop, those that the driver has time for next."""
    count = len(stops)
    first, following = np.zeros(count + 1, np.int64), np.empty(count * count + 1, np.int64)
    between_s, filled = np.empty(len(following)), 0
    for one in range(count):
        from_here, left_s = seconds[stops[one]], window_s - there_s[one]
        for other in range(count):
            following[filled], between_s[filled] = other, from_here[stops[other]]
            filled += (between_s[filled] + onward_s[other] <= left_s) & (one != other)
        first[one + 1] = filled
    return first, following, between_s


@compiled
def _least_rest(
    first: Ints, following: Ints, between_s: Floats, onward_s: Floats, gain: Floats, most: int
) -> Floats:
    """[k, stop]: the least seconds less duals from there to the end, with up to k more stops."""
    rest = np.empty((most, len(gain)))
    rest[0] = onward_s
    for more in range(1, most):
        after = rest[more - 1] - gain
        for one in range(len(gain)):
            least = onward_s[one]
            for step in range(first[one], first[one + 1]):
                least = min(least, between_s[step] + after[following[step]])
            rest[more, one] = least
    return rest


@inlined
def _may_be_seated(given: Pricing, row: Whole, size: int, window_s: float) -> bool:
    """With too few seats for all at once, somebody has to get out before another gets in."""
    seconds, origin, end, driver, people = given.seconds, given.origin, given.end, row[0], 0
    for trip in row[:size]:
        people += given.party[trip]
    if people <= given.seats[driver]:
        return True
    for one in row[1:size]:
        dropped_s = seconds[origin[driver], origin[one]] + seconds[origin[one], end[one]]
        for other in row[1:size]:
            rest_s = seconds[origin[other], end[other]] + seconds[end[other], end[driver]]
            if one != other and dropped_s + seconds[end[one], origin[other]] + rest_s <= window_s:
                return True
    return False


@compiled
def _keep(found: Whole, best: Floats, row: Whole, total: float) -> float:
    """In place of another order of the same trips, or else of the worst. Returns the worst then."""
    place, trips = int(best.argmax()), row.copy()
    trips[1:].sort()
    for at in range(len(best)):
        is_same = True
        for seat in range(len(trips)):
            is_same &= found[at, seat] == trips[seat]
        place = at if is_same else place
    if total < best[place]:
        best[place], found[place] = total, trips
    return float(best.max())
