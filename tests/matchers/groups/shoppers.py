"""Small towns with parks, and people who want one."""

from tests.support.town import DAY

# A and B each have a park of their own 700 m away. Q is 900 m from both, by way of M.
FORK = """
    P------A--M--B------R
              |
              |
              |
              |
              |
              Q
"""


def places(town, nodes, category="park"):
    rows = [
        {"id": node, "name": f"{category} {node}", "category": category, **town.at(node)}
        for node in nodes
    ]
    town.load("places", category, rows)


def people(town, *rows, **by_name):
    """A row is a node, which also names the trip, or (name, node, other columns)."""
    listed = [(row, row, by_name.get(row, {})) if isinstance(row, str) else row for row in rows]
    trips = [
        {"id": name, **town.at(node, "origin_"), "activity": "park", **more}
        for name, node, more in listed
    ]
    town.load("trips", "people", trips, f"--date {DAY} --replace")


def fork(town, **by_name):
    town.draw(FORK)
    places(town, "PQR")
    people(town, "A", "B", **by_name)


def match(town, options=""):
    """The summary of a run that verifies."""
    summary = town.run(f"match groups people {options}")
    verdict = town.run("verify")
    assert (verdict["details"], verdict["unchecked"]) == ([], None)
    return summary


def metres(town, options=""):
    return round(match(town, options)["driven_km"] * 1000)


def outcomes(town, column):
    found = town.sql(
        "SELECT * FROM ridedb.matches WHERE run_id = (SELECT max(id) FROM ridedb.runs)"
    )
    return {row["trip"]: row[column] for row in found}
