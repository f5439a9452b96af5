"""`load osm`."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from ridedb.db.database import Database
from ridedb.db.queries import Connection, stage, value
from ridedb.load.loaded import Loaded
from ridedb.load.osm.delays import driving_side, turn_delays_s
from ridedb.load.osm.edges import cut_into_edges
from ridedb.load.osm.extract import Extract, Place, read_extract
from ridedb.load.osm.restrictions import banned_paths
from ridedb.load.osm.usable import usable_streets
from ridedb.load.reference import remove_source
from ridedb.load.streets.graph import Frontage, Streets, touched
from ridedb.load.streets.options import OsmOptions
from ridedb.load.streets.store import require_consent, snap_again, store_streets
from ridedb.load.streets.turns import Arcs, Turns, allowed_turns
from ridedb.load.table.sources import file_name
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import bar, log

_PLACE_TYPES = ("text", "text", "text", "bool", "float8", "float8")

_ADD_PLACES = """
    INSERT INTO ridedb_internal.places
        (place, category, source, name, is_restricted, node, snap_m, geom)
    SELECT place, category, 'osm', name, is_restricted, node, snap_m, geom
    FROM pg_temp.osm_places, ridedb_internal.lon_lat(lon, lat) AS geom, ridedb_internal.snap(geom)
    WHERE snap_m <= %s AND NOT is_cut_off
    ORDER BY place COLLATE "C", category COLLATE "C"
    ON CONFLICT (place, category) DO NOTHING
"""
_KEEP_COVERED = """
    INSERT INTO ridedb_internal.covered_places (place, category, source, name, is_restricted, geom)
    SELECT place, category, 'osm', name, is_restricted, ridedb_internal.lon_lat(lon, lat)
    FROM pg_temp.osm_places
    WHERE (place, category) IN (SELECT place, category FROM ridedb_internal.places)
"""


class OsmFile(NamedTuple):
    name: str
    extract: Extract
    streets: Streets


def load_osm(database: Database, file: Path | str, options: OsmOptions | None = None) -> Loaded:
    """Make an extract's streets the region's, and its places those of source 'osm'."""
    options = options or OsmOptions()
    with database.changing(streets_first=True) as connection:
        require_consent(connection, options)
        return store_osm(connection, read_osm(Path(file), options), options)


def read_osm(path: Path, options: OsmOptions) -> OsmFile:
    name = file_name(path)
    with bar(f"Reading {name}"):
        extract = read_extract(path, options.bbox, options.hov)
        if not extract.ways:
            raise _no_streets(path, options)
        streets = usable_streets(*cut_into_edges(extract), extract.restrictions)
        return OsmFile(name, extract, streets)


def store_osm(connection: Connection, file: OsmFile, options: OsmOptions) -> Loaded:
    name, extract, streets = file
    find_turns = partial(_turns, extract, options.driving_side)
    facts = store_streets(connection, streets, name, options, find_turns, from_osm=True)
    if extract.is_made_up:
        # So that maps do not credit OpenStreetMap with it.
        connection.execute("UPDATE ridedb_internal.region SET from_osm = false")
    remove_source(connection, "places", "osm")
    snap_again(connection)
    facts |= _add_places(connection, extract.places, options.max_snap_m)
    ways = len({way.id for way in extract.ways})
    return Loaded("streets", name, loaded=ways + facts["places"], rejected=0, facts=facts)


def _turns(extract: Extract, side: str | None, streets: Streets) -> Turns:
    nodes, arcs = streets.nodes, Arcs.of(streets.edges)
    side = side or driving_side(nodes.lon[len(nodes) // 2], nodes.lat[len(nodes) // 2])
    bans = banned_paths(streets, arcs, extract.restrictions, extract.way_ends())
    facts = {"restrictions": bans.used, "broken_restrictions": bans.broken, "driving_side": side}
    delay_s, turns_round = turn_delays_s(streets, arcs, side)
    # A car that could turn round in a driveway may do so at its mouth, and so keeps out of it.
    in_area, car = streets.edges.fronts(Frontage.ENDS_ONLY), streets.edges.car
    is_entrance = touched(len(nodes), streets.edges, car & in_area)
    is_entrance &= touched(len(nodes), streets.edges, car & ~in_area)
    needs_stop = turns_round & ~is_entrance[arcs.head[arcs.movements()[0]]]
    return allowed_turns(streets, arcs, delay_s, needs_stop, bans.paths, facts)


def _no_streets(path: Path, options: OsmOptions) -> RidedbError:
    if options.bbox:
        return RidedbError(
            f"{path.name} has no streets in the box {options.bbox}.",
            "Give --bbox as west,south,east,north, longitudes first, within the extract.",
        )
    return RidedbError(
        f"{path.name} has no streets.",
        "Use an extract that holds the ways tagged `highway` together with their nodes.",
    )


def _add_places(connection: Connection, places: list[Place], max_snap_m: float) -> dict[str, int]:
    with bar("Snapping places"):
        stage(connection, "osm_places", dict(zip(Place._fields, _PLACE_TYPES, strict=True)), places)
        connection.execute(_KEEP_COVERED)
        connection.execute(_ADD_PLACES, [max_snap_m])
        connection.execute("ANALYZE ridedb_internal.places")
    too_far = value(
        connection,
        "SELECT count(DISTINCT place) FROM pg_temp.osm_places"
        " WHERE NOT EXISTS (SELECT FROM ridedb_internal.places"
        " WHERE (place, category) = (osm_places.place, osm_places.category))",
    )
    if not places:
        log.info("The extract has no places. Add some with `ridedb load places FILE`.")
    return {"places": len({each.place for each in places}) - too_far, "places_too_far": too_far}
