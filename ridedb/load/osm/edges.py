"""From ways to a graph whose nodes are junctions, ends, barriers and the cuts in long edges."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.load.osm.delays import Control
from ridedb.load.osm.extract import Extract, Place
from ridedb.load.osm.street_tags import OPEN, ROAD_SPEEDS_KMH, Passage
from ridedb.load.osm.uses import Uses
from ridedb.load.streets.graph import Edges, Nodes, Rows, geodesic_m

# A little under 250 m, as a cut is placed in degrees and lengths are rounded.
_LONGEST_EDGE_M = 249.95
# A barrier closes the way for this far on either side, and leaves the rest of it in use.
_BARRIER_REACH_M = 2.0
# Signals or a sign this near a junction belong to it.
_JUNCTION_REACH_M = 30
_FORECOURT_M = 20
_METRES_A_DEGREE = 111_200
_CLASSES = list(ROAD_SPEEDS_KMH)


@dataclass(frozen=True)
class _Segments(Rows):
    """The straight steps between points, in the order of their ways."""

    start: Ints
    end: Ints
    way: Ints
    car: Flags
    foot: Flags
    ends_only: Flags  # for a barrier's sake
    foot_ends_only: Flags
    is_gated: Flags
    length_m: Floats


def cut_into_edges(extract: Extract) -> tuple[Nodes, Edges, Uses]:
    """All points of the ways, the edges between some of them, and what each edge is for."""
    rules = [way.rule for way in extract.ways]
    forward, backward, foot = np.array([rule[:3] for rule in rules]).T
    speeds_mps = np.array([(rule.speed_kmh, rule.reverse_kmh) for rule in rules]).T / 3.6
    uses = Uses.of(rules)
    highway = np.array([way.highway for way in extract.ways], dtype=object)
    name = np.array([way.name for way in extract.ways], dtype=object)

    points, segments = _segments(extract, forward | backward, foot)
    points, segments = _closed_at_barriers(points, segments, extract.barriers)
    first = _first_of_edge(segments, np.zeros(len(points), bool))
    stopping = uses.take(segments.way).stopping(
        len(points), segments.start, segments.end, segments.car
    )
    via_nodes = {node for each in extract.restrictions for node in each.via_nodes}
    stopping &= np.array([each not in via_nodes for each in points.source_id], np.bool_)
    uncut_count = len(points)
    points, segments = _split(points, segments, *_cuts(segments, first, stopping, uses))
    first = _first_of_edge(segments, np.arange(len(points)) >= uncut_count)

    starts, lasts, length_m = _runs(segments, first)
    way, car = segments.way[starts], segments.car[starts]
    course = np.insert(segments.start, lasts + 1, segments.end[lasts])
    edge_of_point = np.repeat(np.arange(len(starts)), lasts - starts + 2)
    coordinates = np.column_stack([points.lon[course], points.lat[course]])
    rank = np.array(
        [_CLASSES.index(each) if each in _CLASSES else len(_CLASSES) for each in highway]
    )
    waits_s = _waits_s(points, segments, extract.controls, rank, forward & backward)
    drive_s, reverse_s = np.add.reduceat(waits_s, starts, axis=1) + np.divide(
        length_m, speeds_mps[:, way], out=np.zeros((2, len(way))), where=car | uses.is_ferry[way]
    )
    edges = Edges(
        source=segments.start[starts],
        target=segments.end[lasts],
        forward=forward[way] & car,
        backward=backward[way] & car,
        foot=segments.foot[starts],
        length_m=length_m,
        drive_s=drive_s,
        reverse_s=reverse_s,
        line=np.asarray(shapely.linestrings(coordinates, indices=edge_of_point)),
        highway=highway[way],
        name=name[way],
        source_id=np.array([str(each.id) for each in extract.ways], dtype=object)[way],
    )
    uses = uses.take(way)
    ends_only = uses.ends_only | segments.ends_only[starts] | _is_forecourt(edges, extract.places)
    return (
        points,
        edges,
        replace(
            uses,
            ends_only=ends_only,
            foot_ends_only=uses.foot_ends_only | segments.foot_ends_only[starts],
            is_gated=np.logical_or.reduceat(segments.is_gated, starts),
        ),
    )


def _is_forecourt(edges: Edges, places: list[Place]) -> Flags:
    """A service road past the pumps, which seldom has a tag to say so."""
    pumps = np.array([(each.lon, each.lat) for each in places if each.category == "fuel"])
    found = np.zeros(len(edges), bool)
    if len(pumps):
        service = np.flatnonzero(edges.highway == "service")
        scale = np.array([np.cos(np.radians(pumps[0, 1])), 1]) * _METRES_A_DEGREE
        roads = shapely.STRtree(shapely.transform(edges.line[service], lambda xy: xy * scale))
        near = roads.query(shapely.points(pumps * scale), "dwithin", _FORECOURT_M)[1]
        found[service[near]] = True
    return found


def _segments(extract: Extract, car: Flags, foot: Flags) -> tuple[Nodes, _Segments]:
    ids, row, point = np.unique(extract.node_ids, return_index=True, return_inverse=True)
    lon, lat = np.asarray(extract.lons)[row], np.asarray(extract.lats)[row]
    way = np.repeat(np.arange(len(extract.ways)), extract.way_sizes)
    step = np.flatnonzero((way[:-1] == way[1:]) & (point[:-1] != point[1:]))
    start, end, way = point[step], point[step + 1], way[step]
    length_m = geodesic_m(lon[start], lat[start], lon[end], lat[end])
    no = np.zeros(len(way), bool)
    return (
        Nodes(lon, lat, ids.astype(str).astype(object)),
        _Segments(start, end, way, car[way], foot[way], no, no, no, length_m),
    )


def _closed_at_barriers(
    points: Nodes, segments: _Segments, barriers: dict[int, Passage]
) -> tuple[Nodes, _Segments]:
    by_id = {str(number): passage for number, passage in barriers.items()}
    # The last row is for the points that splitting adds.
    passages = np.tile(OPEN, (len(points) + 1, 1))
    for point, name in enumerate(points.source_id):
        if name in by_id:
            passages[point] = by_id[name]
    lets_car, lets_foot, ends_only, foot_ends_only, is_gate = passages.T
    frees_car, frees_foot = lets_car & ~ends_only, lets_foot & ~foot_ends_only

    def closes(point: Ints) -> Flags:
        shut: Flags = (segments.car & ~frees_car[point]) | (segments.foot & ~frees_foot[point])
        return shut

    is_long = segments.length_m > 3 * _BARRIER_REACH_M
    at_start = np.flatnonzero(closes(segments.start) & is_long)
    at_end = np.flatnonzero(closes(segments.end) & is_long)
    which = np.concatenate([at_start, at_end])
    along_m = np.concatenate(
        [np.full(len(at_start), _BARRIER_REACH_M), segments.length_m[at_end] - _BARRIER_REACH_M]
    )
    order = np.lexsort((along_m, which))
    points, segments = _split(points, segments, which[order], along_m[order])
    start, end = (np.minimum(each, len(passages) - 1) for each in (segments.start, segments.end))
    car = segments.car & lets_car[start] & lets_car[end]
    foot = segments.foot & lets_foot[start] & lets_foot[end]
    is_private = foot_ends_only[start] | foot_ends_only[end]
    foot &= car | ~is_private
    # One segment stands for a gate, so that a single gate encloses nothing.
    gate = np.where(is_gate[start], start, end)
    gated = np.flatnonzero(car & is_gate[gate])
    is_gated = np.zeros(len(segments), bool)
    is_gated[gated[np.unique(gate[gated], return_index=True)[1]]] = True
    return points, replace(
        segments,
        car=car,
        foot=foot,
        ends_only=ends_only[start] | ends_only[end],
        foot_ends_only=is_private,
        is_gated=is_gated,
    ).take(car | foot)


def _split(
    points: Nodes, segments: _Segments, which: Ints, along_m: Floats
) -> tuple[Nodes, _Segments]:
    """Add a point that far along each named segment; they come in order, perhaps several in one."""
    start, end = segments.start[which], segments.end[which]
    share = along_m / segments.length_m[which]
    lon, lat = (
        np.append(degrees, degrees[start] + share * (degrees[end] - degrees[start]))
        for degrees in (points.lon, points.lat)
    )
    added = len(points) + np.arange(len(which))
    pieces = segments.take(np.insert(np.arange(len(segments)), which, which))
    from_m = np.insert(np.zeros(len(segments)), which + 1, along_m)
    return Nodes(lon, lat, np.append(points.source_id, np.full(len(which), None))), replace(
        pieces,
        start=np.insert(segments.start, which + 1, added),
        end=np.insert(segments.end, which, added),
        length_m=np.insert(segments.length_m, which, along_m) - from_m,
    )


def _first_of_edge(segments: _Segments, is_cut: Flags) -> Flags:
    """Whether each segment begins an edge, or carries on the one before."""
    degree = np.bincount(np.concatenate([segments.start, segments.end]), minlength=len(is_cut))
    first: Flags = (degree[segments.start] != 2) | is_cut[segments.start]
    first[:1] = True
    first[1:] |= segments.start[1:] != segments.end[:-1]
    restricted = (segments.ends_only, segments.foot_ends_only)
    for quality in (segments.way, segments.car, segments.foot, *restricted):
        first[1:] |= quality[1:] != quality[:-1]
    return first


def _runs(segments: _Segments, first: Flags) -> tuple[Ints, Ints, Floats]:
    """Each edge's first and last segment, and its length."""
    starts = np.flatnonzero(first)
    lasts = np.append(starts, len(first))[1:] - 1
    return starts, lasts, np.add.reduceat(segments.length_m, starts)


def _waits_s(
    points: Nodes, segments: _Segments, controls: dict[int, Control], rank: Ints, is_two_way: Flags
) -> Floats:
    """The wait at the end of each segment, driven forward and backward. The last two are by way."""
    by_id = {str(number): control for number, control in controls.items()}
    listed = [by_id.get(each, (0, 0, False)) for each in points.source_id]
    delay_s, direction, spares_main_road = np.array(listed, np.float64).T
    ends = np.stack([segments.end, segments.start])
    is_junction = np.bincount(ends[:, segments.car].ravel(), minlength=len(points)) > 2
    main_rank = np.full(len(points), rank.max())
    np.minimum.at(
        main_rank, ends[:, segments.car].ravel(), np.tile(rank[segments.way[segments.car]], 2)
    )
    least_rank = np.zeros(len(points), np.int64)
    np.maximum.at(
        least_rank, ends[:, segments.car].ravel(), np.tile(rank[segments.way[segments.car]], 2)
    )
    is_spared = (spares_main_road > 0)[ends] & (rank[segments.way] == main_rank[ends])
    is_spared &= (least_rank > main_rank)[ends]

    # From each segment's ends along its way to the junctions before and after it.
    first = is_junction[segments.start] | (segments.start != np.roll(segments.end, 1))
    first[:1] = True
    starts, lasts, length_m = _runs(segments, first)
    run, passed_m = np.cumsum(first) - 1, np.cumsum(segments.length_m)
    along_m = np.stack([passed_m, passed_m - segments.length_m])
    along_m -= along_m[1, starts][run]
    before_m = np.where(is_junction[segments.start[starts]][run], along_m, np.inf)
    after_m = np.where(is_junction[segments.end[lasts]][run], length_m[run] - along_m, np.inf)
    behind_m, ahead_m = np.stack([before_m[0], after_m[1]]), np.stack([after_m[0], before_m[1]])
    # One that does not say whom it faces is not for those who have just left its junction.
    faces_away = (direction[ends] == 0) & is_two_way[segments.way]
    faces_away &= behind_m < np.minimum(ahead_m, _JUNCTION_REACH_M)
    faces_away |= direction[ends] == np.array([[-1], [1]])
    return np.where(is_spared | (faces_away & ~is_junction[ends]), 0, delay_s[ends])


def _cuts(segments: _Segments, first: Flags, stopping: Flags, uses: Uses) -> tuple[Ints, Floats]:
    """Where to cut long edges into equal parts: in which segment, and how far along it."""
    starts, lasts, length_m = _runs(segments, first)
    # Nobody stops at a slip road or a ban, so the stops on either side must each be twice as near.
    is_street = uses.may_stop[segments.way[starts]] & segments.car[starts]
    lacks_stop = is_street & ~(stopping[segments.start[starts]] & stopping[segments.end[lasts]])
    longest_m = np.where(lacks_stop, _LONGEST_EDGE_M / 2, _LONGEST_EDGE_M)
    longest_m[uses.is_ferry[segments.way[starts]]] = np.inf
    cut_count = np.maximum(np.ceil(length_m / longest_m).astype(np.int64) - 1, 0)
    edge = np.repeat(np.arange(len(starts)), cut_count)
    nth = np.arange(len(edge)) - (np.cumsum(cut_count) - cut_count)[edge] + 1
    passed_m = np.append(0, np.cumsum(segments.length_m))
    at_m = passed_m[starts[edge]] + length_m[edge] * nth / (cut_count[edge] + 1)
    which = np.searchsorted(passed_m, at_m, side="right") - 1
    return which, at_m - passed_m[which]
