"""For checks.py: each seat begins and ends where its ride comes nearest to the rider's doors."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import Transformer

from ridedb.db.queries import Connection, array_text, columns, rows, stacked, value
from ridedb.db.tasks import batches
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.matchers.offers.parameters import Parameters
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import Violation

_ROUNDING_M = 0.05
_ROUNDING_S = 0.01
_ENDS_PER_TASK = 10_000

# The edges of each different way that the run's rides take.
_WAYS = """
    SELECT way.rides, along.* FROM (
        SELECT path, array_agg(ride_id) AS rides FROM ridedb_internal.ride_stops
        WHERE run_id = %s AND seq = 2 AND path <> '{}' GROUP BY path
    ) AS way, LATERAL (
        SELECT array_agg(tail ORDER BY step) AS tails, array_agg(head ORDER BY step) AS heads,
            array_agg(metres ORDER BY step) AS metres, array_agg(seconds ORDER BY step) AS seconds,
            array_agg(ST_AsBinary(geom) ORDER BY step) AS lines
        FROM ridedb_internal.checked_steps(way.path)
    ) AS along
"""
# Both ends of each seat: the car's point and free-flow seconds, the walk, and the door it leads to.
_ENDS = """
    SELECT leg.trip, leg.ride_id, side.is_pickup, leg.distance_m AS ride_m,
        date_part('epoch', side.at - ride.depart_at) * ride.speed_share AS along_s,
        ST_X(side.stop) AS stop_lon, ST_Y(side.stop) AS stop_lat,
        ST_X(side.door) AS door_lon, ST_Y(side.door) AS door_lat,
        coalesce(walk.distance_m, 0) AS walk_m, ST_DWithin(side.door, CASE
            WHEN walk.id IS NULL THEN side.stop
            WHEN side.is_pickup THEN ST_StartPoint(walk.geom)
            ELSE ST_EndPoint(walk.geom) END, 1e-6) AS is_at_door
    FROM ridedb.legs AS leg
    JOIN ridedb.rides AS ride ON ride.id = leg.ride_id
    JOIN ridedb.matches AS match ON match.run_id = leg.run_id AND match.trip = leg.trip
    JOIN ridedb_internal.trips ON trips.set_id = %s AND trips.trip = leg.trip
    CROSS JOIN LATERAL (VALUES
        (true, leg.depart_at, ST_StartPoint(leg.geom), trips.origin, leg.seq - 1),
        (false, leg.arrive_at, ST_EndPoint(leg.geom), coalesce(
            (SELECT geom FROM ridedb_internal.places WHERE place = match.place
                ORDER BY geom <-> ST_EndPoint(leg.geom) LIMIT 1),
            trips.destination, trips.origin), leg.seq + 1)
    ) AS side (is_pickup, at, stop, door, walk_seq)
    LEFT JOIN ridedb.legs AS walk
        ON (walk.run_id, walk.trip, walk.seq) = (leg.run_id, leg.trip, side.walk_seq)
    WHERE leg.run_id = %s
    ORDER BY leg.id, side.is_pickup DESC
"""


class _Way(NamedTuple):
    """A ride's nodes, and its vertices in the plane, with metres and seconds from the start."""

    nodes: Ints
    node_xy: Floats
    line: Any
    flat_m: Floats  # along the line as it is drawn
    along_m: Floats
    along_s: Floats


def walk_violations(
    job: Job, run: Run, parameters: Parameters, limits_m: dict[str, float]
) -> Iterator[Violation]:
    ends = columns(job.connection, _ENDS, [job.use_set("trips").id, run.id])
    if not len(ends["trip"]):
        return
    srid = value(job.connection, "SELECT srid FROM ridedb_internal.region")
    to_plane = Transformer.from_crs(4326, srid, always_xy=True)
    stops, doors = (
        np.column_stack(to_plane.transform(ends[f"{name}_lon"], ends[f"{name}_lat"]))
        for name in ("stop", "door")
    )
    walks = _StreetWalks(job, ends) if parameters.walk == "network" else None
    nearest_m, own_m, along_m, due_s = np.full((4, len(stops)), np.nan)
    by_ride = np.argsort(ends["ride_id"], kind="stable")
    sorted_rides = ends["ride_id"][by_ride]
    for found in rows(job.connection, _WAYS, [run.id]):
        way = _way(found, to_plane)
        spans = zip(
            *np.searchsorted(sorted_rides, [found.rides, np.add(found.rides, 1)]), strict=True
        )
        here = np.concatenate([by_ride[first:last] for first, last in spans])
        points = shapely.points(stops[here])
        flat_m = _located_m(way, points, ends["along_s"][here])
        is_on_way = shapely.distance(way.line, points) <= _ROUNDING_M
        along_m[here] = np.where(is_on_way, np.interp(flat_m, way.flat_m, way.along_m), np.nan)
        due_s[here] = np.interp(flat_m, way.flat_m, way.along_s)
        if walks is None:
            nearest_m[here] = shapely.distance(way.line, shapely.points(doors[here]))
            own_m[here] = np.hypot(*(stops[here] - doors[here]).T)
        else:
            nearest_m[here], own_m[here] = walks.to_way(here, way, stops[here])

    limit_m = np.array([limits_m.get(trip, np.inf) for trip in ends["trip"]])
    ridden_m = np.repeat(along_m[1::2] - along_m[::2], 2)
    for rule, holds, detail in (
        ("door", ends["is_at_door"], "The walk at its {} does not reach the door."),
        ("max_walk", ends["walk_m"] <= limit_m + _ROUNDING_M, "The walk at its {} is too long."),
        (
            "walk",
            abs(own_m - ends["walk_m"]) <= _ROUNDING_M,
            "The walk at its {} has another length.",
        ),
        ("nearest", ~(nearest_m < own_m - _ROUNDING_M), "The car passes nearer than at its {}."),
        ("aboard", abs(due_s - ends["along_s"]) <= _ROUNDING_S, "The car is not at its {} then."),
        ("aboard", abs(ridden_m - ends["ride_m"]) <= 2 * _ROUNDING_M, "Its {} is off the ride."),
    ):
        for end in np.flatnonzero(~holds):
            stop = "pick-up" if ends["is_pickup"][end] else "drop-off"
            yield Violation(rule, f"trip {ends['trip'][end]}", detail.format(stop))


def _way(found: Any, to_plane: Transformer) -> _Way:
    degrees, edge = shapely.get_coordinates(shapely.from_wkb(found.lines), return_index=True)
    xy = np.column_stack(to_plane.transform(degrees[:, 0], degrees[:, 1]))
    flat_m = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(xy, axis=0).T))])
    first = np.searchsorted(edge, np.arange(edge[-1] + 2))
    span_m = flat_m[first[1:] - 1] - flat_m[first[:-1]]
    part = (flat_m - flat_m[first[edge]]) / np.maximum(span_m, 1e-9)[edge]
    along_m, along_s = (
        np.cumsum(each)[edge] - (1 - part) * np.array(each)[edge]
        for each in (found.metres, found.seconds)
    )
    nodes = np.array([found.tails[0], *found.heads])
    node_xy = xy[np.minimum(first, len(xy) - 1)]
    return _Way(nodes, node_xy, shapely.linestrings(xy), flat_m, along_m, along_s)


def _located_m(way: _Way, points: Any, claimed_s: Floats) -> Floats:
    """How far along the line. A car that turns round passes a point twice; its time tells which."""
    timed_m = np.interp(claimed_s, way.along_s, way.flat_m)
    is_there = shapely.dwithin(
        shapely.line_interpolate_point(way.line, timed_m), points, _ROUNDING_M
    )
    first_m = shapely.line_locate_point(way.line, points)
    return np.where(is_there & (abs(timed_m - first_m) > 2 * _ROUNDING_M), timed_m, first_m)


class _StreetWalks:
    """From each end's door to the stop nodes that lie no further than its claimed walk."""

    def __init__(self, job: Job, ends: Columns) -> None:
        points, door = np.unique(ends["door_lon"] + 1j * ends["door_lat"], return_inverse=True)
        query = "SELECT node, snap_m FROM ridedb_internal.snap_all(%s, %s, 'walk') ORDER BY point"
        snapped = columns(job.connection, query, [array_text(points.real), array_text(points.imag)])
        self._node, self._snap_m = snapped["node"][door], snapped["snap_m"][door]
        order = np.argsort(self._node)
        limits_m = np.maximum(0, ends["walk_m"] - self._snap_m) + 1
        task = partial(_reach, nodes=self._node[order], limits_m=limits_m[order])
        found = stacked(job.workers.map(task, batches(len(order), _ENDS_PER_TASK), "Walking"))
        keys, row = np.unique(found["source"] << 32 | found["node"], return_index=True)
        self._keys = np.append(keys, np.iinfo(np.int64).max)
        self._metres = np.append(found["metres"][row], np.inf)

    def to_way(self, ends: Ints, way: _Way, stops: Floats) -> tuple[Floats, Floats]:
        """The shortest walk to any of the way's stop nodes, and to the one at the stop."""
        keys = self._node[ends, None] << 32 | way.nodes
        row = np.searchsorted(self._keys, keys)
        metres = np.where(self._keys[row] == keys, self._metres[row], np.inf)
        metres += self._snap_m[ends, None]
        is_stop = (abs(way.node_xy - stops[:, None]) <= _ROUNDING_M).all(axis=2)
        return metres.min(axis=1), np.where(is_stop, metres, np.inf).min(axis=1)


def _reach(connection: Connection, part: slice, nodes: Ints, limits_m: Floats) -> Columns:
    return columns(
        connection,
        "SELECT source, node, metres FROM ridedb_internal.reach('walk', %s, %s)"
        " WHERE (SELECT is_stop FROM ridedb_internal.nodes WHERE id = node)",
        [array_text(nodes[part]), array_text(limits_m[part])],
    )
