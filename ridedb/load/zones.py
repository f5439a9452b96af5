"""Loading zones: the areas that trips and diaries may name instead of points."""

import shlex

import numpy as np
import shapely

from ridedb.db.database import Database
from ridedb.db.queries import stage
from ridedb.formats.arrays import Objects
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.options import CoordinateOptions, ZoneOptions
from ridedb.load.reference import note_replaced, remove_source
from ridedb.load.table import Layout, Table, TableInput, input_name, read_table
from ridedb.messages.progress import log

_ZONES = Layout(
    needs=("geometry",),
    one_of=[("id", "name")],
    spellings={
        "id": "zoneid locationid zonecode zoneno code taz tazid | geoid* *code *code# *cd"
        " | objectid fid",
        "name": "zonename | zone | *name *name# *nm label",
    },
)


def read_zones(
    given: TableInput, options: CoordinateOptions, named: bool = True
) -> tuple[Table, Objects]:
    """A file's rows and their polygons."""
    table = read_table(given, _ZONES if named else Layout(needs=("geometry",)), options)
    if named:
        table.reject(~table.filled("id") & ~table.filled("name"), "it has neither id nor name")
    table.drop_repeats()
    shapes = table.shapes(options.crs)
    areas = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    table.reject(
        ~(shapely.area(areas) > 0), "its shape is not a polygon", remedy="Zones must be areas."
    )
    table.check()
    if named:
        _check_shared_ids(table)
    return table, areas


def _check_shared_ids(table: Table) -> None:
    """A column that looks like an id may be the code of the state that the zones lie in."""
    first, names = table.first_alike("id"), table.words("name")
    is_joined = table.filled("id") & (first != np.arange(len(table)))
    seen: dict[int, str] = {}
    differs = np.zeros(len(table), np.bool_)
    for row in np.flatnonzero(table.ok & table.filled("id") & table.filled("name")).tolist():
        differs[row] = seen.setdefault(first[row], names[row]) != names[row]
    header = table.headers.get("id", "")
    if differs.any() and table.is_guessed("id"):
        raise table.error(
            differs,
            "id",
            f"is also that of a zone of another name, so the column '{header}' may be no id",
            "Name the ids with --column id=NAME, or go by the names with --column id=. To join"
            f" such zones, add --column {shlex.quote(f'id={header}')}.",
        )
    if differs.any():
        log.warning(
            f"{table.file}: zones with one id are joined, and keep the first of their names."
        )
    elif is_joined.any() and table.is_guessed("id"):
        log.info(f"{table.file}: polygons with the same '{header}' are joined into one zone.")


def load_zones(database: Database, given: TableInput, options: ZoneOptions | None = None) -> Loaded:
    """Add a file's zones, in place of those that a file of that name brought before."""
    options = options or ZoneOptions()
    source = options.name or input_name(given)
    table, areas = read_zones(given, options)
    rows = np.flatnonzero(table.ok)
    found = zip(
        rows.tolist(),
        table.text("id")[rows],
        table.text("name")[rows],
        shapely.to_wkb(areas[rows]),
        strict=True,
    )
    with database.changing() as connection:
        stage(
            connection, "areas", {"n": "int8", "id": "text", "name": "text", "wkb": "bytea"}, found
        )
        replaced = remove_source(connection, "zones", source)
        stored = connection.execute(
            "INSERT INTO ridedb_internal.zones (source, zone, name, geom)"
            " SELECT %s, id, (array_agg(name ORDER BY name IS NULL, n))[1],"
            "   ST_Multi(ST_CollectionExtract(ST_Union(ST_GeomFromWKB(wkb, 4326)), 3))"
            " FROM pg_temp.areas GROUP BY id, CASE WHEN id IS NULL THEN name END ORDER BY min(n)",
            [source],
        )
        note_replaced("zones", source, replaced)
        return finish_load(
            connection, "zones", source, [table], zones=stored.rowcount, replaced=replaced
        )
