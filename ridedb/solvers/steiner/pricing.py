"""Prizes that tell the promising parties from the rest: column generation on the linear programme.

The prizes are the programme's duals. Once no party costs less than its members' prizes, their sum
is a bound, and a party can only be in a plan that costs at least that bound plus its excess.
"""

from typing import NamedTuple

import highspy
import numpy as np

from ridedb.arrays import Ints
from ridedb.solvers import highs
from ridedb.solvers.budget import Budget
from ridedb.solvers.steiner.model import Party, Problem, everyone_alone
from ridedb.solvers.steiner.parties import Found, Wanted, find_parties

# Wider beams are slower and miss less; the last misses nothing.
_BEAMS = (3, 8, 24, 0)
_NEW_PARTIES_EACH = 4
# A beam is spent when all it finds could lower the cost by no more than this share.
_SPENT_SHARE = 1e-3
# Duals swing wildly at first, so the prizes follow them only this far in a round.
_STEP = 0.5


class Priced(NamedTuple):
    pool: list[Party]  # everyone alone, and the parties that were ever a bargain
    prize_cm: Ints
    is_bound: bool  # no party costs less than its prizes


def find_prizes(problem: Problem, budget: Budget) -> Priced:
    programme = _Programme(problem)
    best = Priced(programme.pool, problem.solo_cm * 2 // 3, is_bound=False)
    prize_cm, beams, are_duals = best.prize_cm, list(_BEAMS), False
    # The first round is quick, and without it nobody would share.
    allowed = Budget()
    while found := find_parties(problem, Wanted(prize_cm, -1, beams[0]), allowed):
        allowed = budget
        lowered_cm = _lowered(prize_cm, found)
        is_better = not best.is_bound or lowered_cm.sum() >= best.prize_cm.sum()
        if is_better:
            best = Priced(programme.pool, prize_cm if beams[0] else lowered_cm, not beams[0])
        added = programme.add_bargains(found)
        if not added and are_duals and not beams[0]:
            break
        is_spent = (prize_cm - lowered_cm).sum() <= _SPENT_SHARE * prize_cm.sum()
        if len(beams) > 1 and (is_spent or (are_duals and not added)):
            beams.pop(0)
        if (dual_cm := programme.duals(budget)) is None:
            break
        are_duals = is_spent or not added or not beams[0]
        prize_cm = dual_cm if are_duals else prize_cm + ((dual_cm - prize_cm) * _STEP).astype(int)
    return best


def _lowered(prize_cm: Ints, found: Found) -> Ints:
    """Prizes that none of the parties undercuts: each member gives up an equal part."""
    rows, columns = np.nonzero(found.members >= 0)
    part_cm = found.excess_cm // (found.members >= 0).sum(axis=1)
    change_cm = np.zeros_like(prize_cm)
    np.minimum.at(change_cm, found.members[rows, columns], part_cm[rows])
    return np.maximum(prize_cm + change_cm, 0)


class _Programme:
    """Everyone is in at least one party. A party never gets dearer by leaving somebody out."""

    def __init__(self, problem: Problem) -> None:
        self.pool: list[Party] = []
        self._count = count = len(problem)
        self._known_cm: dict[frozenset[int], int] = {}
        self._model = highs.new_model()
        self._model.setOptionValue("presolve", "off")
        none, unlimited = np.empty(0, np.int32), np.full(count, highspy.kHighsInf)
        self._model.addRows(count, np.ones(count), unlimited, 0, none, none, np.empty(0))
        self._add(everyone_alone(problem).parties)

    def add_bargains(self, found: Found) -> int:
        """Add the best new parties, a few for each person, and return how many."""
        rows = self._count + np.argsort(found.excess_cm[self._count :], kind="stable")
        uses, new = [0] * self._count, []
        for row, members in zip(rows.tolist(), found.members[rows].tolist(), strict=True):
            people = [each for each in members if each >= 0]
            if max(uses[each] for each in people) >= _NEW_PARTIES_EACH:
                continue
            if found.cost_cm[row] < self._known_cm.get(frozenset(people), np.inf):
                new.append(found.party(row))
                for each in people:
                    uses[each] += 1
        self._add(new)
        return len(new)

    def duals(self, budget: Budget) -> Ints | None:
        """Rounded down, so that no known party undercuts them. None if time ran out."""
        if not budget.left_s or highs.run(self._model, budget) != highspy.HighsModelStatus.kOptimal:
            return None
        return (np.array(self._model.getSolution().row_dual) * 100).clip(min=0).astype(np.int64)

    def _add(self, parties: list[Party]) -> None:
        people = [party.tree.people for party in parties]
        self.pool += parties
        self._known_cm |= {
            frozenset(p): each.cost_cm for p, each in zip(people, parties, strict=True)
        }
        members = np.array([each for row in people for each in row], np.int32)
        self._model.addCols(
            len(parties),
            np.array([party.cost_cm / 100 for party in parties]),
            np.zeros(len(parties)),
            np.full(len(parties), highspy.kHighsInf),
            len(members),
            np.cumsum([0, *map(len, people)], dtype=np.int32)[:-1],
            members,
            np.ones(len(members)),
        )
