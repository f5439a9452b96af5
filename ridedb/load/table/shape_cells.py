"""Cells that hold a shape or both coordinates, and the points that they stand for."""

import re
from functools import lru_cache
from itertools import compress
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Objects
from ridedb.load.table import blanks, limits, nesting
from ridedb.load.table.cell_marks import without_dittos
from ridedb.load.table.coordinates import shapes_in_degrees
from ridedb.load.table.degrees import parse_pairs
from ridedb.load.table.grid import Cells, Points, as_flags, cells
from ridedb.load.table.numbers import matching

# Which point of a shape is wanted: one on it, itself if it is one, or an end of a line.
Part: TypeAlias = Literal["inside", "point", "start", "end"]

_SRID = "(?i)^SRID=(?P<srid>[0-9]{1,6}); *"
_WKT = r"^(?i:(SRID=[0-9]+; *)?(MULTI|GEOMETRY)?(POINT|LINESTRING|POLYGON|COLLECTION)[ ZM]*[(E])"
_HEX = r"^(\\x)?0[01][0-9a-fA-F]{40,}$"
_GEOJSON = r'^\{(?s:.*)"(coordinates|geometries)"'
_SHAPE = re.compile(f"{_WKT}|{_HEX}|{_GEOJSON}")
# What tells a coordinate from a count or a time: a fraction, degrees, a side, or metres on a map.
_MARK = re.compile(r"[0-9][.,][0-9]|[0-9] ?[°º˚NESW]|[0-9]{5,}")
_LONGEST_PAIR = 200
_POINT, _LINE, _POINTS, _LINES = 0, 1, 4, 5  # Shapely's numbers for the types


@lru_cache(maxsize=8)
def those_with_shapes(texts: frozenset[str]) -> set[str]:
    """The texts that look like a shape or like both coordinates."""
    found = {text for text in texts if _SHAPE.match(text.strip())}
    likely = [t for t in texts - found if len(t) <= _LONGEST_PAIR and len(_MARK.findall(t)) > 1]
    return found.union(
        compress(likely, ~np.isnan(parse_pairs(cells(likely)).first)) if likely else ()
    )


def parse_shapes(texts: Cells, where: nesting.Where, in_degrees: bool) -> Objects:
    """From WKT, WKB in hex or GeoJSON; None for any other cell. PostGIS's SRIDs are heeded."""
    import shapely

    def those(wanted: Flags, spelled: Cells) -> Objects:
        return np.asarray(pc.if_else(wanted, spelled, None).to_numpy(zero_copy_only=False))

    is_hex, is_json = matching(texts, _HEX), matching(texts, _GEOJSON)
    is_wkt = matching(texts, r"^[a-zA-Z]")
    shapes = nesting.from_wkt(those(is_wkt, pc.replace_substring_regex(texts, _SRID, "")), where)
    if is_hex.any():
        digits = those(is_hex, pc.utf8_ltrim(texts, "\\x"))
        shapes[is_hex] = nesting.from_wkb(digits, where)[is_hex]
    for row in np.flatnonzero(is_json).tolist():
        text = texts[row].as_py()
        limits.check_nesting(where(row), nesting.json_depth(text))
        with np.errstate(all="ignore"):
            shapes[row] = shapely.from_geojson(text, on_invalid="ignore")
    stated = pc.struct_field(pc.extract_regex(texts, _SRID), 0).cast(pa.int64()).fill_null(0)
    srids = np.maximum(stated.to_numpy(), shapely.get_srid(shapes))
    for srid in set(srids.tolist()) - {0, 4326} if in_degrees else ():
        shapes[srids == srid] = shapes_in_degrees(shapes[srids == srid], f"EPSG:{srid}")
    return shapes


def cell_points(
    column: Cells | Objects,
    part: Part,
    where: nesting.Where,
    is_lat_first: bool | None,
    in_degrees: bool,
) -> tuple[Points, Cells]:
    """The points of a column, and what stands in the cells that should give one and do not."""
    import shapely

    if isinstance(column, np.ndarray):
        shapes, texts = column, pa.nulls(len(column), pa.large_string())
    else:
        texts = blanks.without_marks(without_dittos("point", blanks.trimmed(column))[0])
        shapes = parse_shapes(texts, where, in_degrees)
    is_shape = shapely.is_geometry(shapes)
    spots, is_unfit = _spots(shapes, part)
    x, y = shapely.get_x(spots), shapely.get_y(spots)
    is_open = np.zeros(len(x), np.bool_)
    rest = np.flatnonzero(~is_shape & as_flags(texts.is_valid()))
    if rest.size and part != "end":
        is_wkt = matching(texts, _WKT)[rest]
        pairs = parse_pairs(pc.if_else(is_wkt, None, texts.take(rest)))
        is_turned = pairs.is_lat_first | (~pairs.is_lon_first & (is_lat_first is not False))
        x[rest] = np.where(is_turned, pairs.second, pairs.first)
        y[rest] = np.where(is_turned, pairs.first, pairs.second)
        is_open[rest] = ~pairs.is_lat_first & ~pairs.is_lon_first & (is_lat_first is None)
        is_unfit[rest] = np.isnan(x[rest])
    if (unnamed := is_unfit & is_shape).any():
        kinds = np.full(len(x), None)
        kinds[unnamed] = [shape.geom_type for shape in shapes[unnamed]]
        texts = pc.coalesce(pa.array(kinds, pa.large_string()), texts)
    unfit = pc.if_else(is_unfit, pc.utf8_slice_codeunits(texts, 0, _LONGEST_PAIR), None)
    return Points(x, y, is_open), unfit


def points_on(shapes: Objects) -> Objects:
    """None for a shape that has no point."""
    import shapely

    with np.errstate(all="ignore"):
        spots = shapely.point_on_surface(shapes)
    return np.where(np.isfinite(shapely.bounds(spots)).all(axis=1), spots, np.array(None))


def _spots(shapes: Objects, part: Part) -> tuple[Objects, Flags]:
    """That point of each shape, or None; and which shapes are of a kind that cannot serve."""
    import shapely

    shapes = np.where(shapely.is_empty(shapes), np.array(None), shapes)
    is_given = shapely.is_geometry(shapes)
    is_finite = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    shapes[~is_finite] = None
    if part == "inside":
        spots = points_on(shapes)
        return spots, is_given & shapely.is_missing(spots)
    parts = shapely.get_num_geometries(shapes)
    shapes[parts == 1] = shapely.get_geometry(shapes[parts == 1], 0)
    in_pieces = shapely.get_type_id(shapes) == _LINES
    shapes[in_pieces] = shapely.line_merge(shapes[in_pieces], directed=True)
    kind = shapely.get_type_id(shapes)
    is_point = kind == _POINT
    spots = np.where(is_point & (part != "end"), shapes, np.array(None))
    if part == "point":
        return spots, is_given & ~is_point
    is_line, is_both = kind == _LINE, (kind == _POINTS) & (parts == 2)
    at = 0 if part == "start" else -1
    spots[is_line] = shapely.get_point(shapes[is_line], at)
    spots[is_both] = shapely.get_geometry(shapes[is_both], at)
    spots[shapely.is_empty(spots)] = None
    return spots, is_given & ~(is_point | is_line | is_both)
