import pytest

from ridedb.results import write
from tests.matchers.schedules.diaries import two_shoppers


def test_runs_are_listed_shown_and_deleted(town):
    two_shoppers(town)
    assert "no runs yet" in town.error("show")
    first = town.run("match schedules days --alternatives none")
    second = town.run("match schedules days")

    assert [run["shared_trips"] for run in town.run("runs")] == [0, 4]
    assert town.run("show").items() >= second.items()
    assert town.run(f"show {first['run']}")["parameters"]["alternatives"] == "none"
    assert "4 of 4 trips share a ride, which saves 2.0 km" in town.invoke("show").stdout
    assert "The nearest are 1, 2" in town.error("show 7")

    assert town.invoke("delete run last", typed="n\n").exit_code == 1
    assert len(town.run("runs")) == 2
    assert town.invoke("delete run last", typed="y\n").exit_code == 0
    assert town.sql("SELECT DISTINCT run_id FROM ridedb.legs") == [{"run_id": first["run"]}]


def test_a_deleted_set_leaves_its_runs(town):
    two_shoppers(town)
    town.run("match schedules days")
    assert [(s["name"], s["people"], s["trips"]) for s in town.run("sets")] == [("days", 2, 4)]

    town.run("delete set days --yes")

    assert town.run("sets") == []
    assert town.run("show")["pairs"] == 2


def test_rides_follow_the_streets_and_load_them(town):
    two_shoppers(town)
    town.run("match schedules days")

    rides = town.sql("SELECT ST_Length(geom::geography) AS metres, riders FROM ridedb.rides")
    load = town.sql("SELECT cars_before, cars_after FROM ridedb.street_load ORDER BY 2")

    assert rides == [{"metres": pytest.approx(1000, abs=1), "riders": 2}] * 2
    assert [tuple(row.values()) for row in load] == [(2, 0), (2, 2)]


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_run_that_fails_while_it_is_stored_leaves_nothing(town, monkeypatch, failure):
    two_shoppers(town)

    def write_and_fail(*arguments):
        write.write_plan(*arguments)
        raise failure

    monkeypatch.setattr("ridedb.results.job.write_plan", write_and_fail)

    assert town.invoke("match schedules days").exit_code != 0
    assert town.sql("SELECT id FROM ridedb.runs UNION SELECT id FROM ridedb.rides") == []


def test_sql_gives_json_types_and_clear_errors(town):
    query = "SELECT 1 AS a, 2.5 AS a, '100%' AS text, null AS nothing, date '2026-03-10' AS day"

    assert town.run(f'sql "{query}"') == [
        {"a": 1, "a_2": 2.5, "text": "100%", "nothing": None, "day": "2026-03-10"}
    ]
    assert 'relation "nowhere" does not exist' in town.error("sql 'TABLE nowhere'")
