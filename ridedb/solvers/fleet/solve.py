"""The search for a known set of trips.

A greedy plan comes first. A tiny problem is then solved exactly, from all of its routes. A small
one is annealed several times over, and the routes met on the way are recombined. A large one is
annealed once, in parts that are drawn anew every second or so.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.fleet import listing, loops
from ridedb.solvers.fleet.annealing import Anneal, Annealed, Met, cost_of, fleet_on
from ridedb.solvers.fleet.model import Fleet, Problem, Routes, routes_of
from ridedb.solvers.fleet.parts import joined, neighbourhoods, part_of
from ridedb.solvers.fleet.roads import Streets

MOST_SMALL_TRIPS = 200

# Temperatures, as shares of the driving for an average trip.
_HOT, _WARM, _COLD = 0.7, 0.25, 0.02
# Of a small problem. Each round has half as many anneals as the last, of twice the length.
_FIRST_ANNEALS = 16
_FIRST_STEPS_A_TRIP = 60
# It ends once so many anneals have found the best plan unaided, or so many rounds found no better.
_WITNESSES = 4
_FRUITLESS_ROUNDS = 5
_POOLED_WITHIN = 0.004
_MOST_RECOMBINED = 1200
_RECOMBINING_SHARE = 0.05
# Of a large one.
_TRIPS_A_PART = 600
_LEAST_VEHICLES_A_PART = 8
_MOST_STEPS_A_TRIP = 5000
_STEPS_A_TRIP_A_ROUND = 25
_STEPS_A_SECOND = 25_000
_INSERTED_AT_ONCE = 2000


class Crew(NamedTuple):
    """Who runs tasks, and how many at once."""

    spread: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
    width: int


class Solved(NamedTuple):
    fleet: Fleet  # on the best routes
    is_proven: bool


def solve(problem: Problem, streets: Streets, budget: Budget, crew: Crew, seed: int) -> Solved:
    fleet = fleet_on(problem, streets.roads, Routes.empty(len(problem.vehicles)))
    order = np.argsort(problem.spots["closes_s"][problem.trips["pickups"]], kind="stable")
    for first in range(0, len(order), _INSERTED_AT_ONCE):
        trips = order[first : first + _INSERTED_AT_ONCE]
        loops.insert_each(fleet, trips, np.arange(len(problem.vehicles)))
    best, random = _Best(problem, streets, fleet, budget), np.random.default_rng(seed)
    if not (is_proven := _solve_exactly(best)):
        is_small = len(problem.trips) <= MOST_SMALL_TRIPS
        (_anneal_and_recombine if is_small else _anneal_in_parts)(best, crew, random)
    return Solved(best.fleet, is_proven)


class _Best:
    def __init__(self, problem: Problem, streets: Streets, fleet: Fleet, budget: Budget) -> None:
        self.problem, self.streets, self.budget = problem, streets, budget
        self.fleet, self.cost = fleet, cost_of(fleet)
        budget.report(self.driving_s, None)

    def on(self, routes: Routes) -> Fleet:
        return fleet_on(self.problem, self.streets.roads, routes)

    def offer(self, routes: Routes) -> bool:
        fleet = self.on(routes)
        if is_better := cost_of(fleet) < self.cost - 1e-4:
            self.fleet, self.cost = fleet, cost_of(fleet)
            self.budget.report(self.driving_s, None)
        return is_better

    @property
    def driving_s(self) -> float:
        return float(self.fleet.vehicles["driving_s"][:-1].sum())

    @property
    def mean_trip_s(self) -> float:
        return max(self.driving_s / max(1, routes_of(self.fleet).served), 1e-3)


def _solve_exactly(best: _Best) -> bool:
    if len(best.problem.trips) > listing.MOST_TRIPS or not best.budget.left_s:
        return False
    if (routes := listing.every_route(best.problem, best.streets.roads)) is None:
        return False
    from ridedb.solvers.fleet.recombining import recombine, routes_met_in

    found = recombine(best.problem, routes_met_in(best.fleet), [routes], best.budget.part(0.5))
    best.offer(found.routes)
    return found.bound is not None and best.cost - found.bound < 1e-3


def _anneal_and_recombine(best: _Best, crew: Crew, random: np.random.Generator) -> None:
    problem, budget, greedy = best.problem, best.budget, routes_of(best.fleet)
    count, steps = _FIRST_ANNEALS, _FIRST_STEPS_A_TRIP * len(problem.trips)
    recombiner, fruitless, unaided = _Recombiner(best), 0, []
    while budget.left_s and fruitless < _FRUITLESS_ROUNDS:
        before, trip_s, left_s = best.cost, best.mean_trip_s, budget.left_s
        # Once anneals are long, one of them goes on from the best plan.
        starts = [greedy] * max(count, crew.width, 2)
        starts[-1] = greedy if count > 2 else routes_of(best.fleet)
        anneals = [
            Anneal(
                *(problem, best.streets.roads, start),
                temperatures_s=(trip_s * (_WARM if number % 2 else _HOT), trip_s * _COLD),
                steps=steps,
                seed=int(random.integers(2**62)),
                budget=budget,
                limit_s=0.95 * left_s / -(-len(starts) // crew.width),
                pooled_within_s=_POOLED_WITHIN * best.driving_s + 1,
            )
            for number, start in enumerate(starts)
        ]
        for start, annealed in zip(starts, crew.spread(Anneal.run, anneals), strict=True):
            recombiner.met.append(annealed.met)
            unaided += [annealed.cost] * (start is greedy)
            best.offer(annealed.best)
        took_s = left_s - budget.left_s
        recombiner.improve()
        fruitless = 0 if best.cost < before else fruitless + 1
        if fruitless and sum(cost < best.cost + 1e-3 for cost in unaided) >= _WITNESSES:
            break
        # If there is no time for two more rounds, the next takes all that is left.
        count, steps = count // 2, steps * (8 if budget.left_s < 6 * took_s else 2)


class _Recombiner:
    """It gives up on a problem whose programme twice takes all its time and gains nothing."""

    def __init__(self, best: _Best) -> None:
        self.met: list[Met] = []
        self._best, self._tries = best, 2

    def improve(self) -> None:
        from ridedb.solvers.fleet.recombining import recombine, routes_met_in

        best, met, self.met = self._best, self.met, []
        if self._tries and best.budget.left_s and best.driving_s:
            budget = best.budget.part(most_s=_RECOMBINING_SHARE * best.budget.limit_s)
            found = recombine(
                best.problem, routes_met_in(best.fleet), met, budget, _MOST_RECOMBINED
            )
            self._tries -= not (best.offer(found.routes) or budget.left_s)
            self.met = [found.promising]


def _anneal_in_parts(best: _Best, crew: Crew, random: np.random.Generator) -> None:
    trips, budget, fleet = len(best.problem.trips), best.budget.part(), best.fleet
    served = routes_of(fleet).served
    count = max(2, round(served / _TRIPS_A_PART))
    count = max(1, min(count, len(best.problem.vehicles) // _LEAST_VEHICLES_A_PART))
    tries = max(1, crew.width // count)
    # With few steps for each trip, a hot plan would have no time to cool.
    affordable = min(budget.left_s, 1e6) * _STEPS_A_SECOND * min(crew.width, count) / trips
    hot_s = best.mean_trip_s * max(_COLD, _HOT * min(1.0, affordable / 400) ** 0.5)
    cold_s, done = best.mean_trip_s * _COLD, 0.0
    steps_a_trip = float(np.clip(affordable / 20, 1, _STEPS_A_TRIP_A_ROUND))

    def anneals(fleet: Fleet, numbers: list[tuple[Ints, Ints]]) -> Iterator[Anneal]:
        for vehicles, own in neighbourhoods(fleet, best.streets, count, random):
            if len(own) and budget.left_s:
                part = part_of(fleet, best.streets, vehicles, own)
                numbers.append((part.vehicles, part.spots))
                progress = max(done / _MOST_STEPS_A_TRIP, 1 - budget.left_s / budget.limit_s)
                temperature_s = hot_s * (cold_s / hot_s) ** progress
                steps = int(steps_a_trip * min(len(own), 2 * _TRIPS_A_PART))
                for seed in random.integers(2**62, size=tries).tolist():
                    temperatures_s = temperature_s, temperature_s
                    yield Anneal(*part[:3], temperatures_s, steps, seed, budget, np.inf)

    while budget.left_s and done < _MOST_STEPS_A_TRIP:
        numbers: list[tuple[Ints, Ints]] = []
        found: list[Annealed] = list(crew.spread(Anneal.run, anneals(fleet, numbers)))
        won = [
            min(found[at : at + tries], key=lambda each: each.cost)
            for at in range(0, len(found), tries)
        ]
        parts = list(zip(numbers, won, strict=True))
        best.offer(joined(fleet, [(*own, each.best) for own, each in parts]))
        fleet = best.on(joined(fleet, [(*own, each.last) for own, each in parts]))
        done += steps_a_trip
