import re
from pathlib import Path

import pytest

import ridedb
from ridedb.load.options import ReadOptions
from ridedb.matchers.meet.parameters import FindOptions

PAGE = Path(__file__).parents[1] / "docs" / "python.md"


def test_the_example_in_the_manual_runs(database, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
    names = {}

    exec(example.replace('connect("town")', f"connect({database.target!r})"), names)

    db, summary = names["db"], names["summary"]
    assert len(names["alone"]) == summary["trips"] - summary["shared_trips"] > 0
    rides = db.frame("rides")
    metres = rides.to_crs(rides.estimate_utm_crs()).length
    assert list(metres) == pytest.approx(list(rides.distance_m), rel=0.01)
    assert str(rides.depart_at.dt.tz) == "Europe/London"
    assert set(names["matches"].ride_id.dropna()) == set(rides.index)
    assert db.frame("runs").summary.iloc[0] == summary
    assert db.frame("suggestions").empty
    assert db.show()["parameters"]["max_detour"] == "40%"
    assert db.route((-3.7, 52.25), "-3.695,52.25")["metres"] > 200
    assert db.delete_run("last") == {"deleted_run": summary["run"]}
    assert db.delete_set("days") == {"deleted_set": "days"}
    assert db.runs() == db.sets() == []


def test_a_bad_option_is_a_usage_error_that_names_the_nearest(database):
    with pytest.raises(ridedb.UsageError, match="'max_detour'"):
        ridedb.connect(database.target).match("schedules", "days", max_detours="10%")


def test_jobs_answer_and_fail_as_their_commands_do(town):
    town.draw("A---B")
    town.load("trips", "t", [town.at("A", "origin_") | town.at("B", "destination_")])
    db = ridedb.connect(town.database.target)

    assert db.sets() == town.run("sets")
    with pytest.raises(ridedb.RidedbError) as swapped:
        db.route(town.points["A"][::-1], town.points["B"])
    assert swapped.value.cause in town.error(f"route --from 49.5,8.4 --to {town.point('B')}")
    with pytest.raises(ridedb.RidedbError, match="nope"):
        db.sql("SELECT nope")
    with pytest.raises(ridedb.UsageError, match="one file"):
        db.load("trips", "a.csv", "b.csv")


def test_a_repeated_option_takes_a_tuple_of_values_or_one_point():
    for given in (("id=No", "arrive="), {"id": "No", "arrive": ""}):
        assert ReadOptions(column=given).column == (("id", "No"), ("arrive", ""))
    passenger = FindOptions.declared()["passenger"]
    assert passenger.as_typed((8.4, 49.5)) == ["8.4,49.5"]
    assert passenger.as_typed(((8.4, 49.5), [8.5, 49.6])) == ["8.4,49.5", "8.5,49.6"]
