"""Set partitioning: the cheapest choice of groups in which every member is exactly once.

    min  sum(cost[g] * x[g])   such that   sum(x[g] for g holding m) == 1 for each member m

Few groups go straight to HiGHS. Among many, the relaxation's duals prove a bound, a dive finds a
good partition, and dives in neighbourhoods improve it. HiGHS finishes on the groups whose reduced
cost is within the gap. Balas and Padberg (1976) survey the problem.
"""

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.partition.best import Best
from ridedb.solvers.partition.exact import finish, start_greedily
from ridedb.solvers.partition.groups import Groups, Partition

__all__ = ["Groups", "Partition", "best_partition", "good_partition", "relaxed_bound"]

# HiGHS is done with few groups before compiled code has loaded, and gets nowhere with too many.
FEW_GROUPS = 1500
MOST_EXACT_GROUPS = 50_000
# Rounds of neighbourhoods in a row that may fail, where there is no exact finish to turn to.
_PATIENCE = 5
_ROUGHLY = 5e-4


def best_partition(
    groups: Groups, budget: Budget, ties: Floats | None = None, start: Ints | None = None
) -> Partition:
    """The cheapest partition that the budget allows; there always is one.

    `ties` is a second cost for each group, which decides among the cheapest partitions. The answer
    is no worse than the partition `start`.
    """
    if not len(groups.costs):
        return Partition(np.empty(0, np.int64), 0.0, 0.0)
    best = Best(groups, ties, budget, start)
    if len(groups.costs) <= FEW_GROUPS:
        finish(best, start_greedily(best))
        return best.partition()

    from ridedb.solvers.partition.search import Search

    search, failures = Search(best), 0
    while budget.left_s and not best.is_done and failures < _PATIENCE:
        still_open = search.open_groups()
        if len(still_open) <= (MOST_EXACT_GROUPS if failures else FEW_GROUPS):
            finish(best, still_open)
            break
        failures = 0 if search.improve_everywhere() else failures + 1
    return best.partition()


def good_partition(
    groups: Groups, budget: Budget, ties: Floats | None, start: Ints | None, passes: float
) -> tuple[Partition, Floats]:
    """No exact finish: after the dive, each member is in about `passes` small neighbourhoods.

    Each member's dual comes with it.
    """
    from ridedb.solvers.partition.search import Search

    best = Best(groups, ties, budget, start)
    search = Search(best)
    search.improve_nearby(passes)
    return best.partition(), search.duals


def relaxed_bound(groups: Groups, budget: Budget) -> float:
    """What no partition can beat, by the linear relaxation alone."""
    from ridedb.solvers.partition.search import settled

    return settled(groups.compact(), budget, _ROUGHLY)[1]
