import json
from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest

from ridedb.generate.schedules.copied import drivable_times
from tests.support.town import DAY, offset

GRID = """
    A---B---C---D---------E---F
    |   |   |   |         |   |
    G---H---I---J         K---L
"""


def days(town, name):
    """Each person's stays, with times of day in seconds and the driving time that leads there."""
    stays = town.sql(
        """
        SELECT person, activity, place, mode, zone, fixed_time, stays.node, source_id AS at,
            (depart_at AT TIME ZONE timezone)::date::text AS date,
            extract(epoch FROM (arrive_at AT TIME ZONE timezone)::time)::float8 AS arrive,
            extract(epoch FROM (depart_at AT TIME ZONE timezone)::time)::float8 AS depart,
            extract(epoch FROM arrive_at - lag(depart_at) OVER day)::float8 AS trip_s,
            extract(epoch FROM depart_at - arrive_at)::float8 AS stay_s
        FROM ridedb_internal.stays JOIN ridedb_internal.nodes ON nodes.id = stays.node,
            ridedb_internal.region
        WHERE set_id = (SELECT id FROM ridedb.sets WHERE name = %s)
        WINDOW day AS (PARTITION BY person ORDER BY seq) ORDER BY person, seq
        """,
        name,
    )
    return {person: list(own) for person, own in groupby(stays, lambda stay: stay["person"])}


def assert_drivable(town, population):
    trips = [pair for day in population.values() for pair in pairwise(day)]
    routes = town.sql(
        "SELECT source, target, seconds FROM ridedb_internal.route_costs('drive', %s, %s, %s)",
        *(f"{{{','.join(str(pair[end]['node']) for pair in trips)}}}" for end in (0, 1)),
        [None] * len(trips),
    )
    seconds = {(each["source"], each["target"]): each["seconds"] for each in routes}
    for start, end in trips:
        needed_s = 0 if start["node"] == end["node"] else seconds[start["node"], end["node"]]
        assert end["trip_s"] >= needed_s
        assert end["stay_s"] is None or end["stay_s"] >= 0


def test_days_in_a_town_run_from_a_residential_street_by_real_places_and_back(town, tmp_path):
    town.run(f"generate town {tmp_path}/town.osm.pbf --size 3km")
    town.run(f"load osm {tmp_path}/town.osm.pbf")

    # The clocks go forward that night.
    made = town.run("generate schedules --people 150 --date 2026-03-29")

    population = days(town, "days")
    stays = [stay for day in population.values() for stay in day]
    assert (made["people"], made["trips"]) == (150, len(stays) - 150)
    assert_drivable(town, population)
    residential = town.sql(
        "SELECT unnest(ARRAY[source, target]) AS node FROM ridedb_internal.edges"
        " WHERE highway = 'residential'"
    )
    served = town.sql(
        "SELECT activity, place FROM ridedb.places JOIN ridedb.activities USING (category)"
    )
    for day in population.values():
        assert day[0]["activity"] == day[-1]["activity"] == "home"
        assert day[0]["date"] == "2026-03-29"
        (home,) = {stay["node"] for stay in day if stay["activity"] == "home"}
        assert {"node": home} in residential
    for stay in stays:
        if stay["activity"] != "home":
            assert {"activity": stay["activity"], "place": stay["place"]} in served
    assert {stay["arrive"] / 3600 for stay in stays if stay["activity"] == "school"} == {8.5, 8.75}
    kinds = Counter(stay["activity"] for stay in stays)
    assert 60 < kinds["work"] < 105
    assert kinds["groceries"] > 20


def test_a_bare_network_gets_days_at_its_stop_nodes_and_places_on_request(town):
    town.draw(GRID)

    done = town.invoke("generate schedules --people 40")

    assert "today" in done.stderr
    assert "--add-places" in done.stderr
    assert_drivable(town, days(town, "days"))
    assert town.sql("TABLE ridedb.places") == []
    assert town.run("generate schedules --people 40 --replace --add-places")["places_added"] > 3


def test_the_seed_alone_decides_and_a_set_is_replaced_only_on_request(town):
    assert "load osm" in town.error("generate schedules")
    town.draw(GRID)
    line = f"generate schedules --people 20 --date {DAY} --name mine"
    town.run(line)
    first = days(town, "mine")

    assert "--replace" in town.error(f"{line} --seed 1")
    town.run(f"{line} --replace")
    assert days(town, "mine") == first
    town.run(f"{line} --replace --seed 1")
    assert days(town, "mine") != first
    assert "'mine'" in town.error("generate schedules --from mien")
    assert "--name" in town.error(f"{line} --from mine --replace", exit_code=2)
    assert town.run("generate schedules --people 1")["people"] == 1


def stay(town, person, activity, node, arrive="", depart="", **more):
    where = town.at(node) if node else {}
    return (
        {"person": person, "activity": activity, "arrive": arrive, "depart": depart} | where | more
    )


@pytest.fixture
def sample(town):
    town.draw(GRID)
    town.load("places", "shops", [{"id": "s", "category": "cafe", **town.at("F")}])
    rows = [
        stay(town, "ann", "home", "A", depart="08:00", weight=3),
        stay(town, "ann", "coffee", "F", "08:01", "08:30", place="s", mode="car", fixed_time="yes"),
        stay(town, "ann", "home", "A", "08:31"),
        stay(town, "bob", "home", "L", depart="09:00", weight=1),
        stay(town, "bob", "work", "H", "09:20"),
        stay(town, "cat", "home", "L", depart="09:00", weight=0),
        stay(town, "cat", "work", "H", "09:20"),
    ]
    town.load("schedules", "sample", rows, f"--date {DAY}")


@pytest.mark.usefixtures("sample")
def test_copies_follow_the_weights_move_their_loose_points_and_can_be_driven(town):
    assert town.run("generate schedules --from sample --people 40")["name"] == "sample-40"

    population = days(town, "sample-40")
    anns = [day for person, day in population.items() if person.startswith("ann.")]
    assert Counter(person[:3] for person in population) == {"ann": 30, "bob": 10}
    assert_drivable(town, population)
    assert {day[0]["at"] for day in anns} == set("ABGH")
    assert all(day[0]["node"] == day[2]["node"] for day in anns)
    assert {
        tuple(day[1][key] for key in ("at", "place", "mode", "fixed_time")) for day in anns
    } == {("F", "s", "car", True)}
    shifts = [day[0]["depart"] - 8 * 3600 for day in anns]
    assert -300 <= min(shifts) < -100 < 100 < max(shifts) <= 300
    assert {day[0]["date"] for day in anns} == {DAY}


@pytest.mark.usefixtures("sample")
def test_copies_can_keep_their_points_and_times_on_a_day_in_summer(town):
    town.run(
        "generate schedules --from sample --people 4 --scatter 0m --jitter 0s --date 2026-07-01"
    )

    home, cafe, back = days(town, "sample-4")["ann.2"]
    assert (home["at"], home["date"], home["depart"]) == ("A", "2026-07-01", 8 * 3600)
    assert (cafe["trip_s"], cafe["stay_s"], back["trip_s"]) == (260, 29 * 60, 260)


def test_copies_are_drawn_again_in_their_zones_and_home_only_once(town, tmp_path):
    town.draw(GRID)

    def zone(name, west_m, east_m):
        corners = [(west_m, -50), (east_m, -50), (east_m, 250), (west_m, 250), (west_m, -50)]
        shape = {"type": "Polygon", "coordinates": [[offset(*each) for each in corners]]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": shape}

    features = [zone("West", -50, 1300), zone("East", 2000, 2700)]
    (tmp_path / "z.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    town.run(f"load zones {tmp_path}/z.geojson")
    rows = [
        stay(town, "ann", "home", None, depart="08:00", zone="West"),
        stay(town, "ann", "work", None, "08:10", "16:00", zone="East"),
        stay(town, "ann", "home", None, "16:10", zone="West"),
    ]
    town.load("schedules", "sample", rows, f"--date {DAY}")

    town.run("generate schedules --from sample --people 60")

    population = days(town, "sample-60").values()
    assert {day[0]["at"] for day in population} == set("ABCDGHIJ")
    assert {day[1]["at"] for day in population} == set("EFKL")
    assert all(day[0]["at"] == day[2]["at"] for day in population)


def test_a_trip_that_cannot_be_driven_in_its_time_delays_all_later_ones():
    nan = np.nan
    stays = {
        "seq": np.arange(5),
        "arrive_s": np.array([nan, 600, 2000, 4000, 6000]),
        "depart_s": np.array([0, 1600, 3000, 4100, nan]),
    }
    driving_s = np.array([0, 500, 900, 100, 100])
    trip_shift_s = np.array([0, 20, -10, 30, 0])
    stay_shift_s = np.array([0, 5, 0, -200, 0])

    times = drivable_times(stays, driving_s, trip_shift_s, stay_shift_s)

    # The second trip should end at 1990, and cannot before 1525 + 900: 435 s late.
    np.testing.assert_array_equal(times["arrive_s"], [nan, 520, 2425, 4465, 6435])
    np.testing.assert_array_equal(times["depart_s"], [20, 1525, 3425, 4525, nan])
