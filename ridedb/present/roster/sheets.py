"""Drivers' sheets, from the stops that a fleet's run stored."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby
from typing import Any

from ridedb.db.queries import Connection, rows
from ridedb.present.roster.entries import Visit, everybody, with_party
from ridedb.present.roster.spots import Region
from ridedb.results.runs import Run

# A car that stands for less than this only turned there, which its driver need not be told.
_LEAST_WAIT = timedelta(minutes=1)

_STOPS = """
    SELECT vehicle, kind, stop.arrive_at, begin_at, stop.depart_at, aboard, ST_X(stop.geom) AS lon,
        ST_Y(stop.geom) AS lat, party,
        -- "Pick up 3" would be read as a head count.
        coalesce(nullif(person, stop.trip), regexp_replace(stop.trip, '^([0-9]+)$', 'trip \\1'))
            AS person,
        CASE WHEN kind = 'dropoff' AND place IS NOT NULL THEN coalesce(
            (SELECT min(name) FROM ridedb_internal.places WHERE place = matches.place), place)
        END AS place
    FROM ridedb.vehicle_stops AS stop
    LEFT JOIN ridedb.matches USING (run_id, trip)
    WHERE run_id = %s ORDER BY stop.id
"""
_DEEDS = {"start": "set out", "rebalance": "wait here", "end": "finish"}


def read_sheets(connection: Connection, run: Run, region: Region) -> dict[str, list[Visit]]:
    """By vehicle, in the order in which they were given."""
    return {
        vehicle: list(_visits([stop for stop in own if not _is_turn(stop)], region))
        for vehicle, own in groupby(rows(connection, _STOPS, [run.id]), lambda stop: stop.vehicle)
    }


def _is_turn(stop: Any) -> bool:
    return bool(stop.kind == "rebalance" and stop.depart_at - stop.arrive_at < _LEAST_WAIT)


def _visits(stops: list[Any], region: Region) -> Iterator[Visit]:
    """What is done at one spot without a pause is one visit."""
    done: list[Any] = []
    for stop, following in zip(stops, [*stops[1:], None], strict=True):
        done.append(stop)
        stays = following and (following.lon, following.lat) == (stop.lon, stop.lat)
        if stays and not _pauses(done[0], following):
            continue
        yield Visit(
            region.call(done[0].begin_at, stop.lon, stop.lat, _what(done)),
            None if stays or not following else region.minute(stop.depart_at),
            sum(each.party for each in done if each.kind == "pickup"),
            sum(each.party for each in done if each.kind == "dropoff"),
            stop.aboard,
        )
        done = []


def _pauses(stop: Any, following: Any) -> bool:
    """What is due later at the same spot needs its own time on the sheet."""
    is_due = following.kind == "pickup" or following.begin_at > following.arrive_at
    return bool(is_due and following.begin_at - stop.begin_at >= _LEAST_WAIT)


def _what(stops: list[Any]) -> str:
    deeds = []
    for (kind, place), same in groupby(stops, lambda stop: (stop.kind, stop.place)):
        if kind in _DEEDS:
            deeds.append(_DEEDS[kind])
        else:
            names = everybody([with_party(stop.person, stop.party) for stop in same])
            verb = "pick up" if kind == "pickup" else "drop off"
            deeds.append(f"{verb} {names}" + (f" for {place}" if place else ""))
    what = "; ".join(deeds)
    return what[0].upper() + what[1:]
