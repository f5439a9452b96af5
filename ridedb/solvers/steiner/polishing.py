"""Improving a plan by solving neighbouring parties afresh, wherever the borders of groups lay."""

from dataclasses import replace

import numpy as np

from ridedb.arrays import Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.steiner.choosing import choose
from ridedb.solvers.steiner.model import Party, Problem, Solution, cost_cm_of
from ridedb.solvers.steiner.parties import Wanted, find_parties

# People in a neighbourhood. The next size is tried when a whole round gains too little.
_SIZES = (30, 60, 100)
_LITTLE_SHARE = 5e-4
_BEAM = 16
_MOST_S_EACH = 10


def polished(problem: Problem, start: Solution, prize_cm: Ints, budget: Budget) -> Solution:
    """Never worse than the start. The prizes point to the parties that cost too much."""
    plan = _Plan(problem, start, prize_cm)
    for size in _SIZES:
        before_cm = np.inf
        while size < len(problem) and plan.cost_cm < before_cm * (1 - _LITTLE_SHARE):
            before_cm, is_seen = plan.cost_cm, np.zeros(len(problem), np.bool_)
            for centre in plan.dearest_first():
                if not budget.left_s or budget.is_met(plan.cost_cm, start.bound_cm):
                    return plan.solution
                if not is_seen[centre]:
                    people = plan.around(centre, size)
                    is_seen[people[: size // 2]] = True
                    plan.solve_afresh(people, budget)
                    budget.report(plan.cost_cm / 100, start.bound_cm / 100)
    return plan.solution


class _Plan:
    def __init__(self, problem: Problem, start: Solution, prize_cm: Ints) -> None:
        self._problem, self._prize_cm, self._bound_cm = problem, prize_cm, start.bound_cm
        self._party_of = {each: party for party in start.parties for each in party.tree.people}
        self.cost_cm = start.cost_cm

    @property
    def solution(self) -> Solution:
        return Solution(list(dict.fromkeys(self._party_of.values())), self._bound_cm)

    def _excess_cm(self, party: Party) -> int:
        return party.cost_cm - int(self._prize_cm[party.tree.people].sum())

    def dearest_first(self) -> list[int]:
        parties = sorted(self.solution.parties, key=self._excess_cm, reverse=True)
        return [party.tree.people[0] for party in parties]

    def around(self, centre: int, size: int) -> Ints:
        """The whole parties of those who live nearest and leave at much the same time."""
        people = self._problem.people
        away_m = np.hypot(people.x_m - people.x_m[centre], people.y_m - people.y_m[centre])
        taken = dict.fromkeys(self._party_of[centre].tree.people)
        for person in np.lexsort((away_m, self._problem.are_at_odds(centre)))[:size].tolist():
            if len(taken) < size:
                taken |= dict.fromkeys(self._party_of[person].tree.people)
        return np.array(list(taken))

    def solve_afresh(self, people: Ints, budget: Budget) -> None:
        old = list(dict.fromkeys(self._party_of[each] for each in people.tolist()))
        margin_cm = max(1, *map(self._excess_cm, old))
        wanted = Wanted(self._prize_cm[people], margin_cm, _BEAM)
        found = find_parties(self._problem.only(people), wanted, budget)
        if found is None:
            return
        position = np.zeros(len(self._problem), np.int64)
        position[people] = np.arange(len(people))
        briefly = replace(budget.part(most_s=_MOST_S_EACH), gap=0.0)
        new = choose(found, Solution(old, 0).renumbered(position).parties, briefly)
        if (gain_cm := cost_cm_of(old) - new.cost_cm) > 0:
            self.cost_cm -= gain_cm
            for party in new.renumbered(people).parties:
                self._party_of |= dict.fromkeys(party.tree.people, party)
