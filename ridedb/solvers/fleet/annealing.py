"""One run of simulated annealing, as a task for any worker."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints, Whole
from ridedb.solvers.budget import Budget
from ridedb.solvers.fleet import loops
from ridedb.solvers.fleet.model import (
    NOBODY,
    UNSERVED_S,
    Fleet,
    Problem,
    Routes,
    new_fleet,
    routes_of,
)
from ridedb.solvers.fleet.roads import Roads
from ridedb.solvers.fleet.steps import Tuning, new_work

# Tuned on taxi trips in Manhattan and on the dial-a-ride instances of Cordeau and Laporte.
TUNING = Tuning(
    most_routes=5, longest_string=4, swap_chance=0.5, blink=0.02, time_weight=0.4, noise=2.0
)

# Routes are given room for this many visits in all, or for `_LEAST_VISITS` each.
_VISITS = 4_000_000
_LEAST_VISITS = 256
# The temperature is set, and the budget heard, after so many steps.
_STEPS_AT_ONCE = 200
_POOL_SIZE = 1 << 15
_LONGEST_POOLED = 80


class Met(NamedTuple):
    """Routes to recombine. A row has a vehicle and then its spots, padded with -1."""

    routes: Whole
    driving_s: Floats


class Annealed(NamedTuple):
    best: Routes
    cost: float
    last: Routes
    met: Met


def fleet_on(problem: Problem, roads: Roads, routes: Routes, seed: int = 0) -> Fleet:
    longest = int(np.diff(routes.first).max(initial=0))
    room = max(_LEAST_VISITS, _VISITS // len(problem.vehicles), 2 * longest)
    fleet = new_fleet(problem, roads, min(room, 2 * len(problem.trips)) + 4, seed)
    if not loops.set_routes(fleet, routes):
        raise ValueError("A route cannot be driven.")
    return fleet


def cost_of(fleet: Fleet) -> float:
    unserved = np.count_nonzero(fleet.trips["vehicle"] == NOBODY)
    return float(fleet.vehicles["driving_s"][:-1].sum() + UNSERVED_S * unserved)


def kinds_of(problem: Problem) -> Ints:
    """Vehicles of a kind can drive each other's routes."""
    own = problem.spots[: 2 * len(problem.vehicles)]
    fields = ("node", "opens_s", "closes_s", "limit_s")
    alike = [own[name][end::2] for name in fields for end in (0, 1)]
    rows = np.column_stack([problem.vehicles["seats"], *alike])
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


@dataclass(frozen=True)
class Anneal:
    """It cools over its steps, or over its budget if that ends sooner."""

    problem: Problem
    roads: Roads
    routes: Routes
    temperatures_s: tuple[float, float]
    steps: int
    seed: int
    budget: Budget
    limit_s: float
    pooled_within_s: float = 0.0  # of the best plan, the routes of other plans are kept

    def run(self) -> Annealed:
        budget = self.budget.part(most_s=self.limit_s)
        fleet = fleet_on(self.problem, self.roads, self.routes, self.seed)
        trips, among = len(fleet.trips), np.arange(len(self.problem.vehicles))
        unserved = np.full(trips, NOBODY)
        waiting = np.flatnonzero(fleet.trips["vehicle"] == NOBODY)
        unserved[: len(waiting)] = waiting
        kept = Routes(self.routes.first.copy(), np.resize(self.routes.spots, 2 * trips))
        best, work = loops.Best(kept, np.full(2, cost_of(fleet))), new_work(fleet)
        pool = self._pool()
        (hot_s, cold_s), done, progress = self.temperatures_s, 0, 0.0
        while done < self.steps and (left_s := budget.left_s):
            temperature_s = hot_s * (cold_s / hot_s) ** progress
            arguments = (unserved, _STEPS_AT_ONCE, temperature_s, best, pool, self.pooled_within_s)
            loops.anneal(fleet, work, TUNING, among, *arguments)
            done += _STEPS_AT_ONCE
            # The clock decides only once time is short, so that a small problem repeats exactly.
            progress = max(done / self.steps, 1.02 * (1 - left_s / budget.limit_s) - 0.02)
        is_met = pool.keys != 0
        return Annealed(
            Routes(kept.first, kept.spots[: kept.first[-1]]),
            float(best.figures[0]),
            routes_of(fleet),
            Met(pool.routes[is_met], pool.driving_s[is_met]),
        )

    def _pool(self) -> loops.Pool:
        size = _POOL_SIZE if self.pooled_within_s else 0
        width = 1 + min(_LONGEST_POOLED, 16 + 2 * int(np.diff(self.routes.first).max()))
        rows = np.empty((size, width), np.int32)
        kinds = kinds_of(self.problem) if size else np.empty(0, np.int64)
        return loops.Pool(kinds, np.zeros(size, np.int64), np.zeros(size), rows)
