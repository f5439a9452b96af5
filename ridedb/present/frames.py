"""A run's layer as a data frame."""

import geopandas
import pandas as pd

from ridedb.db.database import Database
from ridedb.db.queries import value
from ridedb.present.layers import quoted, run_layers
from ridedb.results.runs import find_run

# By PostgreSQL's type. Whole numbers stay whole beside nulls.
_DTYPES = {
    "bool": "boolean",
    "int4": "Int64",
    "int8": "Int64",
    "float8": "float64",
    "text": "string",
}


def layer_frame(database: Database, name: str, run: int | str) -> pd.DataFrame:
    with database.reading() as connection:
        found = find_run(connection, run)
        (layer,) = run_layers(connection, found, (name,))
        names = [each.name for each in layer.fields]
        selected = [quoted(each) for each in names]
        if layer.geometry:
            names.append(layer.geometry.name)
            selected.append(f"ST_AsBinary({quoted(layer.geometry.name)})")
        query = f"SELECT {', '.join(selected)} FROM {layer.source} ORDER BY layer.id"
        frame = pd.DataFrame(connection.execute(query, binary=True).fetchall(), None, names, object)
        zone = value(connection, "SELECT timezone FROM ridedb.runs WHERE id = %s", [found.id])
    for field in layer.fields:
        if field.kind == "timestamptz":
            frame[field.name] = pd.to_datetime(frame[field.name], utc=True).dt.tz_convert(zone)
    frame = frame.astype({f.name: _DTYPES[f.kind] for f in layer.fields if f.kind in _DTYPES})
    if layer.geometry:
        frame[names[-1]] = geopandas.GeoSeries.from_wkb(frame[names[-1]], crs=4326)
        frame = geopandas.GeoDataFrame(frame, geometry=names[-1])
    return frame.set_index("id")
