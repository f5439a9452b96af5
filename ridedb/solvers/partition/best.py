"""The best partition so far, and the best bound."""

import math

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.partition.groups import TIED, Groups, Partition


class Best:
    def __init__(
        self, groups: Groups, ties: Floats | None, budget: Budget, start: Ints | None
    ) -> None:
        self.groups, self.ties, self.budget = groups.compact(), ties, budget
        self.alone = groups.cheapest_alone()
        self.chosen = self.alone
        self.bound = -math.inf
        self.ties_settled = ties is None
        self.has_whole_costs = bool((groups.costs == np.round(groups.costs)).all())
        if start is not None and self.is_better(start, self.chosen):
            self.chosen = start

    @property
    def cost(self) -> float:
        return float(self.groups.costs[self.chosen].sum())

    @property
    def is_met(self) -> bool:
        return self.bound > -math.inf and self.budget.is_met(self.cost, self.bound)

    @property
    def is_done(self) -> bool:
        """Whoever allows a gap does not wait for ties among many groups."""
        return self.is_met and (self.ties_settled or self.budget.gap > 0)

    def is_better(self, these: Ints, those: Ints) -> bool:
        for costs in (self.groups.costs, self.ties):
            if costs is not None and abs(more := costs[these].sum() - costs[those].sum()) > TIED:
                return bool(more < 0)
        return False

    def offer(self, partition: Ints) -> bool:
        if is_better := self.is_better(partition, self.chosen):
            self.chosen = partition
            self._report()
        return is_better

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, math.ceil(bound - 1e-4) if self.has_whole_costs else bound)
        self._report()

    def partition(self) -> Partition:
        bound = float(min(self.bound, self.cost))
        return Partition(np.sort(self.chosen), self.cost, bound, self.ties_settled)

    def _report(self) -> None:
        self.budget.report(
            self.cost, min(self.bound, self.cost) if self.bound > -math.inf else None
        )
