"""One small town: a through road, two car parks off it, and buses to them."""

import re
from pathlib import Path

import pytest

from ridedb.db.queries import records
from ridedb.matchers.meet.checks import checks
from ridedb.matchers.meet.parameters import Parameters
from ridedb.matchers.meet.report import report
from ridedb.results.job import open_job
from ridedb.results.runs import find_run
from tests.support.feeds import EVERY_DAY, feed_files, write_feed
from tests.support.near_misses import check_near_misses
from tests.support.roles import as_reader
from tests.support.town import DAY, Town, offset

ROOT = Path(__file__).parents[3]

# Cars take 10 s a mark and walkers 72 s. Only cars that come from W use the one-way.
MAP = """
    W-->--A---------B---------E
          |         |
          P         |
          :         |
          :         |
          :         Q
          :         :
          :         :
          :         :
          :         :
          :         :
          :         :
          :         :
          :         :
          :         :
          :         :
          G.........H...D.......F
          :
          K
"""


def hourly(name, calls):
    return {
        f"{name}{hour}": ", ".join(f"{stop} {hour:02}:{minute:02}" for stop, minute in calls)
        for hour in range(5, 24)
    }


BUSES = hourly("p", [("H", 0), ("P", 10)]) | hourly("q", [("H", 14), ("Q", 22)])
BUSES |= hourly("r", [("P", 30), ("H", 40)]) | {"x": "G 07:50, H 07:57"}


def load(town, trips=BUSES, options=""):
    files = feed_files({stop: town.points[stop] for stop in "GHPQ"}, trips)
    files["calendar"] = [EVERY_DAY | {"end_date": "20260331"}]
    town.run(f"load gtfs {write_feed(town.folder / 'buses.zip', files)} {options}")


def sites(town, kind, names):
    return town.write(f"{kind}.csv", [{"name": name, **town.at(name)} for name in names])


def prepare(town, options=""):
    files = f"--points {sites(town, 'points', 'PQ')} --inlets {sites(town, 'inlets', 'AE')}"
    return town.run(f"meet prepare --date {DAY} {files} {options}")


def question(town, doors="D", at="08:19", options=""):
    passengers = " ".join(f"--passenger {town.point(door)}" for door in doors)
    return f"meet find --from A --to E --at '{DAY} {at}' {passengers} {options}"


def best(town, *asked, **more):
    points = town.run(question(town, *asked, **more))["points"]
    return points[0] if points else None


def drawn(town):
    town.draw(MAP)
    load(town)
    return town


@pytest.fixture(scope="module")
def ready(server, tmp_path_factory):
    """Prepared once, for the tests that leave the preparation alone."""
    with server.database() as database:
        town = drawn(Town(database, tmp_path_factory.mktemp("meet")))
        prepare(town)
        yield town


def test_the_answer_is_an_itinerary(ready):
    point = best(ready)

    # The car is at P after 20 s, and at E 220 s later. The passenger left home at 07:55:12.
    assert (point["name"], point["driver_arrives"]) == ("P", f"{DAY}T08:19:20+01:00")
    assert (point["detour_s"], point["score_s"]) == (40, 240 + 1448 + 220)
    (passenger,) = point["passengers"]
    assert (passenger["travel_s"], passenger["wait_s"]) == (888, 560)
    assert [leg["mode"] for leg in passenger["legs"]] == ["walk", "transit", "walk"]
    text = ready.invoke(question(ready)).stdout
    assert "07:55:12 to 08:00:00  Walk 400 m to Stop H" in text
    assert "08:00:00 to 08:10:00  Take bus p8 from Stop H to Stop P (1 stop)" in text


def test_the_options_of_a_question_change_its_answer(ready):
    late = best(ready, options=f"--wait-tolerance 1min --at 08:19 --date {DAY}")
    assert (late["name"], late["driver_waits_s"], late["detour_s"]) == ("Q", 30, 130)
    assert best(ready, at="08:20")["name"] == "Q"
    assert best(ready, at="08:10", options="--wait-tolerance -1min")["name"] == "Q"
    assert best(ready, options="--wait-weight 0 --vote minimax")["name"] == "Q"
    assert best(ready, options="--delay q=1min")["name"] == "Q"
    assert best(ready, options="--delay A=1min")["detour_s"] == 100
    assert best(ready, options="--congestion 50%")["name"] == "Q"
    assert len(ready.run(question(ready, options="--top 1"))["points"]) == 1
    home = best(ready, options="--drop-off")["passengers"][0]
    assert (home["leaves"][11:19], home["arrives"][11:19]) == ("08:30:00", "08:44:48")
    both = best(ready, "PQ", options="--stops 2")
    assert (both["name"], both["then"]["name"], both["detour_s"]) == ("P", "Q", 140)
    assert best(ready, "F") is None
    assert best(ready, "F", options="--max-walk 1200m")["name"] == "P"
    assert best(ready, "F", options="--max-walk 15min")["name"] == "P"
    assert best(ready, "F", options="--max-walk 14min") is None
    off_the_streets = f"--passenger {offset(600, -300)[0]},{offset(600, -300)[1]}"
    assert ready.run(question(ready, options=off_the_streets))
    assert "--max-snap" in ready.error(
        question(ready, options=f"{off_the_streets} --max-snap 200m")
    )
    from_outside = best(ready, options=f"--from {ready.point('W')}")
    assert from_outside["driver_arrives"][11:19] == "08:22:30"


@pytest.mark.parametrize(
    ("doors", "options", "said"),
    [
        ("D", "--max-detour 30s", "beyond --max-detour 0.5min: the least detour is 0.7min"),
        ("DF", "", "Passenger 2 has no stop or point within --max-walk 800m"),
        ("PD", "--max-journey 10min", "Passenger 2 has no journey"),
        ("D", "--wait-tolerance=-80min", "--wait-tolerance takes 80min of every journey"),
        ("PQ", "", "no point suits them all"),
    ],
)
def test_no_answer_has_its_reason(ready, doors, options, said):
    answer = ready.run(question(ready, doors, options=options))
    assert answer["points"] == []
    assert said in answer["reason"]


def test_a_question_that_cannot_be_answered_says_what_to_do(ready):
    asked = question(ready)
    assert "2026-01-01 to 2026-03-31" in ready.error(asked.replace(DAY, "2026-04-01"))
    assert "one of: A, E" in ready.error(f"{asked} --from north")
    assert "prepared_points" in ready.error(f"{asked} --delay Z=1min")
    assert "--walk-speed 4km/h" in ready.error(f"{asked} --walk-speed 4km/h")
    assert "swapped" in ready.error(f"{asked} --passenger 49.5,8.4")
    assert "skip" in ready.error(f"{asked} --at '2026-03-29 02:30'", exit_code=2)


def test_a_reader_asks_in_plain_sql(ready):
    with as_reader(ready.database) as reader:
        reader.execute("SET default_transaction_read_only = on")
        (answer,) = reader.execute(
            "SELECT ridedb.find_meeting_points('A', 'E', %s, ARRAY[ST_Point(%s, %s)])",
            [f"{DAY} 08:19+01", *ready.points["D"]],
        ).fetchone()
    assert answer["points"][0]["score_s"] == best(ready)["score_s"]


def test_a_preparation_is_needed_goes_stale_and_survives_a_failure(town):
    town.draw(MAP)
    assert "load gtfs" in town.error(f"meet prepare --date {DAY}")
    load(town)
    assert f"meet prepare --date {DAY}" in town.error(question(town))
    assert "no candidate points" in town.error(f"meet prepare --date {DAY}")
    prepare(town, "--change-time 3min")

    next_day = question(town).replace(DAY, "2026-03-11")
    command = town.error(next_day).split("`")[1].removeprefix("ridedb ")
    assert "--change-time 3min" in command
    town.error(f"{command} --inlets missing.csv")
    assert best(town)["name"] == "P"
    town.run(command)
    assert town.run(next_day)["points"]

    load(town)
    assert best(town)["name"] == "P"
    load(town, {"1": "H 08:00, Q 08:10"}, "--replace")
    assert "stale: the feeds" in town.error(question(town))
    prepare(town)
    assert best(town)["name"] == "Q"
    town.draw(MAP.replace("K", " "), "--replace")
    assert "stale: the streets" in town.error(question(town))


def test_the_options_of_a_preparation_change_the_answer(town):
    drawn(town)
    prepare(town)
    assert len(best(town, "G")["passengers"][0]["legs"]) == 4
    prepare(town, "--change-time 4min")
    assert best(town, "G") is None
    prepare(town, "--max-walk 6min --walk-speed 10km/h")
    assert best(town, "G", options="--max-walk 1km")["passengers"][0]["travel_s"] == 360 + 600

    corners = [offset(*at) for at in ((500, 100), (700, 100), (700, 300), (500, 300), (500, 100))]
    polygon = f"POLYGON(({', '.join(f'{lon} {lat}' for lon, lat in corners)}))"
    zones = town.write("zones.csv", [{"name": "centre", "geometry": polygon}])
    town.run(f"load zones {zones}")
    for named in (zones, "centre"):
        assert prepare(town, f"--exclude {named}")["points"] == 1
    assert best(town)["name"] == "Q"


def test_a_made_up_towns_inlets_and_points_are_found_and_thinned(town):
    made = town.run(f"generate town {town.folder}/town.osm.pbf --size 4km")
    town.run(f"load osm {made['files'][0]}")
    town.run(f"load gtfs {made['files'][1]}")

    every = town.run(f"meet prepare --date {DAY} --keep-all")
    thinned = town.run(f"meet prepare --date {DAY}")

    assert len(thinned["inlets"]) == 6
    assert 1 < thinned["points"] < thinned["candidate_points"] == every["points"]
    assert thinned["success_rate_before"] >= thinned["success_rate_after"] > 0.9
    assert not town.sql("SELECT FROM ridedb.prepared_points WHERE name = 'Airport Car Park'")
    assert town.run("meet simulate --parties 20")["success_rate"] > 0.8
    assert town.run("verify")["details"] == []


def simulate(town, options=""):
    homes = sites(town, "homes", "PQ")
    return town.run(f"meet simulate --parties 12 --homes {homes} {options}")


def test_a_simulation_is_a_run_like_any_other(ready):
    run = simulate(ready, "--stops 2 --delay A=1min --congestion 80%")

    assert ready.run("verify")["details"] == []
    assert run["success_rate"] == 1
    uses = ready.sql(
        "SELECT sum(uses) AS n FROM ridedb.meeting_points WHERE run_id = %s", run["run"]
    )
    assert uses[0]["n"] > 12
    assert "The vote 'range'" in ready.run("explain 1-1")["text"]
    with ready.database.using() as connection:
        assert len(report(connection, find_run(connection))) == 2
        hours = records(connection, "SELECT hour FROM ridedb.meeting_point_hours")
    assert {row["hour"] for row in hours} <= set(range(6, 24))
    assert simulate(ready, "--sample 5")["parties"] == 5
    assert simulate(ready, "--seed 1")["solo_km"] != simulate(ready)["solo_km"]


def test_a_point_is_found_by_its_name_in_any_case(ready):
    simulate(ready)

    told = {name: ready.run(f"explain 1-1 --with {name}")["near_miss"] for name in ("p", "Pp")}

    assert (told["p"]["partner"], told["Pp"]["partner"]) == ("P", None)
    assert "No point is named 'Pp'" in told["Pp"]["why"]


def test_a_sweep_sets_a_bad_home_aside_once(ready):
    homes = ready.write("some.csv", [{"name": "P", **ready.at("P")}, {"name": "no", "lon": "x"}])

    ready.run(f"sweep meet --parties 2 --homes {homes} --vary drop-off=no,yes --no-chart")

    assert ready.sql("SELECT line FROM ridedb.rejected_rows WHERE kind = 'homes'") == [{"line": 3}]


def test_a_prepared_day_answers_into_the_night(ready):
    assert best(ready, "P", options=f"--at 24:20 --date {DAY}")["name"] == "P"
    assert "not prepared" in ready.error(question(ready, "P", options=f"--at 26:00 --date {DAY}"))


def test_explain_names_the_limit_that_kept_a_party_from_meeting(ready):
    simulate(ready, "--max-detour 1min --sample 3")
    assert check_near_misses(ready.database, most=1)["max_detour"]


@pytest.fixture(scope="module")
def by_bus(server, tmp_path_factory):
    """A run in which everyone changes buses."""
    with server.database() as database:
        town = Town(database, tmp_path_factory.mktemp("meet"))
        town.draw(MAP.replace(":", "|"))
        load(town, hourly("g", [("G", 0), ("H", 5)]) | hourly("p", [("H", 8), ("Q", 15)]))
        prepare(town)
        town.run(f"meet simulate --parties 3 --homes {sites(town, 'homes', 'K')}")
        assert town.run("verify")["details"] == []
        yield town


def changed(table, column, key, value):
    return f"UPDATE {table} SET {column} = jsonb_set({column}, '{{{key}}}', '{value}')"


@pytest.mark.parametrize(
    ("rule", "damage"),
    [
        ("timetable", "UPDATE ridedb.legs SET depart_at = depart_at + '1 min' WHERE seq = 2"),
        ("timetable", "UPDATE ridedb_internal.feed_trips SET may_board = '{f,f}'"),
        ("change", changed("ridedb_internal.run_details", "facts", "change_s", 240)),
        ("change", "INSERT INTO ridedb_internal.feed_transfers VALUES (1, 1, 1, NULL)"),
        ("max_walk", changed("ridedb_internal.run_details", "facts", "max_walk_m", 100)),
        ("distance", "UPDATE ridedb.legs SET distance_m = 1 WHERE mode = 'walk'"),
        ("max_detour", changed("ridedb.runs", "parameters", "max_detour", '"10s"')),
        ("max_journey", changed("ridedb.runs", "parameters", "max_journey", '"5min"')),
        ("wait_tolerance", changed("ridedb.runs", "parameters", "wait_tolerance", '"-2h"')),
        ("driver", changed("ridedb_internal.run_details", "facts", "at_s", 0)),
        ("journey", changed("ridedb_internal.run_details", "facts", "doors,0", [8.4, 49.5])),
        ("uses", changed("ridedb_internal.run_details", "facts", "uses", 99)),
        ("summary", changed("ridedb.runs", "summary", "success_rate", 0.5)),
        ("timetable", "UPDATE ridedb_internal.feed_services SET removed = '{2026-03-10}'"),
        ("timetable", "UPDATE ridedb.legs SET label = 'bus 0 from afar' WHERE mode = 'transit'"),
        ("journey", "DELETE FROM ridedb.legs WHERE trip = '1-1' AND seq = 1"),
        ("party", "UPDATE ridedb.matches SET ride_id = NULL WHERE trip = '1-1'"),
        ("delay", changed("ridedb.runs", "parameters", "delay", '["Q=1min"]')),
        ("score", changed("ridedb_internal.run_details", "facts", "point,total_s", 1)),
        ("score", changed("ridedb_internal.run_details", "facts", "point,passengers,0,wait_s", -1)),
        ("score", "UPDATE ridedb.matches SET delay_s = 0 WHERE trip = '1-1'"),
        ("vote", changed("ridedb_internal.run_details", "facts", "other_vote,total_s", 1)),
        ("summary", changed("ridedb.runs", "summary", "mean_wait_s", 0.5)),
        ("coverage", "DELETE FROM ridedb.matches WHERE trip = '1-1'"),
    ],
)  # fmt: skip
def test_the_checks_find_damage(by_bus, rule, damage):
    assert rule in damaged_rules(by_bus, damage)


def damaged_rules(town, damage):
    with open_job(town.database, None) as job, job.connection.transaction(force_rollback=True):
        job.connection.execute("SET LOCAL search_path = public, ridedb_internal")
        job.connection.execute(damage)
        run = find_run(job.connection)
        return {violation.rule for violation in checks(job, run, Parameters(**run.parameters))}


def test_the_checks_need_nothing_of_the_planner(by_bus):
    folder = ROOT / "sql" / "meet"
    sources = [*folder.glob("[1-7]_*.sql"), *(ROOT / "sql" / "feeds").glob("*.sql")]
    made = re.findall(r"FUNCTION (\S+)\(", "".join(path.read_text() for path in sources))
    hidden = [
        f"ALTER FUNCTION {name} RENAME TO hidden_{at}"
        for at, name in enumerate(made)
        if not name.endswith(".feeds_version")
    ]
    assert (
        damaged_rules(by_bus, ";".join(["SELECT ridedb_internal.meet_clear()", *hidden])) == set()
    )
    for path in (ROOT / "ridedb" / "matchers" / "meet").glob("check*.py"):
        own = re.findall(r"matchers\.meet\.(\w+)", path.read_text())
        assert all(name.startswith("checked_") or name == "parameters" for name in own)
