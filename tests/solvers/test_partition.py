import itertools

import numpy as np
import pytest

from ridedb.solvers.budget import Budget
from ridedb.solvers.partition import Groups, best_partition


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


@pytest.mark.parametrize("seed", range(15))
def test_the_cost_and_the_tie_break_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    rows, groups = random_groups(rng, 8, 25)
    ties = rng.random(len(rows))
    cost, tie = min((groups.costs[p].sum(), ties[p].sum()) for p in partitions(rows, set(range(8))))

    plain, tied = best_partition(groups, Budget()), best_partition(groups, Budget(), ties)

    assert members_of(rows, plain) == members_of(rows, tied) == list(range(8))
    assert [plain.cost, plain.bound, tied.cost, tied.bound] == pytest.approx([cost] * 4)
    assert ties[tied.chosen].sum() == pytest.approx(tie)
    assert tied.ties_settled


def test_without_time_there_is_still_a_partition_and_a_true_bound():
    rows, groups = random_groups(np.random.default_rng(1), 14, 40)

    hurried = best_partition(groups, Budget(limit_s=0), np.ones(len(rows)))

    assert members_of(rows, hurried) == list(range(14))
    assert hurried.bound <= best_partition(groups, Budget()).cost <= hurried.cost
    assert hurried.bound < hurried.cost
    assert not hurried.ties_settled


def test_a_member_that_cannot_be_alone_is_a_mistake():
    with pytest.raises(ValueError, match="alone"):
        best_partition(Groups.of_rows(np.array([[0, 1], [0, -1]]), np.ones(2)), Budget())
