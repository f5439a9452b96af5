"""The stretches of street whose doors belong to each node."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import Transformer
from scipy.spatial import KDTree

from ridedb.formats.arrays import Flags, Floats, Ints, Objects, spread
from ridedb.load.streets.graph import Edges, Frontage, Rows, Streets, nearest_starts, touched

# How far people walk from a street that cars cannot use to a stop node.
_LONGEST_LEAD_M = 400
# Two nodes' stretches stop short of each other, so that no door is as near to both.
_GAP_M = 0.01


@dataclass(frozen=True)
class Frontages(Rows):
    node: Ints
    on_foot: Flags
    is_cut_off: Flags
    xy: Objects


@dataclass(frozen=True)
class _Shares(Rows):
    """For each edge, the nodes that its two ends lead to, or -1, and where their doors part."""

    first: Ints
    last: Ints
    parting: Floats  # from 0 at the source to 1 at the target


def frontages(streets: Streets, plane: Transformer) -> Frontages:
    """One row for each node and kind. Cut-off streets go by the nearest stop node."""
    edges = streets.edges
    node_xy = np.column_stack(plane.transform(streets.nodes.lon, streets.nodes.lat))
    lines = _Lines(edges, node_xy, plane)
    stops = np.flatnonzero(streets.is_stop)

    served = _to_stop_nodes(streets)
    is_served = edges.fronts(Frontage.CAR) & (served.first >= 0)
    is_cut_off = edges.fronts(Frontage.CUT_OFF) & ~is_served
    nearest = np.full(len(edges), -1)
    nearest[is_cut_off] = stops[KDTree(node_xy[stops]).query(node_xy[edges.source[is_cut_off]])[1]]
    halves = np.full(len(edges), 0.5)
    # Walks start and end at stop nodes, so each stands for itself wherever it lies.
    walked = edges.fronts(Frontage.FOOT)
    kinds = [
        (False, False, lines.by_node(is_served, served, streets.is_stop)),
        (False, True, lines.by_node(is_cut_off, _Shares(nearest, nearest, halves))),
        (
            True,
            False,
            lines.by_node(walked, _Shares(edges.source, edges.target, halves), streets.is_stop),
        ),
    ]
    return Frontages(
        np.concatenate([node for _, _, (node, _) in kinds]),
        np.concatenate([np.full(len(node), on_foot) for on_foot, _, (node, _) in kinds]),
        np.concatenate([np.full(len(node), is_cut) for _, is_cut, (node, _) in kinds]),
        np.concatenate([xy for _, _, (_, xy) in kinds]),
    )


def _to_stop_nodes(streets: Streets) -> _Shares:
    """A door on a public road keeps to public roads. Others take any way on land."""
    edges, is_stop = streets.edges, streets.is_stop
    leads_on, in_area = edges.fronts(Frontage.LEADS_ON), edges.fronts(Frontage.ENDS_ONLY)
    is_road = leads_on & edges.car & ~in_area
    ends = np.stack([edges.source, edges.target])

    def along(chosen: Flags) -> tuple[Floats, Ints]:
        starts = is_stop & touched(len(is_stop), edges, chosen)
        a, b = ends[:, chosen]
        metres, stop, _ = nearest_starts(a, b, edges.length_m[chosen], starts)
        return metres[ends], stop[ends]

    (road_m, road_stop), (any_m, any_stop) = along(is_road), along(leads_on)
    by_road = is_road & (road_m.min(axis=0) <= _LONGEST_LEAD_M)
    metres, stop = np.where(by_road, road_m, any_m), np.where(by_road, road_stop, any_stop)
    stop[:, ~leads_on | ((metres.min(axis=0) > _LONGEST_LEAD_M) & ~in_area)] = -1
    metres[stop < 0] = 0
    parting = 0.5 + (metres[1] - metres[0]) / np.maximum(2 * edges.length_m, _GAP_M)
    return _Shares(stop[0], stop[1], parting.clip(0, 1))


class _Lines:
    """The edges' courses in the plane, laid end to end along one measure."""

    def __init__(self, edges: Edges, node_xy: Floats, plane: Transformer) -> None:
        self._node_xy = node_xy
        straight = shapely.is_missing(edges.line)
        line = shapely.transform(
            edges.line, lambda each: np.column_stack(plane.transform(*each.T.tolist()))
        )
        line[straight] = shapely.linestrings(
            np.stack([node_xy[edges.source[straight]], node_xy[edges.target[straight]]], axis=1)
        )
        self._xy, edge = shapely.get_coordinates(line, return_index=True)
        steps_m = np.where(np.diff(edge), 1, np.hypot(*np.diff(self._xy, axis=0).T))
        self._along_m = np.append(0, np.cumsum(steps_m))
        starts = np.searchsorted(edge, np.arange(len(edges) + 1))
        self._from_m, self._to_m = self._along_m[starts[:-1]], self._along_m[starts[1:] - 1]

    def by_node(
        self, chosen: Flags, shares: _Shares, needed: Flags | None = None
    ) -> tuple[Ints, Objects]:
        """The nodes with stretches of the chosen edges, and those. A `needed` one has a dot."""
        shares, from_m, to_m = shares.take(chosen), self._from_m[chosen], self._to_m[chosen]
        two = shares.first != shares.last
        parting_m = np.where(two, from_m + shares.parting * (to_m - from_m), to_m)
        node = np.append(shares.first, shares.last[two])
        pieces = self._between(
            np.append(from_m, np.minimum(parting_m + _GAP_M, to_m)[two]),
            np.append(parting_m, to_m[two]),
        )
        if needed is not None:
            bare = np.setdiff1d(np.flatnonzero(needed), node)
            dots = np.asarray(shapely.linestrings(np.stack([self._node_xy[bare]] * 2, axis=1)))
            node, pieces = np.append(node, bare), np.append(pieces, dots)
        if not len(node):
            return node, pieces
        order = np.argsort(node, kind="stable")
        nodes, row = np.unique(node[order], return_inverse=True)
        return nodes, np.asarray(shapely.multilinestrings(pieces[order], indices=row))

    def _between(self, from_m: Floats, to_m: Floats) -> Objects:
        if not len(from_m):
            return np.empty(0, object)
        # With the point before and the point after, which then move to the piece's ends.
        low = np.searchsorted(self._along_m, from_m, "right") - 1
        high = np.maximum(np.searchsorted(self._along_m, to_m), low + 1)
        piece, point = spread(low, high - low + 1)
        at_m = self._along_m.take(point, mode="clip").clip(from_m[piece], to_m[piece])
        xy = np.column_stack([np.interp(at_m, self._along_m, each) for each in self._xy.T])
        return np.asarray(shapely.linestrings(xy, indices=piece))
