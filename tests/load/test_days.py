import gzip

import pytest
import shapely

from tests.support.town import DAY, offset

ON_DAY = f"--date {DAY}"


@pytest.fixture
def street(town):
    town.draw("A---B---C---D---E---F")
    return town


def day(town, person, *stays, **more):
    """Rows from stays like `work B 8:10 17:00`, with - for no time."""
    rows = []
    for stay in stays:
        activity, node, arrive, depart = stay.split()
        times = {"arrive": arrive, "depart": depart}
        rows.append({"person": person, "activity": activity, **town.at(node), **times, **more})
    return rows


def trip(town, person, ends, depart, activity, **more):
    points = town.at(ends[0], "origin_") | town.at(ends[1], "dest_")
    return {"person": person, "depart": depart, "purpose": activity, **points, **more}


def stays(town, columns):
    found = town.sql(
        f"SELECT {columns} FROM (SELECT stays.*, nodes.source_id AS at,"
        "   to_char(arrive_at AT TIME ZONE 'Europe/Berlin', 'HH24:MI:SS') AS arrive,"
        "   to_char(depart_at AT TIME ZONE 'Europe/Berlin', 'HH24:MI:SS') AS depart"
        " FROM ridedb_internal.stays JOIN ridedb_internal.nodes ON nodes.id = node) AS found"
        " ORDER BY set_id, person, seq"
    )
    return [tuple(row.values()) for row in found]


def test_days_keep_their_order_when_people_are_interleaved(street):
    ann = day(street, "007", "Home A - 8:00", "WORK C 8:10 -", mode="Car", fixed_time="no")
    bob = day(street, "bob", "home B 0:00 23:50", "bar D 24:05 26:00")

    loaded = street.load("schedules", "days", [ann[0], bob[0], ann[1], bob[1]], ON_DAY)

    assert (loaded["loaded"], loaded["people"], loaded["trips"]) == (4, 2, 2)
    assert stays(street, "activity, at, trip, arrive, depart, mode, fixed_time") == [
        ("home", "A", None, None, "08:00:00", None, False),
        ("work", "C", "007-1", "08:10:00", None, "car", False),
        ("home", "B", None, None, "23:50:00", None, None),
        ("bar", "D", "bob-1", "00:05:00", None, None, None),
    ]


def test_a_bad_row_takes_its_day_along_and_strict_names_the_cause(street):
    rows = [
        *day(street, "back", "home A - 8:00", "work C 7:00 -"),
        *day(street, "good", "home A - 8:00", "work C 8:10 -"),
        *day(street, "gap", "home A - 8:00", "work C 8:10 -", "home A 17:00 -"),
        *day(street, "hole", "home A - 8:00", "work C 8:10 16:00", "home A 17:00 -"),
        *day(street, "idle", "home A - -"),
    ]
    rows[8]["person"] = ""
    path = street.write("days.csv", rows)

    assert "line 3: times run backwards" in street.error(f"load schedules {path} --strict")
    assert street.sql("SELECT name FROM ridedb.sets") == []
    assert street.run(f"load schedules {path}")["reasons"] == {
        "another row of this day was set aside": 5,
        "times run backwards: arrive is before the previous depart": 1,
        "depart is empty, though not the day's last": 1,
        "person is empty": 1,
        "the day has one activity, and so no trip": 1,
    }
    assert stays(street, "person") == [("good",), ("good",)]


def test_a_set_is_named_after_its_file_and_overwritten_only_on_request(street):
    street.write("days.csv", day(street, "ann", "home A - 8:00", "work C 8:10 -"))
    path = street.folder / "week.1.csv.gz"
    path.write_bytes(gzip.compress((street.folder / "days.csv").read_bytes()))

    assert street.run(f"load schedules {path}")["name"] == "week.1"
    assert "--replace" in street.error(f"load schedules {path}")
    rows = day(street, "bob", "home A - 8:00", "work C 8:10 -")
    street.load("schedules", "other", rows, "--name week.1 --replace")

    assert stays(street, "person") == [("bob",), ("bob",)]


def test_a_survey_becomes_days_with_arrivals_from_the_streets(street):
    rows = [
        trip(street, "ann", "EA", "8:31", "home", trip_no=3, arrive="9:00", id="last"),
        trip(street, "ann", "AB", "8:00", "work", trip_no=1, weight=12.5, mode="Car"),
        trip(street, "ann", "CF", "8:30", "eat", trip_no=2),
        trip(street, "bob", "AB", "9:00", "work", trip_no=1),
        trip(street, "bob", "BA", "8:00", "home", trip_no=2),
    ]

    loaded = street.load("survey", "diary", rows, ON_DAY)

    assert (loaded["loaded"], loaded["rejected"], loaded["arrivals_from_streets"]) == (3, 2, 2)
    assert stays(street, "activity, at, trip, arrive, depart, arrival_recorded, mode, weight") == [
        ("home", "A", None, None, "08:00:00", True, None, 12.5),
        ("work", "B", "ann-1", "08:00:40", "08:30:00", False, "car", 12.5),
        ("eat", "F", "ann-2", "08:31:00", "08:31:00", False, None, 12.5),
        ("home", "A", "last", "09:00:00", None, True, None, 12.5),
    ]


def test_points_are_drawn_among_a_zones_stop_nodes_and_home_and_work_once(street):
    def zone(code, name, west_m, east_m):
        box = shapely.box(*offset(west_m, 50), *offset(east_m, -50))
        return {"id": code, "name": name, "wkt": box.wkt}

    rows = [
        {
            "person": f"p{n}",
            "depart": f"{8 + i}:00",
            "from_zone": "1",
            "to_zone": to,
            "purpose": why,
        }
        for n in range(30)
        for i, (to, why) in enumerate(
            [("East (C)", "work"), ("3", "eat"), ("2", "work related"), ("west", "go home")]
        )
    ]
    rows += [rows[0] | {"person": to, "to_zone": to} for to in ("Atlantis", "Far")]
    assert "load zones" in street.error(f"load survey {street.write('diary.csv', rows)}")
    zones = [("1", "West", -50, 850), ("2", "East (S)", 1150, 2050), ("3", "Gap", 900, 950)]
    street.load("zones", "zones", [zone(*each) for each in [*zones, ("4", "Far", 5000, 6000)]])

    def drawn(options):
        loaded = street.load("survey", "diary", rows, f"--replace {options}")
        assert sorted(loaded["reasons"]) == [
            "destination_zone is not the id or name of one loaded zone",
            "the destination is more than 500 m from a stop node",
        ]
        nodes = "".join(node for (node,) in stays(street, "at"))
        return [nodes[at : at + 5] for at in range(0, len(nodes), 5)]

    days = drawn("")
    assert all(home == back and work == again for home, work, _, again, back in days)
    assert [set(nodes) for nodes in zip(*days, strict=True)][:3] == [{*"ABC"}, {*"DEF"}, {"C"}]
    assert stays(street, "zone")[:3] == [("1",), ("2",), ("3",)]
    assert drawn("--seed 0") == days != drawn("--seed 1")


def test_destinations_become_places_only_where_there_are_none(street):
    def places():
        found = street.sql("SELECT place, visits FROM ridedb.places ORDER BY 1")
        return {row["place"]: row["visits"] for row in found}

    street.load("places", "p", [{"id": "cafe", "category": "cafe", **street.at("F")}])
    visits = [
        ("B", "fuel"),
        ("B", "fuel"),
        ("D", "fuel"),
        ("C", "coffee"),
        ("C", "work"),
        ("C", "odd"),
    ]
    rows = [trip(street, n, f"A{to}", "8:00", why) for n, (to, why) in enumerate(visits)]

    street.load("survey", "one", rows)
    assert places() == {"cafe": None}
    assert street.load("survey", "one", rows, "--replace --add-places")["places_added"] == 2
    named = [place for place, seq in stays(street, "place, seq") if seq]
    assert named == [named[0], named[0], named[2], None, None, None]
    assert places() == {"cafe": None, named[0]: 2, named[2]: 1}

    street.load("survey", "two", rows[:1], "--add-places")
    assert places() == {"cafe": None, named[0]: 3, named[2]: 1}
    street.run("delete set one --yes")
    assert places() == {"cafe": None, named[0]: 1}


def test_stays_move_to_new_streets(street):
    street.load("schedules", "days", day(street, "ann", "home A - 8:00", "work F 8:10 -"))

    street.draw("X---Y---Z", "--replace")

    assert stays(street, "at, round(snap_m)") == [("X", 0), ("Z", 1200)]
    assert street.sql("SELECT ridedb_internal.resnap_stays() AS too_far") == [{"too_far": 1}]


def test_vista_as_published(town, data):
    folder = data / "melbourne"
    town.run(f"load network {folder}/nodes.csv.gz {folder}/edges.csv.gz --directed")
    town.run(f"load zones {folder}/lga2016.geojson")

    done = town.invoke(f"load survey {folder}/T_VISTA1218_sample.csv --date 2016-07-12")

    assert "'Melton (S)' as 'Melton (C)'" in done.stderr
    assert town.sql("SELECT people, trips FROM ridedb.sets") == [{"people": 286, "trips": 1008}]
    assert town.sql(
        "SELECT activity, mode, weight, (arrive_at AT TIME ZONE 'Australia/Melbourne')::text AS at"
        " FROM ridedb_internal.stays WHERE trip = 'Y12H0000101P01T01'"
    ) == [
        {
            "activity": "work related",
            "mode": "vehicle driver",
            "weight": 97.79,
            "at": "2016-07-12 09:05:00",
        }
    ]


def test_one_date_serves_a_whole_day(street):
    rows = day(street, "ann", "home A - -", "work B 8:10 17:00", "home A 17:10 -")
    rows[0]["depart"] = f"{DAY} 08:00"
    street.load("schedules", "days", rows)
    diary = [
        trip(street, "bob", "AB", f"{DAY} 08:00", "work", arrive="8:10"),
        trip(street, "bob", "BA", "17:00", "home", arrive="17:10"),
    ]
    street.load("survey", "diary", diary)

    found = stays(street, "arrive_at::date::text AS arrives, depart_at::date::text AS departs")
    assert found == [(None, DAY), (DAY, DAY), (DAY, None)] * 2
