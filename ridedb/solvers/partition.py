"""Set partitioning: the cheapest choice of groups in which every member is exactly once."""

from typing import NamedTuple

import highspy
import numpy as np

from ridedb.arrays import Floats, Ints
from ridedb.solvers.budget import Budget, relative_gap
from ridedb.solvers.highs import minimise_integers, new_model

# Costs that differ by less are tied.
_TIED = 1e-6


class Groups(NamedTuple):
    """Group g costs costs[g] and holds members[starts[g]:starts[g + 1]], each member once.

    Members are numbered from 0 without gaps, and each needs a group in which it is alone.
    """

    starts: Ints
    members: Ints
    costs: Floats

    @classmethod
    def of_rows(cls, members: Ints, costs: Floats) -> "Groups":
        """From a matrix with a row for each group, padded with -1."""
        starts = np.concatenate([[0], np.cumsum((members >= 0).sum(axis=1))])
        return cls(starts, members[members >= 0], costs)

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def take(self, groups: Ints) -> "Groups":
        sizes = self.sizes[groups]
        starts = np.concatenate([[0], np.cumsum(sizes)])
        at = np.arange(starts[-1]) + np.repeat(self.starts[groups] - starts[:-1], sizes)
        return Groups(starts, self.members[at], self.costs[groups])

    def summed(self, by_member: Floats) -> Floats:
        """For each group, the sum of its members' values."""
        return np.add.reduceat(by_member[self.members], self.starts[:-1])


class Partition(NamedTuple):
    chosen: Ints  # the groups, ascending
    cost: float
    bound: float  # no partition is cheaper
    ties_settled: bool = True  # False if the search among equally cheap ones was cut short


def best_partition(groups: Groups, budget: Budget, ties: Floats | None = None) -> Partition:
    """The cheapest partition that the budget allows; there always is one.

    `ties` is a second cost for each group, which decides among the cheapest partitions.
    """
    if not len(groups.costs):
        return Partition(np.empty(0, np.int64), 0.0, 0.0)
    alone = _cheapest_alone(groups)
    saving = groups.summed(groups.costs[alone]) - groups.costs
    useful = np.union1d(alone, np.flatnonzero(saving > (_TIED if ties is None else -_TIED)))
    kept = groups.take(useful)
    taken = _greedy(kept, saving[useful], len(alone))
    bound = _cheapest_shares(kept, len(alone))
    budget.report(float(kept.costs @ taken), bound)

    model = _model(kept, len(alone))
    if budget.left_s > 0 and not budget.is_met(float(kept.costs @ taken), bound):
        taken, proven = _improved(model, kept.costs, taken, budget)
        bound = bound if proven is None else max(bound, proven)
    cost = float(kept.costs @ taken)
    budget.report(cost, bound)

    is_settled = ties is None or len(useful) == len(alone)
    if ties is not None and not is_settled and budget.left_s > 0:
        every = np.arange(len(useful), dtype=np.int32)
        model.addRow(-highspy.kHighsInf, cost + _TIED, len(every), every, kept.costs)
        model.changeColsCost(len(every), every, ties[useful])
        taken, proven = _improved(model, ties[useful], taken, budget)
        is_settled = relative_gap(float(ties[useful] @ taken), proven) == 0
        cost = float(kept.costs @ taken)
    return Partition(useful[taken > 0], cost, min(bound, cost), is_settled)


def _cheapest_alone(groups: Groups) -> Ints:
    """For each member, its cheapest group of one."""
    singles = np.flatnonzero(groups.sizes == 1)
    singles = singles[np.argsort(groups.costs[singles], kind="stable")]
    members, first = np.unique(groups.members[groups.starts[singles]], return_index=True)
    if len(members) != groups.members.max() + 1:
        raise ValueError("Every member needs a group in which it is alone.")
    return singles[first]


def _greedy(groups: Groups, saving: Floats, count: int) -> Floats:
    """1 for the groups of a partition that takes the largest savings first, else 0."""
    taken = np.zeros(len(saving))
    starts, members = groups.starts.tolist(), groups.members.tolist()
    free = set(range(count))
    for group in np.argsort(-saving, kind="stable").tolist():
        if free.issuperset(inside := members[starts[group] : starts[group + 1]]):
            free.difference_update(inside)
            taken[group] = 1
    return taken


def _cheapest_shares(groups: Groups, count: int) -> float:
    """A bound without a search: nobody pays less than their least equal share of any group."""
    least = np.full(count, np.inf)
    np.minimum.at(least, groups.members, np.repeat(groups.costs / groups.sizes, groups.sizes))
    return float(least.sum())


def _model(groups: Groups, count: int) -> highspy.Highs:
    model = new_model()
    none, size = np.empty(0, np.int32), len(groups.costs)
    model.addRows(count, np.ones(count), np.ones(count), 0, none, none, np.empty(0))
    model.addCols(
        size,
        groups.costs,
        np.zeros(size),
        np.ones(size),
        len(groups.members),
        groups.starts[:-1].astype(np.int32),
        groups.members.astype(np.int32),
        np.ones(len(groups.members)),
    )
    whole = np.full(size, highspy.HighsVarType.kInteger.value, np.uint8)
    model.changeColsIntegrality(size, np.arange(size, dtype=np.int32), whole)
    return model


def _improved(
    model: highspy.Highs, costs: Floats, start: Floats, budget: Budget
) -> tuple[Floats, float | None]:
    values, bound = minimise_integers(model, budget, start)
    found = start if values is None else np.round(values)
    return (found if costs @ found <= costs @ start else start), bound
