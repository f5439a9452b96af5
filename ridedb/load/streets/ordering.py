"""The one order in which a graph is stored, whatever the order of its file, and its digest."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.load.streets.graph import Edges, Streets, touched
from ridedb.load.streets.turns import Turns

_CURVE_BITS = 16


def stored_nodes(streets: Streets) -> Ints:
    """The nodes that have an edge of use, with neighbours next to each other."""
    nodes = streets.nodes
    used = np.flatnonzero(touched(len(nodes), streets.edges, _is_useful(streets.edges)))
    # Nodes at one spot keep the order of their ids.
    used = np.array(sorted(used.tolist(), key=lambda node: nodes.source_id[node] or ""))
    lon, lat = nodes.lon[used], nodes.lat[used]
    return used[np.lexsort((lat, lon, _hilbert_index(lon, lat)))]


def in_stored_form(streets: Streets, stored: Ints) -> Streets:
    """With its `stored_nodes`, rounded as routing needs it, and with a line on every edge.

    One-ways run from source to target. What no best route can use is left out: loops and closed
    edges.
    """
    useful = streets.edges.take(_is_useful(streets.edges))
    streets = replace(streets, edges=useful).with_nodes(stored)
    edges, nodes = streets.edges, streets.nodes
    straight = shapely.is_missing(edges.line)
    ends = np.column_stack([edges.source[straight], edges.target[straight]])
    line = edges.line.copy()
    line[straight] = shapely.linestrings(np.stack([nodes.lon[ends], nodes.lat[ends]], axis=-1))
    turned = edges.backward & ~edges.forward
    line[turned] = shapely.reverse(line[turned])
    onward_s = np.where(turned, edges.reverse_s, edges.drive_s)
    back_s = np.where(edges.backward, edges.reverse_s, onward_s)
    edges = replace(
        edges,
        source=np.where(turned, edges.target, edges.source),
        target=np.where(turned, edges.source, edges.target),
        forward=edges.car,
        backward=edges.backward & ~turned,
        line=line,
        length_m=edges.length_m.round(2),
        drive_s=np.where(edges.car, onward_s, 0).round(4),
        reverse_s=np.where(edges.car, back_s, 0).round(4),
    )
    ties = (
        edges.reverse_s,
        edges.foot,
        edges.backward,
        edges.forward,
        edges.drive_s,
        edges.length_m,
    )
    return replace(streets, edges=edges.take(np.lexsort((*ties, edges.target, edges.source))))


def digest(streets: Streets, turns: Turns | None) -> str:
    """The same for graphs in stored form that give the same routes."""
    nodes, edges = streets.nodes, streets.edges
    # Streets with neither turns nor a second time keep the digest that release 1.0.0 gave them.
    more: list[Any] = [edges.reverse_s] if (edges.reverse_s != edges.drive_s).any() else []
    if edges.frontage is not None:
        more.append(np.bincount(edges.frontage))
    if turns:
        more += [turns.from_edge, turns.to_edge, turns.delay_s, *map(np.array, turns.banned_paths)]
    content = hashlib.sha256()
    for array in (
        *(nodes.lon, nodes.lat, streets.is_stop, streets.is_walkable),
        *(edges.source, edges.target, edges.forward, edges.backward, edges.foot),
        *(edges.length_m, edges.drive_s, shapely.get_coordinates(edges.line), *more),
    ):
        content.update(array.astype("<f8").tobytes())
    return content.hexdigest()[:16]


def _is_useful(edges: Edges) -> Flags:
    useful: Flags = (edges.source != edges.target) & (edges.car | edges.foot)
    return useful


def _hilbert_index(lon: Floats, lat: Floats) -> Ints:
    """How far along a Hilbert curve through their box the points lie."""
    last = (1 << _CURVE_BITS) - 1
    east, north = (lon - lon.min()) * np.cos(np.radians(lat.min().round())), lat - lat.min()
    scale = last / max(east.max(), north.max(), 1e-9)
    x, y = (east * scale).astype(np.int64), (north * scale).astype(np.int64)
    index = np.zeros(len(x), np.int64)
    for bit in reversed(range(_CURVE_BITS)):
        right, up = x >> bit & 1, y >> bit & 1
        index = index << 2 | (3 * right) ^ up
        # Turn each lower quadrant so that its curve starts and ends as the whole one does.
        mirror = last * (right & (1 - up))
        x, y = np.where(up, x, y ^ mirror), np.where(up, y, x ^ mirror)
    return index
