"""The integer programme, and a start for it that needs no compiled code."""

import highspy
import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.solvers.budget import relative_gap
from ridedb.solvers.highs import minimise_integers, new_model
from ridedb.solvers.partition.best import Best
from ridedb.solvers.partition.groups import TIED, Groups


def start_greedily(best: Best) -> Ints:
    """Take the largest savings first, prove a first bound, and return the useful groups."""
    groups = best.groups
    saving = groups.summed(groups.costs[best.alone]) - groups.costs
    useful = np.union1d(best.alone, np.flatnonzero(saving > (TIED if best.ties is None else -TIED)))
    starts, members = groups.starts.tolist(), groups.members.tolist()
    free, taken = set(range(len(best.alone))), []
    for group in useful[np.argsort(-saving[useful], kind="stable")].tolist():
        if free.issuperset(inside := members[starts[group] : starts[group + 1]]):
            free.difference_update(inside)
            taken.append(group)
    best.offer(np.array(taken))

    # Nobody pays less than their least equal share of any group.
    least = np.full(len(best.alone), np.inf)
    np.minimum.at(least, groups.members, np.repeat(groups.costs / groups.sizes, groups.sizes))
    best.prove(float(least.sum()))
    return useful


def finish(best: Best, still_open: Ints) -> None:
    """Search among the open groups, which must hold every partition as cheap as the best."""
    usable = np.union1d(still_open, best.chosen)
    groups, budget = best.groups.take(usable), best.budget
    model = programme_of(groups, len(best.alone))

    def search() -> float | None:
        start = np.isin(usable, best.chosen).astype(float)
        values, proven = minimise_integers(model, budget, start)
        if values is not None:
            best.offer(usable[values > 0.5])
        return proven

    if budget.left_s and not best.is_met and (proven := search()) is not None:
        best.prove(min(proven, best.cost))

    best.ties_settled |= len(usable) == len(best.chosen)
    if best.ties is not None and not best.ties_settled and budget.left_s:
        every = np.arange(len(usable), dtype=np.int32)
        model.addRow(-highspy.kHighsInf, best.cost + TIED, len(every), every, groups.costs)
        model.changeColsCost(len(every), every, best.ties[usable])
        proven = search()
        best.ties_settled = relative_gap(float(best.ties[best.chosen].sum()), proven) == 0


def programme_of(groups: Groups, count: int) -> highspy.Highs:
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
