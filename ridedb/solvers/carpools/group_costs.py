"""What a few people cost among themselves: an exact cover, by dynamic programming.

Members are taken in the order of time. A state is the set of later members that are covered.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints, Whole
from ridedb.solvers.compiled import compiled

_MOST_STATES = 1 << 13
_PRIME = 2 * _MOST_STATES - 3
# The bits of a state.
_WINDOW = 62


class Columns(NamedTuple):
    """Sorted by `key`, the exclusive or of their people's keys. Members are numbered by time."""

    key: Ints
    starts: Ints
    members: Whole
    costs: Floats
    person_key: Ints
    first_member: Ints  # person p has own_members[first_member[p] : first_member[p + 1]]
    own_members: Ints


@compiled
def group_costs(columns: Columns, groups: Ints) -> Floats:
    """For each row of people, the least cost; NaN where their trips are too entangled to tell."""
    found, place = np.empty(len(groups)), np.empty(len(columns.own_members), np.int64)
    states, costs = np.empty((2, _MOST_STATES), np.int64), np.empty((2, _MOST_STATES))
    cells = np.zeros(2 * _MOST_STATES, np.int64)
    for row in range(len(groups)):
        count = 0
        for person in groups[row]:
            count += columns.first_member[person + 1] - columns.first_member[person]
        _number_members(columns, groups[row], place)
        head, following, masks, column_costs = _columns_by_first_member(
            columns, groups[row], place, count
        )
        found[row] = _cheapest_cover(head, following, masks, column_costs, states, costs, cells)
        if np.isnan(found[row]):
            cells[:] = 0
    return found


@compiled
def _number_members(columns: Columns, people: Ints, place: Ints) -> None:
    """A member's place is how many of these people's come before it."""
    first, own = columns.first_member, columns.own_members
    for person in people:
        for at in range(first[person], first[person + 1]):
            place[own[at]] = 0
        for other in people:
            earlier = first[other]
            for at in range(first[person], first[person + 1]):
                while earlier < first[other + 1] and own[earlier] < own[at]:
                    earlier += 1
                place[own[at]] += earlier - first[other]


@compiled
def _columns_by_first_member(
    columns: Columns, people: Ints, place: Ints, count: int
) -> tuple[Ints, list[int], list[int], list[float]]:
    """Linked lists of each column's bits from its first member on, or -1 if they do not fit."""
    head, following, masks, column_costs = np.full(count, -1), [0], [0], [0.0]
    for subset in range(1, 1 << len(people)):
        key = 0
        for at in range(len(people)):
            key ^= columns.person_key[people[at]] * (subset >> at & 1)
        column = np.searchsorted(columns.key, key)
        while column < len(columns.key) and columns.key[column] == key:
            members = range(columns.starts[column], columns.starts[column + 1])
            lowest, mask = count, 0
            for at in members:
                lowest = min(lowest, place[columns.members[at]])
            for at in members:
                bit = place[columns.members[at]] - lowest
                mask |= 1 << bit if bit < _WINDOW else -1
            following.append(head[lowest])
            head[lowest] = len(masks)
            masks.append(mask)
            column_costs.append(columns.costs[column])
            column += 1
    return head, following, masks, column_costs


@compiled
def _cheapest_cover(
    head: Ints,
    following: list[int],
    masks: list[int],
    column_costs: list[float],
    states: Ints,
    costs: Floats,
    cells: Ints,
) -> float:
    """The last three are scratch. `cells` is a hash table of the states' positions from 1."""
    states[0, 0], costs[0, 0], size = 0, 0.0, 1
    for member in range(len(head)):
        now, after, new_size = member & 1, 1 - (member & 1), 0
        for at in range(size):
            state = states[now, at]
            # Column 0 is empty, and serves where the member is covered already.
            column = 0 if state & 1 else head[member]
            while column >= 0:
                if masks[column] < 0 or new_size == _MOST_STATES:
                    return np.nan
                if not state & masks[column]:
                    reached, cost = (
                        (state | masks[column]) >> 1,
                        costs[now, at] + column_costs[column],
                    )
                    cell = reached % _PRIME
                    while cells[cell] and states[after, cells[cell] - 1] != reached:
                        cell = (cell + 1) % len(cells)
                    if not cells[cell]:
                        states[after, new_size], costs[after, new_size] = reached, np.inf
                        cells[cell] = new_size = new_size + 1
                    costs[after, cells[cell] - 1] = min(costs[after, cells[cell] - 1], cost)
                column = following[column] if column else -1
        size = new_size
        for at in range(size):
            cell = states[after, at] % _PRIME
            while cells[cell]:
                cells[cell], cell = 0, (cell + 1) % len(cells)
    return float(costs[len(head) & 1, 0])
