"""The map of how later runs differ from the first: in traffic, and in who has a ride."""

from dataclasses import replace
from typing import Any

from ridedb.db.queries import Connection, records, value
from ridedb.present.layers import Column, Layer, extent, main_part, run_layers
from ridedb.present.looks import Look, fitted
from ridedb.present.report.map_data import MapData, drawn_map
from ridedb.present.styles import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Growth,
    Style,
    Symbol,
    reason_label,
)
from ridedb.results.compare import CHANGES, Comparison
from ridedb.results.runs import Run

MOST_TRIPS = 4000  # for each later run

_COLOURS = dict(zip(CHANGES, (GREEN, INK, PURPLE, ORANGE), strict=True))
_SAMPLE = """
    SELECT ARRAY(SELECT trip FROM unnest(%s::text[]) AS trip ORDER BY hashtext(trip), trip LIMIT %s)
"""


def read_difference_map(connection: Connection, comparison: Comparison) -> MapData:
    first, runs = comparison.runs[0], comparison.runs
    looks, groups, named, notes = [], [], [], []
    for shift in comparison.shifts:
        groups.append(f"Run {shift.run} against run {first.id}")
        own = _looks(connection, first.id, shift.run, groups[-1])
        looks += own
        changed = [trip for trips in shift.trips.values() for trip in trips]
        named += value(connection, _SAMPLE, [changed, MOST_TRIPS])
        if not own:
            notes.append(f"Run {shift.run} does not differ from run {first.id} on the map.")
        elif len(changed) > MOST_TRIPS:
            notes.append(
                f"Of the {len(changed):,} trips that change in run {shift.run}, the map shows a"
                f" sample of {MOST_TRIPS:,}. Traffic and the legend count every trip."
            )
    # Traffic has one scale, so that the runs can be flipped through.
    largest = max((look.largest for look in looks), default=0)
    looks = [replace(look, largest=largest) for look in looks]

    layers = [each for run in runs for each in run_layers(connection, run, ("rides", "matches"))]
    whole = extent(connection, layers)
    boxes = [main_part(connection, run, whole) for run in runs]
    box = max(boxes, key=lambda each: each.area)
    told = {
        "groups": groups,
        "openingGroup": groups[0],
        "hint": "Click a dot to see what becomes of its trip.",
        "rides": [],
        "trips": _told_trips(connection, runs, named),
    }
    return drawn_map(connection, runs, looks, (box, whole), told, notes)


def _looks(connection: Connection, first: int, later: int, group: str) -> list[Look]:
    trips = Style(
        f"trip_changes_{later}",
        "Where trips start that",
        group,
        tuple(Symbol(label, f"change = '{c}'", _COLOURS[c], 2.0) for c, label in CHANGES.items()),
    )
    traffic = Style(
        f"load_changes_{later}",
        "Change in traffic",
        group,
        (
            Symbol("Fewer cars", "more_cars < 0", BLUE, 1.8),
            Symbol("More cars", "more_cars > 0", RED, 1.8),
        ),
        growth=Growth("more_cars", "cars"),
    )
    looks = []
    for style, function, shape, fields in (
        (trips, "trip_changes", "Point", (Column("trip", "text", "", None),)),
        (traffic, "load_changes", "LineString", ()),
    ):
        geometry = Column("geom", "geometry", "", shape)
        origin = f"ridedb_internal.{function}({first}, {later})"
        layer = Layer(style.layer, "", fields, geometry, "true", origin=origin)
        looks.append(fitted(connection, layer, style))
    return [look for look in looks if look.counts]


def _told_trips(connection: Connection, runs: list[Run], named: list[str]) -> list[Any]:
    query = "SELECT * FROM ridedb_internal.told_trips(%s::int[], %s::text[])"
    by_id = {run.id: run for run in runs}
    trips = records(connection, query, [list(by_id), named])
    for outcome in (each for trip in trips for each in trip["outcomes"] if each["reason"]):
        outcome["reason"] = reason_label(outcome["reason"], by_id[outcome["run"]])
    return trips
