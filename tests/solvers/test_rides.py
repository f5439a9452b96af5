"""The list of rides and the screen of drives, on random points of a plane with a slow direction."""

import numpy as np
import pytest

from ridedb.solvers.carpools import generation
from ridedb.solvers.carpools.pricing import promising_rides
from ridedb.solvers.drives import TIME_UNIT_S, UNKNOWN, KnownDrives, Measures
from ridedb.solvers.rides.listing import list_partners
from ridedb.solvers.rides.model import Candidates
from ridedb.solvers.rides.screen import drives_on_the_way
from ridedb.solvers.rides.solve import listing_of
from tests.support.plane import NODES, as_arrays, draw, listed
from tests.support.pooling import costs_of_groups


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
