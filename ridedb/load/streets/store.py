"""Making a street graph the region's streets, within the transaction of a load."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import shapely
from numpy.typing import NDArray
from psycopg import sql
from pyproj import Transformer

from ridedb.db import locks
from ridedb.db.binary_copy import copy_statement, copying, is_held_alone, packed
from ridedb.db.drive_index import build_index, driving_graph
from ridedb.db.queries import Connection, array_text, rows, value
from ridedb.db.region import Region, find_region
from ridedb.db.time_zones import server_zone
from ridedb.formats.arrays import Columns, Flags, Ints
from ridedb.load.streets.frontages import frontages
from ridedb.load.streets.graph import Nodes, Streets, components, touched
from ridedb.load.streets.options import Box, StreetOptions
from ridedb.load.streets.ordering import digest, in_stored_form, stored_nodes
from ridedb.load.streets.turns import Turns
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import bar, log

# One UTM zone serves the whole region. This far from its middle, its scale is off by 1.5%.
_WIDEST_REGION_DEGREES = 20
# Streets whose boxes come this close, about a kilometre, are of one region.
_SAME_REGION_DEGREES = 0.01
_TABLES = ("nodes", "edges", "frontages", "turns", "banned_paths", "links", "labels", "shortcuts")
_ROWS_AT_ONCE = 50_000
_COPY_TYPES = {"i": "int4", "f": "float8", "b": "bool", "O": "text"}

_RESNAP_FUNCTIONS = r"""
    SELECT proname AS name FROM pg_proc
    WHERE pronamespace = 'ridedb_internal'::regnamespace AND proname LIKE 'resnap\_%'
    ORDER BY proname
"""
_SPATIAL_INDEXES = """
    SELECT indexname AS name, indexdef AS definition FROM pg_indexes
    WHERE schemaname = 'ridedb_internal' AND tablename = %s AND indexdef LIKE '%% USING gist %%'
"""


def require_consent(connection: Connection, options: StreetOptions) -> None:
    """Refuse to overwrite streets unasked. Call it first, as reading a file takes a while."""
    if (region := find_region(connection)) and not options.replace:
        raise RidedbError(
            f"This database already has streets, from {region.source}.",
            "Add --replace for new streets of the same region, or give another region a database"
            " of its own with --db NAME.",
        )


def store_streets(
    connection: Connection,
    streets: Streets,
    source: str,
    options: StreetOptions,
    find_turns: Callable[[Streets], Turns] | None = None,
    *,
    from_osm: bool,
) -> dict[str, Any]:
    """Replace the streets and their index, and return what a load reports.

    `find_turns` is handed the streets in their stored form. Until the commit, other clients read
    the earlier streets. They also write on until this returns; call `snap_again` then.
    """
    _require_stops(streets.is_stop, source, from_osm)
    mapped, stored = streets, stored_nodes(streets)
    streets = in_stored_form(mapped, stored)
    if turns := find_turns(streets) if find_turns else None:
        streets = replace(streets, is_stop=turns.is_stop)
    bounds = _bounds(streets.nodes, source, from_osm)
    if earlier := find_region(connection):
        _require_same_region(earlier, bounds, source)
    # Times that are loaded already were read in the earlier zone.
    timezone = options.timezone or (earlier.timezone if earlier else _timezone(streets.nodes))
    timezone = server_zone(connection, timezone.key)
    srid, version = _utm_srid(bounds), digest(streets, turns)
    with bar("Storing the streets"):
        _make_room(connection, is_first=earlier is None)
        extent = _write_graph(connection, streets, turns, srid)
        connection.execute("DELETE FROM ridedb.rejected_rows WHERE kind = 'streets'")
        connection.execute("DELETE FROM ridedb_internal.region")
        connection.execute(
            "INSERT INTO ridedb_internal.region"
            " (source, from_osm, has_turns, is_indexed, streets_version, timezone, srid, bounds,"
            " extent) VALUES (%s, %s, %s, false, %s, %s, %s, ST_MakeEnvelope(%s, %s, %s, %s, 4326),"
            " ST_MakeEnvelope(%s, %s, %s, %s))",
            [source, from_osm, bool(turns), version, timezone.key, srid, *bounds, *extent],
        )
        connection.execute(
            "ANALYZE ridedb_internal.nodes, ridedb_internal.edges, ridedb_internal.region"
        )
        connection.execute("SELECT ridedb_internal.measure_straight_line_bounds()")
    is_stop = _store_turns(connection, turns) if turns else streets.is_stop
    _require_stops(is_stop, source, from_osm)
    if mapped.edges.frontage is not None:
        _store_frontages(connection, mapped, stored, is_stop, srid)
    is_indexed = not options.no_index and build_index(connection)
    locks.hold_inputs_alone(connection)
    edges = streets.edges
    on_foot = edges.foot if edges.ferry_s is None else edges.foot & (edges.ferry_s == 0)
    return {
        "nodes": len(streets.nodes),
        "edges": len(edges),
        "stop_nodes": int(is_stop.sum()),
        "car_km": float(edges.length_m[edges.car].sum()) / 1000,
        "foot_km": float(edges.length_m[on_foot].sum()) / 1000,
        **(turns.facts if turns else {}),
        "indexed": is_indexed,
        "timezone": timezone.key,
        "bounds": bounds,
        "streets_version": version,
    }


def snap_again(connection: Connection) -> None:
    """Move all that stands at a node to the new streets, by each subject's `resnap_` function."""
    with bar("Snapping to the new streets"):
        for function in rows(connection, _RESNAP_FUNCTIONS):
            if too_far := value(connection, f"SELECT ridedb_internal.{function.name}()"):
                log.warning(
                    f"{too_far:,} of the loaded {function.name.removeprefix('resnap_')} now lie"
                    " further from a stop node than --max-snap allowed, or where no car can reach."
                    " They stand at the nearest one; load their file again to set them aside."
                )


def _make_room(connection: Connection, *, is_first: bool) -> None:
    tables = [f"ridedb_internal.{table}" for table in _TABLES]
    if is_first:
        # Nobody has a use for empty tables, and they fill faster with readers shut out.
        locks.hold_inputs_alone(connection)
        locks.try_to_hold_alone(connection, tables)
    # Not TRUNCATE, which would make readers wait.
    for table in tables:
        connection.execute(f"DELETE FROM {table}")


def _require_stops(is_stop: Flags, source: str, from_osm: bool) -> None:
    if not is_stop.any():
        raise RidedbError(
            f"{source} has no two places to stop between which a car can drive there and back.",
            "Check the box, and that the file has ordinary streets."
            if from_osm
            else "Check its `oneway` and `car` columns, any bans, and whether --directed is meant.",
        )


def _store_turns(connection: Connection, turns: Turns) -> Flags:
    """Returns the stop nodes that are left, as bans may cut some off from the rest."""
    with bar("Storing the turns"):
        with copying(connection, "turns", "from_edge, to_edge, delay_s") as copy:
            edges = (each.astype(np.int32) for each in (turns.from_edge, turns.to_edge))
            copy.write(packed([*edges, turns.delay_s]))
        connection.execute(
            "INSERT INTO ridedb_internal.banned_paths SELECT unnest(%s::text[])::int[]",
            [list(map(array_text, turns.banned_paths))],
        )
        connection.execute("ANALYZE ridedb_internal.turns, ridedb_internal.banned_paths")
        connection.execute("SELECT ridedb_internal.link_turns()")
        connection.execute("ANALYZE ridedb_internal.links")
        is_stop = _joined_up(driving_graph(connection), turns.is_stop)
        connection.execute(
            "UPDATE ridedb_internal.nodes SET is_stop = false WHERE id = ANY(%s::int[])",
            [array_text(np.flatnonzero(turns.is_stop & ~is_stop) + 1)],
        )
    return is_stop


def _store_frontages(
    connection: Connection, mapped: Streets, stored: Ints, is_stop: Flags, srid: int
) -> None:
    """From the streets as they were mapped, since doors lie on loops and closed edges too."""
    ids = np.zeros(len(mapped.nodes), np.int64)
    ids[stored] = np.arange(len(stored)) + 1
    with bar("Giving doors their streets"):
        found = frontages(replace(mapped, is_stop=np.append(False, is_stop)[ids]), _plane(srid))
        found = found.take(ids[found.node] > 0)
        found = found.take(np.lexsort((ids[found.node], found.on_foot)))
        values = {"node": ids[found.node], "on_foot": found.on_foot, "is_cut_off": found.is_cut_off}
        _fill(connection, "frontages", values, {"xy": found.xy})
        connection.execute("UPDATE ridedb_internal.region SET has_frontages = true")
        connection.execute("ANALYZE ridedb_internal.frontages")


def _joined_up(graph: Columns, is_stop: Flags) -> Flags:
    """The most stop nodes between all of which a car can drive, if there are two."""
    listed = np.concatenate([np.arange(len(is_stop)) + 1, graph["tail"], graph["head"]])
    vertices, numbered = np.unique(listed, return_inverse=True)
    tails, heads = np.split(numbered[len(is_stop) :], 2)
    part = components(len(vertices), tails, heads, "strong")[: len(is_stop)]
    stops = np.bincount(part, is_stop)[part]
    joined: Flags = is_stop & (part == part[stops.argmax()]) & (stops > 1)
    return joined


def _bounds(nodes: Nodes, source: str, from_osm: bool) -> Box:
    west, south = float(nodes.lon.min()), float(nodes.lat.min())
    east, north = float(nodes.lon.max()), float(nodes.lat.max())
    if max(east - west, north - south) > _WIDEST_REGION_DEGREES:
        far = np.hypot(nodes.lon - np.median(nodes.lon), nodes.lat - np.median(nodes.lat)).argmax()
        raise RidedbError(
            f"{source} spans {Box(west, south, east, north)}, and a region can be"
            f" {_WIDEST_REGION_DEGREES} degrees across at most.",
            "Choose a part with --bbox."
            if from_osm
            else f"Check its outermost node, '{nodes.source_id[far]}' at"
            f" {nodes.lon[far]},{nodes.lat[far]}, or load a part of the network.",
        )
    return Box(west, south, east, north)


def _require_same_region(earlier: Region, bounds: Box, source: str) -> None:
    old, new = np.array(earlier.bounds), np.array(bounds)
    gap = np.maximum(old[:2], new[:2]) - np.minimum(old[2:], new[2:])
    if gap.max() > _SAME_REGION_DEGREES:
        raise RidedbError(
            f"{source} ({bounds}) is another region than this database's"
            f" {earlier.source} ({Box(*earlier.bounds)}).",
            "One database holds one region: load it into another with --db NAME.",
        )


def _timezone(nodes: Nodes) -> ZoneInfo:
    """The zone of the middle node along the curve, which is on land if the streets are."""
    from tzfpy import get_tz

    lon, lat = float(nodes.lon[len(nodes) // 2]), float(nodes.lat[len(nodes) // 2])
    name = get_tz(lon, lat) or "Etc/UTC"
    if name.startswith(("Etc/", "Antarctica/")):
        log.warning(
            f"The streets around {lon:.3f},{lat:.3f} lie at sea or in Antarctica, so their time"
            f" zone is {name}. Check that longitude and latitude are not swapped."
        )
    return ZoneInfo(name)


def _utm_srid(bounds: Box) -> int:
    west, south, east, north = bounds
    zone = min(60, int(((west + east) / 2 + 180) // 6) + 1)
    return (32600 if south + north >= 0 else 32700) + zone


def _plane(srid: int) -> Transformer:
    return Transformer.from_crs(4326, srid, always_xy=True)


def _write_graph(connection: Connection, streets: Streets, turns: Turns | None, srid: int) -> Box:
    """Fill the empty tables, and return the box of the nodes in the plane."""
    nodes, edges = streets.nodes, streets.edges
    x, y = _plane(srid).transform(nodes.lon, nodes.lat)
    xy = np.asarray(shapely.points(x, y))
    _fill(
        connection,
        "nodes",
        {
            "id": np.arange(len(nodes)) + 1,
            "x": x,
            "y": y,
            "is_stop": streets.is_stop,
            "is_walkable": streets.is_walkable,
            "is_drivable": touched(len(nodes), edges, edges.car),
            "stop_s": turns.stop_s if turns else np.zeros(len(nodes)),
            "source_id": nodes.source_id,
        },
        {"xy": xy, "geom": np.asarray(shapely.points(nodes.lon, nodes.lat))},
    )
    plain = ("forward", "backward", "foot", "length_m", "drive_s", "highway", "name", "source_id")
    _fill(
        connection,
        "edges",
        {"id": np.arange(len(edges)) + 1, "source": edges.source + 1, "target": edges.target + 1}
        | {name: getattr(edges, name) for name in plain}
        | ({"reverse_s": edges.reverse_s} if (edges.reverse_s != edges.drive_s).any() else {})
        | ({} if edges.ferry_s is None else {"ferry_s": edges.ferry_s}),
        {"source_xy": xy[edges.source], "geom": edges.line},
    )
    return Box(float(x.min()), float(y.min()), float(x.max()), float(y.max()))


def _fill(
    connection: Connection,
    table: str,
    values: Mapping[str, NDArray[Any]],
    shapes: Mapping[str, NDArray[Any]],
) -> None:
    """Copy rows in. A spatial index is built several times faster after them than with them."""
    may_drop = is_held_alone(connection, table)
    indexes = rows(connection, _SPATIAL_INDEXES, [table]) if may_drop else []
    for index in indexes:
        name = sql.Identifier("ridedb_internal", index.name)
        connection.execute(sql.SQL("DROP INDEX {}").format(name))
    statement = copy_statement(connection, table, ", ".join([*values, *shapes]))
    with connection.cursor().copy(statement) as copy:
        # A geometry's binary form is its WKB, and it takes the SRID of its column.
        copy.set_types(
            [_COPY_TYPES[a.dtype.kind] for a in values.values()] + ["bytea"] * len(shapes)
        )
        for first in range(0, len(shapes[next(iter(shapes))]), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            cells = [array[part] for array in values.values()]
            cells += [shapely.to_wkb(array[part]) for array in shapes.values()]
            for row in zip(*(cell.tolist() for cell in cells), strict=True):
                copy.write_row(row)
    for index in indexes:
        connection.execute(index.definition)
