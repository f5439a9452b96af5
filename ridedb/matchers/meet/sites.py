"""The inlets and candidate points of a preparation: from files, or found in the streets."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from ridedb.db.queries import Connection, array_text, columns, rows, value
from ridedb.db.region import require_region
from ridedb.formats.arrays import Flags
from ridedb.load.loaded import finish_load
from ridedb.load.locating import locate
from ridedb.load.options import CoordinateOptions, SnapOptions
from ridedb.load.table import Layout, Table, read_table
from ridedb.load.zones import read_zones
from ridedb.matchers.meet.parameters import PrepareOptions
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.options.quantities import TOLERANCE

_SITES = Layout(needs=("lon", "lat"), may_have=("name",))
_COMPASS = (
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
)
# Lesser roads are taken until there are enough inlets. Of two close ones, the greater stays.
_ENOUGH_INLETS, _MOST_INLETS, _INLETS_APART_SHARE = 5, 16, 0.1

_ROAD_ENDS = """
    SELECT ends.*, x - avg_x AS x, y - avg_y AS y, ST_X(geom) AS lon, ST_Y(geom) AS lat, width_m
    FROM ridedb_internal.{}() AS ends
    JOIN ridedb_internal.nodes ON id = in_node,
        (SELECT avg(x), avg(y), sqrt((max(x) - min(x)) * (max(y) - min(y)))
            FROM ridedb_internal.nodes WHERE is_stop) AS middle (avg_x, avg_y, width_m)
    ORDER BY grade, outside_m DESC, in_node
"""
_GATES = """
    SELECT node, snap_m FROM ridedb_internal.meet_gates(ARRAY(
        SELECT ridedb_internal.lon_lat(lon, lat)
        FROM unnest(%s::float8[], %s::float8[]) AS given (lon, lat)), %s)
    ORDER BY seq
"""


class Site(NamedTuple):
    name: str
    lon: float
    lat: float
    node: int


class Inlet(NamedTuple):
    name: str
    road: str | None
    in_node: int
    out_node: int
    lon: float
    lat: float


def find_inlets(connection: Connection, options: PrepareOptions) -> list[Inlet]:
    if options.inlets:
        return _read_inlets(connection, options.inlets, options)
    ends = rows(connection, _ROAD_ENDS.format("meet_road_ends"))
    kept = ends[:1]
    for end in ends[1:]:
        is_enough = len(kept) >= _ENOUGH_INLETS and end.grade > kept[-1].grade
        if is_enough or len(kept) == _MOST_INLETS:
            break
        apart_m = min(math.hypot(end.x - other.x, end.y - other.y) for other in kept)
        if apart_m > _INLETS_APART_SHARE * end.width_m:
            kept.append(end)
    if len(kept) < 2:
        log.warning(
            "No major roads lead out of these streets, so the outermost nodes serve as inlets."
            " --inlets FILE names others."
        )
        kept = rows(connection, _ROAD_ENDS.format("meet_outermost_nodes"))
    headings = [_COMPASS[round(math.atan2(end.y, end.x) / math.tau * 8) % 8] for end in kept]
    return [
        Inlet(name, end.road, end.in_node, end.out_node, end.lon, end.lat)
        for name, end in zip(_distinct(headings, "{}-{}"), kept, strict=True)
    ]


def find_points(connection: Connection, options: PrepareOptions) -> list[Site]:
    if options.points:
        points, table = read_sites(connection, options.points, options)
        store_rejections(connection, "points", table)
    else:
        query = "SELECT * FROM ridedb_internal.meet_found_points(%s)"
        points = [Site(*row) for row in rows(connection, query, [options.max_snap_m])]
    if not points:
        raise RidedbError(
            "This region has no candidate points: no fuel station or free car park can be reached.",
            "Name some with --points FILE (name, lon, lat).",
        )
    is_excluded = _inside_zones(connection, points, options)
    if is_excluded.all():
        raise RidedbError(
            f"There are no candidate points: all {len(points):,} lie inside --exclude.",
            "Exclude less, or name others with --points FILE.",
        )
    return [point for point, is_out in zip(points, is_excluded, strict=True) if not is_out]


def named_apart(points: list[Site]) -> list[Site]:
    names = _distinct((point.name for point in points), "{} ({})")
    return [point._replace(name=name) for point, name in zip(points, names, strict=True)]


def read_sites(connection: Connection, file: str, options: SnapOptions) -> tuple[list[Site], Table]:
    """The rows that a car and a walker can reach, and the table for `store_rejections`."""
    table = _read(file, options)
    found = locate(connection, table, options)
    walkable = value(
        connection,
        "SELECT ARRAY(SELECT id FROM ridedb_internal.nodes WHERE is_walkable AND id = ANY(%s))",
        [array_text(found.node)],
    )
    table.reject(~np.isin(found.node, walkable), "nobody can walk to its stop node")
    return list(map(Site, _names(table), *(each[table.ok].tolist() for each in found[:3]))), table


def store_rejections(connection: Connection, kind: str, table: Table) -> None:
    for reason, count in finish_load(connection, kind, table.file, [table]).reasons.items():
        log.warning(f"{table.file}: {count:,} set aside in ridedb.rejected_rows, as {reason}.")


def _read_inlets(connection: Connection, file: str, options: PrepareOptions) -> list[Inlet]:
    table = _read(file, options)
    table.drop_repeats("name", what="inlets")
    lon, lat = table.points("", options.crs, require_region(connection).bounds)
    points = [array_text(np.nan_to_num(each)) for each in (lon, lat)]
    ways = [columns(connection, _GATES, [*points, is_way_in]) for is_way_in in (True, False)]
    table.reject(
        np.maximum(ways[0]["snap_m"], ways[1]["snap_m"]) > options.max_snap_m + TOLERANCE,
        f"it is more than {options.max_snap_m:.0f} m from a way into town and a way out",
        remedy="Check that the longitude comes first, or raise --max-snap.",
    )
    names = _distinct(_names(table), "{}-{}")
    store_rejections(connection, "inlets", table)
    fields = (each[table.ok].tolist() for each in (ways[0]["node"], ways[1]["node"], lon, lat))
    return [Inlet(name, None, *rest) for name, *rest in zip(names, *fields, strict=True)]


def _read(file: str, options: SnapOptions) -> Table:
    table = read_table(file, _SITES, options)
    table.drop_repeats()
    return table


def _names(table: Table) -> list[str]:
    """Of the usable rows, of which there must be some."""
    table.check()
    named = zip(table.text("name")[table.ok], table.lines[table.ok], strict=True)
    return [name or f"line {line}" for name, line in named]


def _inside_zones(connection: Connection, points: list[Site], options: PrepareOptions) -> Flags:
    areas = []
    for zones in options.exclude:
        if Path(zones).is_file():
            table, shapes = read_zones(zones, CoordinateOptions(crs=options.crs), named=False)
            areas += list(shapes[table.ok])
            continue
        loaded = value(
            connection,
            "SELECT array_agg(ST_AsBinary(geom)) FROM ridedb_internal.zones"
            " WHERE ARRAY[lower(zone), lower(name), lower(source)] && %s::text[]",
            [[each.strip().lower() for each in (zones, *zones.split(","))]],
        )
        if not loaded:
            raise RidedbError(
                f"--exclude: '{zones}' is neither a file nor a loaded zone.",
                "Give a file of polygons, or the id or name of a zone from `ridedb load zones`.",
            )
        areas += list(shapely.from_wkb(loaded))
    lon, lat = np.array([(point.lon, point.lat) for point in points]).T
    return np.asarray(shapely.intersects_xy(shapely.union_all(areas), lon, lat))


def _distinct(names: Iterable[str], numbered: str) -> list[str]:
    """The names, with a number on those that came before in any case."""
    taken: dict[str, str] = {}
    for name in names:
        tried, number = name, 1
        while tried.lower() in taken:
            number += 1
            tried = numbered.format(name, number)
        taken[tried.lower()] = tried
    return list(taken.values())
