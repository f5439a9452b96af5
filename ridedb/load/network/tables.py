"""From a table of nodes and one of edges to a graph, believed as given."""

import numpy as np
import shapely

from ridedb.formats.arrays import Flags, Floats, Ints, Objects
from ridedb.load.streets.graph import (
    EARTH,
    Edges,
    Nodes,
    Streets,
    geodesic_m,
    largest_strong_part,
    parts,
    touched,
)
from ridedb.load.streets.options import NetworkOptions
from ridedb.load.table import Layout, Table
from ridedb.load.table.coordinates import to_degrees
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.options import quantities

NODES = Layout(needs=("id", "lon", "lat"), spellings={"id": "nodeid node osmid vertex vertexid"})
EDGES = Layout(
    needs=("source", "target"),
    as_typed=("source", "target"),
    may_have=(
        *("id", "length_m", "speed_kmh", "drive_s", "oneway", "car", "foot"),
        *("name", "highway", "geometry"),
    ),
    spellings={
        "id": "edgeid linkid | osmid",
        "source": "sourceid sourcenode fromnode fromnodeid fromid startnode anode u | from start a",
        "target": "targetid targetnode tonode tonodeid toid endnode bnode v | to end b",
        "length_m": "length lengthmetres lengthmeters metres meters distancem | distance",
        "speed_kmh": "speedkph kmh kph | speed",
        "drive_s": "driveseconds traveltimes times seconds | traveltime",
        "car": "drive drivable",
        "foot": "walk walkable",
        "name": "streetname street",
        "highway": "roadclass",
    },
)

_KMH = {unit: mps * 3.6 for unit, mps in quantities.METRES_PER_SECOND.items()}
# Past these a number is a stand-in for "closed", and would overflow the weights of routing.
_LONGEST_EDGE_M = 1_000_000
_LONGEST_EDGE_S = 86_400
# Lengths this many times the straight line, or as many times less, are in another unit.
_ODD_LENGTH_RATIO = 3


def network_streets(
    node_table: Table, edge_table: Table, options: NetworkOptions, crs: str | None
) -> Streets:
    nodes = _nodes(node_table, crs)
    edges = _edges(edge_table, node_table, nodes, options, crs)
    is_stop = largest_strong_part(nodes, edges)
    drivable = int(touched(len(nodes), edges, edges.car).sum())
    if 0 < is_stop.sum() < drivable / 2:
        log.warning(
            f"Cars can drive there and back between only {is_stop.sum():,} of {drivable:,} nodes,"
            " and all points will snap to those. Check the one-ways, and for missing edges."
        )
    foot_part = parts(len(nodes), edges, edges.foot)
    leads_to_a_stop = np.isin(foot_part, foot_part[is_stop])
    return Streets(nodes, edges, is_stop, touched(len(nodes), edges, edges.foot) & leads_to_a_stop)


def _nodes(table: Table, crs: str | None) -> Nodes:
    lon, lat = table.points(crs=crs)
    table.reject((lon == 0) & (lat == 0), "lon and lat are both 0")
    table.drop_repeats("id", what="nodes")
    table.check()
    return Nodes(lon, lat, table.text("id")).take(table.ok)


def _edges(
    table: Table, node_table: Table, nodes: Nodes, options: NetworkOptions, crs: str | None
) -> Edges:
    source, target = (_ends(table, end, node_table, nodes) for end in ("source", "target"))
    length_m = table.numbers("length_m", 0, _LONGEST_EDGE_M, units=quantities.METRES)
    drive_s = table.numbers("drive_s", 0, _LONGEST_EDGE_S, units=quantities.SECONDS)
    speed_mps = table.numbers("speed_kmh", 0, units=_KMH) / 3.6
    oneway = table.flags("oneway", {"-1": -1, "-1.0": -1, "reverse": -1})
    oneway = np.where(np.isnan(oneway), options.directed, oneway)
    car, foot = table.flags("car") != 0, table.flags("foot") != 0
    table.reject(
        car & np.isnan(drive_s) & (speed_mps == 0),
        "speed_kmh is 0",
        remedy="Close an edge to cars with `no` in a column `car`.",
    )
    table.drop_repeats()
    table.check()

    ok = table.ok
    source, target, car, oneway = source[ok], target[ok], car[ok], oneway[ok]
    line = _lines(table.text("geometry")[ok], nodes.take(source), nodes.take(target), crs)
    straight_m = geodesic_m(
        nodes.lon[source], nodes.lat[source], nodes.lon[target], nodes.lat[target]
    )
    length_m = _lengths_m(length_m[ok], straight_m, line, table)
    drive_s = _times_s(drive_s[ok], speed_mps[ok], length_m, car, options)
    return Edges(
        source,
        target,
        forward=car & (oneway >= 0),
        backward=car & (oneway <= 0),
        foot=foot[ok],
        length_m=length_m,
        drive_s=drive_s,
        reverse_s=drive_s,
        line=line,
        highway=table.words("highway")[ok],
        name=table.text("name")[ok],
        source_id=table.text("id")[ok],
    )


def _ends(table: Table, field: str, node_table: Table, nodes: Nodes) -> Ints:
    found = table.references(field, nodes.source_id)
    if (found < 0).any():
        was_listed = table.positions(field, node_table.cells("id")) >= 0
        table.reject((found < 0) & was_listed, f"its {field} node was set aside", field)
        table.reject(
            found < 0,
            f"{field} is not among the nodes",
            field,
            f"Edges name their nodes by the ids in {node_table.file}, letter for letter.",
        )
    return found


def _lines(wkt: Objects, starts: Nodes, ends: Nodes, crs: str | None) -> Objects:
    """The drawn lines, each turned and stretched to run from its source to its target."""
    lines = np.asarray(shapely.line_merge(shapely.from_wkt(wkt, on_invalid="ignore")))
    is_drawn = shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING
    lines[~is_drawn] = None
    if not is_drawn.any():
        return lines
    xy, edge = shapely.get_coordinates(lines[is_drawn], return_index=True)
    if crs:
        xy = np.column_stack(to_degrees(xy[:, 0], xy[:, 1], crs))
    if not (np.abs(xy) <= (180, 90)).all():
        raise RidedbError(
            "The edges' geometry is not in the coordinates of the nodes.",
            "Save both in one system, or do without the lines: --column geometry=",
        )
    first = np.flatnonzero(np.diff(edge, prepend=-1))
    last = np.append(first[1:], len(edge)) - 1
    a, b = (np.column_stack([each.lon, each.lat])[is_drawn] for each in (starts, ends))
    is_turned = np.hypot(*(xy[first] - a).T) > np.hypot(*(xy[last] - a).T)
    at = np.arange(len(edge))
    xy = xy[np.where(is_turned[edge], (first + last)[edge] - at, at)]
    xy[first], xy[last] = a, b
    lines[is_drawn] = shapely.linestrings(xy, indices=edge)
    return lines


def _lengths_m(given_m: Floats, straight_m: Floats, line: Objects, table: Table) -> Floats:
    is_missing = np.isnan(given_m)
    if (comparable := ~is_missing & (straight_m > 0)).any():
        ratio = np.median(given_m[comparable] / straight_m[comparable])
        if not 1 / _ODD_LENGTH_RATIO < ratio < _ODD_LENGTH_RATIO:
            log.warning(
                f"{table.file}: '{table.headers['length_m']}' is typically {ratio:.3g} times the"
                " straight line in metres. If it has another unit, add --column length_m= to have"
                " the edges measured."
            )
    length_m = np.where(is_missing, straight_m, given_m)
    drawn = is_missing & ~shapely.is_missing(line)
    length_m[drawn] = [EARTH.geometry_length(each) for each in line[drawn]]
    return length_m


def _times_s(
    given_s: Floats, speed_mps: Floats, length_m: Floats, car: Flags, options: NetworkOptions
) -> Floats:
    if unknown := int((car & np.isnan(given_s) & np.isnan(speed_mps)).sum()):
        log.info(
            f"Edges without a speed or a time ({unknown:,}) are driven at"
            f" {options.typed['speed']}; --speed changes that."
        )
    speed_mps = np.where(speed_mps > 0, speed_mps, options.speed_mps)
    return np.where(np.isnan(given_s), length_m / speed_mps, given_s)
