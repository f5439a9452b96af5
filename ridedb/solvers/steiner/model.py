"""The problem and its answer. Lengths are whole centimetres, so that comparisons are exact."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.options.quantities import TOLERANCE

# Longer than any journey, and twice this still fits 32 bits.
FAR_CM = 10**9


class Arcs(NamedTuple):
    """The arcs that leave node v are starts[v] to starts[v + 1]."""

    starts: Ints
    heads: Ints
    length_cm: Ints

    @classmethod
    def of(cls, nodes: int, tails: Ints, heads: Ints, length_cm: Ints) -> "Arcs":
        order = np.lexsort((heads, tails))
        starts = np.searchsorted(tails[order], np.arange(nodes + 1))
        return cls(starts, heads[order], length_cm[order])


class Roads(NamedTuple):
    forward: Arcs
    backward: Arcs
    to_place_cm: Ints  # from each node to its nearest place
    can_meet: Flags

    @classmethod
    def of(
        cls, tails: Ints, heads: Ints, length_cm: Ints, to_place_cm: Ints, can_meet: Flags
    ) -> "Roads":
        forward = Arcs.of(len(can_meet), tails, heads, length_cm)
        backward = Arcs.of(len(can_meet), heads, tails, length_cm)
        # To meet at the place itself is not to share.
        return cls(forward, backward, to_place_cm, can_meet & (to_place_cm > 0))


class People(NamedTuple):
    """One entry a car at its origin."""

    node: Ints
    limit_cm: Ints  # the furthest that they will travel
    seats: Ints  # that they take up
    owner: Ints  # two trips of one owner never share
    depart_s: Floats  # NaN for any time
    x_m: Floats  # only to choose who is looked at together
    y_m: Floats


@dataclass(frozen=True)
class Problem:
    roads: Roads
    people: People
    seats: int
    max_shift_s: float

    def __len__(self) -> int:
        return len(self.people.node)

    @property
    def solo_cm(self) -> Ints:
        return self.roads.to_place_cm[self.people.node]

    def fewest_cars(self) -> int:
        return -(-int(self.people.seats.clip(max=self.seats).sum()) // self.seats)

    def are_at_odds(self, person: int | Ints) -> Flags:
        """Whose departures are too far from this person's; a column of people gives a matrix."""
        depart_s = self.people.depart_s
        return np.abs(depart_s - depart_s[person]) > self.max_shift_s + TOLERANCE

    def only(self, people: Ints) -> "Problem":
        return replace(self, people=People._make(column[people] for column in self.people))


class Tree(NamedTuple):
    """A person at their origin, or the branches that meet at a node."""

    node: int
    person: int = -1
    branches: tuple["Tree", ...] = ()

    @property
    def people(self) -> list[int]:
        return [each for branch in self.branches for each in branch.people] or [self.person]

    def renumbered(self, numbers: Ints) -> "Tree":
        if not self.branches:
            return Tree(self.node, int(numbers[self.person]))
        return Tree(self.node, -1, tuple(each.renumbered(numbers) for each in self.branches))


class Party(NamedTuple):
    """From the root of its tree it drives to the nearest place, which its cost includes."""

    tree: Tree
    cost_cm: int


class Solution(NamedTuple):
    parties: list[Party]
    bound_cm: float  # no plan drives less

    @property
    def cost_cm(self) -> int:
        return cost_cm_of(self.parties)

    @property
    def is_proven(self) -> bool:
        # Costs are whole numbers.
        return self.bound_cm > self.cost_cm - 0.99

    def renumbered(self, numbers: Ints) -> "Solution":
        parties = [Party(tree.renumbered(numbers), cost) for tree, cost in self.parties]
        return Solution(parties, self.bound_cm)


def cost_cm_of(parties: Iterable[Party]) -> int:
    return sum(party.cost_cm for party in parties)


def combined(solutions: Sequence[Solution]) -> Solution:
    """The plans of people who have nothing to do with each other, as one."""
    return Solution(
        [party for each in solutions for party in each.parties],
        sum(each.cost_cm if each.is_proven else each.bound_cm for each in solutions),
    )


def everyone_alone(problem: Problem) -> Solution:
    """Its bound: a car drives at least the solo distance of each of those whom it takes."""
    rows = enumerate(zip(problem.people.node.tolist(), problem.solo_cm.tolist(), strict=True))
    parties = [Party(Tree(node, person), solo_cm) for person, (node, solo_cm) in rows]
    return Solution(parties, float(np.sort(problem.solo_cm)[:: -problem.seats].sum()))
