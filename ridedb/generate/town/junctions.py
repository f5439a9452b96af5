"""Turning drawn lines into a network: shared points where they meet, and bridges over water."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely import LineString, Polygon

from ridedb.formats.arrays import Floats, Ints
from ridedb.generate.town.model import Street

_TOUCHING_M = 1.0
_ONE_JUNCTION_M = 12.0


def join_streets(streets: Sequence[Street], river: Polygon) -> list[Street]:
    """The streets with the very same point wherever two meet, less those that are cut off."""
    joined = _with_junctions(streets)
    drivable = _largest_part([street for street in joined if street.is_for_cars])
    reached = _largest_part(drivable + [street for street in joined if not street.is_for_cars])
    shapely.prepare(river)
    return [piece for street in reached for piece in _bridged(street, river)]


def _with_junctions(streets: Sequence[Street]) -> list[Street]:
    lines = np.array([street.line for street in streets])
    tree = shapely.STRtree(lines)
    one, other = tree.query(lines, "intersects")
    crossings = shapely.intersection(lines[one[one < other]], lines[other[one < other]])
    ends = [shapely.get_point(lines, index) for index in (0, -1)]
    meetings = shapely.get_coordinates([*crossings, *ends[0], *ends[1]])
    close = KDTree(meetings).query_pairs(_ONE_JUNCTION_M, output_type="ndarray")
    junction = _parts(len(meetings), close[:, 0], close[:, 1])
    positions = meetings[np.unique(junction, return_index=True)[1]][junction]
    line_of, meeting = shapely.STRtree(np.asarray(shapely.points(meetings))).query(
        lines, "dwithin", _TOUCHING_M
    )
    starts = np.searchsorted(line_of, np.arange(len(lines) + 1))
    return [
        replace(street, line=line)
        for street, (start, end) in zip(streets, pairwise(starts), strict=True)
        if (line := _through(street.line, positions[meeting[start:end]]))
    ]


def _through(line: LineString, junctions: Floats) -> LineString | None:
    """The line by way of its junctions, which replace its own points near them."""
    junctions = np.unique(junctions, axis=0)
    if len(junctions) < 2 and not line.is_closed:
        return None
    own = shapely.get_coordinates(line)[1:-1]
    is_clear = KDTree(junctions).query(own)[0] > _ONE_JUNCTION_M
    points = np.concatenate([junctions, own[is_clear]])
    order = np.argsort(shapely.line_locate_point(line, shapely.points(points)), kind="stable")
    return LineString(points[[*order, order[0]] if line.is_closed else order])


def _largest_part(streets: list[Street]) -> list[Street]:
    points, street = shapely.get_coordinates([each.line for each in streets], return_index=True)
    node = len(streets) + np.unique(points, axis=0, return_inverse=True)[1]
    part = _parts(node.max() + 1, street, node)[: len(streets)]
    return [streets[index] for index in np.flatnonzero(part == np.bincount(part).argmax())]


def _parts(count: int, ones: Ints, others: Ints) -> Ints:
    links = coo_array((np.ones(len(ones)), (ones, others)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def _bridged(street: Street, river: Polygon) -> Iterator[Street]:
    if not river.intersects(street.line):
        yield street
        return
    segments = pairwise(street.line.coords)
    for is_wet, run in groupby(segments, lambda ends: river.intersects(LineString(ends))):
        first, *rest = run
        yield replace(street, line=LineString([*first, *(end for _, end in rest)]), bridge=is_wet)
