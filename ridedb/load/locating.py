"""From a file's coordinates, node ids or zones to stop nodes."""

from typing import NamedTuple

import numpy as np

from ridedb.db.queries import Connection, array_text, columns
from ridedb.db.region import require_region
from ridedb.db.tasks import batches
from ridedb.formats.arrays import Flags, Floats, Ints, Objects
from ridedb.load.options import DemandOptions, SnapOptions
from ridedb.load.table import Table
from ridedb.load.table.coordinates import is_near, swapped
from ridedb.load.zone_points import draw_in_zones, find_zones, zone_labels
from ridedb.messages.progress import bar
from ridedb.options.quantities import TOLERANCE

_POINTS_AT_ONCE = 20_000


class Located(NamedTuple):
    """A point for each row. Where there is none, numbers are NaN and the node is -1."""

    lon: Floats
    lat: Floats
    node: Ints
    snap_m: Floats
    zone: Objects  # the zone that it was drawn in, or None


def snap(
    connection: Connection, lon: Floats, lat: Floats, kind: str = "stop"
) -> tuple[Ints, Floats, Flags]:
    """Each point's node of a kind ('stop' or 'walk'), the metres to it, and if it is cut off."""
    given = ~np.isnan(lon + lat)
    points, point_of_row = np.unique(lon[given] + 1j * lat[given], return_inverse=True)
    nodes, metres = np.full(len(points), -1), np.full(len(points), np.inf)
    cut_off = np.zeros(len(points), bool)
    parts = batches(len(points), _POINTS_AT_ONCE)
    with bar("Finding the nearest streets", len(parts)) as progress:
        for part in parts:
            found = columns(
                connection,
                "SELECT * FROM ridedb_internal.snap_all(%s, %s, %s)",
                [array_text(points[part].real), array_text(points[part].imag), kind],
            )
            nodes[part][found["point"]] = found["node"]
            metres[part][found["point"]] = found["snap_m"]
            cut_off[part][found["point"]] = found["is_cut_off"]
            progress.advance()
    node, snap_m = np.full(len(lon), -1), np.full(len(lon), np.nan)
    node[given], snap_m[given] = nodes[point_of_row], metres[point_of_row]
    is_cut_off = given.copy()
    is_cut_off[given] = cut_off[point_of_row]
    return node, snap_m, is_cut_off


def locate(connection: Connection, table: Table, options: SnapOptions) -> Located:
    """The rows' points at their stop nodes. Rows whose point is too far are set aside."""
    lon, lat = table.points("", options.crs, require_region(connection).bounds)
    node, snap_m = snap_rows(connection, table, lon, lat, options.max_snap_m, "")
    return Located(lon, lat, node, snap_m, np.full(len(table), None))


def locate_or_draw(
    connection: Connection,
    table: Table,
    options: DemandOptions,
    prefix: str,
    draws: Objects,
    rows: Flags | None = None,
) -> Located:
    """Like `locate`, but a row without a point is at its PREFIXnode, or drawn in its PREFIXzone.

    Rows with the same text in `draws` and the same zone get the same point. `rows` leaves others
    without a point. A row with neither point nor zone is left for the caller to judge.
    """
    wanted = table.ok if rows is None else rows
    points = table.points(prefix, options.crs, require_region(connection).bounds)
    lon, lat = (np.where(wanted, each, np.nan) for each in points)
    own_stop = np.full(len(table), -1)
    if table.has(f"{prefix}node"):
        own_stop = _put_at_nodes(connection, table, f"{prefix}node", wanted, lon, lat)
    zone = np.full(len(table), None)
    field = f"{prefix}zone"
    if table.has(field):
        table.references(field, zone_labels(connection))
    if (in_zone := wanted & table.ok & np.isnan(lon) & table.filled(field)).any():
        ids = np.full(len(table), -1)
        ids[in_zone], zone[in_zone] = find_zones(connection, table.text(field)[in_zone])
        table.reject(
            in_zone & (ids < 0),
            f"{field} is not the id or name of one loaded zone",
            field,
            "Load the zones that the file means with `ridedb load zones FILE`.",
        )
        known = ids >= 0
        lon[known], lat[known] = draw_in_zones(connection, ids[known], draws[known], options.seed)
    node, snap_m = snap_rows(connection, table, lon, lat, options.max_snap_m, prefix)
    # The nearest stop node could be another at the same spot.
    node[own_stop >= 0], snap_m[own_stop >= 0] = own_stop[own_stop >= 0], 0
    return Located(lon, lat, node, snap_m, zone)


def _put_at_nodes(
    connection: Connection, table: Table, field: str, wanted: Flags, lon: Floats, lat: Floats
) -> Ints:
    """Fill in the points of rows that name a node. Returns that node if cars stop there, or -1."""
    stop = np.full(len(table), -1)
    if not (wanted & np.isnan(lon)).any():
        return stop
    nodes = columns(
        connection,
        "SELECT source_id, ST_X(geom) AS lon, ST_Y(geom) AS lat,"
        "   CASE WHEN is_stop THEN id ELSE -1 END AS stop"
        " FROM ridedb_internal.nodes WHERE source_id IS NOT NULL ORDER BY is_stop DESC, id",
    )
    found = table.references(field, nodes["source_id"])
    named = wanted & np.isnan(lon) & table.filled(field)
    table.reject(
        named & (found < 0),
        f"{field} is not the id of a node of the streets",
        field,
        "Load the network that the file means with `ridedb load network NODES EDGES`.",
    )
    named &= found >= 0
    lon[named], lat[named], stop[named] = (nodes[n][found[named]] for n in ("lon", "lat", "stop"))
    return stop


def snap_rows(
    connection: Connection,
    table: Table,
    lon: Floats,
    lat: Floats,
    max_snap_m: float,
    prefix: str = "",
) -> tuple[Ints, Floats]:
    """Snap the usable rows' points, and set aside those that are too far, cut off or swapped."""
    what = f"the {prefix.rstrip('_') or 'point'}"
    west, south, east, north = bounds = require_region(connection).bounds
    is_inside = table.ok & is_near(lon, lat, bounds)
    is_swapped = table.ok & ~is_inside & is_near(lat, lon, bounds)
    if is_swapped.sum() > is_inside.sum():
        raise swapped(table, is_swapped, prefix)
    table.reject(is_swapped, f"{prefix}lon and {prefix}lat look swapped")
    table.reject((lon == 0) & (lat == 0) & ~is_inside, f"{what} is 0,0, which stands for unknown")
    node, snap_m, is_cut_off = snap(connection, np.where(table.ok, lon, np.nan), lat)
    table.reject(
        is_cut_off,
        f"{what} lies in a part that no car can reach",
        remedy="Load streets that hold the road or car ferry there, if there is one.",
    )
    table.reject(
        snap_m > max_snap_m + TOLERANCE,
        f"{what} is more than {max_snap_m:.0f} m from a stop node",
        remedy=f"The streets span {west:.3f},{south:.3f} to {east:.3f},{north:.3f}."
        " Raise --max-snap to take in points further from them.",
    )
    return node, snap_m
