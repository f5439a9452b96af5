"""Drives between stops, by joining their hub labels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridedb.formats.arrays import Floats, Ints, Whole
from ridedb.solvers.compiled import compiled
from ridedb.solvers.drives import UNKNOWN, Measures

_FAR = 2**61
# A weight has the time units above this many bits of centimetres.
LENGTH_BITS = 28


class Side(NamedTuple):
    """The labels for one direction. That of stop i has the entries first[i] to first[i + 1]."""

    first: Ints
    hubs: Whole
    weights: Ints


class Paths(NamedTuple):
    """The labels of all stop nodes, and the edges of the shortcuts between their hubs."""

    outbound: Side
    inbound: Side
    # For each entry of a label, the position from 1 of the hub before it; 0 for none.
    outbound_parents: NDArray[np.int16]
    inbound_parents: NDArray[np.int16]
    shortcuts: Ints  # ascending: the hub that it leaves above 32 bits of the one that it reaches
    first_edge: Ints
    edge_heads: Whole  # the stop node that each edge leads to, or -1
    edge_centimetres: Whole
    stop_units: Floats  # by node: how much sooner a car passes it than it would stand there


@dataclass(frozen=True)
class LabelledStops:
    """A Router for the nodes whose labels it holds."""

    nodes: Ints  # ascending
    outbound: Side
    inbound: Side
    hub_count: int

    @staticmethod
    def of(nodes: Ints, outbound: Side, inbound: Side) -> "LabelledStops":
        """Hubs are numbered anew, so that tables by hub stay small."""
        is_hub = np.zeros(max(side.hubs.max(initial=0) for side in (outbound, inbound)) + 1, bool)
        is_hub[outbound.hubs] = is_hub[inbound.hubs] = True
        number = np.cumsum(is_hub, dtype=np.int32) - 1
        sides = (side._replace(hubs=number[side.hubs]) for side in (outbound, inbound))
        return LabelledStops(nodes, next(sides), next(sides), int(is_hub.sum()))

    def table(self, sources: Ints, targets: Ints, limit_s: float) -> Measures:
        found = Measures(*np.empty((2, len(sources), len(targets)), np.int32))
        rows, columns = np.searchsorted(self.nodes, sources), np.searchsorted(self.nodes, targets)
        _fill_table(self.outbound, self.inbound, self.hub_count, rows, columns, *found)
        return found

    def pairs(self, sources: Ints, targets: Ints, limits_s: Floats) -> Measures:
        found = Measures(*np.empty((2, len(sources)), np.int32))
        starts, ends = np.searchsorted(self.nodes, sources), np.searchsorted(self.nodes, targets)
        _fill_pairs(self.outbound, self.inbound, self.hub_count, starts, ends, *found)
        return found


@compiled
def _measures(weight: int) -> tuple[int, int]:
    if weight >> LENGTH_BITS >= UNKNOWN:
        return UNKNOWN, UNKNOWN
    return weight >> LENGTH_BITS, weight & ((1 << LENGTH_BITS) - 1)


@compiled
def _fill_table(
    outbound: Side,
    inbound: Side,
    hub_count: int,
    sources: Ints,
    targets: Ints,
    time_units: Whole,
    centimetres: Whole,
) -> None:
    """The targets' entries go into a bucket for each hub, and a source reads those of its hubs."""
    bounds = np.zeros(hub_count + 2, np.uint32)
    for target in targets:
        for entry in range(inbound.first[target], inbound.first[target + 1]):
            bounds[inbound.hubs[entry] + 2] += 1
    for hub in range(hub_count):
        bounds[hub + 2] += bounds[hub + 1]
    # Unsigned, which spares the innermost loop its test for a negative index.
    column_of, onward = np.empty(bounds[-1], np.uint32), np.empty(bounds[-1], np.int64)
    for column in range(len(targets)):
        for entry in range(inbound.first[targets[column]], inbound.first[targets[column] + 1]):
            at = bounds[inbound.hubs[entry] + 1]
            column_of[at], onward[at] = column, inbound.weights[entry]
            bounds[inbound.hubs[entry] + 1] += 1
    best = np.empty(len(targets), np.int64)
    for row in range(len(sources)):
        for column in range(len(targets)):
            best[column] = 0 if targets[column] == sources[row] else _FAR
        for entry in range(outbound.first[sources[row]], outbound.first[sources[row] + 1]):
            hub, so_far = outbound.hubs[entry], outbound.weights[entry]
            for at in range(np.uint64(bounds[hub]), np.uint64(bounds[hub + 1])):
                best[column_of[at]] = min(best[column_of[at]], so_far + onward[at])
        for column in range(len(targets)):
            time_units[row, column], centimetres[row, column] = _measures(best[column])


@compiled
def _fill_pairs(
    outbound: Side,
    inbound: Side,
    hub_count: int,
    sources: Ints,
    targets: Ints,
    time_units: Whole,
    centimetres: Whole,
) -> None:
    """Quickest where pairs with one source come together."""
    to_hub, source = np.full(hub_count, _FAR), 0
    for pair in range(len(sources)):
        if not pair or sources[pair] != source:
            for entry in range(outbound.first[source], outbound.first[source + 1]):
                to_hub[outbound.hubs[entry]] = _FAR
            source = sources[pair]
            for entry in range(outbound.first[source], outbound.first[source + 1]):
                to_hub[outbound.hubs[entry]] = outbound.weights[entry]
        best = 0 if targets[pair] == source else _FAR
        for entry in range(inbound.first[targets[pair]], inbound.first[targets[pair] + 1]):
            best = min(best, to_hub[inbound.hubs[entry]] + inbound.weights[entry])
        time_units[pair], centimetres[pair] = _measures(best)
