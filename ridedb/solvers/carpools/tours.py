"""The best rides for tours, part by part. A part is trips that no ride or tour leads out of."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.carpools.generation import can_be_priced, generated_rides
from ridedb.solvers.carpools.model import Tours
from ridedb.solvers.drives import UNKNOWN
from ridedb.solvers.matching import greedy_matching
from ridedb.solvers.partition import Groups, best_partition
from ridedb.solvers.rides.bounds import plain_bound
from ridedb.solvers.rides.model import Candidates, Rides
from ridedb.solvers.rides.solve import (
    Chosen,
    cost_of,
    listing_of,
    objective_of,
)
from ridedb.solvers.spreading import Spread

# Of one part. A ride takes about 200 bytes with its links, and two parts are held at once.
MOST_RIDES = 6_000_000
_STEPS_PER_S = 15_000_000
_FEW_STEPS = 50_000_000
PRICED_PAST_STEPS = 50_000_000
_MOST_PARTNERS = 128


class _Part(NamedTuple):
    trips: Ints
    time_share: float  # of what is left as it starts


def choose_for_tours(given: Candidates, tours: Tours, budget: Budget, spread: Spread) -> Chosen:
    parts = _parts(given, tours)
    is_apart = np.ones(len(tours.tour), np.bool_)
    for part in parts:
        is_apart[part.trips] = False
    alone = Rides.alone(given.trips, given.rules)
    found, cost, listed, is_whole = [alone.only(is_apart)], cost_of(alone, given.rules), 0, True
    bound: float | None = cost_of(found[0], given.rules)
    solved = spread(partial(_solve, given, tours, budget), parts)
    for part, each in zip(parts, solved, strict=True):
        found.append(each.rides)
        cost += each.cost - cost_of(alone.only(part.trips), given.rules)
        bound = None if bound is None or each.bound is None else bound + each.bound
        listed, is_whole = listed + each.listed, is_whole and each.is_whole
        budget.report(cost, None)
    if not given.has_all:
        bound, is_whole = plain_bound(given, np.arange(len(tours.tour)), np.arange(0)), False
    rides = Rides.joined(found)
    return Chosen(rides, cost, bound, UNKNOWN, listed, is_whole, has_drivers_first=True)


def rides_by_driver(
    given: Candidates, tours: Tours, own: Ints, budget: Budget
) -> tuple[Rides, bool]:
    """The rides among some whole tours, numbered as in `own`, and whether none is left out.

    Each trip keeps only its best partners if the rides would be too many.
    """
    # A ride that saves nothing itself may be the way back from one that does.
    worth = given._replace(
        trips=given.trips._replace(alone_cost=tours.totals(given.trips.alone_cost))
    )
    most_steps = int(np.clip(budget.left_s * _STEPS_PER_S, _FEW_STEPS, 2**50))
    each = UNKNOWN
    while True:
        listing = listing_of(worth, own, each, by_leader=True)
        count, steps = listing.estimate(most_steps)
        if each == 1 or (count <= MOST_RIDES and steps <= most_steps):
            break
        each = min(each * 3 // 4, _MOST_PARTNERS)
    rides, is_whole = listing.rides(most_steps, 2 * MOST_RIDES, None)
    rides.costs[: len(own)] = given.trips.alone_cost[own]
    return rides, is_whole and each == UNKNOWN


def _parts(given: Candidates, tours: Tours) -> list[_Part]:
    """The smallest go first, and leave the time that they do not need to the larger."""
    count, partners = len(tours.tour), given.partners
    own = np.repeat(np.arange(count), np.diff(partners.first))
    ends = np.concatenate([[own, partners.trip], tours.links], axis=1)
    graph = coo_array((np.ones(ends.shape[1], np.bool_), tuple(ends)), shape=(count, count))
    part = connected_components(graph, directed=False)[1]
    sharing = np.flatnonzero(np.isin(part, part[own]))
    sharing = sharing[np.argsort(part[sharing], kind="stable")]
    split = sorted(np.split(sharing, np.flatnonzero(np.diff(part[sharing])) + 1), key=len)
    left = np.cumsum([len(each) for each in split[::-1]])[::-1]
    return [
        _Part(trips, min(1, 2 * len(trips) / waiting))
        for trips, waiting in zip(split, left.tolist(), strict=True)
        if len(trips)
    ]


def _is_crowded(given: Candidates, own: Ints) -> bool:
    """Whether listing every ride would take longer than finding the few that matter."""
    return listing_of(given, own, UNKNOWN).estimate(PRICED_PAST_STEPS)[1] > PRICED_PAST_STEPS


def _solve(given: Candidates, every_tour: Tours, budget: Budget, part: _Part) -> Chosen:
    own, rules, budget = part.trips, given.rules, budget.part(part.time_share)
    tours = every_tour.among(own)
    bound: float | None
    if can_be_priced(given, own) and _is_crowded(given, own):
        rides, bound = generated_rides(given, own, tours, budget.part(0.75))
        is_whole = False
    else:
        rides, is_whole = rides_by_driver(given, every_tour, own, budget.part(0.5))
        bound = plain_bound(given, own, own[:0])
    costs, ties = objective_of(rides, rules)
    groups = Groups.joined(
        [tours.columns(rides._replace(costs=costs)), tours.stranding(costs, rules.by_distance)]
    )
    if ties is not None:
        ties = np.append(ties, np.full(len(groups.costs) - len(ties), ties[: len(own)].sum()))
    found = best_partition(groups, budget, ties, np.arange(len(own)))
    chosen = _mended(rides, found.chosen[found.chosen < len(rides.costs)], tours)
    if not budget.left_s:
        chosen = min(chosen, _paired(rides, costs, tours), key=partial(cost_of, rules=rules))
    bound = found.bound if is_whole else bound
    return Chosen(
        chosen.renumbered(own),
        cost_of(chosen, rules),
        None if bound == -math.inf else bound,
        UNKNOWN,
        len(rides.costs) - len(own),
        is_whole,
        has_drivers_first=True,
    )


def _paired(rides: Rides, costs: Floats, tours: Tours) -> Rides:
    """A greedy plan in which one tour rides wholly with another.

    Rides taken greedily one by one seldom make up whole tours, so little of them survives mending.
    """
    count = len(tours.tour)
    rows = np.flatnonzero((rides.trips >= 0).sum(axis=1) == 2)
    trips = rides.trips[rows, :2].reshape(-1, 2)
    saving = costs[trips].sum(axis=1) - costs[rows]
    pairs, pair = np.unique(tours.tour[trips] @ [count, 1], return_inverse=True)
    kept = np.argsort(-saving, kind="stable")
    # Within a pair of tours, each trip keeps its best ride.
    for trip in trips.T[::-1]:
        kept = kept[np.sort(np.unique(pair[kept] * count + trip[kept], return_index=True)[1])]
    driver, rider = np.divmod(pairs, count)
    is_whole = np.bincount(pair[kept], minlength=len(pairs)) == np.bincount(tours.tour)[rider]
    saved = np.bincount(pair[kept], saving[kept], len(pairs)) * (is_whole & (driver != rider))
    shared = rows[
        kept[np.isin(pair[kept], greedy_matching(driver, rider, saved, most_edges=False))]
    ]
    return rides.only(np.concatenate([np.setdiff1d(np.arange(count), rides.trips[shared]), shared]))


def _mended(rides: Rides, chosen: Ints, tours: Tours) -> Rides:
    """Whoever has a ride for only some of a tour gets out of them all."""
    count = len(tours.tour)
    shared = chosen[chosen >= count]
    while (is_out := np.append(tours.half_ridden(rides.only(shared)), False)).any():
        is_hit = is_out[rides.trips[shared]].any(axis=1)
        smaller = []
        for row in rides.trips[shared[is_hit]]:
            staying = np.sort(np.where(is_out[row], -1, row)[1:])
            led = count + np.flatnonzero(rides.trips[count:, 0] == row[0])
            smaller.append(led[(np.sort(rides.trips[led, 1:]) == staying).all(axis=1)])
        shared = np.concatenate([shared[~is_hit], *smaller])
    alone = np.setdiff1d(np.arange(count), rides.trips[shared])
    return rides.only(np.concatenate([alone, shared]))
