"""The binary programme: one candidate a trip, joined up through the day, and pairs among them."""

from collections import defaultdict
from typing import Any

import numpy as np
import pulp

from ridedb.solvers.budget import Budget
from ridedb.solvers.days.model import Candidates, Choice, Objective, Pairs
from ridedb.solvers.days.proof import Proof
from ridedb.solvers.highs import relaxation_of


class Programme:
    def __init__(self, candidates: Candidates, pairs: Pairs, objective: Objective) -> None:
        self._candidates, self._pairs, self._objective = candidates, pairs, objective
        self._problem = pulp.LpProblem("days", pulp.LpMinimize)
        self._taken = self._binaries("take", len(candidates.visit))
        self._paired = self._binaries("pair", len(pairs.first))
        self._problem += pulp.LpAffineExpression(
            zip(self._taken + self._paired, np.concatenate(objective).tolist(), strict=True)
        )
        self._of_visit = _grouped(candidates.visit.tolist(), self._taken)
        self._into = _grouped(candidates.to_site.tolist(), self._taken)
        self._out_of = _grouped(candidates.from_site.tolist(), self._taken)
        self._pairs_of = _grouped(pairs.first.tolist() + pairs.second.tolist(), self._paired * 2)

        for ways in self._of_visit.values():
            self._problem += pulp.lpSum(ways) == 1
        for site in sorted(self._into.keys() & self._out_of.keys()):
            self._problem += pulp.lpSum(self._into[site]) == pulp.lpSum(self._out_of[site])
        # One row for all of a candidate's pairs is far tighter than a row for each.
        for candidate, its_pairs in self._pairs_of.items():
            self._problem += pulp.lpSum(its_pairs) <= self._taken[candidate]

    def require_pairs(self, count: int) -> None:
        self._problem += pulp.lpSum(self._paired) >= count

    def forbid_needless_moves(self) -> None:
        """For an objective that a move alone can improve: a nearer shop is not sharing.

        An activity moves only if a trip to or from it is shared, or if a shared trip further along
        has moved a neighbour to where its own place no longer fits.
        """
        trips = self._candidates
        first = trips.first_of_visit()
        moves = np.unique(trips.visit[trips.to_moved])
        for run in np.split(moves, np.flatnonzero(np.diff(moves) > 1) + 1) if len(moves) else []:
            shared_in_run = self._pairs_among(first[run[0]], first[run[-1] + 2])
            for visit in run.tolist():
                arriving = np.arange(first[visit], first[visit + 1])
                leaving = np.arange(first[visit + 1], first[visit + 2])
                moved = pulp.lpSum(self._taken[each] for each in arriving[trips.to_moved[arriving]])
                fits_before = trips.from_site[arriving[~trips.to_moved[arriving]]]
                fits_after = trips.to_site[leaving[~trips.from_moved[leaving]]]
                forced = [
                    *arriving[~np.isin(trips.from_site[arriving], fits_before)],
                    *leaving[~np.isin(trips.to_site[leaving], fits_after)],
                ]
                shared_beside = self._pairs_among(first[visit], first[visit + 2])
                self._problem += moved <= shared_beside + [self._taken[each] for each in forced]
                if forced:
                    self._problem += moved <= shared_in_run

    def solve(self, start: Choice, bound: float, budget: Budget) -> tuple[Choice, float]:
        """A plan and a bound that are no worse than those given."""
        model = relaxation_of(self._problem)
        taken, paired = (
            np.array([variable.index for variable in variables], np.int64)
            for variables in (self._taken, self._paired)
        )
        trips = self._candidates.visit[[self._pairs.first, self._pairs.second]]
        proof = Proof(model, Choice(taken, paired), trips, self._objective, start, bound, budget)
        return proof.carry_out()

    def _binaries(self, name: str, count: int) -> list[Any]:
        add = self._problem.add_variable
        return [add(f"{name}{index:08}", cat=pulp.LpBinary) for index in range(count)]

    def _pairs_among(self, first: int, end: int) -> Any:
        return pulp.lpSum(
            pair for each in range(first, end) for pair in self._pairs_of.get(each, [])
        )


def _grouped(keys: list[int], variables: list[Any]) -> dict[int, list[Any]]:
    groups = defaultdict(list)
    for key, variable in zip(keys, variables, strict=True):
        groups[key].append(variable)
    return dict(groups)
