"""A run's layer as a data frame."""

from datetime import UTC, timezone
from zoneinfo import ZoneInfo

import geopandas
import pandas as pd

from ridedb.db.database import Database
from ridedb.db.time_zones import ServerZone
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
    for field in layer.fields:
        if field.kind == "timestamptz":
            frame[field.name] = _local(pd.to_datetime(frame[field.name], utc=True), found.zone)
    frame = frame.astype({f.name: _DTYPES[f.kind] for f in layer.fields if f.kind in _DTYPES})
    if layer.geometry:
        frame[names[-1]] = geopandas.GeoSeries.from_wkb(frame[names[-1]], crs=4326)
        frame = geopandas.GeoDataFrame(frame, geometry=names[-1])
    return frame.set_index("id")


def _local(moments: "pd.Series[pd.Timestamp]", zone: ZoneInfo) -> "pd.Series[pd.Timestamp]":
    """Pandas knows a zone by its name alone. Where that would be wrong, it gets a fixed offset."""
    if not isinstance(zone, ServerZone):
        return moments.dt.tz_convert(zone.key)
    quarters = moments.dropna().dt.floor("15min").unique()
    offsets = {each.to_pydatetime().astimezone(zone).utcoffset() for each in quarters}
    only = offsets.pop() if len(offsets) == 1 else None
    return moments.dt.tz_convert(timezone(only) if only else UTC)
