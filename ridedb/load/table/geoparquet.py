"""The columns of shapes in a Parquet file, as GeoParquet, GeoArrow or Parquet itself marks them."""

import json
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ridedb.formats.arrays import Objects
from ridedb.load.table import nesting
from ridedb.load.table.sources import damaged

_EXTENSION = b"ARROW:extension:name"
_UNMARKED = ("geometry", "geom", "wkb", "wkb_geometry", "the_geom")


class ShapeColumn(NamedTuple):
    encoding: str  # wkb, or GeoArrow's: point, linestring ...
    crs: str | None  # None for longitude and latitude


def shape_columns(name: str, file: Any) -> dict[str, ShapeColumn]:
    try:
        return _natively_marked(name, file) | _listed(name, file.metadata.metadata or {})
    except (ValueError, AttributeError, KeyError, TypeError):
        raise damaged(name, "what it says of its shapes is not as GeoParquet has it") from None


def _listed(name: str, metadata: dict[bytes, bytes]) -> dict[str, ShapeColumn]:
    listed = nesting.from_json(metadata.get(b"geo", b"{}").decode(), name).get("columns", {})
    return {
        column: ShapeColumn(about.get("encoding", "wkb").lower(), _crs(about.get("crs")))
        for column, about in listed.items()
    }


def _natively_marked(name: str, file: Any) -> dict[str, ShapeColumn]:
    found = {}
    for field in file.schema_arrow:
        marks = field.metadata or {}
        kind = marks.get(_EXTENSION, b"").decode()
        is_binary = pa.types.is_binary(field.type) or pa.types.is_large_binary(field.type)
        if kind.startswith("geoarrow.") and kind != "geoarrow.wkt":
            about = nesting.from_json(
                (marks.get(b"ARROW:extension:metadata") or b"{}").decode(), name
            )
            found[field.name] = ShapeColumn(kind.partition(".")[2], _crs(about.get("crs")))
        elif is_binary and field.name.lower() in _UNMARKED:
            found[field.name] = ShapeColumn("wkb", None)
    for column in map(file.schema.column, range(len(file.schema))):
        if str(column.logical_type).startswith(("Geometry", "Geography")):
            crs = nesting.from_json(column.logical_type.to_json(), name).get("crs")
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = file.metadata.metadata[crs.partition(":")[2].encode()].decode()
            found[column.name] = ShapeColumn("wkb", _crs(crs))
    return found


def _crs(stated: object) -> str | None:
    if isinstance(stated, dict):
        return json.dumps(stated)
    return str(stated).replace("srid:", "EPSG:") if stated else None


def read_shapes(name: str, table: Any, header: str, encoding: str) -> Objects:
    try:
        column = table.column(header)
        if encoding == "wkb":
            values = column.cast(pa.large_binary()).to_numpy()
            return nesting.from_wkb(values, lambda row: f"{name}, row {row + 1}")
        from geopandas import GeoDataFrame

        field = pa.field("shape", column.type, metadata={_EXTENSION: f"geoarrow.{encoding}"})
        frame = GeoDataFrame.from_arrow(pa.table([column], schema=pa.schema([field])))
        return np.asarray(frame.geometry.array, object)
    except (pa.ArrowException, ValueError, TypeError, AttributeError, KeyError):
        raise damaged(name, f"its shapes are not encoded as '{encoding[:40]}'") from None
