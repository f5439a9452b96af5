"""When streets get an index, and that `verify` does without it."""

import pytest

from ridedb.db import drive_index
from tests.support.damage import rules_broken

LOOP = """
    A-B-C
    |   |
    D---E
"""


def has_labels(town):
    return town.sql("SELECT EXISTS (TABLE ridedb_internal.labels)")[0]["exists"]


def seconds(town, a, b):
    return town.run(f"route --from {town.point(a)} --to {town.point(b)}")["seconds"]


def match_a_trip(town, a, b):
    row = town.at(a, "origin_") | town.at(b, "destination_") | {"depart": "2026-03-10 08:00"}
    town.load("trips", "t", [row], "--replace")
    return town.run("match trips t")


def test_no_index_gives_the_same_streets_and_drives(town):
    indexed = town.draw(LOOP)
    assert (indexed["indexed"], has_labels(town), seconds(town, "B", "E")) == (True, True, 40)

    plain = town.draw(LOOP, "--no-index --replace")

    assert (plain["indexed"], has_labels(town), seconds(town, "B", "E")) == (False, False, 40)
    assert plain["streets_version"] == indexed["streets_version"]


@pytest.mark.parametrize(
    ("limit", "cause"),
    [("MOST_LABEL_BYTES", "GB"), ("MOST_ARCS", "too many"), ("MOST_STEPS", "too many")],
)
def test_streets_too_large_for_an_index_go_without_and_say_so(town, monkeypatch, limit, cause):
    town.draw(LOOP)
    monkeypatch.setattr(drive_index, limit, {"MOST_LABEL_BYTES": 150}.get(limit, -1))

    done = town.invoke(f"load network {town.folder}/nodes.csv {town.folder}/edges.csv --replace")

    assert "without an index" in done.stderr
    assert cause in done.stderr
    assert (has_labels(town), seconds(town, "B", "E")) == (False, 40)


def test_verify_does_not_trust_the_index(town):
    town.draw(LOOP)
    match_a_trip(town, "A", "C")
    town.execute("UPDATE ridedb_internal.labels SET weights = ARRAY(SELECT 2 * unnest(weights))")
    assert rules_broken(town, "SELECT") == set()

    assert match_a_trip(town, "A", "C")["driven_km"] == 0.8
    assert {"solo", "distance"} <= rules_broken(town, "SELECT")
