"""The linear relaxation: a dual for each member, the bound that they prove, and dives.

A group's reduced cost is its cost less its members' duals. Whatever the duals, a partition costs
their sum plus its groups' reduced costs. So that sum and all negative reduced costs make a
Lagrangian bound, however roughly the relaxation was solved, and a partition that uses a group costs
at least the bound plus the group's reduced cost.
"""

import math
from dataclasses import dataclass

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.partition.groups import Groups
from ridedb.solvers.partition.loops import among, best_columns, claim, reduced_costs, relax

_COLUMNS_EACH = 8
_STEPS = 40
_UNUSED = 1e-4
_SURE = 0.9
_MOST_PRICINGS = 40


@dataclass
class Relaxation:
    groups: Groups
    duals: Floats
    fractions: Floats
    weight: float  # how far duals move against fractions; it scales with the costs

    def price(self, rounds: int) -> float:
        """Improve on the groups in use and the best columns; return the bound from before."""
        is_core, below_zero = best_columns(self.groups, self.duals, _COLUMNS_EACH)
        bound = float(self.duals.sum() + below_zero)
        core = np.flatnonzero(is_core | (self.fractions > 0))
        used = self.fractions[core]
        relax(self.groups.take(core), used, self.duals, self.weight, rounds, _STEPS)
        self.fractions[core] = np.where(used > _UNUSED, used, 0)
        return bound

    def settle(self, closeness: float, budget: Budget) -> float:
        """Price until the bound is within that share of the fractions' cost, and return it."""
        best = -math.inf
        for pricing in range(_MOST_PRICINGS):
            cost = float(self.groups.costs @ self.fractions) if pricing else math.inf
            best = max(best, bound := self.price(rounds=3 + pricing // 2))
            if not budget.left_s or abs(cost - bound) <= closeness * abs(bound):
                break
        return best

    def only(self, groups: Ints) -> "Relaxation":
        return Relaxation(
            self.groups.take(groups), self.duals.copy(), self.fractions[groups], self.weight
        )

    def within(self, is_free: Flags) -> tuple[Ints, "Relaxation"]:
        """The groups of only those members, and their relaxation with the members renumbered."""
        found, groups = among(self.groups, is_free)
        return found, Relaxation(groups, self.duals[is_free], self.fractions[found], self.weight)

    def dive(
        self, share: float, budget: Budget, noise: Floats | None = None, beat: float = math.inf
    ) -> Ints | None:
        """A partition: fix the largest fractions, price what is left, and so on.

        Each step fixes the sure groups, and that share of the members' number in others. `noise`
        scales the fractions. None if the bound shows that the cost cannot be below `beat`.
        """
        left, numbers = self, np.arange(len(self.fractions))
        chosen, paid = [], 0.0
        while len(numbers):
            is_free = np.ones(len(left.duals), np.bool_)
            used = np.flatnonzero(left.fractions > 0)
            if len(used) and budget.left_s:
                fractions = left.fractions[used]
                scaled = fractions if noise is None else fractions * noise[numbers[used]]
                order = used[np.argsort(-scaled, kind="stable")]
                most = int((fractions > _SURE).sum() + max(1, share * len(is_free)))
            else:
                order = np.argsort(reduced_costs(left.groups, left.duals), kind="stable")
                most = len(order)
            fixed = claim(left.groups, order, is_free, most)
            chosen.append(numbers[fixed])
            paid += left.groups.costs[fixed].sum()
            kept, left = left.within(is_free)
            numbers = numbers[kept]
            if len(numbers) and paid + left.price(rounds=2) >= beat:
                return None
        return np.concatenate(chosen)
