import random

import openpyxl
import pytest
import shapely

from tests.support.town import DAY, offset


@pytest.fixture
def street(town):
    town.draw("A---B---C---D")
    return town


def trip(town, ends, **more):
    destination = town.at(ends[1], "destination_") if ends[1:] else {}
    return {**town.at(ends[0], "origin_"), **destination, **more}


def stored(town, columns):
    found = town.sql(
        f"SELECT {columns} FROM (SELECT trips.*, a.source_id AS start, b.source_id AS finish,"
        "   to_char(depart_at AT TIME ZONE 'Europe/Berlin', 'HH24:MI') AS depart"
        " FROM ridedb_internal.trips JOIN ridedb_internal.nodes a ON a.id = origin_node"
        " LEFT JOIN ridedb_internal.nodes b ON b.id = destination_node) AS found ORDER BY seq"
    )
    return [tuple(row.values()) for row in found]


def test_trips_go_to_a_point_a_place_or_an_activity(street):
    street.load("places", "shops", [{"id": "s1", "category": "shop", **street.at("D")}])
    rows = [
        trip(street, "AB", id="007", person="ann", depart="8:05", party=0, role="Driver"),
        trip(street, "A", id="b", place="s1", party=6, role="passenger"),
        trip(street, "C", activity="Groceries"),
        trip(street, "CC", id="round"),
        trip(street, "A", id="lost", place="s2"),
        trip(street, "A", id="aimless"),
        trip(street, "AB", id="pilot", role="pilot"),
        trip(street, "AB", id="back", depart="9:00", arrive="8:00"),
    ]

    loaded = street.load("trips", "some", rows, f"--date {DAY}")

    assert stored(street, "trip, person, start, finish, depart, party, role, activity") == [
        ("007", "ann", "A", "B", "08:05", 1, "driver", None),
        ("b", "b", "A", "D", None, 6, "rider", None),
        ("row-3", "row-3", "C", None, None, 1, None, "groceries"),
        ("round", "round", "C", "C", None, 1, None, None),
    ]
    assert sorted(loaded["first_lines"].values()) == [6, 7, 8, 9]
    assert street.sql("SELECT kind, people, trips FROM ridedb.sets") == [
        {"kind": "trips", "people": 4, "trips": 4}
    ]


def test_alike_rows_are_two_trips_unless_they_share_an_id(street):
    assert street.load("trips", "a", [trip(street, "AB")] * 2)["loaded"] == 2
    assert stored(street, "trip") == [("1",), ("2",)]
    rows = [trip(street, "AB", id=each) for each in ("x", "x", "", "")]
    assert street.load("trips", "b", rows)["loaded"] == 3
    clash = street.write("c.csv", [trip(street, "AB", id="x"), trip(street, "AC", id="x")])
    assert "one id for two different trips" in street.error(f"load trips {clash}")


def test_a_row_sets_its_own_limits_with_units(street):
    rows = [
        trip(street, "AB", max_walk="0.4km", max_delay="10%", max_detour="50%"),
        trip(street, "AB", max_walk="5min", max_delay="90s"),
        trip(street, "AB", max_walk="0", max_delay="0%"),
        trip(street, "AB", max_walk="400"),
    ]

    loaded = street.load("trips", "own", rows)

    limits = "max_walk_m, max_walk_s, max_delay_share, max_delay_s, max_detour_share"
    assert stored(street, limits) == [
        (400, None, 0.1, None, 0.5),
        (None, 300, None, 90, None),
        (0, None, None, 0, None),
    ]
    assert loaded["reasons"] == {"max_walk is not a limit with a unit": 1}


def test_a_header_can_carry_the_unit(street):
    street.load("trips", "own", [trip(street, "AB", **{"max_walk_m": 250, "Max delay (min)": 2})])

    assert stored(street, "max_walk_m, max_delay_s") == [(250, 120)]


def test_taxi_records_with_zero_coordinates_and_false_offsets(street):
    row = {"tpep_pickup_datetime": f"{DAY} 08:05:00 +00:00", "passenger_count": 2}
    row |= dict(zip(("pickup_longitude", "pickup_latitude"), street.points["A"], strict=True))
    ends = [street.points["C"], (0, 0)]
    rows = [row | {"dropoff_longitude": lon, "dropoff_latitude": lat} for lon, lat in ends]

    loaded = street.load("trips", "yellow", rows, "--ignore-offsets")

    assert stored(street, "start, finish, depart, party") == [("A", "C", "08:05", 2)]
    assert loaded["reasons"] == {"the destination is 0,0, which stands for unknown": 1}


def test_taxi_records_with_zones_get_points_in_them(street):
    boxes = {"1": (-50, 450), "2": (750, 1250)}
    zones = [
        {"id": zone, "geometry": shapely.box(*offset(west, 50), *offset(east, -50)).wkt}
        for zone, (west, east) in boxes.items()
    ]
    street.load("zones", "zones", zones)
    rows = [{"PULocationID": 1, "DOLocationID": zone} for zone in [2] * 30 + [264]]

    loaded = street.load("trips", "zoned", rows)

    assert (loaded["loaded"], loaded["rejected"]) == (30, 1)
    assert {a + b for a, b in stored(street, "start, finish")} == {"AC", "AD", "BC", "BD"}


def test_new_streets_snap_trips_again_and_a_walk_may_start_on_a_footpath(street):
    street.load("trips", "some", [trip(street, "AB"), trip(street, "D", activity="eat")])

    street.draw("E---F---G...H", "--replace")

    assert stored(street, "start, finish") == [("E", "F"), ("G", None)]
    assert stored(street, "round(origin_snap_m), round(origin_walk_snap_m) AS m")[1] == (400, 0)


def test_many_points_snap_like_one(town):
    town.draw("A-B-C-D\n|   |\nE-F-G...H")
    rng = random.Random(0)
    points = [offset(rng.uniform(-200, 900), rng.uniform(-200, 400)) for _ in range(2000)]
    lons, lats = map(list, zip(*points, strict=True))

    for kind in ("stop", "walk"):
        found = town.sql(
            "SELECT count(*) AS points, bool_and((many.node, many.snap_m) = (one.node, one.snap_m))"
            " FROM ridedb_internal.snap_all(%s, %s, %s) AS many,"
            "   ridedb_internal.snap(ridedb_internal.lon_lat("
            "       (%s::float8[])[point + 1], (%s::float8[])[point + 1]), %s) AS one",
            *(lons, lats, kind) * 2,
        )
        assert found == [{"points": 2000, "bool_and": True}]


def test_na_names_a_node_a_place_or_a_zone_that_is_called_so(town):
    points = {"NA": (8.4, 49.5), "-": (8.41, 49.5)}
    town.load_network(points, [{"source": "NA", "target": "-", "speed_kmh": "NA"}])
    town.load("places", "places", [{"id": "NA", "category": "bar", **town.at("-")}])
    box = "POLYGON((8.39 49.49, 8.405 49.49, 8.405 49.51, 8.39 49.51, 8.39 49.49))"
    town.load("zones", "zones", [{"id": "NA", "geometry": box}])
    rows = [
        {"origin_zone": "NA", "place": "NA", "activity": "NA"},
        {"origin_zone": "NA", "place": "-", "activity": "bar"},
    ]

    town.load("trips", "trips", rows, "--strict")

    assert town.sql(
        "SELECT origin_zone, place, activity FROM ridedb_internal.trips ORDER BY seq"
    ) == [
        {"origin_zone": "NA", "place": "NA", "activity": None},
        {"origin_zone": "NA", "place": None, "activity": "bar"},
    ]


def test_a_limit_s_thousands_are_told_from_its_decimals(town):
    town.draw("A---B")
    ends = f"{town.point('A')},{town.point('B')}".replace(",", ";").replace(".", ",")
    header = "origin_lon;origin_lat;destination_lon;destination_lat;max_walk_m\n"
    cells = ["1.200", "1 300", "1.400 m", "1,5 KM"]
    (town.folder / "trips.csv").write_text(header + "".join(f"{ends};{each}\n" for each in cells))

    town.run(f"load trips {town.folder}/trips.csv")

    found = town.sql("SELECT max_walk_m FROM ridedb_internal.trips ORDER BY seq")
    assert [row["max_walk_m"] for row in found] == [1200, 1300, 1400, 1500]


def test_an_arrival_without_a_date_is_on_the_day_of_its_departure(street):
    street.load("trips", "t", [trip(street, "AB", depart=f"{DAY} 08:00", arrive="08:20")])

    assert stored(street, "extract(epoch FROM arrive_at - depart_at)") == [(1200,)]


@pytest.mark.parametrize("header", ["max_detour", "max_detour (%)"])
def test_percent_cells_are_read_as_excel_shows_them(street, header):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Trips")
    sheet.append(["note", header, "max_delay", *trip(street, "AB")])
    for detour, shown in ((0.5, "0%"), (1.255, "0.0%"), ("30%", "0%")):
        sheet.append(["", detour, 0.1, *trip(street, "AB").values()])
        sheet.cell(sheet.max_row, 2).number_format = shown
        sheet.cell(sheet.max_row, 3).number_format = "0.00%"
    book.save(street.folder / "t.xlsx")

    street.run(f"load trips {street.folder}/t.xlsx --strict")

    found = stored(street, "max_detour_share, max_delay_share")
    assert found == [pytest.approx((share, 0.1)) for share in (0.5, 1.255, 0.3)]


def test_fractions_under_a_percent_header_are_not_taken_for_percentages(street):
    def load(name, *cells):
        return street.load(
            "trips", name, [trip(street, "AB", **{"max_detour %": c}) for c in cells]
        )

    assert load("a", 0.5, "40%")["reasons"] == {"max_detour could be a fraction or a percentage": 1}
    assert load("b", 0.5, 40)["rejected"] == 0


def test_arrive_by_is_a_deadline_with_or_without_a_departure(street):
    rows = [
        trip(street, "AB", arrive_by=f"{DAY} 9:00"),
        trip(street, "AB", depart="8:30", arrive_by=f"{DAY} 9:00"),
        trip(street, "AB", arrive=f"{DAY} 9:00"),
        trip(street, "AB", depart=f"{DAY} 9:30", arrive_by="9:00"),
    ]

    loaded = street.load("trips", "due", rows)

    minutes = f"extract(epoch FROM {{}} - '{DAY} 08:00+01')::int / 60 AS {{}}"
    columns = [
        minutes.format(f"{each}_at", each[-2:]) for each in ("depart", "arrive", "arrive_by")
    ]
    assert stored(street, ", ".join(columns)) == [(None, 60, 60), (30, None, 60), (None, 60, None)]
    assert loaded["reasons"] == {"times run backwards: arrive_by is before depart": 1}


@pytest.mark.parametrize("header", ["No. of passengers", "Number of people", "num_passengers"])
def test_a_party_is_found_under_a_header_that_counts_it(town, header):
    town.draw("A---B")
    ends = {**town.at("A", "origin_"), **town.at("B", "destination_")}

    town.load("trips", "counted", [{**ends, header: 3}])

    assert town.sql("SELECT party FROM ridedb.trips") == [{"party": 3}]
