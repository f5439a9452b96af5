"""Simulated annealing over listed parties: people change cars, one or two at a time.

The linear programme fills cars with fractions of people, so it cannot say who should ride in the
few cars that stay half empty. Here the empty seats wander to where they cost least.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.compiled import compiled
from ridedb.solvers.steiner.model import Party, cost_cm_of
from ridedb.solvers.steiner.parties import Found, person_keys

_NEIGHBOURS = 20
_PARTIES_FOR_NEIGHBOURS_EACH = 100
_MOST_COMPARED = 6  # members of one party
_STAGES = 50
# Temperatures, as shares of the mean cost of a person.
_HOT_SHARE, _COLD_SHARE = 0.12, 0.005


class Annealer:
    def __init__(self, found: Found, first: Sequence[Party]) -> None:
        """Plans are made of the found parties and those of the first plan."""
        self._found, self._first = found, first
        people = [party.tree.people for party in first]
        self._count = count = sum(map(len, people))
        self._person_key = np.append(person_keys(count), 0)
        # A car is known by its key alone. Row 0 is the empty car.
        listed = np.bitwise_xor.reduce(self._person_key[found.members], axis=1)
        self._key = np.concatenate([[0], [*map(self._key_of, people)], listed])
        self._cost_cm = np.concatenate([[0], [party.cost_cm for party in first], found.cost_cm])
        self._table = _table(self._key, self._cost_cm)
        self._neighbours = _neighbours(found, count)
        self._mean_cm, self._seed = cost_cm_of(first) / count, 0

    def _key_of(self, people: list[int]) -> int:
        return int(np.bitwise_xor.reduce(self._person_key[people]))

    def run(self, start: Sequence[Party], moves_each: int, budget: Budget) -> list[Party]:
        """The best plan met. Whoever starts in a party that is not known starts alone."""
        car_of, first = np.arange(self._count), len(self._first)
        row_of = car_of + 1 + first
        for people in (party.tree.people for party in start):
            if (row := self._table[_slot(self._table, self._key, self._key_of(people))]) > 0:
                car_of[people], row_of[people] = people[0], 0
                row_of[people[0]] = row
        cars = (car_of, row_of, best := row_of.copy())
        known = (self._table, self._key, self._cost_cm, self._person_key, self._neighbours)
        cooled, allowed_s = 0.0, budget.left_s
        while cooled < 1 and budget.left_s:
            heat_cm = self._mean_cm * _HOT_SHARE * (_COLD_SHARE / _HOT_SHARE) ** cooled
            self._seed += 1
            _anneal(*known, cars, heat_cm, moves_each * self._count // _STAGES, self._seed)
            # Short of time, it cools faster.
            cooled = max(cooled + 1 / _STAGES, 1.1 * np.nan_to_num(1 - budget.left_s / allowed_s))
        rows = (best[best > 0] - 1).tolist()
        return [self._first[r] if r < first else self._found.party(r - first) for r in rows]


def _neighbours(found: Found, count: int) -> Ints:
    """For each person, the others of their most promising parties; themselves where those end."""
    order = np.argsort(found.reduced_cm, kind="stable")
    is_pair = (found.members[order] >= 0).sum(axis=1) == 2
    members = found.members[
        order[is_pair | (np.arange(len(order)) < _PARTIES_FOR_NEIGHBOURS_EACH * count)]
    ]
    ends = np.array(
        list(permutations(range(min(members.shape[1], _MOST_COMPARED)), 2)), np.int64
    ).reshape(-1, 2)
    one, other = members[:, ends[:, 0]].ravel(), members[:, ends[:, 1]].ravel()
    pairs, first = np.unique((one * count + other)[(one >= 0) & (other >= 0)], return_index=True)
    one, other = np.divmod(pairs[np.lexsort((first, pairs // count))], count)
    rank = np.arange(len(one)) - np.searchsorted(one, one)
    listed = np.repeat(np.arange(count)[:, None], _NEIGHBOURS + 1, axis=1)
    listed[one[rank < _NEIGHBOURS], rank[rank < _NEIGHBOURS]] = other[rank < _NEIGHBOURS]
    return listed


@compiled
def _slot(table: Ints, key: Ints, wanted: int) -> int:
    slot = wanted & (len(table) - 1)
    while table[slot] >= 0 and key[table[slot]] != wanted:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@compiled
def _table(key: Ints, cost_cm: Ints) -> Ints:
    """A hash table of each key's cheapest row."""
    size = 1
    while size < 3 * len(key):
        size *= 2
    table = np.full(size, -1)
    for row in range(len(key)):
        slot = _slot(table, key, key[row])
        if table[slot] < 0 or cost_cm[row] < cost_cm[table[slot]]:
            table[slot] = row
    return table


@compiled
def _anneal(
    table: Ints,
    key: Ints,
    cost_cm: Ints,
    person_key: Ints,
    neighbours: Ints,
    cars: tuple[Ints, Ints, Ints],
    heat_cm: float,
    moves: int,
    seed: int,
) -> None:
    """`cars` are each person's car, each car's row, and the rows of the best plan so far."""
    car_of, row_of, best = cars
    count, width = neighbours.shape
    above_best_cm = 0
    for car in range(count):
        above_best_cm += cost_cm[row_of[car]] - cost_cm[best[car]]
    np.random.seed(seed)
    for move in range(moves):
        bits = int(np.random.random() * 2.0**50)
        a = move % count
        b = neighbours[a, (bits & 1023) * width >> 10]
        one, other = car_of[a], car_of[b]
        if a == b:
            other = (bits >> 20) % count
            if row_of[other]:
                continue
        elif one == other:
            continue
        # A may bring a neighbour along, and B may go the other way and bring one too; -1 is nobody.
        with_a = neighbours[a, (bits >> 10 & 1023) * width >> 10]
        with_b = neighbours[b, (bits >> 20 & 1023) * width >> 10]
        if with_a == a or car_of[with_a] != one:
            with_a = -1
        if a == b or bits >> 30 & 3 == 0:
            b = -1
        if b < 0 or with_a < 0 or with_b == b or car_of[with_b] != other:
            with_b = -1
        change = person_key[a] ^ person_key[with_a] ^ person_key[b] ^ person_key[with_b]
        second = table[_slot(table, key, key[row_of[other]] ^ change)]
        if second < 0:
            continue
        first = table[_slot(table, key, key[row_of[one]] ^ change)]
        if first < 0:
            continue
        added_cm = cost_cm[first] + cost_cm[second] - cost_cm[row_of[one]] - cost_cm[row_of[other]]
        if added_cm > 0 and np.random.random() >= np.exp(-added_cm / heat_cm):
            continue
        row_of[one], row_of[other] = first, second
        for person, car in ((a, other), (with_a, other), (b, one), (with_b, one)):
            if person >= 0:
                car_of[person] = car
        above_best_cm += added_cm
        if above_best_cm < 0:
            above_best_cm = 0
            for car in range(count):
                best[car] = row_of[car]
