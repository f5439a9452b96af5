"""The drive between any two nodes, for compiled code: from a table, or else from hub labels."""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Ints, Whole
from ridedb.solvers.compiled import called
from ridedb.solvers.drives import UNKNOWN, Router
from ridedb.solvers.hub_labels.joins import LENGTH_BITS, LabelledStops, Side

# A table and its transpose take 290 MB for this many nodes.
MOST_TABLE_NODES = 6000

_REMEMBERED = 1 << 23
_NO_SIDE = Side(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0, np.int64))


class Roads(NamedTuple):
    """Nodes are numbered from 0. With a `size` there is a table, and else there are labels."""

    size: int
    time_unit_s: float
    onward: Whole  # a row for each source
    inward: Whole  # a row for each target, so that the drives to one node lie together too
    outbound: Side
    inbound: Side
    remembered: Ints  # a source above, and its time units below


class Streets(NamedTuple):
    nodes: Ints  # ascending: the street nodes that the roads are numbered by
    router: Router
    roads: Roads

    @staticmethod
    def of(router: Router, nodes: Ints, time_unit_s: float) -> "Streets":
        """A router with labels must have those of just these nodes."""
        if len(nodes) <= MOST_TABLE_NODES or not isinstance(router, LabelledStops):
            roads = table_roads(router.table(nodes, nodes, np.inf).time_units, time_unit_s)
        else:
            none, remembered = np.empty(0, np.int32), np.full(_REMEMBERED, -1)
            roads = Roads(0, time_unit_s, none, none, router.outbound, router.inbound, remembered)
        return Streets(nodes, router, roads)

    def table(self, sources: Ints, targets: Ints) -> Whole:
        """Time units, between nodes as the roads number them."""
        if self.roads.size:
            return self.roads.onward.reshape(self.roads.size, -1)[sources].take(targets, axis=1)
        return self.router.table(self.nodes[sources], self.nodes[targets], np.inf).time_units


def table_roads(time_units: Whole, time_unit_s: float) -> Roads:
    rows = (np.ascontiguousarray(each).ravel() for each in (time_units, time_units.T))
    none = np.empty(0, np.int64)
    return Roads(len(time_units), time_unit_s, next(rows), next(rows), _NO_SIDE, _NO_SIDE, none)


def drive_from_s(roads: Roads, source: int, target: int) -> float:
    """Quickest for many targets in turn. It takes no time to get to nowhere."""
    if target < 0:
        return 0.0
    if roads.size:
        return _seconds(roads, roads.onward[np.uint64(source * roads.size + target)])
    return _seconds(roads, _joined(roads.outbound, roads.inbound, roads.remembered, source, target))


def drive_to_s(roads: Roads, source: int, target: int) -> float:
    """Quickest for many sources in turn."""
    if roads.size:
        return _seconds(roads, roads.inward[np.uint64(target * roads.size + source)])
    return _seconds(roads, _joined(roads.outbound, roads.inbound, roads.remembered, source, target))


def _seconds(roads: Roads, time_units: int) -> float:
    return 1e10 if time_units == UNKNOWN else time_units * roads.time_unit_s


@called
def _joined(outbound: Side, inbound: Side, remembered: Ints, source: int, target: int) -> int:
    if source == target:
        return 0
    # The place and the source tell the target. One word holds an entry, so threads may share it.
    place = (source * 2654435761 + target) & (_REMEMBERED - 1)
    entry = remembered[place]
    if entry >> 32 != source:
        weight = best_hub(outbound, inbound, source, target)[0]
        entry = remembered[place] = source << 32 | min(weight >> LENGTH_BITS, UNKNOWN)
    return int(entry & 0xFFFFFFFF)


@called
def best_hub(outbound: Side, inbound: Side, source: int, target: int) -> tuple[int, int, int]:
    """The least weight, and the entries of the two labels that give it."""
    best, best_out, best_in = 2**62, -1, -1
    at_out, at_in = outbound.first[source], inbound.first[target]
    while at_out < outbound.first[source + 1] and at_in < inbound.first[target + 1]:
        hub_out, hub_in = outbound.hubs[at_out], inbound.hubs[at_in]
        if hub_out == hub_in and outbound.weights[at_out] + inbound.weights[at_in] < best:
            best = outbound.weights[at_out] + inbound.weights[at_in]
            best_out, best_in = at_out, at_in
        at_out += hub_out <= hub_in
        at_in += hub_in <= hub_out
    return best, best_out, best_in
