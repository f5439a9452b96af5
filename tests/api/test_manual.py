"""The examples of docs/python.md, run in turn, and what a type checker makes of them."""

import ast
import re
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

from tests.docs.pages import ROOT, blocks

FROM_FILES, FROM_A_FRAME, QUERIES = (each.text for each in blocks(ROOT / "docs" / "python.md"))

CALLS = """
from datetime import date, time, timedelta
from typing import assert_type
from geopandas import GeoDataFrame
from shapely import Point
import ridedb

def study(db: ridedb.Ridedb, matcher: str) -> ridedb.Run:
    run = db.match("hub", "taxis", hub=Point(8, 49), pool=timedelta(minutes=2), seats=3)
    assert_type(run.saved_km, float)
    assert_type(run.rides, GeoDataFrame)
    assert_type(db.sets()[0].name, str)
    assert_type(db.match("fleet", "mine", vehicles=3).refused_trips, int)
    print(run.refused_trips)  # refused
    db.generate("trips", date=date.today(), start=time(8), hub=(8, 49))
    db.sweep("trips", "mine", vary={"max_delay": [timedelta(minutes=1), "10%"]}, seats=2)
    db.match(matcher, "mine", seed=1)
    db.match("trips", "mine", max_dealy="5min")  # refused
    db.match("trips", "mine", max_delay=300)  # refused
    db.match("trips", "mine", hub="8,49")  # refused
    db.match(matcher, "mine", sede=1)  # refused
    db.load("osm", "town.osm", name="town")  # refused
    db.route("8,49", "8,50", mdoe="walk")  # refused
    print(run.saved_kms)  # refused
    ridedb.conect()  # refused
    return run
"""


def follow(example, database, names):
    exec(example.replace('connect("town")', f"connect({database.target!r})"), names)


@pytest.fixture
def names(database, tmp_path, monkeypatch):
    """What the first example defines."""
    monkeypatch.chdir(tmp_path)
    follow(FROM_FILES, database, defined := {})
    return defined


def test_the_first_example_runs(names):
    db, summary = names["db"], names["run"]
    assert len(names["alone"]) == summary["trips"] - summary["shared_trips"] > 0
    rides = db.frame("rides")
    metres = rides.to_crs(rides.estimate_utm_crs()).length
    assert list(metres) == pytest.approx(list(rides.distance_m), rel=0.01)
    assert str(rides.depart_at.dt.tz) == "Europe/London"
    assert set(db.frame("matches").ride_id.dropna()) == set(rides.index)
    assert db.frame("runs").summary.iloc[0] == summary
    assert db.frame("suggestions").empty
    assert db.show()["parameters"]["max_detour"] == "40%"
    assert db.route((-3.7, 52.25), "-3.695,52.25")["metres"] > 200
    assert db.delete_run("last") == {"deleted_run": summary["run"]}
    assert db.delete_set("days") == {"deleted_set": "days"}
    assert db.runs() == db.sets() == []


def test_a_geodataframe_becomes_a_map_without_a_file(names, database, tmp_path):
    plt.switch_backend("svg")
    files = set(tmp_path.iterdir())

    follow(FROM_A_FRAME, database, names)

    run, axes = names["run"], names["axes"]
    assert run.matches.set_index("trip").shared.to_dict() == {"ann": True, "bob": True, "cy": False}
    routes, origins = axes.collections
    assert (len(routes.get_paths()), len(origins.get_offsets())) == (len(run.rides), 3)
    assert axes.get_title().startswith("2 of 3 trips share")
    assert set(tmp_path.iterdir()) == files
    queries = map(ast.unparse, ast.parse(QUERIES).body)
    assert [len(eval(query, names)) for query in queries] == [2, 3]


def test_mypy_passes_the_examples_and_catches_mistakes(tmp_path):
    programs = {"files.py": FROM_FILES, "frame.py": FROM_A_FRAME + QUERIES, "calls.py": CALLS}
    for name, text in programs.items():
        (tmp_path / name).write_text(text)

    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", *(tmp_path / name for name in programs)],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )

    errors = re.findall(r"(\w+\.py):(\d+): error", checked.stdout)
    lines = enumerate(CALLS.splitlines(), 1)
    wanted = {("calls.py", str(at)) for at, line in lines if line.endswith("# refused")}
    assert set(errors) == wanted, checked.stdout + checked.stderr
