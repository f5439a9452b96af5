"""A town's buses, written as a GTFS feed."""

import csv
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from tzfpy import get_tz

from ridedb.formats.arrays import Floats
from ridedb.generate.town.model import Street, Town

_STOP_EVERY_M = 400
_SPEED_MPS = 5.5  # with the time at stops
_FIRST_S, _LAST_S = 5 * 3600, 24 * 3600 + 1800
_HEADWAY_S = {"weekdays": 900, "weekends": 1800}
_DATES = ("20200101", "20391231")
# Whatever the day, the same town gives the same bytes.
_WRITTEN = (2020, 1, 1, 0, 0, 0)

Row = tuple[object, ...]


class _Stop(NamedTuple):
    x: float
    y: float
    name: str


def write_feed(town: Town, path: Path) -> None:
    lines = _lines(town)
    stops = {stop: f"s{n}" for n, stop in enumerate({s: 0 for line in lines for s in line}, 1)}
    positions = town.lon_lat(np.array([stop[:2] for stop in stops])).tolist()
    trips = list(_trips(lines))
    zone = get_tz(*town.centre) or "Etc/UTC"
    files: dict[str, tuple[str, list[Row]]] = {
        "agency": (
            "agency_id agency_name agency_url agency_timezone",
            [("buses", "Wendford Buses", "https://example.org", zone)],
        ),
        "stops": (
            "stop_id stop_name stop_lon stop_lat",
            [(stops[stop], stop.name, *at) for stop, at in zip(stops, positions, strict=True)],
        ),
        "routes": (
            "route_id agency_id route_short_name route_type",
            [(number, "buses", number, 3) for number in range(1, len(lines) + 1)],
        ),
        "calendar": (
            "service_id monday tuesday wednesday thursday friday saturday sunday"
            " start_date end_date",
            [("weekdays", *"1111100", *_DATES), ("weekends", *"0000011", *_DATES)],
        ),
        "trips": (
            "trip_id route_id service_id trip_headsign",
            [(n, line, days, way[-1].name) for n, (line, days, way, _) in enumerate(trips, 1)],
        ),
        "stop_times": (
            "trip_id arrival_time departure_time stop_id stop_sequence",
            [
                (n, _clock(at_s), _clock(at_s), stops[stop], seq)
                for n, (_, _, way, times_s) in enumerate(trips, 1)
                for seq, (stop, at_s) in enumerate(zip(way, times_s.tolist(), strict=True), 1)
            ],
        ),
    }
    with zipfile.ZipFile(path, "w") as feed:
        for name, (header, rows) in files.items():
            text = io.StringIO()
            csv.writer(text).writerows([header.split(), *rows])
            entry = zipfile.ZipInfo(f"{name}.txt", _WRITTEN)
            feed.writestr(entry, text.getvalue(), zipfile.ZIP_DEFLATED)


def _lines(town: Town) -> list[list[_Stop]]:
    """Lines across the old town between opposite roads out, the ring, and one to the airport."""
    market = _Stop(0, 0, "Town Centre")
    spokes = [_stops_on(road, town.radius_m * 0.85) for road in town.roads_out]
    half = len(spokes) // 2
    across = [[*spokes[one][::-1], market, *spokes[one + half]] for one in range(half)]
    ring = _stops_on(town.ring, town.ring.line.length - _STOP_EVERY_M / 2)
    return [*across, [*ring, ring[0]], [market, *spokes[0], _Stop(*town.terminal, "Airport")]]


def _stops_on(street: Street, length_m: float) -> list[_Stop]:
    points = shapely.line_interpolate_point(street.line, np.arange(0, length_m, _STOP_EVERY_M))
    return [_Stop(at.x, at.y, f"{street.name} {n}") for n, at in enumerate(points, 1)]


def _trips(lines: list[list[_Stop]]) -> Iterator[tuple[int, str, list[_Stop], Floats]]:
    for number, line in enumerate(lines, 1):
        for way in (line, line[::-1]):
            steps_m = np.hypot(*np.diff([stop[:2] for stop in way], axis=0).T)
            minutes = np.rint(np.append(0, np.cumsum(steps_m)) / _SPEED_MPS / 60)
            for days, headway_s in _HEADWAY_S.items():
                for start_s in range(_FIRST_S + 180 * number, _LAST_S, headway_s):
                    yield number, days, way, start_s + 60 * minutes


def _clock(seconds: float) -> str:
    return "{:02}:{:02}:00".format(*divmod(int(seconds) // 60, 60))
