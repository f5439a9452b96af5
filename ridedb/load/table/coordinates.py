"""From a file's coordinates to longitudes and latitudes, and whether they can be such."""

from typing import TypeAlias

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Objects
from ridedb.load.table.grid import Points
from ridedb.load.table.rows import Rows
from ridedb.messages.errors import RidedbError, UsageError

Bounds: TypeAlias = tuple[float, float, float, float]  # west, south, east, north

_NEAR_DEGREES = 0.05


def is_near(lon: Floats, lat: Floats, bounds: Bounds) -> Flags:
    west, south, east, north = bounds
    outside: Floats = np.hypot(lon - lon.clip(west, east), lat - lat.clip(south, north))
    return outside < _NEAR_DEGREES


def in_order(
    rows: Rows, points: Points, field: str, region: Bounds | None
) -> tuple[Floats, Floats]:
    """Two numbers in a cell are read in the order that puts more of the rows in the region."""
    x, y, may_be_turned = points
    is_open = may_be_turned & rows.ok & (x != y) & ~np.isnan(x)
    as_read, turned = (
        (is_open & (is_near(lon, lat, region) if region else np.abs(lat) <= 90)).sum()
        for lon, lat in ((x, y), (y, x))
    )
    if 2 * min(as_read, turned) > max(as_read, turned):
        header = rows.headers[field]
        raise RidedbError(
            f"{rows.where(int(np.argmax(is_open)))}: in the column '{header}', either number could"
            " be the latitude.",
            f"Say which comes first by renaming it to '{header} lat lon' or '{header} lon lat'.",
        )
    is_turned = may_be_turned & (turned > as_read)
    return np.where(is_turned, y, x), np.where(is_turned, x, y)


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


def shapes_in_degrees(shapes: Objects, crs: str) -> Objects:
    import shapely

    return shapely.transform(
        shapes, lambda xy: np.column_stack(to_degrees(xy[:, 0], xy[:, 1], crs))
    )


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
    if rows.has(lon, lat) and rows.headers[lon] != rows.headers[lat]:
        remedy = (
            f"Swap the headers, or add --column '{lon}={rows.headers[lat]}'"
            f" --column '{lat}={rows.headers[lon]}'."
        )
    where = rows.where(int(np.argmax(which)))
    return RidedbError(f"{where}: {lon} and {lat} look swapped, as in most rows.", remedy)
