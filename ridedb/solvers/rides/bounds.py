"""Lower bounds on a plan's cost, where its rides are too many to list.

Give each trip a price, and let it go alone for that. No plan gets dearer, so a bound on this
problem holds for the real one. A ride that costs more than its trips' prices is now of no use, and
the others are few: they are all listed, and the duals of their relaxation prove the bound. Any
prices give a valid one, and those near the real duals a good one.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.options.quantities import TOLERANCE
from ridedb.solvers.budget import Budget
from ridedb.solvers.partition import Groups, relaxed_bound
from ridedb.solvers.rides.bargains import WAY, Market, find_bargains
from ridedb.solvers.rides.loops import cheapest_of_each_set
from ridedb.solvers.rides.model import Candidates, Rides
from ridedb.solvers.spreading import Spread

TRIPS_PER_TASK = 500
# Over all trips together: steps for each second of the time limit, and rides.
STEPS_PER_S = 6_000_000
MOST_BARGAINS = 6_000_000
_MOST_STEPS_EACH, _MOST_BARGAINS_EACH = 500_000, 2000
# Where those do not suffice, prices are cut to these shares in turn. A sample tells which.
_CUTS = (1.0, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6)
_SAMPLED_EVERY = 10
_OVERTIME_SHARE = 1 / 3  # of the time limit, which the bound has even if that has passed
_SEARCH_SHARE = 0.85  # of the time; the rest is for the relaxation
_MOST_TICKS = np.iinfo(np.uint16).max


def plain_bound(given: Candidates, may_share: Ints, apart: Ints) -> float | None:
    """A bound on those trips that needs no list of rides.

    A ride takes at least as long as each of its trips would, and carries only so many at a time.
    Fastest routes say nothing of the kind about distance.
    """
    trips, rules = given.trips, given.rules
    if rules.by_distance:
        return None
    if rules.ride_cost:
        return len(apart) + math.ceil(len(may_share) / rules.most_trips)
    seats = np.minimum(trips.party[may_share] / trips.seats.max(initial=1), 1)
    own_s = given.least_s[may_share]
    return float(trips.alone_cost[apart].sum() + max(own_s.sum() / rules.most_trips, own_s @ seats))


def can_bound_by_prices(given: Candidates) -> bool:
    """It takes a table of all drives, every end of every trip, and costs in seconds."""
    rules = given.rules
    is_table = not len(given.drives.target)
    return given.has_all_ways and is_table and not (rules.by_distance or rules.ride_cost)


def priced_bound(given: Candidates, prices_s: Floats, budget: Budget, spread: Spread) -> float:
    """A bound that holds for every ride, whichever partners were kept. A price may be NaN."""
    trips, count = given.trips, len(prices_s)
    may_share = np.diff(given.partners.first) > 0
    # A ride takes at least as long as each of its trips, so at these prices none is a bargain.
    safe_s = given.least_s / given.rules.most_trips
    prices_s = np.where(may_share, np.fmax(prices_s, safe_s), np.inf).clip(max=trips.alone_cost)
    market = _market(given)
    own_time = max(budget, budget.again().part(_OVERTIME_SHARE), key=lambda each: each.left_s)
    ways = _ways(market, prices_s)
    task = partial(
        _bargains,
        market,
        ways[may_share[ways["trip"]]],
        steps_each=min(budget.limit_s * STEPS_PER_S / count, _MOST_STEPS_EACH),
        rides_each=min(MOST_BARGAINS / count, _MOST_BARGAINS_EACH),
        budget=own_time.part(_SEARCH_SHARE),
    )
    found, cuts = [], np.ones(count)
    for rides, near, cut in spread(task, range(0, count, TRIPS_PER_TASK)):
        found.append(rides)
        cuts[near] = np.minimum(cuts[near], cut)
    prices_s = np.where(cuts > 0, cuts * prices_s, np.minimum(prices_s, safe_s))
    rides = Rides.joined([Rides.alone(trips._replace(alone_cost=prices_s), given.rules), *found])
    return relaxed_bound(Groups.of_rows(*rides), own_time)


def _market(given: Candidates) -> Market:
    trips, rules, nodes = given.trips, given.rules, len(given.drives.first) - 1
    time_units = given.drives.time_units.reshape(nodes, nodes)
    windows_s = trips.closes_s - trips.opens_s
    # Of a drive that is not known, it is known that it takes longer than any window.
    longest = int(windows_s.max() / rules.time_unit_s)
    tick_units = longest // _MOST_TICKS + 1
    leaving = np.empty((nodes, nodes), np.uint16)
    for row, drives in zip(leaving, time_units, strict=True):
        row[:] = np.minimum(drives, longest) // tick_units
    tick_s = tick_units * rules.time_unit_s
    # Whoever is aboard in between can spare only so much time.
    wait_s = max(0, rules.most_trips - 2) * float((windows_s - given.least_s).max() + TOLERANCE)
    seats = int(trips.seats.max())
    return Market(
        trips, rules, time_units, tick_s, leaving, leaving.T.copy(), seats, wait_s / tick_s
    )


def _ways(market: Market, prices_s: Floats) -> Any:
    """Each trip to each of its ends, the dearest first."""
    trips = market.trips
    owner = np.repeat(np.arange(len(prices_s)), np.diff(trips.first_end))
    ways = np.zeros(len(owner), WAY)
    ways["trip"], ways["party"] = owner, trips.party[owner]
    ways["origin"], ways["end"] = trips.origin[owner], trips.ends
    ways["opens"] = trips.opens_s[owner] / market.tick_s
    ways["closes"] = (trips.closes_s[owner] + 2 * TOLERANCE) / market.tick_s
    ways["direct"] = market.leaving[ways["origin"], ways["end"]]
    ways["price"] = prices_s[owner] / market.tick_s
    return ways[np.argsort(-ways["price"], kind="stable")]


def _bargains(
    market: Market, ways: Any, start: int, steps_each: float, rides_each: float, budget: Budget
) -> tuple[Rides, Ints, float]:
    """Those whose dearest trip is one of a task's, whenever their others travel.

    Also returns those others, and the share of their prices at which no more rides are bargains:
    0 if the search had to be given up.
    """
    most_trips = market.rules.most_trips
    is_own = (ways["trip"] >= start) & (ways["trip"] < start + TRIPS_PER_TASK)
    own = ways[is_own]
    reach = market.most_wait + np.maximum(0, most_trips * own["price"] - own["direct"])
    is_near = ways["opens"] <= (own["closes"] + reach).max(initial=-np.inf)
    is_near &= ways["closes"] >= (own["opens"] - reach).min(initial=np.inf)
    near, dearest = ways[is_near], np.flatnonzero(is_own[is_near])
    trips = near["trip"].astype(np.int64)

    def search(offered: Any, numbers: Ints, share: float) -> Rides | None:
        room = math.ceil(share * TRIPS_PER_TASK * rides_each)
        rows, costs_s = np.empty((room, most_trips), np.int32), np.empty(room)
        steps = math.ceil(share * TRIPS_PER_TASK * steps_each)
        count, _ = find_bargains(market, offered, numbers, steps, rows, costs_s)
        return None if count < 0 else Rides(rows[:count], costs_s[:count])

    for cut in _CUTS:
        if not budget.left_s:
            break
        offered = near.copy()
        offered["price"] *= cut
        sample = dearest[_SAMPLED_EVERY // 2 :: _SAMPLED_EVERY].copy()
        is_likely = search(offered, sample, 1 / _SAMPLED_EVERY) is not None
        if is_likely and (rides := search(offered, dearest, 2)) is not None:
            return rides.only(cheapest_of_each_set(*rides)), trips, cut
    return Rides(np.empty((0, most_trips), np.int32), np.empty(0)), trips, 0.0
