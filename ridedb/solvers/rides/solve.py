"""Choosing rides: among all of them where they fit in memory, else window by window."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.drives import UNKNOWN
from ridedb.solvers.partition import Groups, best_partition, good_partition
from ridedb.solvers.rides.bounds import can_bound_by_prices, priced_bound
from ridedb.solvers.rides.listing import Listing
from ridedb.solvers.rides.model import RIDE_S, Candidates, Rides, Rules, Trips
from ridedb.solvers.spreading import Spread

# A ride takes about 130 bytes while it is listed and priced.
MOST_RIDES = 18_000_000
# Their number is estimated from a few first pick-ups, and may turn out higher.
_MOST_LISTED = 24_000_000
# So few are listed whatever the time limit, and need no earlier plan.
FEW_RIDES = 1_000_000
_FEW_STEPS = 100_000_000
# Listing every ride is tried if its steps come to no more than this for each second of the limit.
_STEPS_PER_S = 10_000_000
_MOST_STEPS = 10_000_000_000

WINDOW_TRIPS = 3000
_WINDOW_RIDES = 1_500_000
_WINDOW_STEPS = 150_000_000
# How many partners each trip keeps in the first sweep through the windows, the second, and so on.
_PARTNERS = (6, 18, 30, 45, 64)
_HURRIED_PARTNERS = 3
# No sweep starts once this many rides have been listed for each second of the limit. It would take
# longer than those before it together, and gain a fraction of a percent.
_RIDES_PER_S = 250_000
_PASSES = 2
_LEAST_GAIN = 5e-4
# The bound comes last, and for whoever allows a gap also after this many.
_SWEEPS_TO_FIRST_BOUND = 2


class Chosen(NamedTuple):
    rides: Rides
    cost: float  # seconds, metres or rides
    bound: float | None
    most_ends: int  # no ride uses a later end of a trip than this many
    listed: int  # how many shared rides there were to choose from, over all windows and sweeps
    is_whole: bool  # those were all that there are
    prices: Floats | None = None  # each trip's part of the cost, by the windows' duals
    has_drivers_first: bool = False  # otherwise any trip of a ride may begin it


def choose_rides(given: Candidates, bound: float | None, budget: Budget, spread: Spread) -> Chosen:
    """`bound` holds whatever was left out."""
    trips, rules = given.trips, given.rules
    alone = Rides.alone(trips, rules)
    plan = Chosen(alone, cost_of(alone, rules), bound, 1, 0, False)
    if not given.has_all:
        return _sweeps(given, plan, None, budget, spread)

    everyone = listing_of(given, np.arange(len(trips.origin)), UNKNOWN)
    most_steps = int(np.clip(budget.limit_s * _STEPS_PER_S, _FEW_STEPS, _MOST_STEPS))
    count, steps = everyone.estimate(most_steps)
    if count > MOST_RIDES or steps > most_steps:
        return _sweeps(given, plan, None, budget, spread)
    is_few = count <= FEW_RIDES and steps <= _FEW_STEPS
    if not is_few:
        plan = _sweeps(given, plan, 1, budget, spread)
    rides, is_whole = everyone.rides(most_steps, _MOST_LISTED, None if is_few else budget, spread)
    if not is_whole:
        return _sweeps(given, plan, None, budget, spread)

    listed = len(rides.costs) - len(alone.costs)
    rides, start = _with_start(rides, plan.rides)
    groups, ties = _groups(rides, rules)
    found = best_partition(groups, budget, ties, start)
    bound = found.bound if bound is None else max(bound, found.bound)
    return Chosen(rides.only(found.chosen), found.cost, bound, UNKNOWN, listed, True)


def _sweeps(
    given: Candidates, plan: Chosen, most: int | None, budget: Budget, spread: Spread
) -> Chosen:
    """Go through the day again and again, with more partners and windows that overlap the last."""
    proves = most is None and can_bound_by_prices(given)
    quiet = replace(budget.part(), gap=0.0)
    sweep, gain = 0, math.inf
    while sweep != most and (gain > _LEAST_GAIN * plan.cost or sweep < len(_PARTNERS)):
        # Without a first sweep nobody would share, so that one is only hurried.
        is_first = not plan.listed and not sweep
        if not (budget.left_s or is_first) or budget.is_met(plan.cost, plan.bound):
            break
        if plan.listed > _RIDES_PER_S * budget.limit_s:
            break
        each = _PARTNERS[min(sweep, len(_PARTNERS) - 1)]
        windows = _windows(given.trips, plan.rides, offset=sweep % 2 / 2)
        better = spread(
            partial(_improved, given, each=each, budget=quiet, is_first=is_first), windows
        )
        parts, cost, listed = [], plan.cost, plan.listed
        prices = np.full(len(given.trips.origin), np.nan)
        for before, (after, choices, duals) in zip(windows, better, strict=True):
            parts.append(after)
            cost += cost_of(after, given.rules) - cost_of(before, given.rules)
            listed += choices
            prices[_trips_of(before)] = duals
            budget.report(cost, plan.bound)
        if plan.prices is not None:
            # A dual is too high near its window's edge, which in the next sweep is the middle.
            prices = np.where(np.isnan(prices), plan.prices, (prices + plan.prices) / 2)
        sweep, gain = sweep + 1, plan.cost - cost
        plan = Chosen(Rides.joined(parts), cost, plan.bound, each, listed, False, prices)
        if proves and budget.gap and sweep == _SWEEPS_TO_FIRST_BOUND:
            plan = _bounded(given, plan, budget, spread)
    return _bounded(given, plan, budget, spread) if proves else plan


def _bounded(given: Candidates, plan: Chosen, budget: Budget, spread: Spread) -> Chosen:
    if plan.prices is None or budget.is_stopped or budget.is_met(plan.cost, plan.bound):
        return plan
    bound = max(priced_bound(given, plan.prices, budget, spread), plan.bound or 0.0)
    budget.report(plan.cost, bound)
    return plan._replace(bound=bound)


def _windows(trips: Trips, rides: Rides, offset: float) -> list[Rides]:
    """Whole rides in the order of their times. The first window is shorter by the offset."""
    if len(trips.origin) <= WINDOW_TRIPS:
        return [rides]
    sizes = (rides.trips >= 0).sum(axis=1)
    order = np.argsort(np.maximum(rides.trips, 0).sum(axis=1) / sizes, kind="stable")
    window = ((np.cumsum(sizes[order]) - 1) / WINDOW_TRIPS + offset).astype(np.int64)
    return [rides.only(part) for part in np.split(order, np.flatnonzero(np.diff(window)) + 1)]


def _trips_of(rides: Rides) -> Ints:
    return np.unique(rides.trips[rides.trips >= 0]).astype(np.int64)


def _improved(
    given: Candidates, before: Rides, each: int, budget: Budget, is_first: bool
) -> tuple[Rides, int, Floats]:
    """Rides for the same trips that cost no more, how many there were, and the trips' duals."""
    own = _trips_of(before)
    if not budget.left_s:
        if not is_first:
            return before, 0, np.full(len(own), np.nan)
        each = _HURRIED_PARTNERS
    while True:
        listing = listing_of(given, own, each)
        if each == 1 or listing.estimate(_WINDOW_STEPS)[0] <= _WINDOW_RIDES:
            break
        each = each * 3 // 4
    rides, _ = listing.rides(_WINDOW_STEPS // 100, 2 * _WINDOW_RIDES, None if is_first else budget)
    listed = len(rides.costs) - len(own)
    renumbered = np.where(before.trips < 0, -1, np.searchsorted(own, before.trips))
    rides, start = _with_start(rides, Rides(renumbered.astype(np.int32), before.costs))
    groups, ties = _groups(rides, given.rules)
    found, duals = good_partition(groups, budget, ties, start, _PASSES)
    return rides.only(found.chosen).renumbered(own), listed, duals


def listing_of(given: Candidates, own: Ints, each: int, by_leader: bool = False) -> Listing:
    """Of those trips, each with its first few ends and its best few partners among them."""
    partners = given.partners
    number = np.full(len(given.trips.origin), -1)
    number[own] = np.arange(len(own))
    counts = partners.first[own + 1] - partners.first[own]
    at = np.arange(counts.sum()) + np.repeat(
        partners.first[own] - np.cumsum(counts) + counts, counts
    )
    trip, other = np.repeat(np.arange(len(own)), counts), number[partners.trip[at]]
    at, trip, other = at[other >= 0], trip[other >= 0], other[other >= 0]
    is_kept = np.arange(len(at)) - np.searchsorted(trip, trip) < each
    joins, leads = is_kept & partners.joins[at], is_kept & partners.leads[at]
    aboard = np.concatenate([trip[joins], other[leads]])
    joiner = np.concatenate([other[joins], trip[leads]])
    return Listing(
        given.trips.take(own, each), given.drives, given.rules, aboard, joiner, by_leader
    )


def _with_start(rides: Rides, start: Rides) -> tuple[Rides, Ints | None]:
    """The rides with those of a plan added, and their numbers."""
    if (start.trips[:, 1:] < 0).all():
        return rides, None
    return Rides.joined([rides, start]), len(rides.costs) + np.arange(len(start.costs))


def _groups(rides: Rides, rules: Rules) -> tuple[Groups, Floats | None]:
    costs, ties = objective_of(rides, rules)
    return Groups.of_rows(rides.trips, costs), ties


def objective_of(rides: Rides, rules: Rules) -> tuple[Floats, Floats | None]:
    """Costs and ties. Among plans with the fewest rides, the least driving decides."""
    if rules.ride_cost:
        return np.ones(len(rides.costs)), rides.costs - RIDE_S
    return rides.costs, None


def cost_of(rides: Rides, rules: Rules) -> float:
    return len(rides.costs) if rules.ride_cost else float(rides.costs.sum())
