"""Trips written as "A>B 8:00" and vehicles as "A" or "A>B", with any other columns after them."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

from tests.matchers.trips.asked import trip_row
from tests.support.town import DAY

_MOMENTS = (
    *("depart", "depart_by", "arrive_after", "arrive_by", "arrive", "booked_at"),
    *("from", "until"),
)


def _parts(given):
    return (given, {}) if isinstance(given, str) else given


def _dated(row):
    """Times of day fall on the row's `day`. Those with a date stay as they are."""
    day = row.pop("day", DAY)
    is_bare = [key for key in _MOMENTS if row.get(key) and "-" not in row[key]]
    return row | {key: f"{day} {row[key]}" for key in is_bare}


def load_trips(town, **trips):
    rows = []
    for name, given in trips.items():
        text, more = _parts(given)
        way, _, depart = text.partition(" ")
        rows.append(_dated(trip_row(town, name, way, **{"depart": depart, **more})))
    town.load("trips", "asked", rows, "--replace --strict")


def load_cars(town, **cars):
    rows = []
    for name, given in cars.items():
        text, more = _parts(given)
        start, _, end = text.partition(">")
        ends = town.at(start) | (town.at(end, "end_") if end else {})
        rows.append(_dated({"id": name, **ends, **more}))
    town.load("vehicles", "cars", rows, "--replace --strict")


def load_apart(town, cases):
    """Each case is a trip and a vehicle, which both get its name and a day of their own.

    Unless it says otherwise, the vehicle is on duty from 8:00 to 12:00.
    """
    trips, cars = {}, {}
    for number, (name, (trip, car)) in enumerate(cases.items()):
        day = {"day": date(2026, 1, 1) + timedelta(3 * number)}
        trips[name] = _parts(trip)[0], _parts(trip)[1] | day
        cars[name] = _parts(car)[0], {"from": "8:00", "until": "12:00", **_parts(car)[1], **day}
    load_trips(town, **trips)
    load_cars(town, **cars)


def match(town, options="", vehicles="cars", trips="asked"):
    """The summary of a run that verifies, with its matches under `of`, `rows` and `served`."""
    summary = town.run(f"match fleet {trips} --vehicles {vehicles} {options}")
    verdict = town.run("verify")
    assert (verdict["violations"], verdict["unchecked"]) == (0, None)
    matches = town.sql("SELECT * FROM ridedb.matches WHERE run_id = %s", summary["run"])
    rows = town.sql(
        "SELECT vehicle, kind, trip, aboard, coalesce(source_id, node::text) AS node, arrive_at,"
        "   begin_at, depart_at"
        " FROM ridedb_internal.vehicle_stops JOIN ridedb_internal.nodes ON nodes.id = node"
        " WHERE run_id = %s ORDER BY vehicle, seq",
        summary["run"],
    )
    served = {row["trip"] for row in rows} - {None}
    return summary | {"of": {m["trip"]: m for m in matches}, "rows": rows, "served": served}


def day_of(run):
    """Each row as "pickup B 8:01:00", with the time at which it begins."""
    zone = ZoneInfo("Europe/Berlin")
    return [
        f"{row['kind']} {row['node']} {row['begin_at'].astimezone(zone):%-H:%M:%S}"
        for row in run["rows"]
    ]
