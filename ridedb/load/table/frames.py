"""DataFrames and GeoDataFrames."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ridedb.formats.arrays import Objects
from ridedb.load.table import limits
from ridedb.load.table.coordinates import shapes_in_degrees
from ridedb.load.table.grid import Cells, cells
from ridedb.load.table.typed_files import arrow_text, cell_text
from ridedb.load.table.typed_tables import Column, TypedTable

if TYPE_CHECKING:
    from pandas import DataFrame


def frame_table(frame: "DataFrame", name: str = "frame") -> TypedTable:
    """The levels of its index that have a name count as columns."""
    limits.check_rows(name, len(frame))
    levels = [each for each in frame.index.names if each is not None and each not in frame.columns]
    series = [frame.index.get_level_values(each).to_series() for each in levels]  # type: ignore[arg-type]
    series += [each for _, each in frame.items()]
    columns = [Column(str(each.name), _has_shapes(each)) for each in series]

    def fetch(wanted: Sequence[int], in_degrees: bool) -> list[Cells | Objects]:
        return [
            _shapes(series[at], in_degrees) if columns[at].has_shapes else _texts(name, series[at])
            for at in wanted
        ]

    return TypedTable(name, name, columns, fetch)


def _has_shapes(series: Any) -> bool:
    import shapely

    if series.dtype != object:
        return bool(series.dtype.name == "geometry")
    given = series.dropna().to_numpy()
    return bool(given.size and shapely.is_geometry(given).all())


def _shapes(series: Any, in_degrees: bool) -> Objects:
    shapes: Objects = np.where(series.isna(), np.array(None), np.asarray(series.array, object))
    crs = getattr(series.array, "crs", None)
    if not in_degrees or crs is None:
        return shapes
    return shapes_in_degrees(shapes, crs.to_wkt())


def _texts(file: str, series: Any) -> Cells:
    # Arrow would give a column of objects one type, and its times one zone.
    if series.dtype == object:
        gaps = series.isna().tolist()
        return cells([None if gap else _text(each) for each, gap in zip(series, gaps, strict=True)])
    name = str(series.name)
    return arrow_text(file, pa.table({name: pa.array(series, from_pandas=True)}), name)


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    if isinstance(cell, float):
        return cell_text(float(cell))
    return cell_text(cell if isinstance(cell, timedelta) else str(cell))
