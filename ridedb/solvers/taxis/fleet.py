"""Choosing among a pool's routes: by matching for pairs, by set partitioning for more."""

import math
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.matching import matching_bound, matching_within
from ridedb.solvers.partition import Groups, best_partition
from ridedb.solvers.taxis.routes import Pool, Routes, best_routes

# So short a matching is exact whatever the time limit.
_MOMENT_S = 0.01


class Fleet(NamedTuple):
    shared: list[tuple[Ints, Ints]]  # each shared taxi's points, and its arrivals there
    absolute_gap: float  # by how much a plan could be cheaper, in taxis or in seconds of driving
    ties_settled: bool
    partner: Ints  # by trip: the best that it could pair with, or -1


def best_fleet(pool: Pool, seats: int, most_trips: int, by_driving: bool, budget: Budget) -> Fleet:
    """The fewest taxis and then the least delay, or else the least driving."""
    count = len(pool.party)
    listed, is_complete = best_routes(pool, seats, most_trips, by_driving, budget)
    listed = listed[:1] + [routes for routes in listed[1:] if len(routes.delay_s)]
    if is_complete and not any(len(routes.delay_s) for routes in listed):
        return Fleet([], 0.0, True, np.full(count, -1))

    def cost_of(drives: Ints) -> Floats:
        return drives.astype(np.float64) * pool.time_unit_s if by_driving else np.ones(len(drives))

    alone, costs = cost_of(pool.direct), [cost_of(routes.arrivals[:, -1]) for routes in listed]
    a, b = pool.trip[listed[0].points].T
    saving = alone[a] + alone[b] - costs[0]
    merit = saving if by_driving else -listed[0].delay_s
    if len(listed) == 1:
        useful = np.flatnonzero(saving > pool.time_unit_s / 2)
        edges, allowed_s = (a[useful], b[useful], merit[useful]), max(_MOMENT_S, budget.left_s)
        pairs, ties_settled = matching_within(*edges, allowed_s, most_edges=not by_driving)
        chosen, absolute_gap = [useful[pairs]], 0.0
        if not ties_settled:
            # A greedy matching saves at least half of what the best does.
            saved = float(saving[chosen[0]].sum())
            absolute_gap = saved if by_driving else matching_bound(a, b) - len(pairs)
    else:
        chosen, absolute_gap, ties_settled = _partitioned(
            pool, listed, alone, costs, by_driving, budget
        )
    taken = [routes.only(rows) for routes, rows in zip(listed, chosen, strict=True)]
    if not is_complete:
        cost = alone.sum() + sum(
            each[rows].sum() - alone[pool.trip[routes.points]].sum()
            for each, rows, routes in zip(costs, chosen, taken, strict=True)
        )
        absolute_gap, ties_settled = cost - _plain_bound(pool, most_trips, by_driving), False
    shared = [taxi for routes in taken for taxi in zip(routes.points, routes.arrivals, strict=True)]
    return Fleet(shared, float(absolute_gap), ties_settled, _best_partners(count, a, b, merit))


def _partitioned(
    pool: Pool,
    listed: list[Routes],
    alone: Floats,
    costs: list[Floats],
    by_driving: bool,
    budget: Budget,
) -> tuple[list[Ints], float, bool]:
    members = [np.arange(len(alone))[:, None], *(pool.trip[routes.points] for routes in listed)]
    padded = [
        np.pad(each, [(0, 0), (0, len(members) - each.shape[1])], constant_values=-1)
        for each in members
    ]
    groups = Groups.of_rows(np.concatenate(padded), np.concatenate([alone, *costs]))
    delays_s = np.concatenate([np.zeros(len(alone)), *(routes.delay_s for routes in listed)])
    found = best_partition(groups, budget, None if by_driving else delays_s)
    offsets = np.cumsum([len(each) for each in members])
    chosen = np.split(found.chosen, np.searchsorted(found.chosen, offsets))[1:-1]
    bound = found.bound if by_driving else math.ceil(found.bound - 1e-6)
    rows = [each - offset for each, offset in zip(chosen, offsets[:-1], strict=True)]
    return rows, found.cost - bound, found.ties_settled


def _plain_bound(pool: Pool, most_trips: int, by_driving: bool) -> float:
    """As if every taxi were full, and drove no further than its riders' nearest points."""
    if not by_driving:
        return math.ceil(len(pool.party) / most_trips)
    nearest = pool.direct.copy()
    np.minimum.at(nearest, pool.trip, pool.drive)
    return float(np.sort(nearest)[::-most_trips].sum() * pool.time_unit_s)


def _best_partners(count: int, a: Ints, b: Ints, merit: Floats) -> Ints:
    best_first = np.argsort(-np.tile(merit, 2), kind="stable")
    trips, first = np.unique(np.concatenate([a, b])[best_first], return_index=True)
    partner = np.full(count, -1)
    partner[trips] = np.concatenate([b, a])[best_first[first]]
    return partner
