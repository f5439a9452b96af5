"""Trips at a hub, for the tests of `match hub`."""

from tests.support.town import DAY


def load_trips(town, *trips, to_hub=False, hub="H"):
    """A trip is its door's node, or that and a dict of columns. Ids count from 1."""
    rows = []
    for trip in trips:
        door, more = (trip, {}) if isinstance(trip, str) else trip
        start, end = (door, hub) if to_hub else (hub, door)
        ends = town.at(start, "origin_") | town.at(end, "destination_")
        rows.append({**ends, "arrive" if to_hub else "depart": "10:01", **more})
    town.load("trips", "taxis", rows, f"--date {DAY} --replace")


def match(town, options="", hub="H"):
    """The summary of a run that verifies."""
    summary = town.run(f"match hub taxis --hub {town.point(hub)} {options}")
    assert town.run("verify") == {
        "run": summary["run"],
        "violations": 0,
        "details": [],
        "unchecked": None,
    }
    return summary


def last(town, relation, columns):
    found = town.sql(
        f"SELECT {columns} FROM ridedb.{relation}"
        " WHERE run_id = (SELECT max(id) FROM ridedb.runs) ORDER BY id"
    )
    return [tuple(row.values()) if len(row) > 1 else next(iter(row.values())) for row in found]


def clock(column):
    return f"to_char({column} AT TIME ZONE 'Europe/Berlin', 'HH24:MI:SS') AS {column}"
