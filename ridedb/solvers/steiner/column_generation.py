"""Column generation: the master problem, its duals, and a dive to a first plan.

Once no party has a negative reduced cost, the duals' sum is a bound, and a party can only be in a
plan that costs that bound plus its reduced cost.
"""

from typing import NamedTuple

import highspy
import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.solvers import highs
from ridedb.solvers.budget import Budget
from ridedb.solvers.steiner.model import Party, Problem, everyone_alone
from ridedb.solvers.steiner.parties import Found, Wanted, find_parties

# Wider beams are slower and miss less; 0 misses nothing.
BEAMS = (3, 8, 24, 0)
_NEW_PARTIES_EACH = 4
# A beam is spent when all that it finds could lower the cost by no more than this share.
_SPENT_SHARE = 1e-3
# A step of a dive settles at least this share of those left, and then prices this often.
_SETTLED_SHARE, _ROUNDS_A_STEP, _DIVE_BEAM = 0.05, 2, 8
_WHOLE = 0.99


class Duals(NamedTuple):
    """A party's dual is its members' and one car's. What it costs beyond is its reduced cost."""

    person_cm: Ints
    car_cm: int = 0
    are_bound: bool = False  # no party has a reduced cost below zero

    def total_cm(self, problem: Problem) -> int:
        """What any plan costs beyond its parties' reduced costs, at the least."""
        return int(self.person_cm.sum()) + self.car_cm * problem.fewest_cars()

    def wanted(self, margin_cm: int, beam: int = 0) -> Wanted:
        return Wanted(self.person_cm, self.car_cm + margin_cm, beam, branch_cm=margin_cm)


class MasterProblem:
    """Everyone is in at least one party, and there are enough cars for all.

    A party never gets dearer by leaving somebody out. The second rule adds nothing to the first in
    whole numbers, but in fractions it stops five people from sharing a car and a quarter.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, count = problem, len(problem)
        self._pool: list[Party] = []
        self._people: list[list[int]] = []
        self._known_cm: dict[frozenset[int], int] = {}
        self._is_open = np.ones(count, np.bool_)
        self._model = highs.new_model()
        self._model.setOptionValue("presolve", "off")
        none, least = np.empty(0, np.int32), np.append(np.ones(count), problem.fewest_cars())
        unlimited = np.full(count + 1, highspy.kHighsInf)
        self._model.addRows(count + 1, least, unlimited, 0, none, none, np.empty(0))
        self._add(everyone_alone(problem).parties)

    def find_duals(self, beams: tuple[int, ...], budget: Budget) -> Duals:
        """They are a bound if the last beam is 0 and there was time to use it."""
        problem, is_unsmoothed = self._problem, False
        best = duals = Duals(problem.solo_cm * 2 // 3)
        # The first round is quick, and without it nobody would share.
        allowed = Budget()
        while found := find_parties(problem, duals.wanted(-1, beams[0]), allowed):
            allowed, is_exact = budget, not beams[0]
            lowered = _lowered(duals, found)
            if not best.are_bound or lowered.total_cm(problem) > best.total_cm(problem):
                best = lowered if is_exact else duals
            is_stuck = not self._add_columns(found)
            is_spent = lowered.total_cm(problem) >= (1 - _SPENT_SHARE) * duals.total_cm(problem)
            if is_unsmoothed and (is_stuck or (is_spent and not is_exact)):
                beams = beams[1:]
            if not beams or (latest := self._solved(budget)) is None:
                break
            is_unsmoothed = is_spent or is_stuck or not beams[0]
            # Duals swing wildly at first, so pricing follows them only halfway.
            halfway = Duals(
                (duals.person_cm + latest.person_cm) // 2, (duals.car_cm + latest.car_cm) // 2
            )
            duals = latest if is_unsmoothed else halfway
        return best

    def dive(self, budget: Budget) -> list[Party]:
        """Settle some parties that the programme uses, price the rest afresh, and so on.

        Those from furthest away go first, so that whoever is left over lives near a place.
        """
        settled: list[Party] = []
        solo_cm = self._problem.solo_cm
        while self._is_open.any() and self._solved(budget):
            fractions = np.array(self._model.getSolution().col_value)
            used = np.flatnonzero(fractions > 1e-6)
            urgency = [solo_cm[self._people[c]].mean() * fractions[c] ** 0.3 for c in used]
            enough = self._is_open.sum() * (1 - _SETTLED_SHARE)
            is_whole = fractions[used].min() > _WHOLE
            for column in used[np.argsort(urgency, kind="stable")[::-1]]:
                if is_whole or self._is_open.sum() > enough:
                    settled += self._settle(column)
            cars = self._problem.only(np.flatnonzero(self._is_open)).fewest_cars()
            self._model.changeRowBounds(len(self._problem), cars, highspy.kHighsInf)
            for _ in range(_ROUNDS_A_STEP):
                if not self._is_open.any() or not (latest := self._solved(budget)):
                    break
                found = find_parties(self._problem, latest.wanted(-1, _DIVE_BEAM), budget)
                if not found or not self._add_columns(found):
                    break
        if self._is_open.any():
            # Time has run out, so the largest savings go first.
            costs = (party.cost_cm for party in self._pool)
            added_cm = [c - solo_cm[p].sum() for c, p in zip(costs, self._people, strict=True)]
            for column in np.argsort(added_cm, kind="stable"):
                settled += self._settle(column)
        return settled

    def _add(self, parties: list[Party]) -> None:
        people = [party.tree.people for party in parties]
        self._pool += parties
        self._people += people
        for row, party in zip(people, parties, strict=True):
            self._known_cm[frozenset(row)] = party.cost_cm
        rows = np.array([each for row in people for each in (*row, len(self._problem))], np.int32)
        self._model.addCols(
            len(parties),
            np.array([party.cost_cm / 100 for party in parties]),
            np.zeros(len(parties)),
            np.full(len(parties), highspy.kHighsInf),
            len(rows),
            np.cumsum([0, *(len(row) + 1 for row in people)], dtype=np.int32)[:-1],
            rows,
            np.ones(len(rows)),
        )

    def _settle(self, column: int) -> list[Party]:
        """The party, unless one of its people is taken. From now on they all are."""
        people = self._people[column]
        if not self._is_open[people].all():
            return []
        self._is_open[people] = False
        for person in people:
            self._model.changeRowBounds(person, 0, 0)
        return [self._pool[column]]

    def _add_columns(self, found: Found) -> int:
        """Add the best new parties, a few for each person, and return how many."""
        count = len(self._problem)
        rows = count + np.argsort(found.reduced_cm[count:], kind="stable")
        uses, new = [0] * count, []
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

    def _solved(self, budget: Budget) -> Duals | None:
        """Rounded down, so that no known party undercuts them. None if time ran out."""
        if not budget.left_s or highs.run(self._model, budget) != highspy.HighsModelStatus.kOptimal:
            return None
        dual_cm = (np.array(self._model.getSolution().row_dual).clip(min=0) * 100).astype(np.int64)
        return Duals(np.where(self._is_open, dual_cm[:-1], 0), int(dual_cm[-1]))


def _lowered(duals: Duals, found: Found) -> Duals:
    """Duals that none of the parties undercuts: each member gives up an equal part."""
    rows, columns = np.nonzero(found.members >= 0)
    part_cm = (found.reduced_cm - duals.car_cm) // (found.members >= 0).sum(axis=1)
    change_cm = np.zeros_like(duals.person_cm)
    np.minimum.at(change_cm, found.members[rows, columns], part_cm[rows])
    return Duals(duals.person_cm + change_cm, duals.car_cm, are_bound=True)
