"""The fleet's solvers against brute force, which times a route by shortest paths."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy.sparse.csgraph import NegativeCycleError, bellman_ford, csgraph_from_dense

from ridedb.solvers.budget import Budget
from ridedb.solvers.clock import REAL_TIME, Clock, moment_s, reading_s
from ridedb.solvers.drives import KnownDrives, Measures
from ridedb.solvers.fleet import listing, loops, solve
from ridedb.solvers.fleet.annealing import cost_of, fleet_on
from ridedb.solvers.fleet.model import (
    NEVER_S,
    NOBODY,
    SPOT,
    TRIP,
    UNSERVED_S,
    Problem,
    Routes,
    new_vehicles,
    routes_of,
)
from ridedb.solvers.fleet.roads import Streets
from ridedb.solvers.fleet.timetable import calls_of

ALONE = solve.Crew(map, 1)


def streets_of(random, nodes=12):
    """One-way detours, in whole seconds."""
    points = random.integers(0, 60, (nodes, 2))
    table = np.abs(points[:, None] - points).sum(axis=2) + random.integers(1, 15, (nodes, nodes))
    np.fill_diagonal(table, 0)
    for via in range(nodes):
        table = np.minimum(table, table[:, [via]] + table[via])
    table = table.astype(np.int32)
    return Streets.of(KnownDrives(np.arange(nodes), Measures(table, table)), np.arange(nodes), 1.0)


def problem_of(random, vehicles, trips, choices=2, span_s=250, nodes=12):
    def sometimes(low, high):
        return random.integers(low, high) if random.random() < 0.6 else NEVER_S

    spots, rows = [], []
    for _ in range(vehicles):
        until_s = sometimes(span_s, 2 * span_s + 200)
        end = random.integers(nodes) if random.random() < 0.5 else -1
        spots.append((random.integers(nodes), NOBODY, 0, random.integers(50), until_s, 0, NEVER_S))
        spots.append((end, NOBODY, 0, -NEVER_S, until_s, 0, sometimes(120, span_s + 150)))
    for trip in range(trips):
        party, stand_s, ride_s = random.integers(1, 3), random.choice([0, 7]), sometimes(40, 130)
        opens_s, first = random.integers(span_s), len(spots)
        starts, ends = random.integers(1, choices + 1, 2)
        places = random.permutation(nodes)
        for node in places[:starts]:
            spots.append(
                (node, trip, party, opens_s, opens_s + random.integers(-10, 150), stand_s, NEVER_S)
            )
        for node in places[starts : starts + ends]:
            drops_s = opens_s + random.integers(170)
            spots.append(
                (node, trip, -party, drops_s, drops_s + random.integers(-10, 190), stand_s, ride_s)
            )
        rows.append((first, first + starts, len(spots), NOBODY, 0, False, UNSERVED_S))
    cars = new_vehicles(random.integers(2, 5, vehicles))
    return Problem(np.array(spots, SPOT), np.array(rows, TRIP), cars, REAL_TIME)


def driving_s(problem, streets, vehicle, route):
    """None if the route cannot be driven. Its limits are differences of times, and so a graph."""
    if not len(route):
        return 0
    spots = problem.spots[[2 * vehicle, *route, 2 * vehicle + 1]]
    table, nodes = streets.router.known.time_units, spots["node"]
    drives = np.where(nodes[1:] < 0, 0, table[nodes[:-1], nodes[1:]])
    if np.cumsum(spots["boarding"]).max() > problem.vehicles["seats"][vehicle]:
        return None
    ready_s = -NEVER_S
    for spot, drive_s in zip(spots, [0, *drives], strict=True):  # only a short cut
        if (begin_s := max(spot["opens_s"], ready_s + drive_s)) > spot["closes_s"]:
            return None
        ready_s = begin_s + spot["stand_s"]
    zero = len(spots)
    most = np.full((zero + 1, zero + 1), np.inf)  # most[a, b] bounds time b less time a
    most[zero, :zero], most[:zero, zero] = spots["closes_s"], -spots["opens_s"]
    for at, spot in enumerate(spots[1:], 1):
        most[at, at - 1] = -drives[at - 1] - spots["stand_s"][at - 1]
        if spot["boarding"] <= 0:
            since = list(spots["trip"]).index(spot["trip"])
            most[since, at] = spot["limit_s"] + spots["stand_s"][since]
    try:
        bellman_ford(csgraph_from_dense(most, null_value=np.inf), indices=zero)
    except NegativeCycleError:
        return None
    return int(drives.sum())


def orders(problem, trips):
    own = problem.trips[list(trips)]
    ends = [
        product(range(a, b), range(b, c))
        for a, b, c in own[["pickups", "dropoffs", "end"]].tolist()
    ]
    for pairs in product(*ends):
        for order in permutations(np.ravel(pairs).tolist()):
            if all(order.index(a) < order.index(b) for a, b in pairs):
                yield order


def least_cost(problem, streets):
    count, cars = len(problem.trips), len(problem.vehicles)
    cheapest = {}
    for vehicle, taken in product(range(cars), product([False, True], repeat=count)):
        trips = tuple(np.flatnonzero(taken))
        costs = [driving_s(problem, streets, vehicle, order) for order in orders(problem, trips)]
        cheapest[vehicle, trips] = min((c for c in costs if c is not None), default=np.inf)
    return min(
        UNSERVED_S * owners.count(cars)
        + sum(cheapest[car, tuple(np.flatnonzero(np.equal(owners, car)))] for car in range(cars))
        for owners in product(range(cars + 1), repeat=count)
    )


def checked_cost(problem, streets, fleet):
    routes = routes_of(fleet)
    served = problem.spots["trip"][routes.spots]
    assert set(np.bincount(served)) <= {0, 2}
    driven = [driving_s(problem, streets, *each) for each in enumerate(routes.listed())]
    return sum(driven) + UNSERVED_S * (len(problem.trips) - routes.served)


@pytest.mark.parametrize("seed", range(12))
def test_listing_and_annealing_both_find_the_best_plan(seed, monkeypatch):
    random = np.random.default_rng(seed)
    streets, problem = streets_of(random), problem_of(random, 2, 3)
    least = least_cost(problem, streets)

    listed = solve.solve(problem, streets, Budget(), ALONE, 0)
    monkeypatch.setattr(listing, "MOST_TRIPS", 0)
    annealed = solve.solve(problem, streets, Budget(), ALONE, 0)

    assert (listed.is_proven, annealed.is_proven) == (True, False)
    for found in (listed, annealed):
        assert cost_of(found.fleet) == checked_cost(problem, streets, found.fleet) == least


@pytest.mark.parametrize("seed", range(8))
def test_annealing_agrees_with_the_listing_of_all_routes(seed, monkeypatch):
    random = np.random.default_rng(100 + seed)
    streets, problem = streets_of(random), problem_of(random, 3, 7, span_s=400)
    listed = solve.solve(problem, streets, Budget(), ALONE, 0)

    monkeypatch.setattr(listing, "MOST_TRIPS", 0)
    annealed = solve.solve(problem, streets, Budget(), ALONE, 0)

    assert listed.is_proven
    assert checked_cost(problem, streets, annealed.fleet) == cost_of(listed.fleet)


def test_an_insertion_is_the_cheapest_that_keeps_every_limit():
    inserted = refused = waited = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        streets, problem = streets_of(random), problem_of(random, 1, 5, span_s=350)
        fleet = fleet_on(problem, streets.roads, Routes.empty(1))
        for trip in range(5):
            before = routes_of(fleet).spots.tolist()
            costs = [
                driving_s(problem, streets, 0, [*before[:a], start, *before[a:b], end, *before[b:]])
                for start, end in orders(problem, [trip])
                for a in range(len(before) + 1)
                for b in range(a, len(before) + 1)
            ]
            costs = [cost for cost in costs if cost is not None]

            loops.insert_each(fleet, np.array([trip]), np.array([0]))

            assert (fleet.trips["vehicle"][trip] == 0) == bool(costs)
            assert not costs or fleet.vehicles["driving_s"][0] == min(costs)
            inserted, refused = inserted + bool(costs), refused + (not costs)
        waited += fleet.visits["earliest_s"][0, 0] > problem.spots["opens_s"][0]
    assert min(inserted, refused) > 150
    assert waited > 10  # set out late, to keep a shift short


def test_a_ride_waits_for_the_hour_in_which_it_is_short_enough():
    clock = Clock(np.array([0.0, 1000, 5000]), np.array([0.0, 500, 4500]))  # half speed at first
    table = np.array([[0, 100], [100, 0]], np.int32)
    streets = Streets.of(KnownDrives(np.arange(2), Measures(table, table)), np.arange(2), 1.0)

    def pickup_s(waits_until_s):
        spots = [
            (0, NOBODY, 0, 0, NEVER_S, 0, NEVER_S),
            (-1, NOBODY, 0, -NEVER_S, NEVER_S, 0, NEVER_S),
            (0, 0, 1, 0, reading_s(clock, waits_until_s), 10, NEVER_S),
            (1, 0, -1, 0, 4000, 10, 150),
        ]
        trips = np.array([(2, 3, 4, NOBODY, 0, False, UNSERVED_S)], TRIP)
        problem = Problem(np.array(spots, SPOT), trips, new_vehicles(np.array([1])), clock)
        fleet = solve.solve(problem, streets, Budget(), ALONE, 0).fleet
        return moment_s(clock, calls_of(fleet, np.zeros(4, bool))["begin_s"][1:2]).tolist()

    # Leaving at 900 s, it has 100 s at half speed and 50 s at full speed.
    assert pickup_s(891.0) == [pytest.approx(890, abs=1e-3)]
    assert pickup_s(889.0) == []


@pytest.mark.parametrize("width", [1, 4])
def test_a_large_problem_is_improved_in_parts(width, monkeypatch):
    random = np.random.default_rng(0)
    streets = streets_of(random, 40)
    problem = problem_of(random, 30, 220, span_s=900, nodes=40)
    greedy = solve.solve(problem, streets, Budget(0), ALONE, 0)
    monkeypatch.setattr(solve, "_MOST_STEPS_A_TRIP", 75)

    found = solve.solve(problem, streets, Budget(), solve.Crew(map, width), 0)

    assert not found.is_proven
    assert routes_of(greedy.fleet).served > 50
    assert cost_of(found.fleet) == checked_cost(problem, streets, found.fleet)
    assert cost_of(found.fleet) < cost_of(greedy.fleet)
