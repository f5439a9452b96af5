"""Tables that are no file: a data frame's or the database's. Their cells become text like any."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ridedb.formats.arrays import Objects
from ridedb.load.table.grid import Body, Cells, Grid, cells
from ridedb.load.table.layout import Layout, plain

# What a column's name says only because it holds shapes: pickup_geom is the pickup.
_SHAPE_WORDS = re.compile(r"[\W_]*(the_|wkb_)?(geom|geometry|geog|geography|point)$", re.IGNORECASE)
_POINT = 0  # Shapely's number for the type


class Column(NamedTuple):
    name: str
    has_shapes: bool


@dataclass(frozen=True)
class TypedTable:
    name: str  # what messages and rejected rows call it
    stem: str  # what a set is called unless it is given a name
    columns: Sequence[Column]
    # Of the wanted columns' positions, and whether shapes are to be put in degrees: the cells or
    # Shapely geometries of each.
    fetch: Callable[[Sequence[int], bool], list[Cells | Objects]]


class _Offered(NamedTuple):
    header: str
    column: int
    spell: Callable[[Objects], Cells] | None = None


def typed_grid(table: TypedTable, layout: Layout, in_degrees: bool) -> Grid:
    """A column of shapes stands as WKT, or as two: `origin` as origin_lon and origin_lat."""
    offered = _from_shapes(table.columns, layout)
    hidden = {plain(each.header) for each in offered}
    offered += [
        _Offered(name, at)
        for at, (name, has_shapes) in enumerate(table.columns)
        if not has_shapes and plain(name) not in hidden
    ]
    offered.sort(key=lambda each: each.column)

    def body(_: int, wanted: Sequence[int]) -> Body:
        taken = [offered[at] for at in wanted]
        needed = sorted({each.column for each in taken})
        found = dict(zip(needed, table.fetch(needed, in_degrees), strict=True))
        columns = [spell(found[at]) if spell else found[at] for _, at, spell in taken]
        return Body(columns, np.arange(len(columns[0])) + 1, counts="row")

    return Grid(table.name, [[each.header for each in offered]], body)


def _from_shapes(columns: Sequence[Column], layout: Layout) -> list[_Offered]:
    shaped = {at: name for at, (name, has_shapes) in enumerate(columns) if has_shapes}
    offered = []
    for at, name in shaped.items():
        what = _SHAPE_WORDS.sub("", name)
        if "geometry" in layout.fields:
            offered.append(_Offered(name if what and len(shaped) > 1 else "geometry", at, _as_wkt))
            continue
        is_of_sites = "lon" in layout.fields
        prefix = "" if not what or (is_of_sites and len(shaped) == 1) else f"{what}_"
        offered += [
            _Offered(prefix + axis, at, partial(_coordinate, index, is_of_sites))
            for index, axis in enumerate(("lon", "lat"))
        ]
    return offered


def _as_wkt(shapes: Objects) -> Cells:
    import shapely

    return cells(shapely.to_wkt(shapes, rounding_precision=-1, output_dimension=2).tolist())


def _coordinate(axis: int, takes_any_shape: bool, shapes: Objects) -> Cells:
    """Where a point is needed, another shape gives the name of its type, which is no number."""
    import shapely

    points = np.where(shapely.is_empty(shapes), np.array(None), shapes)
    others = np.flatnonzero(shapely.get_type_id(points) > _POINT)
    if takes_any_shape:
        points[others] = shapely.point_on_surface(points[others])
    values = shapely.get_y(points) if axis else shapely.get_x(points)
    texts = pa.array(values, from_pandas=True).cast(pa.large_string())
    if takes_any_shape or not others.size:
        return texts
    spelled = texts.to_pylist()
    for row in others.tolist():
        spelled[row] = points[row].geom_type
    return cells(spelled)
