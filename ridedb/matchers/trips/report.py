"""What the report adds for `match trips`: driving before and after, hour by hour."""

from ridedb.db.queries import Connection, rows
from ridedb.results.runs import Run
from ridedb.results.sections import Bars, Note, Part, Section


def report(connection: Connection, run: Run) -> list[Section]:
    hours = rows(connection, "SELECT * FROM ridedb_internal.driving_by_hour(%s)", [run.id])
    parts: list[Part] = [
        Bars(
            "Hours of driving, by the hour of departure",
            [each.hour for each in hours],
            {"pooled": [each.driven_h for each in hours], "alone": [each.solo_h for each in hours]},
            upright=True,
        )
    ]
    if unserved := run.summary["unserved_riders"]:
        parts.append(Note(f"Riders whom no driver takes count as driving alone: {unserved:,}."))
    return [Section("Through the day", parts)]
