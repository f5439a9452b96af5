"""Solving the programme in three steps, of which the first two usually do."""

import math

import highspy
import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers import highs
from ridedb.solvers.budget import Budget
from ridedb.solvers.days.model import Choice, Objective
from ridedb.solvers.odd_sets import overfull_odd_sets

_MOST_ROUNDS = 60
_MOST_NODES_AMONG_FEW = 200
_ROUNDING = 1e-6


class Proof:
    def __init__(
        self,
        model: highspy.Highs,
        columns: Choice,
        trips: Ints,
        objective: Objective,
        start: Choice,
        bound: float,
        budget: Budget,
    ) -> None:
        """`columns` has the model's for all candidates and pairs, and `trips` two for each pair."""
        self._model, self._columns, self._trips = model, columns, trips
        self._objective, self._best, self._bound, self._budget = objective, start, bound, budget
        self._has_whole_costs = all((costs == costs.round()).all() for costs in objective)

    def carry_out(self) -> tuple[Choice, float]:
        """The best plan and bound."""
        used = self._tighten()
        every = np.arange(self._model.getNumCol(), dtype=np.int32)
        whole = np.full(len(every), highspy.HighsVarType.kInteger.value, np.uint8)
        self._model.changeColsIntegrality(len(every), every, whole)
        if self._goes_on():
            self._search_among(used)
        if self._goes_on():
            # With a good start, these three take more time than they save.
            self._model.setOptionValue("presolve", "off")
            self._model.setOptionValue("mip_allow_restart", False)
            self._model.setOptionValue("mip_detect_symmetry", False)
            self._prove(self._search(self._budget))
        return self._best, self._bound

    def _tighten(self) -> Floats:
        """Add rows for odd sets of trips to the relaxation. Returns how much it used each pair."""
        used, budget = np.zeros(len(self._columns.pairs)), self._budget.part(0.7)
        for _ in range(_MOST_ROUNDS):
            if not (budget.left_s and self._goes_on()):
                break
            if highs.run(self._model, budget) != highspy.HighsModelStatus.kOptimal:
                break
            self._prove(self._model.getInfo().objective_function_value)
            fractions = np.array(self._model.getSolution().col_value)[self._columns.pairs]
            used += fractions
            odd_sets = overfull_odd_sets(self._trips[0], self._trips[1], fractions)
            for trips in odd_sets:
                is_within = np.isin(self._trips, trips).all(axis=0)
                within = self._columns.pairs[is_within].astype(np.int32)
                ones = np.ones(len(within))
                self._model.addRow(-highspy.kHighsInf, len(trips) // 2, len(within), within, ones)
            if not odd_sets:
                break
        return used

    def _search_among(self, used: Floats) -> None:
        """Among the few pairs that the relaxation or the best plan uses. This proves nothing."""
        model = self._model
        unused = np.setdiff1d(np.flatnonzero(used < _ROUNDING), self._best.pairs)
        closed, zeros = self._columns.pairs[unused].astype(np.int32), np.zeros(len(unused))
        model.changeColsBounds(len(closed), closed, zeros, zeros)
        model.setOptionValue("mip_max_nodes", _MOST_NODES_AMONG_FEW)
        self._search(self._budget.part(0.5))
        model.setOptionValue("mip_max_nodes", highspy.kHighsIInf)
        model.changeColsBounds(len(closed), closed, zeros, zeros + 1)

    def _search(self, budget: Budget) -> float | None:
        start = np.zeros(self._model.getNumCol())
        for columns, chosen in zip(self._columns, self._best, strict=True):
            start[columns[chosen]] = 1
        self._model.setOptionValue("objective_target", self._bound + _ROUNDING)
        values, proven = highs.minimise_integers(self._model, budget, start)
        if values is not None:
            found = Choice(*(np.flatnonzero(values[each] > 0.5) for each in self._columns))
            self._best = min(self._best, found, key=self._objective.of)
            self._prove(None)
        return proven

    def _prove(self, bound: float | None) -> None:
        if bound is not None:
            rounded = math.ceil(bound - 1e-4) if self._has_whole_costs else bound
            self._bound = max(self._bound, rounded)
        self._budget.report(self._objective.of(self._best), self._bound)

    def _goes_on(self) -> bool:
        is_met = self._budget.is_met(self._objective.of(self._best), self._bound)
        return bool(self._budget.left_s) and not is_met
