"""Chains against every way to chain a few rides, and against SciPy's assignment for more."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ridedb.solvers.chains import model, solve
from ridedb.solvers.chains.model import Rides
from ridedb.solvers.clock import REAL_TIME, Clock
from ridedb.solvers.drives import TIME_UNIT_S, UNKNOWN, KnownDrives, Measures

# Half speed until 600 s, then twice the speed.
RUSH = Clock(np.array([0.0, 600, 1200]), np.array([0.0, 300, 1500]))


def random_rides(random, count, places, minutes):
    """On whole minutes, so that ties, exact fits and rides of no length are common."""
    spots = random.choice(30, places, replace=False)
    drive_s = 60.0 * (abs(spots // 6 - spots[:, None] // 6) + abs(spots % 6 - spots[:, None] % 6))
    drive_s[random.random(drive_s.shape) < 0.05 * (drive_s > 0)] = np.inf
    start, end = random.integers(places, size=(2, count))
    start_s = 60.0 * random.integers(minutes, size=count)
    end_s = start_s + 60.0 * random.integers(1, 4, size=count) * (start != end)
    unit_s = TIME_UNIT_S * random.choice([1, 2], count)
    order = np.lexsort((end_s, start_s))
    return Rides(*(each[order] for each in (start, end, start_s, end_s, unit_s))), drive_s


def link_costs(rides, drive_s, max_gap_s, clock):
    """Of every link, whatever the order of the rides; infinite if there is none."""
    empty_s = drive_s[rides.end_node[:, None], rides.start_node]
    empty_s = empty_s * (rides.time_unit_s / TIME_UNIT_S).round()[:, None]
    if clock is RUSH:
        slow_s = np.minimum(empty_s, (600 - rides.end_s[:, None]).clip(min=0) / 2)
        empty_s = 2 * slow_s + (empty_s - slow_s) / 2
    gap_s = rides.start_s - rides.end_s[:, None]
    return np.where((empty_s <= gap_s) & (gap_s <= max_gap_s), empty_s, np.inf)


def chained(rides, drive_s, max_gap_s, clock):
    measures = Measures.of(drive_s, drive_s)
    assert (measures.time_units == UNKNOWN).sum() == np.isinf(drive_s).sum()
    router = KnownDrives(np.arange(len(drive_s)), measures)
    following = solve.next_rides(rides, max_gap_s, router, clock)
    before = np.flatnonzero(following >= 0)
    assert len(set(following[before])) == len(before)
    empty_s = link_costs(rides, drive_s, max_gap_s, clock)[before, following[before]].sum()
    vehicles = solve.vehicles_of(following)
    assert (vehicles[before] == vehicles[following[before]]).all()
    assert vehicles.max() == len(following) - len(before)
    return vehicles.max(), empty_s


def best_of_all(costs):
    """Vehicle after vehicle takes any ride that is left, in any order."""
    count = len(costs)
    best = {(1 << ride, ride): (1, 0.0) for ride in range(count)}
    for _ in range(count - 1):
        grown = {}
        for (done, last), (vehicles, empty_s) in best.items():
            for ride in (each for each in range(count) if not done >> each & 1):
                key = done | 1 << ride, ride
                is_link = costs[last, ride] < np.inf
                found = (
                    (vehicles, empty_s + costs[last, ride]) if is_link else (vehicles + 1, empty_s)
                )
                grown[key] = min(found, grown.get(key, found))
        best = grown
    return min(best.values())


@pytest.fixture
def cramped(monkeypatch):
    """Short lists, and small tables of which few are kept."""
    for module, name, value in (
        (solve, "SHORTLISTED", 2),
        (solve, "FRESH_EACH_ROUND", 1),
        (model, "RIDES_PER_TABLE", 3),
        (model, "MOST_CELLS", 12),
    ):
        monkeypatch.setattr(module, name, value)


def test_a_few_rides_are_chained_as_well_as_can_be(cramped):
    for seed in range(150):
        random = np.random.default_rng(seed)
        rides, drive_s = random_rides(random, seed % 8 + 1, seed % 5 + 1, random.choice([2, 20]))
        given = (rides, drive_s, random.choice([0, 240, 1e9]), (REAL_TIME, RUSH)[seed % 3 == 0])
        assert chained(*given) == best_of_all(link_costs(*given)), seed


@pytest.mark.parametrize("is_cramped", [False, True])
def test_hundreds_of_rides_are_chained_as_an_assignment_would(is_cramped, request):
    if is_cramped:
        request.getfixturevalue("cramped")
    for seed in range(4):
        rides, drive_s = random_rides(np.random.default_rng(seed), 300, 25, 60)
        given = (rides, drive_s, (300, 1800)[seed // 2], (REAL_TIME, RUSH)[seed % 2])
        costs = np.where(np.tri(300, dtype=bool), np.inf, link_costs(*given))
        links = costs[linear_sum_assignment(np.minimum(costs, 1e7))]
        assert chained(*given) == (np.isinf(links).sum(), links[links < np.inf].sum()), seed
