"""Listing partners and rides in short bursts of compiled code, side by side."""

import math
from functools import partial

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints, Whole
from ridedb.options.quantities import TOLERANCE
from ridedb.solvers.budget import Budget
from ridedb.solvers.drives import Drives
from ridedb.solvers.rides.loops import cheapest_of_each_set, on_the_way, pair_costs, search_rides
from ridedb.solvers.rides.model import Partners, Rides, Rules, Trips
from ridedb.solvers.spreading import Spread

_TRIPS_PER_BURST = 500
_LEADERS_PER_BURST = 16
_ROUNDING_S = 1e-3
# A partner is the more promising, the less the ride costs beyond this share of their own drive.
_APART_SHARE = 0.9
# Trying a trip as a partner takes as long as reading this many nodes of a column.
_NODES_PER_TRIP = 4
_ROWS = 1 << 11
_SAMPLED_LEADERS = 40
_NO_ORDERS = np.empty((0, 0), np.int32)


def list_partners(
    trips: Trips, drives: Drives, rules: Rules, least_s: Floats, most: int, spread: Spread = map
) -> tuple[Partners, bool]:
    """Each trip's `most` best partners, and whether nobody has more.

    `least_s` is each trip's drive to its nearest end.
    """
    count = len(trips.origin)
    pick_up_by_s = trips.closes_s - least_s + _ROUNDING_S
    oldest = np.searchsorted(np.maximum.accumulate(trips.closes_s), trips.opens_s - _ROUNDING_S)
    if rules.most_trips == 1:
        oldest[:] = count
    task = partial(_best_partners, trips, drives, rules, pick_up_by_s, oldest, most)
    bursts = spread(task, range(0, max(1, count), _TRIPS_PER_BURST))
    counts, partner, joins, leads = map(np.concatenate, zip(*bursts, strict=True))
    first = np.concatenate([[0], np.cumsum(np.minimum(counts, most))])
    return Partners(first, partner, joins, leads), bool((counts <= most).all())


def _best_partners(
    trips: Trips,
    drives: Drives,
    rules: Rules,
    pick_up_by_s: Floats,
    oldest: Ints,
    most: int,
    start: int,
) -> tuple[Ints, Whole, Flags, Flags]:
    """For a burst of trips: how many partners each has, and the columns of its best ones."""
    counts, partners, costs = [], [np.empty(0, np.int64)], [np.empty((0, 2))]
    nodes = len(drives.first) - 1
    for own in range(start, min(start + _TRIPS_PER_BURST, len(oldest))):
        last = trips.opens_s.searchsorted(trips.closes_s[own] + TOLERANCE, side="right")
        near = np.arange(oldest[own], last)
        if not len(drives.target) and len(near) * _NODES_PER_TRIP > nodes:
            table = drives.time_units.reshape(nodes, nodes)
            near = on_the_way(trips, table, rules.time_unit_s, pick_up_by_s, own, near)
        other, cost = pair_costs(trips, drives, rules, pick_up_by_s, own, near)
        promise = _APART_SHARE * trips.alone_cost[other] - np.minimum(*cost.T)
        best = np.argsort(-promise, kind="stable")[:most]
        counts.append(len(other))
        partners.append(other[best])
        costs.append(cost[best])
    joins, leads = np.inf > np.concatenate(costs).T
    return np.array(counts, np.int64), np.concatenate(partners).astype(np.int32), joins, leads


class Listing:
    """The rides among some trips in which those who are together are among the given pairs."""

    def __init__(
        self,
        trips: Trips,
        drives: Drives,
        rules: Rules,
        aboard: Ints,
        joiner: Ints,
        by_leader: bool = False,
    ) -> None:
        """A pair is one who is aboard and one who may be picked up then.

        With `by_leader`, a set of trips has a ride for each that can begin it, which comes first.
        """
        self._by_leader = by_leader
        keys = np.unique(aboard.astype(np.int64) << 32 | joiner)
        first = np.searchsorted(keys >> 32, np.arange(len(trips.origin) + 1))
        self._given = (trips, drives, rules, first, (keys & 0xFFFFFFFF).astype(np.int32))
        self._leaders = np.flatnonzero(np.diff(first))
        self._alone = Rides.alone(trips, rules)

    def estimate(self, most_steps: int) -> tuple[float, float]:
        """About how many rides and steps there are; infinite if far more steps than that."""
        every = math.ceil(max(1, len(self._leaders)) / _SAMPLED_LEADERS)
        rides, steps, is_whole = self._search(self._leaders[::every], most_steps // every, False)
        return (len(rides.costs) * every, steps * every) if is_whole else (math.inf, math.inf)

    def rides(
        self, steps_each: int, most_rides: int, budget: Budget | None, spread: Spread = map
    ) -> tuple[Rides, bool]:
        """Each trip alone, then the shared rides; and whether none was left out.

        The search from one first pick-up ends after `steps_each` steps.
        """
        found, count, has_all = [self._alone], 0, True
        starts = range(0, len(self._leaders), _LEADERS_PER_BURST)
        bursts = [self._leaders[start : start + _LEADERS_PER_BURST] for start in starts]
        task = partial(self._search, most_steps=steps_each, is_each=True)
        for rides, _, is_whole in spread(task, bursts):
            found.append(rides)
            count, has_all = count + len(rides.costs), has_all and is_whole
            if count > most_rides or (budget and not budget.left_s):
                break
        has_all = has_all and len(found) > len(bursts)
        joined = Rides.joined(found)
        found.clear()
        return joined if self._by_leader else joined.only(cheapest_of_each_set(*joined)), has_all

    def _search(self, leaders: Ints, most_steps: int, is_each: bool) -> tuple[Rides, int, bool]:
        """The rides, the steps and whether that is all. The limit is for each leader, or all."""
        parts, steps, room, is_whole = [self._alone.only(np.arange(0))], 0, _ROWS, True
        while len(leaders):
            rows = np.empty((room, self._alone.trips.shape[1]), np.int32)
            costs = np.empty(room)
            allowed = most_steps if is_each else most_steps - steps
            count, taken = search_rides(*self._given, leaders[0], allowed, rows, costs, _NO_ORDERS)
            if count == room:
                room *= 8
                continue
            kept = _first(rows[:count], leaders[0]) if self._by_leader else rows[:count].copy()
            parts.append(Rides(kept, costs[:count].copy()))
            steps, is_whole = steps + taken, is_whole and taken <= allowed
            leaders = leaders[1 : None if is_each or is_whole else 1]
        return Rides.joined(parts), steps, is_whole


def _first(rows: Whole, leader: int) -> Whole:
    others = rows[rows != leader].reshape(len(rows), rows.shape[1] - 1)
    return np.column_stack([np.full(len(rows), leader, np.int32), others])
