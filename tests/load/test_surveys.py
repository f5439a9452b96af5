"""Households, modes, counts and Chicago's layout."""

import pytest
import shapely

from tests.support.town import DAY, Town, offset


@pytest.fixture(scope="module")
def street(server, tmp_path_factory):
    with server.database() as database:
        town = Town(database, tmp_path_factory.mktemp("surveys"))
        town.draw("A-B-C-D-----E-F-G-H")
        boxes = {"west": (-50, 650), "east": (1150, 1850)}
        zones = [
            {"id": zone, "geometry": shapely.box(*offset(a, 50), *offset(b, -50)).wkt}
            for zone, (a, b) in boxes.items()
        ]
        town.load("zones", "zones", zones)
        yield town


def load(town, kind, rows, options=""):
    return f"load {kind} {town.write('set.csv', rows)} --replace --date {DAY} {options}"


def stored(town, fields, view="trips"):
    found = town.sql(f"SELECT {fields} FROM ridedb.{view} WHERE set_name = 'set' ORDER BY 1")
    return [tuple(row.values()) for row in found]


def trip(town, **more):
    return {**town.at("A", "origin_"), **town.at("H", "destination_"), "depart": "8:00", **more}


@pytest.mark.parametrize("headers", ["HOUSEID PERSONID", "sampn perno", "hh_id person_num"])
def test_a_person_is_a_household_and_a_number_within_it(street, headers):
    rows = [
        trip(street, **dict(zip(headers.split(), ids, strict=True)), trip_id=1, purpose="work")
        for ids in (("7", "01"), ("7", "02"), ("8", "01"), ("", "03"))
    ]

    loaded = street.run(load(street, "trips", rows))

    assert stored(street, "person, trip") == [(p, f"{p}-1") for p in ("7-01", "7-02", "8-01")]
    assert [*loaded["reasons"]] == ["household is empty, and person is a number within one"]
    assert street.run(load(street, "survey", rows))["people"] == 3


def test_ids_that_need_no_household_stay_as_typed(street):
    rows = [trip(street, hhid=home, person=who) for home, who in ("1a", "1b", "2c", "3a")]

    street.run(load(street, "trips", rows[:3]))
    assert stored(street, "person") == [("a",), ("b",), ("c",)]
    street.run(load(street, "trips", rows, "--column household="))
    assert stored(street, "DISTINCT person") == [("a",), ("b",), ("c",)]
    assert (
        "person"
        not in street.run(load(street, "trips", [trip(street, person_num=1)]))["columns"]["set.csv"]
    )


def test_modes_that_are_not_understood_are_listed_with_their_counts(street):
    modes = ["SUV", "SR2", "Walk", "03", "03", "Zeppelin"]
    rows = [trip(street, person=at, purpose="work", mode=mode) for at, mode in enumerate(modes)]

    assert street.run(load(street, "survey", rows))["unknown_modes"] == {"03": 2, "zeppelin": 1}
    assert "'03' (2) and 'zeppelin' (1)" in street.invoke(load(street, "survey", rows)).stderr
    matched = street.invoke("match schedules set --modes car,03 --json")
    assert '"trips": 4' in matched.stdout
    assert "trips: 'zeppelin' (1)." in matched.stderr


def flows(*counts):
    return [{"Origin": "west", "Destination": "east", "Trips": n, "depart": "8:00"} for n in counts]


def test_a_count_makes_trips_that_spread_over_their_zones(street):
    loaded = street.run(load(street, "trips", flows(40, 0, 1, "", -1)))

    assert (loaded["loaded"], loaded["rejected"], loaded["trips"]) == (3, 2, 41)
    assert {each for (each,) in stored(street, "trip")} == {
        "3-1",
        *(f"1-{n + 1}" for n in range(40)),
    }
    for end, marks in (("origin", "ABCD"), ("destination", "EFGH")):
        found = [lon for (lon,) in stored(street, f"DISTINCT ST_X({end})")]
        assert found == pytest.approx([street.points[mark][0] for mark in marks], abs=1e-6)
    assert street.run(load(street, "trips", [trip(street, count=3)]))["trips"] == 3


def test_fractions_keep_their_sum_and_absurd_counts_are_refused(street):
    assert street.run(load(street, "trips", flows(*[0.25] * 18, 2.5)))["trips"] == 7
    assert "add up to no trip" in street.error(load(street, "trips", flows(0)))
    assert "over 5,000,000 trips" in street.error(load(street, "trips", flows(1e308, 1e308)))


@pytest.mark.parametrize("spelled", [str, lambda header: header.lower().replace(" ", "_")])
@pytest.mark.parametrize("left_out", ["Location", "tude"])
def test_chicagos_trips_last_their_seconds(street, spelled, left_out):
    row = {
        "Trip ID": "x",
        "Trip Start Timestamp": "03/18/2025 05:00:00 PM",
        "Trip End Timestamp": "03/18/2025 05:15:00 PM",
        "Trip Seconds": "1,020",
        "Pickup Census Tract": "17031320100",
        "Trips Pooled": 2,
    }
    for end, mark in (("Pickup", "A"), ("Dropoff", "H")):
        lon, lat = street.points[mark]
        forms = {"Latitude": lat, "Longitude": lon, "Location": f"POINT ({lon} {lat})"}
        row |= {f"{end} Centroid {form}": v for form, v in forms.items() if left_out not in form}
    outside = row | {"Trip ID": "y"} | {name: "" for name in row if "Pickup Centroid" in name}
    rows = [{spelled(name): cell for name, cell in each.items()} for each in (row, outside)]

    assert street.run(load(street, "trips", rows))["rejected"] == 1
    assert stored(street, "trip, (arrive_at - depart_at)::text") == [("x", "00:17:00")]
