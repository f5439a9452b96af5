"""Making restricted areas of no use to through traffic.

An area is what a car reaches only by ways that are for the ends of drives. It is cut into dead
ends, each served from its nearest entrance, so that not even a stop inside opens a short cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.load.osm.delays import ACROSS_TRAFFIC_S
from ridedb.load.streets.graph import Edges, Rows, components, nearest_starts, weighted
from ridedb.load.streets.turns import TURN_ROUND_S, Arcs

# A one-way system no deeper than this is closed if it would gain a car anything: its doors are
# then as near a stop node as those on any street.
_SHALLOW_M = 125
# A deeper one stays open if a delay of at most this at its exit takes the gain away.
_LONGEST_DELAY_S = 120
_ENTRANCE_PAIRS_TRIED = 12


@dataclass(frozen=True)
class _Ways(Rows):
    """Arcs with their costs."""

    arc: Ints  # position among all arcs
    tail: Ints
    head: Ints
    seconds: Floats
    metres: Floats


class _Passage(NamedTuple):
    """A one-way system between an entrance and an exit."""

    ways: _Ways
    exits: Ints  # arcs
    delay_s: float


def as_dead_ends(
    edges: Edges, is_public: Flags, is_inside: Flags, is_restricted: Flags, on_ban: Flags
) -> Edges:
    """Close what would lead through an area.

    `is_public` nodes are joined by ways open to all, and `is_inside` nodes lie in areas.
    `is_restricted` is by edge. No entrance lies `on_ban`, where turning inside would evade it.
    """
    arcs = Arcs.of(edges)
    edge, is_forward = abs(arcs.edge) - 1, arcs.edge > 0
    seconds = np.where(is_forward, edges.drive_s[edge], edges.reverse_s[edge])
    every = _Ways(np.arange(len(edge)), arcs.tail, arcs.head, seconds, edges.length_m[edge])
    is_usable = is_inside | (is_public & ~on_ban)
    inner = every.take(
        (is_inside[arcs.tail] | is_inside[arcs.head]) & is_usable[arcs.tail] & is_usable[arcs.head]
    )
    entrance, depth_s, kept = _two_way_cells(inner, is_public)
    is_open = np.zeros(len(every), bool)
    is_open[kept] = True

    roads = every.take(is_public[arcs.tail] & is_public[arcs.head] & ~is_restricted[edge])
    systems = _OneWaySystems(roads, is_public, on_ban, entrance, depth_s)
    is_served = is_inside & (entrance >= 0)
    for passage in systems.passages(inner):
        is_open[passage.ways.arc] = True
        is_served[passage.ways.head] = is_inside[passage.ways.head]
        seconds[passage.exits] += passage.delay_s

    is_open |= ~(is_restricted[edge] | is_served[arcs.tail] | is_served[arcs.head])
    allowed = np.zeros((2, len(edges)), bool)
    times_s = np.stack([edges.drive_s, edges.reverse_s])
    allowed[~is_forward * 1, edge], times_s[~is_forward * 1, edge] = is_open, seconds
    return replace(
        edges, forward=allowed[0], backward=allowed[1], drive_s=times_s[0], reverse_s=times_s[1]
    )


def as_dead_ends_on_foot(edges: Edges, is_public: Flags, is_private: Flags) -> Edges:
    """The same for walkers, between the `is_public` nodes. `is_private` is by edge."""
    source, target = edges.source, edges.target
    is_inner = edges.foot & (is_private | ~is_public[source])
    _, entrance, _ = nearest_starts(
        source[is_inner], target[is_inner], edges.length_m[is_inner], is_public
    )
    return replace(edges, foot=edges.foot & ~(is_inner & (entrance[source] != entrance[target])))


def _two_way_cells(inner: _Ways, is_public: Flags) -> tuple[Ints, Floats, Ints]:
    """Each node's entrance or -1, the least time to it from any, and the arcs that stay open."""
    # A two-way street is one edge, or two of the same length.
    low, high = np.minimum(inner.tail, inner.head), np.maximum(inner.tail, inner.head)
    keys = np.column_stack([low, high, inner.metres.round(1)])
    street = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    is_two_way = np.isin(street, street[inner.tail < inner.head])
    is_two_way &= np.isin(street, street[inner.tail > inner.head])
    both, street_of_both = inner.take(is_two_way), street[is_two_way]
    _, entrance, before = nearest_starts(both.tail, both.head, both.seconds, is_public)
    inward = np.flatnonzero(before[both.head] == both.tail)
    inward = inward[np.argsort(both.seconds[inward], kind="stable")]
    tree = street_of_both[inward[np.unique(both.head[inward], return_index=True)[1]]]

    # A loop near the entrance would be a cheap way to turn round.
    depth_s, _, _ = nearest_starts(inner.tail, inner.head, inner.seconds, is_public)
    is_slow = depth_s[inner.tail] + inner.seconds + depth_s[inner.head] >= TURN_ROUND_S
    in_one_cell = (entrance[inner.tail] == entrance[inner.head]) & (entrance[inner.tail] >= 0)
    return entrance, depth_s, inner.arc[np.isin(street, tree) | (in_one_cell & is_slow)]


class _OneWaySystems:
    """What two-way streets do not reach. Each keeps one entrance and one exit."""

    def __init__(
        self, roads: _Ways, is_public: Flags, on_ban: Flags, entrance: Ints, depth_s: Floats
    ) -> None:
        self._is_public, self._on_ban = is_public, on_ban
        self._entrance, self._depth_s = entrance, depth_s
        self._road_s = weighted(len(is_public), roads.tail, roads.head, roads.seconds)
        self._road_m = weighted(len(is_public), roads.tail, roads.head, roads.metres)

    def passages(self, inner: _Ways) -> Iterator[_Passage]:
        is_left = self._entrance < 0
        within = inner.take(is_left[inner.tail] & is_left[inner.head])
        part = components(len(is_left), within.tail, within.head, "weak")
        ways = inner.take(is_left[inner.tail] | is_left[inner.head])
        system = part[np.where(is_left[ways.tail], ways.tail, ways.head)]
        order = np.argsort(system, kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(system[order])) + 1):
            own = ways.take(chosen)
            found = (self._passage(own, *pair) for pair in self._entrances_and_exits(own))
            if best := max(filter(None, found), key=_merit, default=None):
                yield best

    def _entrances_and_exits(self, ways: _Ways) -> list[tuple[int, int]]:
        ins, outs = (set(self._entrance[each].tolist()) - {-1} for each in (ways.tail, ways.head))
        # Between two entrances it must join the road itself, or systems would chain.
        direct = (
            sorted(set(each[self._is_public[each]].tolist())) for each in (ways.tail, ways.head)
        )
        pairs = [(each, each) for each in sorted(ins & outs)]
        return [*pairs, *((a, b) for a, b in product(*direct) if a != b)][:_ENTRANCE_PAIRS_TRIED]

    def _passage(self, ways: _Ways, start: int, goal: int) -> _Passage | None:
        ends = np.stack([ways.tail, ways.head])
        enters, leaves = self._entrance[ends] >= 0
        before, after = self._entrance[ends] if start == goal else ends
        fits = (~enters | (before == start)) & (~leaves | (after == goal))
        ways, enters, leaves = ways.take(fits), enters[fits], leaves[fits]
        # Numbered afresh, with 0 for the way in and 1 for the way out.
        tail, head = np.split(np.unique([*ways.tail, *ways.head], return_inverse=True)[1] + 2, 2)
        count = max(tail.max(), head.max()) + 1
        tail[enters], head[leaves] = 0, 1
        by_length = weighted(count, tail, head, ways.metres)
        in_m, out_m = dijkstra(by_length, indices=[0])[0], dijkstra(by_length.T, indices=[1])[0]
        if np.isinf(in_m[1]):
            return None
        seconds = ways.seconds + np.where(enters, self._depth_s[ways.tail], 0)
        seconds += np.where(leaves, self._depth_s[ways.head], 0)
        through_s = dijkstra(weighted(count, tail, head, seconds), indices=[0])[0, 1]
        is_deep = np.minimum(in_m, out_m)[np.isfinite(in_m + out_m)].max() > _SHALLOW_M
        most_s = through_s + _LONGEST_DELAY_S * is_deep - TURN_ROUND_S
        road_s = self._by_road_s(start, goal, most_s, in_m[1])
        if road_s > most_s:
            return None
        is_used = np.isfinite(in_m[tail] + out_m[head])
        delay_s = max(0, road_s + TURN_ROUND_S - through_s)
        return _Passage(ways.take(is_used), ways.arc[is_used & leaves], delay_s)

    def _by_road_s(self, start: int, goal: int, most_s: float, most_m: float) -> float:
        """At most what the road takes with its turns; infinite if it is longer or may be banned."""
        if start == goal or most_s < 0:
            return 0
        (seconds,), (before,) = dijkstra(
            self._road_s, indices=[start], limit=most_s, return_predecessors=True
        )
        if np.isinf(seconds[goal]):
            return np.inf
        path = [goal]
        while path[-1] != start:
            path.append(before[path[-1]])
        if self._on_ban[path].any() or self._road_m[path[1:], path[:-1]].sum() > most_m:
            return np.inf
        return float(seconds[goal] + ACROSS_TRAFFIC_S * len(path))


def _merit(passage: _Passage) -> tuple[int, float]:
    return len(passage.ways), -passage.delay_s
