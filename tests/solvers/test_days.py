"""The solver of days on random problems without streets, against brute force."""

from itertools import product

import numpy as np
import pytest

from ridedb.solvers.budget import Budget
from ridedb.solvers.days import proof, solve
from ridedb.solvers.days.model import Candidates, Pairs, without_dead_ends
from ridedb.solvers.days.solve import least_distance, most_pairs

SITES = 3  # for each visit; the first is the original


def random_problem(random, people, visits=4, density=0.04):
    steps = [
        (visit, (visit - 1) * SITES + start, visit * SITES + end)
        for visit in range(people * visits)
        if (position := visit % visits)
        for start in range(SITES if position > 1 else 1)
        for end in range(SITES if position < visits - 1 else 1)
        if start == end == 0 or random.random() < 0.6
    ]
    visit, start, end = np.array(steps).T
    kept = without_dead_ends(visit, start, end)
    visit, start, end = visit[kept], start[kept], end[kept]
    metres = random.integers(500, 1500, len(visit)).astype(float)
    trips = Candidates(visit, start, end, start % SITES > 0, end % SITES > 0, metres)
    person = visit // visits
    linked = (person[:, None] < person) & (random.random((len(visit),) * 2) < density)
    a, b = (np.ascontiguousarray(side) for side in np.nonzero(linked))
    ride_m = np.maximum(metres[a], metres[b]) + random.integers(0, 1000, len(a))
    return trips, Pairs(a, b, np.zeros(len(a), bool), ride_m)


def joins_up(trips, chosen):
    follows = np.diff(trips.visit[chosen]) == 1
    return (trips.to_site[chosen][:-1] == trips.from_site[chosen][1:])[follows].all()


def most_by_brute_force(trips, pairs, visits=4):
    def largest(links):
        rests = ([o for o in links[i + 1 :] if not link & o] for i, link in enumerate(links))
        return max((1 + largest(rest) for rest in rests), default=0)

    by_visit = [np.flatnonzero(trips.visit == visit) for visit in np.unique(trips.visit)]
    days = [
        [way for way in product(*by_visit[at : at + visits - 1]) if joins_up(trips, list(way))]
        for at in range(0, len(by_visit), visits - 1)
    ]
    links = [{a, b} for a, b in zip(pairs.first, pairs.second, strict=True)]
    choices = ({trip for way in ways for trip in way} for ways in product(*days))
    return max(largest([link for link in links if link <= chosen]) for chosen in choices)


def assert_is_a_plan(trips, pairs, choice):
    assert list(trips.visit[choice.candidates]) == sorted(set(trips.visit))
    assert joins_up(trips, choice.candidates)
    paired = [*pairs.first[choice.pairs], *pairs.second[choice.pairs]]
    assert len(set(paired)) == len(paired)
    assert set(paired) <= set(choice.candidates)


@pytest.mark.parametrize("seed", range(25))
def test_the_most_pairs_are_found_and_proven(seed):
    trips, pairs = random_problem(np.random.default_rng(seed), people=4)

    choice, gap = most_pairs(trips, pairs, seed, Budget())

    assert_is_a_plan(trips, pairs, choice)
    assert (len(choice.pairs), gap) == (most_by_brute_force(trips, pairs), 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_shortest_plan_is_no_longer_than_that_with_most_pairs(seed):
    trips, pairs = random_problem(np.random.default_rng(seed), people=5)

    def metres(choice):
        assert_is_a_plan(trips, pairs, choice)
        return trips.metres[choice.candidates].sum() - pairs.saved_m(trips)[choice.pairs].sum()

    shortest, gap = least_distance(trips, pairs, seed, Budget())

    assert gap == 0
    assert metres(shortest) <= metres(most_pairs(trips, pairs, seed, Budget()).choice)


def test_a_gap_stops_the_search_before_the_proof():
    trips, pairs = random_problem(np.random.default_rng(1), people=12, density=0.006)

    proven, loose = (most_pairs(trips, pairs, 0, Budget(gap=gap)) for gap in (0, 0.5))

    assert proven.gap == 0
    assert 0 < loose.gap <= 0.5


@pytest.mark.parametrize("seed", range(25))
def test_the_bounds_of_the_local_search_never_cross_the_optimum(seed, monkeypatch):
    trips, pairs = random_problem(np.random.default_rng(seed), people=5)

    def metres(choice):
        return trips.metres[choice.candidates].sum() - pairs.saved_m(trips)[choice.pairs].sum()

    most = len(most_pairs(trips, pairs, seed, Budget()).choice.pairs)
    least_m = metres(least_distance(trips, pairs, seed, Budget()).choice)
    monkeypatch.setattr(solve, "MOST_PAIRS_TO_PROVE", 0)
    monkeypatch.setattr("ridedb.solvers.matching._EXACT_S", 1e9)

    choice, gap = most_pairs(trips, pairs, seed, Budget(60))
    assert_is_a_plan(trips, pairs, choice)
    assert most - 1 <= len(choice.pairs) <= most <= len(choice.pairs) / (1 - gap) + 1e-9
    choice, gap = least_distance(trips, pairs, seed, Budget(60))
    assert_is_a_plan(trips, pairs, choice)
    assert metres(choice) * (1 - gap) - 1e-6 <= least_m <= metres(choice)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("solver", [most_pairs, least_distance])
def test_the_whole_programme_finishes_what_the_relaxation_leaves(solver, seed, monkeypatch):
    trips, pairs = random_problem(np.random.default_rng(seed), people=6)

    def worth(choice):
        assert_is_a_plan(trips, pairs, choice)
        metres = trips.metres[choice.candidates].sum() - pairs.saved_m(trips)[choice.pairs].sum()
        return len(choice.pairs) if solver is most_pairs else metres

    best = worth(solver(trips, pairs, seed, Budget()).choice)
    monkeypatch.setattr(solve, "_MOVES_PER_PAIR_FOR_A_START", 0)
    monkeypatch.setattr(proof, "_MOST_ROUNDS", 0)

    choice, gap = solver(trips, pairs, seed, Budget())

    assert (worth(choice), gap) == (best, 0)
