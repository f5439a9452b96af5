"""Trips written as "A>B 8:00" and vehicles as "A" or "A>B", with any other columns after them."""

from tests.matchers.trips import asked
from tests.support.town import DAY

_MOMENTS = ("depart_by", "arrive_after", "arrive_by", "arrive", "booked_at", "from", "until")


def _parts(given):
    text, more = (given, {}) if isinstance(given, str) else given
    return text, {key: f"{DAY} {each}" if key in _MOMENTS else each for key, each in more.items()}


def load_trips(town, **trips):
    asked.load(town, **{name: _parts(given) for name, given in trips.items()})


def load_cars(town, **cars):
    rows = []
    for name, given in cars.items():
        text, more = _parts(given)
        start, _, end = text.partition(">")
        rows.append({"id": name, **town.at(start), **(town.at(end, "end_") if end else {}), **more})
    town.load("vehicles", "cars", rows, "--replace")


def match(town, options="", vehicles="cars", trips="asked"):
    """The summary of a run that verifies, with its matches under `of` and its rows under `rows`."""
    summary = town.run(f"match fleet {trips} --vehicles {vehicles} {options}")
    verdict = town.run("verify")
    assert (verdict["violations"], verdict["unchecked"]) == (0, None)
    matches = town.sql("SELECT * FROM ridedb.matches WHERE run_id = %s", summary["run"])
    rows = town.sql(
        "SELECT vehicle, kind, trip, aboard, source_id AS node, arrive_at, begin_at, depart_at"
        " FROM ridedb_internal.vehicle_stops JOIN ridedb_internal.nodes ON nodes.id = node"
        " WHERE run_id = %s ORDER BY vehicle, seq",
        summary["run"],
    )
    served = {row["trip"] for row in rows} - {None}
    return {
        **summary,
        "of": {each["trip"]: each for each in matches},
        "rows": rows,
        "served": served,
    }
