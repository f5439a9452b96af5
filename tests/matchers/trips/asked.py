"""Trips written as "A>B 8:00", with any other columns after them."""

from tests.support.town import DAY


def trip_row(town, name, text, **more):
    way, *time = text.split()
    origin, destination = way.split(">")
    row = {"id": name, **town.at(origin, "origin_"), **more}
    if destination:
        row |= town.at(destination, "destination_")
    return row | ({"depart": f"{DAY} {time[0]}"} if time else {})


def load(town, **trips):
    """Each is a text, or a text and a dict of other columns."""
    rows = [
        trip_row(town, name, given)
        if isinstance(given, str)
        else trip_row(town, name, given[0], **given[1])
        for name, given in trips.items()
    ]
    town.load("trips", "asked", rows, "--replace")


def match(town, options=""):
    """The summary of a run that verifies, with its matches by trip under `of`."""
    summary = town.run(f"match trips asked {options}")
    assert town.run("verify")["violations"] == 0
    matches = town.sql("SELECT * FROM ridedb.matches WHERE run_id = %s", summary["run"])
    return {**summary, "of": {each["trip"]: each for each in matches}}
