"""The parties worth forming, each with its cheapest tree: Dreyfus and Wagner's programme on labels.

Each person may have a dual, and only parties that cost at most a margin above their duals are
wanted. A branch that costs more than `branch_cm` above its own duals is dropped. Without it the
rest of the tree is still a party, so that loses nothing in the two cases that column_generation.py
has:

- Any party within the margin will do, and `branch_cm` is -1: the rest is then within it too.
- No party is more than `branch_cm` under the margin: then the rest cannot make up for the branch.
"""

from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.options.quantities import TOLERANCE
from ridedb.solvers.budget import Budget
from ridedb.solvers.steiner.labels import FULL, LABEL, PARTY, SEED, Level, merge, pull_back, spread
from ridedb.solvers.steiner.model import FAR_CM, Party, Problem, Tree

# The labels and seeds that one search may hold, at 28 bytes each and as much again to sort them.
ROOM = 8_000_000
_ROOM_PER_PARTY = 8
_NO_LABELS = np.empty(0, LABEL)
_NO_STARTS = np.empty(0, np.int64)


class Wanted(NamedTuple):
    dual_cm: Ints
    margin_cm: int = FAR_CM
    beam: int = 0  # keep only about this many of the best labels at a node; 0 keeps all
    room: int = ROOM
    branch_cm: int = FAR_CM  # the margin for a party that is yet to meet others


@dataclass(frozen=True)
class Found:
    """Parties that drive less together than apart. The first are everyone alone."""

    members: Ints  # a row for each, padded with -1
    cost_cm: Ints
    reduced_cm: Ints
    seed: Ints
    seeds: list[np.ndarray]  # by number of people, less one

    def party(self, row: int) -> Party:
        count = int((self.members[row] >= 0).sum())
        return Party(self._tree(count, self.seed[row]), int(self.cost_cm[row]))

    def _tree(self, count: int, seed: int) -> Tree:
        node, party, _, _, left_count, left, right = self.seeds[count - 1][seed].item()
        if count == 1:
            return Tree(node, party)
        branches: list[Tree] = []
        for half in (self._tree(left_count, left), self._tree(count - left_count, right)):
            branches += half.branches if half.branches and half.node == node else [half]
        return Tree(node, -1, tuple(branches))


def find_parties(problem: Problem, wanted: Wanted, budget: Budget) -> Found | None:
    """None if the room or the time ran out."""
    fitting = np.cumsum(np.sort(problem.people.seats)) <= problem.seats
    most_people = max(1, int(fitting.sum()))
    levels: list[Level] = []
    room, largest = wanted.room, 1
    for count in range(1, most_people + 1):
        if count > 2 * largest:
            break
        most_reduced = _most_reduced(problem, levels, most_people - count, wanted.margin_cm)
        is_last, level = count == most_people, None
        if count == 1:
            level = alone(problem, wanted.dual_cm)
        elif room > 0:
            level = _merged(
                problem, levels, most_reduced.copy(), wanted.beam, room, is_last, budget
            )
        if level and not is_last:
            # Few single people are needed to complete a party, but it takes the right ones.
            beam = wanted.beam * (3 if count == 1 else 1)
            most_reduced = np.minimum(most_reduced, wanted.branch_cm)
            level = driven_on(problem, level, most_reduced, beam, room - len(level.seeds))
        if level is None:
            return None
        levels.append(level)
        room -= len(level.seeds) + len(level.labels) + len(level.parties) * (1 + count // 5)
        largest = count if len(level.labels) else largest
    while not len(levels[-1].parties):
        levels.pop()
    return _found(levels, wanted.margin_cm)


def person_keys(count: int) -> Ints:
    """A party's key is the exclusive or of its members'. With 63 bits, no two will be alike."""
    return np.random.default_rng(0).integers(2**63, size=count)


def alone(problem: Problem, dual_cm: Ints) -> Level:
    people, count = problem.people, len(problem)
    parties, seeds = np.zeros(count, PARTY), np.zeros(count, SEED)
    parties["key"] = person_keys(count)
    parties["dual"], parties["seats"] = dual_cm, people.seats.clip(max=FAR_CM)
    parties["earliest"] = np.where(np.isnan(people.depart_s), np.inf, people.depart_s)
    parties["latest"] = np.where(np.isnan(people.depart_s), -np.inf, people.depart_s)
    parties["together"], parties["apart"] = problem.solo_cm, FAR_CM
    parties["seed"] = seeds["party"] = np.arange(count)
    seeds["node"], seeds["slack"] = people.node, people.limit_cm
    members = np.arange(count, dtype=np.int32).reshape(-1, 1)
    return Level(parties, members, seeds, _NO_LABELS, _NO_STARTS)


def driven_on(
    problem: Problem, level: Level, most_reduced: Ints, beam: int, room: int
) -> Level | None:
    """The level with its labels, if they fit the room."""
    roads, parties = problem.roads, level.parties
    # The most promising parties go first, so that a beam turns the others away early.
    promise = (parties["together"] - parties["dual"]) << 32 | np.arange(len(parties))
    order = np.argsort(promise[level.seeds["party"]], kind="stable")
    labels = np.empty(max(room, 0), LABEL)
    count = spread(
        *(roads.forward, roads.to_place_cm, roads.can_meet, level._replace(labels=labels)),
        *(order, most_reduced, _empty_beam(problem, beam)),
    )
    if count == FULL:
        return None
    labels = labels[:count]
    node, reduced = labels["node"].astype(np.int64), labels["reduced"]
    kept = np.flatnonzero(reduced <= most_reduced[node] + 1)
    kept = kept[np.argsort((node[kept] << 32) + reduced[kept], kind="stable")]
    starts = np.searchsorted(node[kept], np.arange(len(most_reduced) + 1))
    return level._replace(labels=labels.take(kept), starts=starts)


def _empty_beam(problem: Problem, width: int) -> Ints:
    return np.full((len(problem.roads.can_meet), width), 2 * FAR_CM)


def _merged(
    problem: Problem,
    levels: list[Level],
    most_reduced: Ints,
    beam: int,
    room: int,
    is_last: bool,
    budget: Budget,
) -> Level | None:
    """The parties of one more person than the last of the levels."""
    count = len(levels) + 1
    most = min(room // max(_ROOM_PER_PARTY, 2 * count), comb(len(problem), count)) + 1
    parties, members = np.empty(most, PARTY), np.empty((most, count), np.int32)
    level = Level(parties, members, np.empty(room, SEED), _NO_LABELS, _NO_STARTS)
    used, table = np.zeros(2, np.int64), np.zeros(2 * most + 1, np.int32)
    to_place_cm, owner = problem.roads.to_place_cm, problem.people.owner
    max_shift_s, kept = problem.max_shift_s + TOLERANCE, _empty_beam(problem, beam)
    for left_count in range(1, count // 2 + 1):
        node, left, right = 0, levels[left_count - 1], levels[count - left_count - 1]
        while node < len(most_reduced):
            node = merge(
                left, right, level, used, table, node, to_place_cm, owner,
                problem.seats, max_shift_s, is_last, most_reduced, kept,
            )  # fmt: skip
            if node == FULL or not budget.left_s:
                return None
    filled = (parties[: used[0]].copy(), members[: used[0]].copy(), level.seeds[: used[1]].copy())
    return Level(*filled, _NO_LABELS, _NO_STARTS)


def _most_reduced(problem: Problem, levels: list[Level], joining: int, margin_cm: int) -> Ints:
    """The margin, less the least reduced cost of the way from each node to a place.

    That way may take in `joining` more people. It is known once their levels are, and is found
    without regard to their limits or to who they are.
    """
    roads = problem.roads
    if margin_cm == FAR_CM or joining > len(levels):
        return np.full(len(roads.can_meet), margin_cm)
    best = []
    for level in levels[:joining]:
        first = np.append(level.labels["reduced"], FAR_CM)[level.starts[:-1]]
        best.append(np.where(np.diff(level.starts) > 0, first, FAR_CM))
    onward = [roads.to_place_cm]
    for more in range(1, joining + 1):
        offered = np.min([best[at] + onward[more - 1 - at] for at in range(more)], axis=0)
        onward.append(onward[-1].copy())
        pull_back(roads.backward, onward[-1], offered)
    return margin_cm - onward[-1]


def _found(levels: list[Level], margin_cm: int) -> Found:
    members, parties = [], []
    for count, level in enumerate(levels, 1):
        together, reduced = (
            level.parties["together"],
            level.parties["together"] - level.parties["dual"],
        )
        useful = (count == 1) | ((together < level.parties["apart"]) & (reduced <= margin_cm))
        rows = np.full((useful.sum(), len(levels)), -1)
        rows[:, :count] = np.sort(level.members[useful], axis=1)
        members.append(rows)
        parties.append(np.stack([together, reduced, level.parties["seed"]])[:, useful])
    cost_cm, reduced_cm, seed = np.concatenate(parties, axis=1)
    return Found(
        np.concatenate(members), cost_cm, reduced_cm, seed, [each.seeds for each in levels]
    )
