"""The best plan that some routes make up: set partitioning, with a row for each kind of vehicle.

min  sum(driving[r] * x[r]) + UNSERVED_S * unserved trips
such that each trip is in one route or unserved, and no kind drives more routes than it has cars
"""

from typing import NamedTuple

import highspy
import numpy as np

from ridedb.formats.arrays import Ints, Whole
from ridedb.solvers import highs
from ridedb.solvers.budget import Budget
from ridedb.solvers.fleet.annealing import Met, kinds_of
from ridedb.solvers.fleet.model import UNSERVED_S, Fleet, Problem, Routes, routes_of
from ridedb.solvers.partition.exact import programme_of
from ridedb.solvers.partition.groups import Groups


class Recombined(NamedTuple):
    routes: Routes
    bound: float | None  # on any plan of the routes that were tried
    promising: Met  # those routes


def routes_met_in(fleet: Fleet) -> Met:
    routes = routes_of(fleet)
    sizes = np.diff(routes.first)
    rows = np.full((len(sizes), 1 + sizes.max()), -1, np.int32)
    rows[:, 0] = np.arange(len(sizes))
    rows[:, 1:][np.arange(sizes.max()) < sizes[:, None]] = routes.spots
    return Met(rows[sizes > 0], fleet.vehicles["driving_s"][:-1][sizes > 0])


def recombine(
    problem: Problem, start: Met, others: list[Met], budget: Budget, most: int | None = None
) -> Recombined:
    """No worse than the plan `start`. Only the `most` promising routes are tried."""
    trips, kinds = len(problem.trips), kinds_of(problem)
    met, started = _cheapest_of_each_set(problem, kinds, start, others)
    spots = met.routes[:, 1:]
    is_pickup = (spots >= 0) & (problem.spots["boarding"][spots] > 0)
    members = np.where(is_pickup, problem.spots["trip"][spots], -1)
    driven = Groups.of_rows(
        np.column_stack([members, trips + kinds[met.routes[:, 0]]]), met.driving_s
    )
    unserved = Groups.of_rows(np.arange(trips)[:, None], np.full(trips, UNSERVED_S))
    groups, count = Groups.joined([driven, unserved]), len(met.routes)
    left_out = np.setdiff1d(np.arange(trips), members[started])
    chosen = np.append(started, count + left_out)
    # Where all are served the large costs can go, which makes the programme much easier.
    usable = np.arange(count + (trips if len(left_out) else 0))
    if most is not None:
        model = _programme(groups.take(usable), trips, kinds)
        usable = np.union1d(chosen, _promising(model, groups.costs[chosen].sum(), budget, most))
    model = _programme(groups.take(usable), trips, kinds)
    values, bound = highs.minimise_integers(model, budget, np.isin(usable, chosen).astype(float))
    if values is not None and groups.costs[usable[values > 0.5]].sum() < groups.costs[chosen].sum():
        chosen = usable[values > 0.5]
    tried = usable[usable < count]
    routes = _handed_out(met.routes[chosen[chosen < count]], kinds)
    return Recombined(routes, bound, Met(met.routes[tried], met.driving_s[tried]))


def _cheapest_of_each_set(
    problem: Problem, kinds: Ints, start: Met, others: list[Met]
) -> tuple[Met, Ints]:
    """One route for each kind and set of trips, and which of them stand for those of `start`."""
    parts = [start, *others]
    width = max(part.routes.shape[1] for part in parts)
    rows = np.concatenate(
        [
            np.pad(part.routes, ((0, 0), (0, width - part.routes.shape[1])), constant_values=-1)
            for part in parts
        ]
    )
    driving_s = np.concatenate([part.driving_s for part in parts])
    trips = np.where(rows[:, 1:] >= 0, problem.spots["trip"][rows[:, 1:]], -1)
    sets = np.column_stack([kinds[rows[:, 0]], np.sort(trips)[:, ::2]]).astype(np.int32)
    whole = np.ascontiguousarray(sets).view(f"V{4 * sets.shape[1]}").ravel()
    order = np.argsort(driving_s, kind="stable")
    _, first, inverse = np.unique(whole[order], return_index=True, return_inverse=True)
    stands_for = inverse[np.argsort(order)[: len(start.routes)]]
    return Met(rows[order[first]], driving_s[order[first]]), stands_for


def _programme(groups: Groups, trips: int, kinds: Ints) -> highspy.Highs:
    cars = np.bincount(kinds)
    model = programme_of(groups, trips + len(cars))
    for kind, count in enumerate(cars.tolist()):
        model.changeRowBounds(trips + kind, 0, count)
    return model


def _promising(model: highspy.Highs, cost: float, budget: Budget, most: int) -> Ints:
    """By the relaxation's reduced costs. One that exceeds the gap is in no better plan."""
    model.setOptionValue("solve_relaxation", True)
    if highs.run(model, budget) != highspy.HighsModelStatus.kOptimal:
        return np.empty(0, np.int64)
    reduced = np.array(model.getSolution().col_dual)
    gap = cost - model.getInfo().objective_function_value
    within = np.count_nonzero(reduced <= gap + 1e-6)
    return np.argsort(reduced, kind="stable")[: min(most, int(within))]


def _handed_out(rows: Whole, kinds: Ints) -> Routes:
    routes = [np.empty(0, np.int32)] * len(kinds)
    free = {kind: np.flatnonzero(kinds == kind).tolist() for kind in set(kinds[rows[:, 0]])}
    for row in rows:
        routes[free[kinds[row[0]]].pop(0)] = row[1:][row[1:] >= 0]
    return Routes.of(routes)
