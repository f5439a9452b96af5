import itertools

import numpy as np
import pytest

from ridedb.solvers import partition
from ridedb.solvers.budget import Budget
from ridedb.solvers.partition import Groups, best_partition, good_partition


def random_groups(rng, count, shared):
    every = [c for size in (2, 3, 4) for c in itertools.combinations(range(count), size)]
    picked = [every[at] for at in rng.permutation(len(every))[:shared]]
    rows = [(member,) for member in range(count)] + picked
    costs = np.array([rng.integers(1, 2 * len(row) + 1) for row in rows], float)
    matrix = np.array([row + (-1,) * (4 - len(row)) for row in rows])
    return rows, Groups.of_rows(matrix, costs)


def partitions(rows, left):
    if not left:
        yield []
    for at, row in enumerate(rows):
        if left and row[0] == min(left) and left.issuperset(row):
            yield from ([at, *rest] for rest in partitions(rows, left - set(row)))


def members_of(rows, found):
    return sorted(member for group in found.chosen for member in rows[group])


@pytest.fixture(params=["few groups", "many groups"])
def either_path(request, monkeypatch):
    if request.param == "many groups":
        monkeypatch.setattr(partition, "FEW_GROUPS", 0)


def clustered_groups(seed, count, shared):
    """Members along a line, in groups of near ones, at costs that are not whole."""
    rng = np.random.default_rng(seed)
    rows = [(member,) for member in range(count)]
    for first in rng.integers(count - 11, size=shared):
        rows.append(tuple(sorted(first + rng.permutation(12)[: rng.integers(2, 5)])))
    costs = np.array([len(row) ** 0.6 * rng.uniform(100, 150) for row in rows])
    return rows, Groups.of_rows(np.array([row + (-1,) * (4 - len(row)) for row in rows]), costs)


@pytest.mark.parametrize("seed", range(15))
def test_the_cost_and_the_tie_break_are_those_of_brute_force(seed, either_path):
    rng = np.random.default_rng(seed)
    rows, groups = random_groups(rng, 8, 25)
    ties = rng.random(len(rows))
    cost, tie = min((groups.costs[p].sum(), ties[p].sum()) for p in partitions(rows, set(range(8))))

    plain, tied = best_partition(groups, Budget()), best_partition(groups, Budget(), ties)

    assert members_of(rows, plain) == members_of(rows, tied) == list(range(8))
    assert [plain.cost, plain.bound, tied.cost, tied.bound] == pytest.approx([cost] * 4)
    assert ties[tied.chosen].sum() == pytest.approx(tie)
    assert tied.ties_settled


def test_without_time_there_is_still_a_partition_and_a_true_bound(either_path):
    rows, groups = random_groups(np.random.default_rng(1), 14, 40)

    hurried = best_partition(groups, Budget(limit_s=0), np.ones(len(rows)))

    assert members_of(rows, hurried) == list(range(14))
    assert hurried.bound <= best_partition(groups, Budget()).cost <= hurried.cost
    assert hurried.bound < hurried.cost
    assert not hurried.ties_settled


def test_a_member_that_cannot_be_alone_is_a_mistake():
    with pytest.raises(ValueError, match="alone"):
        best_partition(Groups.of_rows(np.array([[0, 1], [0, -1]]), np.ones(2)), Budget())


@pytest.mark.parametrize("seed", range(3))
def test_dives_come_close_to_the_optimum_and_no_bound_crosses_it(seed, monkeypatch):
    rows, groups = clustered_groups(seed, count=30, shared=120)
    optimum = best_partition(groups, Budget()).cost
    monkeypatch.setattr(partition, "FEW_GROUPS", 0)
    told = []

    dived, _ = good_partition(groups, Budget(), None, np.arange(30), passes=2)
    finished = best_partition(groups, Budget(report=lambda *both: told.append(both)))

    assert members_of(rows, dived) == members_of(rows, finished) == list(range(30))
    assert 0.9 * optimum < dived.bound <= optimum + 1e-6 <= dived.cost + 2e-6 < 1.03 * optimum
    assert [finished.cost, finished.bound] == pytest.approx([optimum] * 2)
    assert all(bound - 1e-6 <= optimum <= cost + 1e-6 for cost, bound in told)
    assert [cost for cost, _ in told] == sorted((cost for cost, _ in told), reverse=True)


def test_a_gap_ends_the_search_early_and_a_stop_keeps_the_best_so_far():
    rows, groups = clustered_groups(0, count=200, shared=4000)
    budget = Budget(report=lambda cost, bound: cost < 1.1 * bound and budget.stop())

    loose, stopped = best_partition(groups, Budget(gap=0.08)), best_partition(groups, budget)

    assert members_of(rows, loose) == members_of(rows, stopped) == list(range(200))
    assert 0.92 * loose.cost <= loose.bound < loose.cost
    assert stopped.bound < stopped.cost < 1.1 * stopped.bound
    assert budget.left_s == 0


def test_the_answer_is_no_worse_than_the_start(either_path):
    _, groups = clustered_groups(1, count=24, shared=80)
    best = best_partition(groups, Budget())

    hurried = best_partition(groups, Budget(limit_s=0), start=best.chosen)

    assert hurried.cost == pytest.approx(best.cost)
    assert best_partition(groups, Budget(limit_s=0)).cost > best.cost + 1
