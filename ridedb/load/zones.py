"""Loading zones: the areas that trips and diaries may name instead of points."""

from pathlib import Path

import numpy as np
import shapely

from ridedb.arrays import Objects
from ridedb.db.database import Database
from ridedb.db.queries import stage
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.options import CoordinateOptions
from ridedb.load.table import Layout, Table, read_table
from ridedb.load.table.sources import file_name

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
    path: Path | str, options: CoordinateOptions, named: bool = True
) -> tuple[Table, Objects]:
    """A file's rows and their polygons."""
    table = read_table(path, _ZONES if named else Layout(needs=("geometry",)), options)
    if named:
        table.reject(~table.filled("id") & ~table.filled("name"), "it has neither id nor name")
    table.drop_repeats()
    shapes = table.shapes(options.crs)
    areas = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    table.reject(
        ~(shapely.area(areas) > 0), "its shape is not a polygon", remedy="Zones must be areas."
    )
    table.check()
    return table, areas


def load_zones(
    database: Database, path: Path | str, options: CoordinateOptions | None = None
) -> Loaded:
    """Add a file's zones, in place of those that a file of that name brought before."""
    options = options or CoordinateOptions()
    source = file_name(Path(path))
    table, areas = read_zones(path, options)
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
        connection.execute("DELETE FROM ridedb_internal.zones WHERE source = %s", [source])
        stored = connection.execute(
            "INSERT INTO ridedb_internal.zones (source, zone, name, geom)"
            " SELECT %s, id, (array_agg(name ORDER BY name IS NULL, n))[1],"
            "   ST_Multi(ST_CollectionExtract(ST_Union(ST_GeomFromWKB(wkb, 4326)), 3))"
            " FROM pg_temp.areas GROUP BY id, CASE WHEN id IS NULL THEN name END ORDER BY min(n)",
            [source],
        )
        return finish_load(connection, "zones", source, [table], distinct_zones=stored.rowcount)
