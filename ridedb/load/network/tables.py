"""From a table of nodes and one of edges to a graph, believed as given."""

import numpy as np
import pyarrow.compute as pc
import shapely

from ridedb.formats.arrays import Flags, Floats, Ints, Objects
from ridedb.load.network.access import edge_access
from ridedb.load.network.costs import edge_costs
from ridedb.load.network.given import Given
from ridedb.load.osm.usable import usable_streets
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
from ridedb.load.table import Table, nesting
from ridedb.load.table.coordinates import to_degrees
from ridedb.load.table.grid import cells
from ridedb.load.table.numbers import matching
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

# Lengths this many times the straight line, or as many times less, are in another unit.
_ODD_LENGTH_RATIO = 3
_DEGREES_A_METRE_AT_MOST = 1e-4
# A list of two-way streets has few pairs of nodes both ways round, so in a long one this many
# edges, and this share, give away a directed list although most of its streets are one-way.
_MANY_BOTH_WAYS = 100
_MANY_BOTH_WAYS_SHARE = 0.2


def network_streets(given: Given, options: NetworkOptions) -> Streets:
    nodes = _nodes(given.nodes, given.crs)
    edges = _edges(given, nodes, options)
    if given.uses is not None:
        return usable_streets(nodes, edges, given.uses.take(given.edges.ok))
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


def _edges(given: Given, nodes: Nodes, options: NetworkOptions) -> Edges:
    table = given.edges
    source, target = (_ends(table, end, given.nodes, nodes) for end in ("source", "target"))
    costs = edge_costs(given)
    access = edge_access(given, costs, options.directed)
    is_open = np.array([access.forward, access.backward])
    table.reject(
        (is_open & np.isnan(costs.time_s) & (costs.speed_mps == 0)).any(axis=0),
        "speed_kmh is 0",
        remedy="Close an edge to cars with `no` in a column `car`.",
    )
    table.drop_repeats()
    table.check()

    ok = table.ok
    assumed = ok & access.is_assumed_two_way & (source != target)
    _warn_if_directed(table.file, source[assumed], target[assumed], len(nodes))
    source, target = source[ok], target[ok]
    line = _lines(_shapes(given)[ok], nodes.take(source), nodes.take(target), given.crs)
    straight_m = geodesic_m(
        nodes.lon[source], nodes.lat[source], nodes.lon[target], nodes.lat[target]
    )
    length_m = _lengths_m(costs.length_m[ok], straight_m, line, table)
    drive_s, reverse_s = _times_s(
        costs.time_s[:, ok], costs.speed_mps[:, ok], length_m, is_open[:, ok], options
    )
    return Edges(
        source,
        target,
        forward=access.forward[ok],
        backward=access.backward[ok],
        foot=access.foot[ok],
        length_m=length_m,
        drive_s=drive_s,
        reverse_s=reverse_s,
        line=line,
        highway=table.words("highway")[ok],
        name=table.text("name")[ok],
        source_id=table.text("id")[ok],
    )


def _warn_if_directed(file: str, source: Ints, target: Ints, node_count: int) -> None:
    both_ways = int(np.isin(source * node_count + target, target * node_count + source).sum())
    share = 0.5 if both_ways < _MANY_BOTH_WAYS else _MANY_BOTH_WAYS_SHARE
    if both_ways and both_ways >= share * len(source):
        log.warning(
            f"{file} does not say which edges are one-way, so cars drive all of them both ways."
            f" But {both_ways:,} of {len(source):,} are listed both ways, as in a list of"
            " directions. If it is one, add --directed."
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


def _shapes(given: Given) -> Objects:
    """From WKT, or as PostGIS exports them: in hex, or after their SRID."""
    texts = given.edges.cells("geometry")
    if given.lines:
        shared = cells([given.lines.get(each) for each in given.edges.text("geometry_id")])
        texts = pc.coalesce(texts, shared)
    is_hex = matching(texts, "^0[01]")
    texts = pc.replace_substring_regex(texts, "^SRID=[0-9]+;", "").to_numpy(zero_copy_only=False)
    nothing, where = np.array(None), given.edges.where
    return np.where(
        is_hex,
        nesting.from_wkb(np.where(is_hex, texts, nothing), where, "ignore"),
        nesting.from_wkt(np.where(is_hex, nothing, texts), where),
    )


def _lines(shapes: Objects, starts: Nodes, ends: Nodes, crs: str | None) -> Objects:
    """The drawn lines, each turned and stretched to run from its source to its target."""
    lines = np.asarray(shapely.line_merge(shapes))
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
        if 0 < ratio < _DEGREES_A_METRE_AT_MOST:
            column = table.headers["length_m"]
            log.warning(f"{table.file}: '{column}' looks like degrees, so the edges are measured.")
            is_missing[:] = True
        elif not 1 / _ODD_LENGTH_RATIO < ratio < _ODD_LENGTH_RATIO:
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
    given_s: Floats, speed_mps: Floats, length_m: Floats, is_open: Flags, options: NetworkOptions
) -> Floats:
    """All but the lengths have a row for each direction."""
    if unknown := int((is_open & np.isnan(given_s) & np.isnan(speed_mps)).any(axis=0).sum()):
        log.info(
            f"Edges without a speed or a time ({unknown:,}) are driven at"
            f" {options.typed['speed']}; --speed changes that."
        )
    speed_mps = np.where(speed_mps > 0, speed_mps, options.speed_mps)
    return np.where(np.isnan(given_s), length_m / speed_mps, given_s)
