"""A contraction hierarchy: vertices leave the graph one by one, and shortcuts keep its distances.

The helpers are closures, which Numba inlines.
"""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Ints, Whole, spread
from ridedb.solvers.compiled import compiled

FAR = 2**61

# A witness that is not found costs a needless shortcut, never a wrong distance.
_MOST_SETTLED = 100
_STEPS_PER_BURST = 30_000_000
_OUT, _IN = 0, 1
# Positions in `_Graph.used`.
_SLOTS, _ARCS, _STEPS, _QUEUED, _CONTRACTED = range(5)


class Hierarchy(NamedTuple):
    """Vertices go by rank, the last to be contracted first.

    The arcs from vertex v up to higher ones are first[v] to first[v + 1], and those down to it
    first[n + v] to first[n + v + 1].
    """

    rank: Ints  # of each vertex as it was given
    first: Ints
    higher: Whole
    weight: Ints
    arc: Whole  # a row of `halves`
    halves: Whole  # the two arcs that a shortcut skips; of a given arc, its position and -1


class _Graph(NamedTuple):
    """Each vertex has a list of arcs on either side, in slots that move when it outgrows them."""

    start: Ints
    degree: Ints
    room: Ints
    other: Whole
    weight: Ints
    arc: Whole
    halves: Whole
    hops: Whole
    level: Ints
    queue: Ints  # of vertices, each below its priority
    order: Ints
    used: Ints


def contract(
    vertices: int,
    tails: Ints,
    heads: Ints,
    weights: Ints,
    most_arcs: int,
    most_steps: int,
    on_progress: Callable[[int], None] = lambda vertices: None,
) -> Hierarchy | None:
    """None if it takes more arcs, or more steps of search, than that."""
    given = np.lexsort((weights, heads, tails))
    is_best = np.diff(tails[given] << 32 | heads[given], prepend=-1) > 0
    given = given[is_best & (tails != heads)[given]]
    if len(given) > most_arcs:
        return None
    graph = _graph(vertices, tails[given], heads[given], weights[given], most_arcs)
    graph.halves[: len(given), 0] = given
    while (done := graph.used[_CONTRACTED]) < vertices:
        if graph.used[_STEPS] > most_steps or not _contract_some(graph):
            return None
        on_progress(int(graph.used[_CONTRACTED] - done))

    by_rank = graph.order[::-1]
    rank = np.argsort(by_rank)
    counts = graph.degree[:, by_rank].ravel()
    _, slot = spread(graph.start[:, by_rank].ravel(), counts)
    return Hierarchy(
        rank,
        np.append(0, np.cumsum(counts)),
        rank[graph.other[slot]].astype(np.int32),
        graph.weight[slot],
        graph.arc[slot],
        graph.halves[: graph.used[_ARCS]].copy(),
    )


def _graph(vertices: int, tails: Ints, heads: Ints, weights: Ints, most_arcs: int) -> _Graph:
    """Memory that is never written costs nothing, so the arrays are as large as they may get."""
    arcs, slots = len(tails), 6 * most_arcs
    lists = np.concatenate([tails, vertices + heads])
    degree = np.bincount(lists, minlength=2 * vertices).reshape(2, vertices)
    graph = _Graph(
        start=np.cumsum(degree).reshape(2, vertices) - degree,
        degree=degree,
        room=degree.copy(),
        other=np.empty(slots, np.int32),
        weight=np.empty(slots, np.int64),
        arc=np.empty(slots, np.int32),
        halves=np.empty((most_arcs, 2), np.int32),
        hops=np.empty(most_arcs, np.int32),
        level=np.zeros(vertices, np.int64),
        queue=np.arange(vertices),
        order=np.empty(vertices, np.int64),
        used=np.array([2 * arcs, arcs, 0, vertices, 0]),
    )
    order = np.argsort(lists, kind="stable")
    graph.other[: 2 * arcs] = np.concatenate([heads, tails])[order]
    graph.arc[: 2 * arcs] = order % max(1, arcs)
    graph.weight[: 2 * arcs] = weights[graph.arc[: 2 * arcs]]
    graph.halves[:arcs, 1], graph.hops[:arcs] = -1, 1
    return graph


@compiled
def _contract_some(graph: _Graph) -> bool:
    """Work for a burst, so that Ctrl-C gets a turn. False if the room for arcs has run out.

    Priorities are lazy: a vertex is tried when it heads the queue, and goes back if it has become
    dearer than the next.
    """
    level, used = graph.level, graph.used
    queue = [graph.queue[at] for at in range(used[_QUEUED])]
    reached = np.full(len(level), FAR)
    by_way_of = np.full(len(level), -1)
    last_step = used[_STEPS] + _STEPS_PER_BURST
    while queue and used[_STEPS] < last_step:
        vertex = heappop(queue) & 0xFFFFFFFF
        needed = _shortcuts_around(graph, vertex, reached, by_way_of)
        arcs, hops, new_hops = 1, 1, 1
        for side in range(2):
            for slot in range(graph.degree[side, vertex]):
                arcs += 1
                hops += graph.hops[graph.arc[graph.start[side, vertex] + slot]]
        for pair in needed:
            new_hops += graph.hops[graph.arc[pair >> 32]] + graph.hops[graph.arc[pair & 0xFFFFFFFF]]
        # Its depth, and how much it adds of arcs and hops; weighed on New York and Porto.
        priority = 1000 * level[vertex] + 3000 * len(needed) // arcs + 2000 * new_hops // hops
        if queue and priority > queue[0] >> 32:
            heappush(queue, min(priority, 2**30) << 32 | vertex)
            continue
        if not _take_out(graph, vertex, needed):
            return False
        graph.order[used[_CONTRACTED]] = vertex
        used[_CONTRACTED] += 1
    used[_QUEUED] = len(queue)
    for at in range(len(queue)):
        graph.queue[at] = queue[at]
    return True


@compiled
def _shortcuts_around(graph: _Graph, vertex: int, reached: Ints, by_way_of: Ints) -> list[int]:
    """The slots of each arc in and arc out that no path around the vertex replaces, packed.

    `reached` and `by_way_of` are scratch, and are left as they were found.
    """
    start, degree, other, weight = graph.start, graph.degree, graph.other, graph.weight
    needed, heap, touched = [0], [(0, 0)], [0]
    needed.pop()
    outs = range(start[_OUT, vertex], start[_OUT, vertex] + degree[_OUT, vertex])
    steps = 1
    for into in range(start[_IN, vertex], start[_IN, vertex] + degree[_IN, vertex]):
        source, left, furthest = other[into] + 0, 0, 0
        for out in outs:
            if other[out] != source:
                by_way_of[other[out]] = weight[into] + weight[out]
                furthest = max(furthest, weight[into] + weight[out])
                left += 1
        heap.clear()
        touched.clear()
        heap.append((0, source))
        touched.append(source)
        reached[source] = 0
        settled = 0
        while heap and left and settled < _MOST_SETTLED:
            so_far, here = heappop(heap)
            if so_far > reached[here]:
                continue
            settled += 1
            left -= so_far > by_way_of[here] >= 0
            steps += degree[_OUT, here]
            for slot in range(start[_OUT, here], start[_OUT, here] + degree[_OUT, here]):
                there, further = other[slot] + 0, so_far + weight[slot]
                if further < reached[there] and further <= furthest and there != vertex:
                    left -= further <= by_way_of[there] < reached[there]
                    touched.append(there)
                    reached[there] = further
                    heappush(heap, (further, there))
        for out in outs:
            if reached[other[out]] > by_way_of[other[out]] >= 0:
                needed.append(into << 32 | out)
            by_way_of[other[out]] = -1
        for here in touched:
            reached[here] = FAR
        steps += len(outs)
    graph.used[_STEPS] += steps
    return needed


@compiled
def _take_out(graph: _Graph, vertex: int, needed: list[int]) -> bool:
    """Its own lists stay as they are, and become its arcs in the hierarchy."""
    start, degree, room, other, weight, arc, halves, hops, level, _, _, used = graph

    def slot_of(side: int, owner: int, neighbour: int) -> int:
        """Past the end of the list if it is not there."""
        slot = start[side, owner]
        while slot < start[side, owner] + degree[side, owner] and other[slot] != neighbour:
            slot += 1
        return int(slot)

    def move(source: int, target: int) -> None:
        other[target], weight[target], arc[target] = other[source], weight[source], arc[source]

    for side in range(2):
        for slot in range(start[side, vertex], start[side, vertex] + degree[side, vertex]):
            owner = other[slot]
            level[owner] = max(level[owner], level[vertex] + 1)
            gone = slot_of(1 - side, owner, vertex)
            degree[1 - side, owner] -= 1
            move(start[1 - side, owner] + degree[1 - side, owner], gone)
    for pair in needed:
        into, out, number = pair >> 32, pair & 0xFFFFFFFF, used[_ARCS]
        for side in range(2):
            owner, neighbour = other[out if side else into], other[into if side else out]
            slot, size = slot_of(side, owner, neighbour), degree[side, owner]
            if slot < start[side, owner] + size:
                number = arc[slot]  # a dearer arc, or the search would have taken it for a witness
            else:
                if used[_SLOTS] + 2 * size + 2 > len(other) or number == len(hops):
                    return False
                if size == room[side, owner]:
                    for at in range(size):
                        move(start[side, owner] + at, used[_SLOTS] + at)
                    start[side, owner], room[side, owner] = used[_SLOTS], 2 * size + 2
                    used[_SLOTS] += 2 * size + 2
                slot = start[side, owner] + size
                degree[side, owner] += 1
            other[slot], weight[slot], arc[slot] = neighbour, weight[into] + weight[out], number
        halves[number, 0], halves[number, 1] = arc[into], arc[out]
        hops[number] = hops[arc[into]] + hops[arc[out]]
        used[_ARCS] = max(used[_ARCS], number + 1)
    return True


def unpacked(hierarchy: Hierarchy, arcs: Whole) -> tuple[Ints, Whole]:
    """The given arcs that each of these stands for, in order, and which of these they belong to."""
    owner = np.arange(len(arcs))
    first, second = hierarchy.halves.T
    while (is_shortcut := second[arcs] >= 0).any():
        at = np.flatnonzero(is_shortcut)
        skipped = arcs[at]
        arcs, owner = np.repeat(arcs, is_shortcut + 1), np.repeat(owner, is_shortcut + 1)
        at += np.arange(len(at))
        arcs[at], arcs[at + 1] = first[skipped], second[skipped]
    return owner, first[arcs]
