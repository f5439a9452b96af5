"""What the report adds for `match fleet`: each vehicle's day, and how the fleet spends its time."""

import math
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.db.queries import Connection, columns
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.messages.spoken import distance, duration
from ridedb.present.styles import ORANGE, PURPLE
from ridedb.results.runs import Run
from ridedb.results.sections import Bars, Note, Part, Section, Timeline

MOST_ROWS = 2500

# Standing, and then by the people aboard.
_STATES = {
    "standing": "#d5d9df",
    "driving empty": ORANGE,
    "1 aboard": "#8fc3e6",
    "2 aboard": "#3585bf",
    "3 aboard": "#0a4a90",
    "4 or more aboard": PURPLE,
}
_MOST_MARKS, _MOST_SLOTS = 12, 48
_DAY_S = 86_400
_STEPS_S = (*(60 * n for n in (1, 2, 5, 10, 15, 30)), *(3600 * n for n in (1, 2, 3, 6, 12)))

_CALLS = """
    SELECT vehicle, seq, kind, aboard, node, date_part('epoch', arrive_at) AS arrive_s,
        date_part('epoch', depart_at) AS depart_s
    FROM ridedb_internal.vehicle_stops WHERE run_id = %s ORDER BY id
"""


class _Spans(NamedTuple):
    """Each stay at a stop, and each drive between two. Rows are vehicles."""

    row: Ints
    start_s: Floats
    end_s: Floats
    state: Ints


def report(connection: Connection, run: Run) -> list[Section]:
    calls = columns(connection, _CALLS, [run.id])
    if not len(calls["seq"]):
        return [Section("The vehicles", [Note("No vehicle sets out.")])]
    row = np.cumsum(calls["seq"] == 1) - 1
    spans = _spans(calls, row)
    names = calls["vehicle"][calls["seq"] == 1].tolist()
    trips = np.bincount(row, calls["kind"] == "pickup").astype(int).tolist()
    hours = np.bincount(spans.state, spans.end_s - spans.start_s, len(_STATES)) / 3600
    spent = [(name, each) for name, each in zip(_STATES, hours.tolist(), strict=True) if each]
    parts: list[Part] = [
        Note(_overview(run)),
        _timeline(spans, names, trips, run.zone),
        _through_the_day(spans, run.zone),
        Bars("Occupancy", [name for name, _ in spent], {"vehicle hours": [h for _, h in spent]}),
    ]
    return [Section("The vehicles", parts)]


def _overview(run: Run) -> str:
    summary = run.summary
    used: int = summary["used_vehicles"]
    idle: int = summary["vehicles"] - used
    return (
        f"The fleet drives {distance(summary['vehicle_km'] * 1000)} in"
        f" {duration(summary['vehicle_hours'] * 3600)}, with {summary['occupancy']:.2f} people"
        " aboard on average. A vehicle's day runs from setting out to its last stop."
        + f" Vehicles that never set out, and are not shown: {idle:,}." * bool(idle)
        + f" The time line has the first {MOST_ROWS:,} of {used:,}." * (used > MOST_ROWS)
    )


def _spans(calls: Columns, row: Ints) -> _Spans:
    later = np.flatnonzero(calls["seq"] > 1)
    driving = np.minimum(1 + calls["aboard"][later - 1], len(_STATES) - 1)
    moves = calls["node"][later] != calls["node"][later - 1]
    spans = _Spans(
        np.concatenate([row, row[later]]),
        np.concatenate([calls["arrive_s"], calls["depart_s"][later - 1]]),
        np.concatenate([calls["depart_s"], calls["arrive_s"][later]]),
        np.concatenate([np.zeros_like(row), driving * moves]),
    )
    is_kept = spans.end_s > spans.start_s
    is_kept[0] = True  # a day of no length still has its time
    return _Spans(*(each[is_kept] for each in spans))  # type: ignore[arg-type]


def _timeline(spans: _Spans, names: list[str], trips: list[int], zone: ZoneInfo) -> Timeline:
    edges_s = _edges_s(spans, _MOST_SLOTS, zone)
    first_s, length_s = edges_s[0], edges_s[-1] - edges_s[0]
    marks_s = _edges_s(spans, _MOST_MARKS, zone)
    marks_s = marks_s[(marks_s >= first_s) & (marks_s <= edges_s[-1])]
    shown = spans.row < MOST_ROWS
    return Timeline(
        "Each vehicle's day",
        labels=names[:MOST_ROWS],
        asides=[f"{count:,} trip{'s' * (count != 1)}" for count in trips[:MOST_ROWS]],
        states=_STATES,
        marks=list(zip((marks_s - first_s) / length_s, _labels(marks_s, zone), strict=True)),
        row=spans.row[shown],
        start=(spans.start_s[shown] - first_s) / length_s,
        end=(spans.end_s[shown] - first_s) / length_s,
        state=spans.state[shown],
    )


def _through_the_day(spans: _Spans, zone: ZoneInfo) -> Bars:
    """The fullest at the bottom, so that the top of the blue is the vehicles at work."""
    edges_s = _edges_s(spans, _MOST_SLOTS, zone)
    so_far_s = [
        np.bincount(spans.state, np.clip(edge_s, spans.start_s, spans.end_s) - spans.start_s)
        for edge_s in edges_s
    ]
    vehicles = (np.diff(so_far_s, axis=0).T / np.diff(edges_s)).round(2)
    series = {name: own.tolist() for name, own in zip(_STATES, vehicles, strict=False) if own.any()}
    series = dict(reversed(series.items()))
    return Bars(
        "Vehicles through the day, on average",
        _labels(edges_s[:-1], zone),
        series,
        upright=True,
        stacked=True,
        colours=[_STATES[name] for name in series],
    )


def _edges_s(spans: _Spans, most: int, zone: ZoneInfo) -> Floats:
    """Round times by the region's clock, around all spans."""
    first_s, last_s = spans.start_s.min(), spans.end_s.max()
    least_s = (last_s - first_s) / most
    step_s = next((s for s in _STEPS_S if s >= least_s), math.ceil(least_s / _DAY_S) * _DAY_S)
    local = datetime.fromtimestamp(first_s, zone)
    midnight_s = local.replace(hour=0, minute=0, second=0, microsecond=0).timestamp()
    first, last = (first_s - midnight_s) // step_s, math.ceil((last_s - midnight_s) / step_s)
    edges_s: Floats = midnight_s + step_s * np.arange(first, max(last, first + 1) + 1)
    return edges_s


def _labels(moments_s: Floats, zone: ZoneInfo) -> list[str]:
    moments = [datetime.fromtimestamp(each, zone) for each in moments_s]
    if len(moments) > 1 and moments_s[1] - moments_s[0] >= _DAY_S:
        return [f"{each.day} {each:%b}" for each in moments]
    has_days = len(moments) > 1 and moments_s[-1] - moments_s[0] > _DAY_S
    return [f"{each:%a %H:%M}" if has_days else f"{each:%H:%M}" for each in moments]
