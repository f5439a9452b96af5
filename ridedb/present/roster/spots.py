"""Names and local times for a run's stops, from the streets that it stored."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import shapely

from ridedb.db.queries import Connection, rows
from ridedb.present.roster.entries import Call, Spot
from ridedb.results.runs import Run

_STREET_ENDS = """
    SELECT ST_X(point) AS lon, ST_Y(point) AS lat, array_agg(DISTINCT name) AS names
    FROM ridedb.street_load, unnest(ARRAY[ST_StartPoint(geom), ST_EndPoint(geom)]) AS point
    WHERE run_id = %s AND name <> '' GROUP BY 1, 2
"""
_WORKPLACES = """
    SELECT DISTINCT ST_X(ST_EndPoint(geom)) AS lon, ST_Y(ST_EndPoint(geom)) AS lat
    FROM ridedb.matches WHERE run_id = %s AND activity = 'work'
"""
_MOST_STREETS = 2
_NEAR_DEGREES = 300 / 111_200  # of latitude


class Region:
    def __init__(self, zone: ZoneInfo, streets: dict[tuple[float, float], list[str]]) -> None:
        self.zone, self._streets, self._names = zone, streets, list(streets.values())
        points = np.reshape(list(streets), (-1, 2))
        self._lon_scale = math.cos(math.radians(points[0, 1])) if streets else 1.0
        self._tree = shapely.STRtree(np.asarray(shapely.points(points * (self._lon_scale, 1))))

    def minute(self, at: datetime) -> datetime:
        return datetime.fromtimestamp(round(at.timestamp()) // 60 * 60, self.zone)

    def call(self, at: datetime | None, lon: float, lat: float, what: str) -> Call:
        names = " / ".join(self._streets.get(_key(lon, lat), [])[:_MOST_STREETS])
        return Call(at and self.minute(at), Spot(lon, lat, names or self._near(lon, lat)), what)

    def _near(self, lon: float, lat: float) -> str:
        """Car parks and service roads seldom have names."""
        found = self._tree.query_nearest(shapely.Point(lon * self._lon_scale, lat), _NEAR_DEGREES)
        return f"Near {min(self._names[at][0] for at in found)}" if len(found) else ""


def read_region(connection: Connection, run: Run) -> Region:
    # A works' own roads seldom have names.
    streets = {_key(end.lon, end.lat): ["Work"] for end in rows(connection, _WORKPLACES, [run.id])}
    streets |= {
        _key(end.lon, end.lat): end.names for end in rows(connection, _STREET_ENDS, [run.id])
    }
    return Region(run.zone, streets)


def _key(lon: float, lat: float) -> tuple[float, float]:
    """A point that went to the plane and back differs in its last digits."""
    return round(lon, 8), round(lat, 8)
