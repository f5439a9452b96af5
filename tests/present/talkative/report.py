"""A matcher's own part of the report, with every kind of part."""

from ridedb.db.queries import value
from ridedb.results.sections import Bars, Histogram, Note, Section, Table


def report(connection, run):
    rides = value(connection, "SELECT count(*) FROM ridedb.rides WHERE run_id = %s", [run.id])
    gains = {"none": [1, 0], "all": [3, 2]}
    return [
        Section(
            "What <alternatives> gain",
            [
                Note(f"{rides} rides & more"),
                Table("By activity", [{"activity": "<eat>", "gain": 1234.5}]),
                Table("Of nothing", []),
                Bars("Side by side", ["<eat>", "shop"], gains),
                Bars("Upright", ["<eat>", "shop"], gains, upright=True),
                Bars("No bars", [], {"trips": []}, upright=True),
                Histogram("Score", [-0.5, 0.1, 0.1, 0.3, float("nan")], "points", "options"),
                Histogram("No values", [], "m"),
            ],
        )
    ]
