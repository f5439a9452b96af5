"""The list of rides and the screen of drives, on random points of a plane with a slow direction."""

import pickle
import random
from types import SimpleNamespace

import numpy as np
import pytest

from ridedb.solvers.carpools import generation
from ridedb.solvers.carpools.pricing import promising_rides
from ridedb.solvers.drives import TIME_UNIT_S, UNKNOWN, Drives, KnownDrives, Measures
from ridedb.solvers.rides.listing import Listing, list_partners
from ridedb.solvers.rides.model import Rules, Trips
from ridedb.solvers.rides.screen import drives_on_the_way
from ridedb.solvers.rides.solve import Candidates, listing_of
from tests.support.pooling import costs_of_groups

NODES = 12


def draw(seed):
    rng = random.Random(seed)
    at = np.array([(40 * node, rng.randrange(60)) for node in range(NODES)])
    step = at[None] - at[:, None]
    seconds = np.abs(step).sum(axis=2) + np.maximum(0, -step[..., 0]) // 2
    metres = np.array([[rng.randrange(5, 15) * each for each in row] for row in seconds])
    grid = SimpleNamespace(seconds=seconds.tolist(), metres=metres.tolist())
    rules = SimpleNamespace(
        seats=rng.choice([2, 3, 4, 4]),
        max_trips=4,
        stop_s=rng.choice([0, 10]),
        share=1,
        objective="distance" if seed % 3 == 0 else "time",
    )
    trips = []
    for opens_s in sorted(rng.randrange(200) for _ in range(5)):
        origin = rng.randrange(7)
        ends = rng.sample(range(origin + 1, NODES), rng.choice([1, 1, 1, 2]))
        trips.append(
            SimpleNamespace(
                origin=origin,
                destination=ends[0],
                ends=ends,
                opens_s=opens_s,
                closes_s=opens_s + seconds[origin, ends[0]] + rng.choice([80, 200, 300]),
                party=rng.choice([1, 1, 1, 2]),
                role=rng.choice(["driver", "rider", "either", "either"]) if seed % 4 == 1 else "",
            )
        )
    return grid, rules, trips


def as_arrays(grid, rules, trips):
    def column(name, kind=np.int64):
        return np.array([getattr(trip, name) for trip in trips], kind)

    by_distance = rules.objective == "distance"
    time_units = (np.array(grid.seconds) / TIME_UNIT_S).round().astype(np.int32).ravel()
    lengths = np.array(grid.metres, np.int32).ravel() * 100 if by_distance else time_units
    alone = np.array(grid.metres if by_distance else grid.seconds, float)
    return (
        Trips(
            column("origin"),
            np.cumsum([0, *(len(trip.ends) for trip in trips)]),
            np.concatenate([trip.ends for trip in trips]),
            column("opens_s", float),
            column("closes_s", float),
            column("party"),
            np.full(len(trips), rules.seats),
            np.arange(len(trips)),
            column("role", str) != "rider",
            column("role", str) != "driver",
            alone[column("origin"), column("destination")],
        ),
        Drives(np.arange(NODES + 1) * NODES, np.empty(0, np.int32), time_units, lengths),
        Rules(4, float(rules.stop_s), TIME_UNIT_S, bool(trips[0].role), by_distance, 0.0),
    )


def elsewhere(task, items):
    """As on another machine: each item gets a copy of the task."""
    return (pickle.loads(pickle.dumps(task))(item) for item in items)


def listed(trips, drives, rules):
    partners, _ = list_partners(trips, drives, rules, np.zeros(len(trips.origin)), 10, elsewhere)
    own = np.repeat(np.arange(len(trips.origin)), np.diff(partners.first))
    listing = Listing(trips, drives, rules, own[partners.joins], partners.trip[partners.joins])
    rides, is_whole = listing.rides(10**9, 10**9, None, elsewhere)
    assert is_whole
    return {tuple(row[row >= 0].tolist()): cost for row, cost in zip(*rides, strict=True)}


def test_the_rides_are_those_of_brute_force_that_save_something():
    sizes = set()
    for seed in range(14):
        drawn = draw(seed)
        costs = costs_of_groups(*drawn)
        saving = {
            group: cost
            for group, cost in costs.items()
            if len(group) == 1 or cost < sum(costs[trip,] for trip in group) - 1e-6
        }

        assert listed(*as_arrays(*drawn)) == pytest.approx(saving), seed
        sizes.update(map(len, saving))
    assert sizes == {1, 2, 3, 4}


def test_the_screen_drops_drives_but_no_ride():
    for seed in range(100):
        grid, rules, drawn = draw(seed)
        trips, drives, rules = as_arrays(grid, rules, drawn)
        origin = np.repeat(trips.origin, np.diff(trips.first_end))
        way_s = np.array(grid.seconds, float)[origin, trips.ends]
        nodes, known = np.arange(NODES), drives.time_units.reshape(NODES, NODES)
        router = KnownDrives(nodes, Measures(known, known))

        source, target, limit_s = drives_on_the_way(trips, way_s, TIME_UNIT_S, router, nodes, 1000)
        cells = source * NODES + target
        cells = cells[drives.time_units[cells] * TIME_UNIT_S <= limit_s + 1e-3]
        time_units = np.full(NODES**2, UNKNOWN, np.int32)
        time_units[cells] = drives.time_units[cells]

        assert len(cells) < NODES**2 * 0.8
        assert listed(trips, drives._replace(time_units=time_units), rules) == listed(
            trips, drives, rules
        )


def test_pricing_finds_every_ride_that_beats_its_floor():
    found_some = 0
    for seed in range(1, 200, 4):
        trips, drives, rules = as_arrays(*draw(seed))
        own, random_duals = np.arange(5), np.random.default_rng(seed).uniform(0, 400, (2, 5))
        trips = trips.take(own, 1)._replace(alone_cost=np.full(5, 1e9))
        rules = rules._replace(by_distance=False)
        drives = drives._replace(lengths=drives.time_units)
        partners, _ = list_partners(trips, drives, rules, np.zeros(5), 10)
        given = Candidates(trips, drives, rules, partners, True, np.zeros(5))
        pricing = generation._pricing(given, own, trips)

        rows, floors = promising_rides(pricing, *random_duals, np.full(5, 2), 0.0)

        promising = {(row[0], frozenset(row[row >= 0])) for row in rows}
        rides, _ = listing_of(given, own, UNKNOWN, by_leader=True).rides(10**9, 10**9, None)
        for row, cost in zip(*rides, strict=True):
            duals = random_duals[0, row[0]] + random_duals[1, row[1:][row[1:] >= 0]].sum()
            if cost - duals < floors[row[0]] - 1e-6:
                assert (row[0], frozenset(row[row >= 0])) in promising, seed
                found_some += 1
    assert found_some > 20
