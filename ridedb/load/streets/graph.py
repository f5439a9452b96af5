"""A street graph as arrays, and what follows from its connections."""

from dataclasses import dataclass, fields, replace
from enum import IntFlag
from typing import Any, Self

import numpy as np
from pyproj import Geod
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ridedb.formats.arrays import Flags, Floats, Ints, Objects

EARTH = Geod(ellps="WGS84")


class Frontage(IntFlag):
    """What an edge is to the doors beside it."""

    CAR = 1  # they are served at a stop node along it
    FOOT = 2  # their walks start on it
    CUT_OFF = 4  # unless a short walk leads to a stop node, they are set aside
    LEADS_ON = 8  # the way from a door to its stop node may follow it
    ENDS_ONLY = 16  # it lies in a restricted area
    REMOTE = 32  # it lies on land that no car reaches


@dataclass(frozen=True)
class Rows:
    """Arrays of one length."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, chosen: Ints | Flags) -> Self:
        taken: dict[str, Any] = {
            name: array[chosen] for name, array in vars(self).items() if array is not None
        }
        return type(self)(**taken)


@dataclass(frozen=True)
class Nodes(Rows):
    lon: Floats
    lat: Floats
    source_id: Objects  # None where an edge was cut


@dataclass(frozen=True)
class Edges(Rows):
    source: Ints  # positions among the nodes
    target: Ints
    forward: Flags
    backward: Flags
    foot: Flags
    length_m: Floats
    drive_s: Floats
    reverse_s: Floats  # from target to source
    line: Objects  # a Shapely line from source to target, or None for a straight one
    highway: Objects
    name: Objects
    source_id: Objects
    frontage: Ints | None = None  # of class Frontage; without it, points take the nearest node
    ferry_s: Floats | None = None  # a walker's wait and crossing; 0 on land

    @property
    def car(self) -> Flags:
        return self.forward | self.backward

    def fronts(self, kind: Frontage) -> Flags:
        return np.zeros(len(self), bool) if self.frontage is None else self.frontage & kind > 0


@dataclass(frozen=True)
class Streets:
    nodes: Nodes
    edges: Edges
    is_stop: Flags
    is_walkable: Flags

    def with_nodes(self, chosen: Ints) -> "Streets":
        """Only those nodes, in that order. They must include the ends of every edge."""
        position = np.full(len(self.nodes), -1)
        position[chosen] = np.arange(len(chosen))
        edges = replace(
            self.edges, source=position[self.edges.source], target=position[self.edges.target]
        )
        return Streets(
            self.nodes.take(chosen), edges, self.is_stop[chosen], self.is_walkable[chosen]
        )


def geodesic_m(lon_a: Floats, lat_a: Floats, lon_b: Floats, lat_b: Floats) -> Floats:
    # As lists, since pyproj mistakes an array of one for a number.
    ends = [each.tolist() for each in (lon_a, lat_a, lon_b, lat_b)]
    return np.array(EARTH.inv(*ends)[2], dtype=np.float64)


def touched(node_count: int, edges: Edges, chosen: Flags) -> Flags:
    """Which nodes are an end of a chosen edge."""
    found = np.zeros(node_count, bool)
    found[edges.source[chosen]] = found[edges.target[chosen]] = True
    return found


def parts(node_count: int, edges: Edges, chosen: Flags) -> Ints:
    """A number for each node, the same for nodes that the chosen edges join, one-way or not."""
    return components(node_count, edges.source[chosen], edges.target[chosen], "weak")


def strong_parts(node_count: int, edges: Edges) -> Ints:
    """The same for nodes between which a car can drive there and back."""
    starts = np.concatenate([edges.source[edges.forward], edges.target[edges.backward]])
    ends = np.concatenate([edges.target[edges.forward], edges.source[edges.backward]])
    return components(node_count, starts, ends, "strong")


def largest_strong_part(nodes: Nodes, edges: Edges) -> Flags:
    """The most nodes between all of which a car can drive; none unless there are two."""
    part = strong_parts(len(nodes), edges)
    size = np.bincount(part)[part]
    if size.max(initial=0) < 2:
        return np.zeros(len(nodes), bool)
    # The westernmost of equal parts, so that the order of a file's rows does not matter.
    tied = np.flatnonzero(size == size.max())
    chosen: Flags = part == part[tied[np.lexsort((nodes.lat[tied], nodes.lon[tied]))[0]]]
    return chosen


def components(node_count: int, starts: Ints, ends: Ints, connection: Any) -> Ints:
    links = coo_array((np.ones(len(starts)), (starts, ends)), shape=(node_count, node_count))
    return connected_components(links.tocsr(), connection=connection)[1].astype(np.int64)


def weighted(node_count: int, starts: Ints, ends: Ints, costs: Floats) -> "csr_array[np.float64]":
    """A graph for SciPy, which would add up parallel arcs and may take a free one for none."""
    order = np.argsort(costs, kind="stable")
    least = order[np.unique((starts * node_count + ends)[order], return_index=True)[1]]
    pairs = (starts[least].astype(np.int32), ends[least].astype(np.int32))
    return csr_array((costs[least].clip(1e-6), pairs), shape=(node_count, node_count))


def nearest_starts(a: Ints, b: Ints, costs: Floats, is_start: Flags) -> tuple[Floats, Ints, Ints]:
    """On two-way links: each node's cost, its nearest start or -1, and the node before it."""
    if not is_start.any():
        return (
            np.full(len(is_start), np.inf),
            np.full(len(is_start), -1),
            np.full(len(is_start), -1),
        )
    cost, before, start = dijkstra(
        weighted(len(is_start), a, b, costs),
        directed=False,
        indices=np.flatnonzero(is_start),
        return_predecessors=True,
        min_only=True,
    )
    return cost, start.clip(-1).astype(np.int64), before.astype(np.int64)
