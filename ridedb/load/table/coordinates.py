"""From a file's coordinates to longitudes and latitudes, and whether they can be such."""

import numpy as np
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Floats
from ridedb.load.table import numbers
from ridedb.load.table.grid import Cells
from ridedb.load.table.rows import Rows
from ridedb.messages.errors import RidedbError, UsageError


def parse_degrees(texts: Cells) -> Floats:
    """NaN where a cell is none. Degrees have no thousands, so either sign is the decimal one."""
    texts = pc.replace_substring(texts, ",", ".")
    if (values := numbers.plain_numbers(texts)) is not None:
        return values
    sign = np.where(numbers.matching(texts, "^[^-].*[SW]$"), -1, 1)
    return sign * numbers.parse_numbers(pc.replace_substring_regex(texts, " ?[NESW]$", ""), "point")


def to_degrees(x: Floats, y: Floats, crs: str) -> tuple[Floats, Floats]:
    """Longitudes and latitudes; infinite where the system does not reach."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(crs)
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise UsageError(
            f"'{crs[:60]}' is not a known coordinate system.", "Give --crs like EPSG:27700."
        ) from None
    lon, lat = transformer.transform(x.tolist(), y.tolist())
    return np.where(np.isnan(x), np.nan, lon), np.where(np.isnan(y), np.nan, lat)


def check_degrees(rows: Rows, lon: Floats, lat: Floats, prefix: str, crs: str | None) -> None:
    given = rows.ok & ~np.isnan(lon) & ((lon != 0) | (lat != 0))
    is_off = given & ((np.abs(lon) > 180) | (np.abs(lat) > 90))
    is_swapped = is_off & (np.abs(lon) <= 90) & (np.abs(lat) <= 180)
    if 2 * is_swapped.sum() > given.sum():
        raise swapped(rows, is_swapped, prefix)
    if 2 * is_off.sum() > given.sum():
        row = int(np.argmax(is_off))
        problem = f"{lon[row]:.10g}, {lat[row]:.10g} is not a longitude and latitude"
        raise RidedbError(
            f"{rows.where(row)}: {f'the point lies outside {crs}' if crs else problem}.",
            "If the coordinates are projected, name their system, like --crs EPSG:27700.",
        )
    rows.reject(is_swapped, f"{prefix}lon and {prefix}lat look swapped")
    rows.reject(is_off, f"{prefix}lon and {prefix}lat are not on Earth")


def swapped(rows: Rows, which: Flags, prefix: str) -> RidedbError:
    """The error for a file whose longitudes are latitudes."""
    lon, lat = f"{prefix}lon", f"{prefix}lat"
    remedy = "Save the file with the longitude first."
    if rows.has(lon, lat):
        remedy = (
            f"Swap the headers, or add --column '{lon}={rows.headers[lat]}'"
            f" --column '{lat}={rows.headers[lon]}'."
        )
    where = rows.where(int(np.argmax(which)))
    return RidedbError(f"{where}: {lon} and {lat} look swapped, as in most rows.", remedy)
