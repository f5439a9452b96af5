"""When a chosen ride is where."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ridedb.formats.arrays import Floats, Whole
from ridedb.options.quantities import TOLERANCE
from ridedb.solvers.clock import later_s
from ridedb.solvers.drives import Drives
from ridedb.solvers.rides.loops import search_rides
from ridedb.solvers.rides.model import Rules, Trips

_NO_LIMIT = 2**62


@dataclass(slots=True)
class Call:
    """The car's stay at one node: who gets in, and who gets out at which of the trips' ends."""

    node: int
    drive_s: float  # from the call before
    boarding: list[int] = field(default_factory=list)
    leaving: dict[int, int] = field(default_factory=dict)
    arrive_s: float = 0.0
    depart_s: float = 0.0


def timetables(
    trips: Trips, drives: Drives, rules: Rules, shared: Whole, most_ends: int, wished_s: Floats
) -> list[list[Call]]:
    """The calls of the cheapest ride for each row of trips, each using its first few ends.

    `wished_s` is when each trip would leave alone.
    """
    fewer = trips.take(np.arange(len(trips.origin)), most_ends)
    # A chosen ride need not save anything itself: it may be somebody's way back.
    fewer.alone_cost[:] = math.inf
    owner = np.repeat(np.arange(len(trips.origin)), np.diff(fewer.first_end))
    end_at = np.arange(len(owner)) + (trips.first_end - fewer.first_end)[owner]
    found = []
    for stops in _cheapest_orders(fewer, drives, rules, shared):
        calls: list[Call] = []
        for stop in stops:
            node = int(trips.origin[stop] if stop >= 0 else fewer.ends[-2 - stop])
            if not calls or calls[-1].node != node:
                time_units = drives.time_units_between(calls[-1].node, node) if calls else 0
                calls.append(Call(node, time_units * rules.time_unit_s))
            if stop >= 0:
                calls[-1].boarding.append(stop)
            else:
                calls[-1].leaving[int(owner[-2 - stop])] = int(end_at[-2 - stop])
        _set_times(calls, trips, rules, wished_s)
        found.append(calls)
    return found


def _cheapest_orders(
    trips: Trips, drives: Drives, rules: Rules, shared: Whole
) -> Iterator[list[int]]:
    """The stops of each ride as `search_rides` gives them. It is run again among ride-mates."""
    most = rules.most_trips
    mates = np.full((len(trips.origin), most), -1, np.int32)
    mates[shared[shared >= 0]] = shared[np.nonzero(shared >= 0)[0]]
    may_join = (mates >= 0) & trips.may_ride[mates]
    first_joiner = np.concatenate([[0], np.cumsum(may_join.sum(axis=1))])
    given = (trips, drives, rules, first_joiner, mates[may_join])
    rows, costs = np.empty((2**most, most), np.int32), np.empty(2**most)
    orders = np.empty((2**most, 2 * most), np.int32)
    for ride in shared.tolist():
        own, least, best = [trip for trip in ride if trip >= 0], math.inf, []
        for leader in filter(trips.may_drive.item, own):
            count, _ = search_rides(*given, leader, _NO_LIMIT, rows, costs, orders)
            for row in range(count):
                if rows[row, len(own) - 1] >= 0 and costs[row] < least - TOLERANCE:
                    least, best = costs[row], orders[row, : 2 * len(own)].tolist()
        yield best


def _set_times(calls: list[Call], trips: Trips, rules: Rules, wished_s: Floats) -> None:
    """Nobody is picked up earlier than a deadline demands, or dropped later than that allows."""
    later, stop_s = partial(later_s, rules.clock), rules.stop_s
    latest_s, arrive_by_s = [], math.inf
    for call in reversed(calls):
        latest_s.append(arrive_by_s)
        deadlines_s = [trips.closes_s[trip] for trip in call.leaving]
        arrive_by_s = min([later(arrive_by_s, -stop_s), *deadlines_s]) - call.drive_s

    # By call, the latest arrival where the car should come no sooner than it needs to. Until the
    # first drop-off that spares people a wait in it; where all get out, it would stand empty.
    unhurried_s, depart_s, aboard, has_dropped = {}, -math.inf, 0, False
    for at, (call, depart_by_s) in enumerate(zip(calls, reversed(latest_s), strict=True)):
        has_dropped |= bool(call.leaving)
        aboard -= len(call.leaving)
        if at and call.boarding and not (has_dropped and aboard):
            unhurried_s[at] = float(trips.closes_s[list(call.leaving)].min(initial=math.inf))
        aboard += len(call.boarding)
        call.arrive_s = depart_s + call.drive_s
        opens_s = max((float(trips.opens_s[trip]) for trip in call.boarding), default=-math.inf)
        best_s = max((wished_s[trip] for trip in call.boarding), default=-math.inf)
        best_s = min(best_s, depart_by_s, later(unhurried_s.get(at, math.inf), stop_s))
        call.depart_s = depart_s = max(later(call.arrive_s, stop_s), opens_s, float(best_s))

    for at, arrive_by_s in reversed(unhurried_s.items()):
        calls[at].arrive_s = max(
            calls[at].arrive_s, min(later(calls[at].depart_s, -stop_s), arrive_by_s)
        )
        calls[at - 1].depart_s = calls[at].arrive_s - calls[at].drive_s
    calls[0].arrive_s, calls[-1].depart_s = calls[0].depart_s, calls[-1].arrive_s
