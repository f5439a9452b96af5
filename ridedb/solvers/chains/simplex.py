"""The network simplex method, for a matching of rides' ends to rides' starts.

Of n rides, node i is the end of ride i, n + i its start, and 2n the depot. Each end sends a car to
a start, or at the cost of a vehicle to the depot, which sends one to each start that gets no other.
Arcs thus leave ends and enter starts, so a node's kind tells which way the arc to its parent runs.
The tree is kept strongly feasible (Cunningham, 1976), which rules out cycling.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Ints, Whole
from ridedb.solvers import clock as clocks
from ridedb.solvers.chains.model import ROUNDING_S, Followers, Table
from ridedb.solvers.clock import Clock, moment_s
from ridedb.solvers.compiled import compiled, compiled_with, inlined
from ridedb.solvers.drives import TIME_UNIT_S, UNKNOWN

_NONE = -1
_NEVER = 2**62


class Tree(NamedTuple):
    """An arc from u to v that costs c has the reduced cost c - potential[u] + potential[v]."""

    parent: Whole
    cars: Whole  # on the arc to the parent: 0 or 1
    depth: Whole
    child: Whole  # the first
    next_sibling: Whole
    previous_sibling: Whole
    potential: Ints
    vehicle_cost: int

    @staticmethod
    def unchained(count: int) -> "Tree":
        """Each ride has a vehicle of its own, at no cost."""
        depot = 2 * count
        parent, cars, depth, child = (np.full(depot + 1, n, np.int32) for n in (depot, 1, 1, _NONE))
        after, before = (np.arange(depot + 1, dtype=np.int32) + step for step in (1, -1))
        parent[depot], depth[depot], child[depot], after[depot - 1] = _NONE, 0, 0, _NONE
        return Tree(parent, cars, depth, child, after, before, np.zeros(depot + 1, np.int64), 0)

    def with_vehicles_at(self, cost: int) -> "Tree":
        """The same tree. That cost is in the potential of each node that hangs by a ride's end."""
        top = np.where(self.depth > 1, self.parent, np.arange(len(self.parent)))
        for _ in range(int(self.depth.max()).bit_length()):
            top = top[top]
        rise = (top < len(self.parent) // 2) * (cost - self.vehicle_cost)
        return self._replace(potential=self.potential + rise, vehicle_cost=cost)

    def next_rides(self) -> Ints:
        """The ride that follows each, or -1."""
        count = len(self.parent) // 2
        nodes = np.flatnonzero((self.cars == 1) & (self.depth > 1))
        ends, starts = np.sort([nodes, self.parent[nodes]], axis=0)
        found = np.full(count, _NONE)
        found[ends] = starts - count
        return found


class Shortlists(NamedTuple):
    """For each ride's end, some starts that may follow, or -1, and what those links cost."""

    start: Whole
    cost: Ints

    @staticmethod
    def empty(count: int, size: int) -> "Shortlists":
        return Shortlists(
            np.full((count, size), _NONE, np.int32), np.zeros((count, size), np.int64)
        )


@compiled_with(clocks)
def price_all(
    tree: Tree,
    lists: Shortlists,
    table: Table,
    followers: Followers,
    clock: Clock,
    top_share: float,
    fresh: int,
    may_pivot: bool,
) -> int:
    """Shortlist the `fresh` best of all links from each of the table's rides, and pivot on one.

    Returns the number of pivots. No second is more than `top_share` on the clock.
    """
    count, pivots = len(followers.first), 0
    best, starts, costs = (
        np.empty(fresh, np.int64),
        np.empty(fresh, np.int64),
        np.empty(fresh, np.int64),
    )
    is_listed = np.zeros(2 * count + 1, np.bool_)  # the last is for empty slots
    potential = tree.potential[count:]
    for at, ride in enumerate(table.rides):
        drives, unit_s = table.time_units[table.row[at]], followers.time_unit_s[ride]
        free_s = followers.end_reading_s[ride]
        left_s, least_cost = moment_s(clock, free_s), unit_s / top_share / TIME_UNIT_S
        best[:], starts[:] = _NEVER, _NONE
        bar = _NEVER
        for start in lists.start[ride]:
            is_listed[start] = True
        for other in range(np.uint64(followers.first[ride]), np.uint64(followers.past[ride])):
            units = drives[np.uint32(table.column[other - np.uint64(table.offset)])]
            there_s = free_s + units * unit_s
            if (int(units * least_cost) + potential[other] >= bar) | (
                there_s > followers.start_reading_s[other] + ROUNDING_S
            ):
                continue
            if units == UNKNOWN or is_listed[count + np.int64(other)]:
                continue
            cost = int((moment_s(clock, there_s) - left_s) / TIME_UNIT_S + 0.5)
            price = cost + potential[other]
            if price < bar:
                slot = fresh - 1
                while slot and best[slot - 1] > price:
                    best[slot], starts[slot], costs[slot] = (
                        best[slot - 1],
                        starts[slot - 1],
                        costs[slot - 1],
                    )
                    slot -= 1
                best[slot], starts[slot], costs[slot] = price, count + np.int64(other), cost
                bar = best[fresh - 1]
        for start in lists.start[ride]:
            is_listed[start] = False
        _shortlist(tree, lists, ride, best, starts, costs)
        if may_pivot:
            pivots += _improve(tree, lists, ride)
    return pivots


@compiled
def price_shortlisted(tree: Tree, lists: Shortlists) -> int:
    """One pass over the shortlisted links and the depot's arcs. Returns the number of pivots."""
    count, pivots = len(lists.start), 0
    for ride in range(count):
        pivots += _improve(tree, lists, ride)
        if tree.potential[count + ride] < 0:
            _pivot(tree, 2 * count, count + ride, tree.potential[count + ride])
            pivots += 1
    return pivots


@inlined
def _shortlist(
    tree: Tree, lists: Shortlists, end: int, prices: Ints, starts: Ints, costs: Ints
) -> None:
    """Links in rising order of price take the places of dearer ones."""
    for new in range(len(prices)):
        worst, worst_price = 0, -_NEVER
        for slot in range(lists.start.shape[1]):
            start = lists.start[end, slot]
            price = _NEVER if start < 0 else lists.cost[end, slot] + tree.potential[start]
            if price > worst_price:
                worst, worst_price = slot, price
        if prices[new] >= worst_price:
            return
        lists.start[end, worst], lists.cost[end, worst] = starts[new], costs[new]


@inlined
def _improve(tree: Tree, lists: Shortlists, end: int) -> bool:
    target, least = len(tree.parent) - 1, tree.vehicle_cost
    for slot in range(lists.start.shape[1]):
        start = lists.start[end, slot]
        price = lists.cost[end, slot] + tree.potential[start]
        if price < least and start >= 0:
            target, least = start, price
    if least >= tree.potential[end]:
        return False
    _pivot(tree, end, target, least - tree.potential[end])
    return True


@inlined
def _pivot(tree: Tree, tail: int, head: int, reduced: int) -> None:
    """Of the arcs that the cycle passes backwards, the last with the fewest cars leaves."""
    count, parent, cars = len(tree.parent) // 2, tree.parent, tree.cars
    behind, ahead, last_behind, last_ahead, cars_behind, cars_ahead = tail, head, 0, 0, 2, 2
    while behind != ahead:
        if tree.depth[behind] > tree.depth[ahead]:
            if behind < count and cars[behind] < cars_behind:
                last_behind, cars_behind = behind, cars[behind]
            behind = parent[behind]
        else:
            if ahead >= count and cars[ahead] <= cars_ahead:
                last_ahead, cars_ahead = ahead, cars[ahead]
            ahead = parent[ahead]
    sent = min(cars_behind, cars_ahead)
    if sent:
        for node in (tail, head):
            while node != behind:
                cars[node] ^= 1
                node = parent[node]
    if cars_ahead <= cars_behind:
        _rehang(tree, head, last_ahead, tail, sent)
        _shift(tree, head, -reduced)
    else:
        _rehang(tree, tail, last_behind, head, sent)
        _shift(tree, tail, reduced)


@inlined
def _rehang(tree: Tree, low: int, top: int, high: int, sent: int) -> None:
    """Cut off the subtree of `top`, and hang it by its node `low` under `high`."""
    node, parent, cars = np.int32(low), np.int32(high), np.int32(sent)
    while parent != top:
        old_parent, old_cars = tree.parent[node], tree.cars[node]
        before, after = tree.previous_sibling[node], tree.next_sibling[node]
        if before == _NONE:
            tree.child[old_parent] = after
        else:
            tree.next_sibling[before] = after
        if after != _NONE:
            tree.previous_sibling[after] = before
        first = tree.child[parent]
        if first != _NONE:
            tree.previous_sibling[first] = node
        tree.previous_sibling[node], tree.next_sibling[node], tree.child[parent] = (
            _NONE,
            first,
            node,
        )
        tree.parent[node], tree.cars[node] = parent, cars
        parent, cars = node, old_cars
        node = old_parent


@inlined
def _shift(tree: Tree, top: int, by: int) -> None:
    """Move the potentials of a subtree, and renew its depths."""
    node = top
    while True:
        tree.potential[node] += by
        tree.depth[node] = tree.depth[tree.parent[node]] + 1
        if tree.child[node] != _NONE:
            node = tree.child[node]
            continue
        while node != top and tree.next_sibling[node] == _NONE:
            node = tree.parent[node]
        if node == top:
            return
        node = tree.next_sibling[node]
