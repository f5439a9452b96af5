"""What alternatives gain, and the spread of the features behind the ranks."""

from ridedb.db.queries import Connection, columns, value
from ridedb.results.runs import Run
from ridedb.results.sections import Bars, Histogram, Note, Part, Section, Table

_ACTIVITIES_SHOWN = 15


def report(connection: Connection, run: Run) -> list[Section]:
    return [Section("What other places gain", _gains(connection, run)), *_spread(connection, run)]


def _gains(connection: Connection, run: Run) -> list[Part]:
    gains = value(
        connection,
        "SELECT facts FROM ridedb_internal.run_details WHERE run_id = %s AND kind = 'gains'",
        [run.id],
    )
    asked = max(1, run.summary["trips"])
    matched, at_original = run.summary["matched_requests"], run.summary["matched_at_original"]
    overall = (
        f"{at_original:,} requests ({at_original / asked:.1%}) have a ride to their original place,"
        f" as with --alternatives none. With --alternatives {run.parameters['alternatives']},"
        f" {matched:,} have one ({matched / asked:.1%}): a gain of"
        f" {100 * (matched - at_original) / asked:.1f} percentage points."
    )
    shown = sorted(gains, key=lambda each: each["at_original"] - each["matched"])
    shown = shown[:_ACTIVITIES_SHOWN]
    labels = [each["activity"] or "no activity" for each in shown]
    series = {
        "requests matched at the original": [each["at_original"] for each in shown],
        "only at another place": [each["matched"] - each["at_original"] for each in shown],
        "unmatched": [each["requests"] - each["matched"] for each in shown],
    }
    shares = [
        {
            "activity": label,
            "requests": each["requests"],
            "matched at the original, %": 100 * each["at_original"] / each["requests"],
            "matched, %": 100 * each["matched"] / each["requests"],
        }
        for label, each in zip(labels, shown, strict=True)
    ]
    title = "The activities that gain most"
    return [Note(overall), Bars(title, labels, series, stacked=True), Table("By activity", shares)]


def _spread(connection: Connection, run: Run) -> list[Section]:
    taken = columns(
        connection,
        "SELECT delay_s / 60 AS delay, walk_m AS walk, duration_s / 60 AS duration,"
        " ride_m / 1000 AS length FROM ridedb.suggestions WHERE run_id = %s AND chosen",
        [run.id],
    )
    parts = [
        Histogram(title, taken[name].tolist(), unit, "requests")
        for name, title, unit in (
            ("delay", "Delay, early or late", "min"),
            ("walk", "Both walks", "m"),
            ("duration", "Both walks and the ride", "min"),
            ("length", "Length of the ride", "km"),
        )
    ]
    return [Section("The seats that are taken", parts)] if len(taken["walk"]) else []
