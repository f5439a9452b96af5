"""The bound by prices holds for rides that no window held, and no list of partners."""

import numpy as np
import pytest

from ridedb.solvers.budget import Budget
from ridedb.solvers.drives import UNKNOWN
from ridedb.solvers.rides import bounds, solve
from ridedb.solvers.rides.listing import list_partners
from ridedb.solvers.rides.model import Candidates
from tests.support.plane import NODES, as_arrays, draw, elsewhere, listed
from tests.support.pooling import optimum


def by_time(seed, count, span_s):
    grid, rules, trips = draw(seed, count, span_s)
    rules.objective = "time"
    return grid, rules, trips


def with_one_partner_each(trips, drives, rules):
    """Drives that are longer than any window are unknown, as a router may leave them."""
    is_long = drives.time_units * rules.time_unit_s > (trips.closes_s - trips.opens_s).max() + 1e-3
    time_units = np.where(is_long, UNKNOWN, drives.time_units).astype(np.int32)
    drives = drives._replace(time_units=time_units, lengths=time_units)
    ways = np.repeat(trips.origin, np.diff(trips.first_end)) * NODES + trips.ends
    least_s = np.minimum.reduceat(time_units[ways] * rules.time_unit_s, trips.first_end[:-1])
    partners, _ = list_partners(trips, drives, rules, least_s, 1)
    return Candidates(trips, drives, rules, partners, False, least_s, has_all_ways=True)


@pytest.fixture(autouse=True)
def tiny_windows(monkeypatch):
    monkeypatch.setattr(solve, "WINDOW_TRIPS", 2)
    monkeypatch.setattr(bounds, "TRIPS_PER_TASK", 1)


def test_the_bound_of_tiny_windows_never_passes_the_optimum_of_brute_force():
    missed, tight = 0, 0
    for seed in range(16):
        drawn = by_time(seed, 5, 400)
        best = optimum(*drawn)
        given = with_one_partner_each(*as_arrays(*drawn))

        plan = solve.choose_rides(given, None, Budget(), elsewhere)

        assert 0.8 * best < plan.bound <= best + 1e-6, seed
        missed += plan.cost > best + 1
        tight += plan.bound > 0.99 * best
    assert missed > 5
    assert tight > 5


@pytest.mark.parametrize("most_bargains", [10**6, 100, 1])
def test_whatever_the_prices_each_ride_is_listed_or_costs_more(monkeypatch, most_bargains):
    monkeypatch.setattr(bounds, "MOST_BARGAINS", most_bargains)
    monkeypatch.setattr(bounds, "relaxed_bound", lambda groups, budget: groups)
    sizes, were_cut, far_apart = set(), False, 0
    for seed in range(60):
        trips, drives, rules = as_arrays(*by_time(seed, 12, [300, 1500][seed // 4 % 2]))
        rules = rules._replace(most_trips=[4, 4, 3, 5, 2][seed % 5])
        every = listed(trips._replace(alone_cost=np.full(12, 1e6)), drives, rules)
        given = with_one_partner_each(trips, drives, rules)
        prices = trips.alone_cost * np.random.default_rng(seed).uniform(0.3, 1.2, 12)

        groups = bounds.priced_bound(given, prices, Budget(), map)

        members = np.split(groups.members, groups.starts[1:-1])
        found = dict(zip((tuple(sorted(each)) for each in members), groups.costs, strict=True))
        alone = groups.costs[:12]
        assert (alone <= trips.alone_cost).all()
        were_cut |= (alone < 0.9 * np.minimum(prices, trips.alone_cost)).any()
        assert found.keys() <= every.keys(), seed
        for ride, cost in every.items():
            if len(ride) > 1 and cost < alone[list(ride)].sum() - 1e-6:
                assert found.get(ride) == pytest.approx(cost), (seed, ride)
                sizes.add(len(ride))
                far_apart += trips.opens_s[ride[-1]] > trips.closes_s[list(ride)].min()
    assert were_cut == (most_bargains < 10**6)
    assert most_bargains < 10**6 or (sizes == {2, 3, 4, 5} and far_apart > 5)


def test_without_time_the_bound_is_weak_but_holds():
    given = with_one_partner_each(*as_arrays(*by_time(2, 12, 300)))
    prices = given.trips.alone_cost * 0.7

    hurried, patient = (bounds.priced_bound(given, prices, Budget(s), map) for s in (0, 60))

    assert 0 < hurried < 0.8 * patient
