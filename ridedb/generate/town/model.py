"""What a made-up town consists of. Coordinates are metres east and north of its centre."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from pyproj import Proj
from shapely import LineString, Point, Polygon

from ridedb.formats.arrays import Floats
from ridedb.options.quantities import Point as LonLat

Use = Literal["retail", "residential", "industrial"]


@dataclass(frozen=True)
class Street:
    line: LineString
    highway: str
    name: str = ""
    speed_kmh: int | None = None
    oneway: bool = False
    bridge: bool = False

    @property
    def is_for_cars(self) -> bool:
        return self.highway != "footway"


@dataclass(frozen=True)
class Quarter:
    outline: Polygon
    use: Use


@dataclass(frozen=True)
class Feature:
    """Anything on the map but a street, with its OSM tags."""

    shape: Point | LineString | Polygon
    tags: dict[str, str]


@dataclass
class Town:
    centre: LonLat
    radius_m: float  # of the built-up area, roughly
    river: Polygon
    terminal: tuple[float, float]  # the airport's door
    # Whole and unbroken by bridges, as a bus would follow them. Roads out start in the old town.
    ring: Street
    roads_out: list[Street]
    airport_road: Street
    streets: list[Street] = field(default_factory=list)
    quarters: list[Quarter] = field(default_factory=list)
    places: list[Feature] = field(default_factory=list)
    scenery: list[Feature] = field(default_factory=list)

    def lon_lat(self, points: Floats) -> Floats:
        """Rows of x, y as rows of longitude, latitude, to OSM's seven decimals."""
        plane = Proj(proj="aeqd", lon_0=self.centre.lon, lat_0=self.centre.lat, ellps="WGS84")
        return np.column_stack(plane(points[:, 0], points[:, 1], inverse=True)).round(7)
