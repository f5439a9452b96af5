"""Listing partners and rides in short bursts of compiled code, side by side."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from ridedb.arrays import Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.rides.loops import cheapest_of_each_set, find_partners, search_rides
from ridedb.solvers.rides.model import Drives, Partners, Rides, Rules, Trips

# Like the built-in `map`; it may work on several threads.
Spread: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

_TRIPS_PER_BURST = 500
_LEADERS_PER_BURST = 16
_ROWS = 1 << 11
_SAMPLED_LEADERS = 40
_NO_ORDERS = np.empty((0, 0), np.int32)


def list_partners(
    trips: Trips, drives: Drives, rules: Rules, most: int, spread: Spread = map
) -> tuple[Partners, bool]:
    """Each trip's `most` best partners, and whether nobody has more."""
    count = len(trips.origin)

    def burst(start: int) -> Any:
        stop = min(start + _TRIPS_PER_BURST, count)
        return find_partners(trips, drives, rules, start, stop, min(most, count))

    counts, partner, joins, leads, has_all = zip(
        *spread(burst, range(0, max(count, 1), _TRIPS_PER_BURST)), strict=True
    )
    first = np.concatenate([[0], np.cumsum(np.concatenate(counts))])
    return Partners(first, *map(np.concatenate, (partner, joins, leads))), all(has_all)


class Listing:
    """The rides among some trips in which those who are together are among the given pairs."""

    def __init__(
        self, trips: Trips, drives: Drives, rules: Rules, aboard: Ints, joiner: Ints
    ) -> None:
        """A pair is one who is aboard and one who may be picked up then."""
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

        def burst(start: int) -> tuple[Rides, bool]:
            if count > most_rides or (budget and not budget.left_s):
                return self._alone.only(np.arange(0)), False
            leaders = self._leaders[start : start + _LEADERS_PER_BURST]
            rides, _, is_whole = self._search(leaders, steps_each, True)
            return rides, is_whole

        for rides, is_whole in spread(burst, range(0, len(self._leaders), _LEADERS_PER_BURST)):
            found.append(rides)
            count, has_all = count + len(rides.costs), has_all and is_whole
        joined = Rides.joined(found)
        found.clear()
        return joined.only(cheapest_of_each_set(*joined)), has_all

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
            parts.append(Rides(rows[:count].copy(), costs[:count].copy()))
            steps, is_whole = steps + taken, is_whole and taken <= allowed
            leaders = leaders[1 : None if is_each or is_whole else 1]
        return Rides.joined(parts), steps, is_whole
