"""Loading places: where activities can be done."""

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, columns, stage_columns, value
from ridedb.db.region import require_region
from ridedb.formats.arrays import Columns
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.locating import locate
from ridedb.load.options import PlaceOptions
from ridedb.load.reference import note_replaced, remove_source
from ridedb.load.table import Layout, Table, TableInput, input_name, input_stem, read_table
from ridedb.load.table.table import as_word
from ridedb.messages.progress import log

# One id in two files is one place if they agree on where it is to within this.
_SAME_PLACE_M = 200


def load_places(
    database: Database, given: TableInput, options: PlaceOptions | None = None
) -> Loaded:
    """Add a file's places, in place of those that a file of that name brought before."""
    options = options or PlaceOptions()
    source = options.name or input_name(given)
    layout = Layout(
        needs=("lon", "lat") if options.category else ("category", "lon", "lat"),
        may_have=("id", "category", "name", "visits", "likes"),
        spellings={"id": "placeid poiid venueid | osmid place poi"},
    )
    with database.changing() as connection:
        require_region(connection)
        table = read_table(given, layout, options)
        table.drop_repeats()
        found = _read(connection, table, options, options.name or input_stem(given))
        replaced = remove_source(connection, "places", source)
        stage_columns(connection, "given", {name: each[table.ok] for name, each in found.items()})
        _reject_taken_ids(connection, table)
        table.check()
        store_places(connection, source, {name: each[table.ok] for name, each in found.items()})
        note_replaced("places", source, replaced)
        return finish_load(
            connection,
            "places",
            source,
            [table],
            snap_m=found["snap_m"][table.ok],
            categories=len(set(found["category"][table.ok])),
            replaced=replaced,
        )


def place_ids(connection: Connection) -> list[str]:
    query = "SELECT ARRAY(SELECT DISTINCT place FROM ridedb_internal.places)"
    ids: list[str] = value(connection, query)
    return ids


def store_places(connection: Connection, source: str, places: Columns) -> None:
    """Store places, each covering any that has its id and category.

    The columns are place, category, name, visits, likes, node, snap_m, lon and lat.
    """
    stage_columns(connection, "given", places)
    connection.execute(
        "INSERT INTO ridedb_internal.covered_places"
        " (place, category, source, name, visits, likes, is_restricted, geom)"
        " SELECT place, category, source, name, visits, likes, is_restricted, geom"
        " FROM ridedb_internal.places"
        " WHERE (place, category) IN (SELECT place, category FROM pg_temp.given) ORDER BY id"
    )
    connection.execute(
        "INSERT INTO ridedb_internal.places AS old"
        " (place, category, source, name, visits, likes, node, snap_m, geom)"
        " SELECT place, category, %s, name, visits, likes, node, snap_m,"
        "   ridedb_internal.lon_lat(lon, lat) FROM pg_temp.given"
        " ON CONFLICT (place, category) DO UPDATE SET source = excluded.source,"
        "   name = coalesce(excluded.name, old.name), visits = excluded.visits,"
        "   likes = excluded.likes, node = excluded.node, snap_m = excluded.snap_m,"
        "   geom = excluded.geom",
        [source],
    )
    connection.execute("ANALYZE ridedb_internal.places")


def _read(connection: Connection, table: Table, options: PlaceOptions, prefix: str) -> Columns:
    category, place = table.words("category"), table.text("id")
    if options.category:
        category[~table.filled("category")] = as_word(options.category)
    unnamed = np.flatnonzero(~table.filled("id"))
    place[unnamed] = [f"{prefix}-{row + 1}" for row in unnamed.tolist()]
    visits, likes = table.numbers("visits", least=0), table.numbers("likes", least=0)
    at = locate(connection, table, options)
    first = table.first_alike("id")
    moved = (at.lon != at.lon[first]) | (at.lat != at.lat[first])
    seen: dict[tuple[str, str], int] = {}
    again = np.zeros(len(table), np.bool_)
    for row in np.flatnonzero(table.ok).tolist():
        again[row] = seen.setdefault((place[row], category[row]), row) != row
    table.refuse_clashes(table.ok & moved & table.filled("id"), first, "id", "places")
    table.reject(again, "an earlier row has the same id and category", "id")
    return {
        "n": np.arange(len(table)),
        "place": place,
        "category": category,
        "name": table.text("name"),
        "visits": visits,
        "likes": likes,
        "node": at.node,
        "snap_m": at.snap_m,
        "lon": at.lon,
        "lat": at.lat,
    }


def _reject_taken_ids(connection: Connection, table: Table) -> None:
    others = columns(
        connection,
        "SELECT n, source, given.category = places.category AS is_alike"
        " FROM pg_temp.given JOIN ridedb_internal.places USING (place)"
        " WHERE NOT ST_DWithin(geom::geography, ridedb_internal.lon_lat(lon, lat)::geography, %s)",
        [_SAME_PLACE_M],
    )
    remedy = "Give the places ids of their own, or let ridedb number them with --column id=."
    for source in sorted(set(others["source"])):
        here = others["source"] == source
        taken = np.isin(np.arange(len(table)), others["n"][here & others["is_alike"]])
        table.reject(taken, f"its id belongs to another place, from {source}", "id", remedy)
        if not taken.any():
            log.warning(f"Some ids are also those of other places, from {source}. {remedy}")
