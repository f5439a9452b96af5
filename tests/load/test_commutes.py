from datetime import date, time, timedelta

import openpyxl
import pytest
import shapely

import ridedb
from ridedb.load.weekdays import NOT_UNDERSTOOD, day_bits


@pytest.fixture
def street(town):
    town.draw("A---B---C---W")
    return town


def shift(town, person="ann", home="A", start="8:00", end="17:00", days="Tue", **more):
    hours = {"start": start, "end": end, "days": days}
    return {"person": person, **town.at(home, "home_"), **hours, **more}


def load(town, rows, options="--week 2026-03-11"):
    return town.load("commutes", "staff", rows, f"--work {town.point('W')} --replace {options}")


def stored(town, columns):
    local = "to_char({0}_at AT TIME ZONE 'Europe/Berlin', 'DD HH24:MI') AS {0}"
    found = town.sql(
        f"SELECT {columns} FROM (SELECT trips.*, a.source_id || b.source_id AS way,"
        f"   {local.format('depart')}, {local.format('arrive')}"
        " FROM ridedb_internal.trips JOIN ridedb_internal.nodes a ON a.id = origin_node"
        " JOIN ridedb_internal.nodes b ON b.id = destination_node) AS found ORDER BY seq"
    )
    return [tuple(row.values()) for row in found]


def test_each_working_day_has_a_trip_due_at_work_and_one_that_leaves_it(street):
    rows = [
        shift(street, start="18:00", end="9 pm"),
        shift(street, "bob", "B", "22:00", "6:00", "Sun"),
        shift(street, end="12:00", days="Mon,Tue"),
        shift(street, end="12:00", days="Mon,Tue"),
    ]

    loaded = load(street, rows)

    assert stored(street, "trip, way, depart, arrive") == [
        ("ann-mon-work", "AW", None, "09 08:00"),
        ("ann-mon-home", "WA", "09 12:00", None),
        ("ann-tue-work", "AW", None, "10 08:00"),
        ("ann-tue-home", "WA", "10 12:00", None),
        ("ann-tue2-work", "AW", None, "10 18:00"),
        ("ann-tue2-home", "WA", "10 21:00", None),
        ("bob-sun-work", "BW", None, "15 22:00"),
        ("bob-sun-home", "WB", "16 06:00", None),
    ]
    facts = [loaded[key] for key in ("loaded", "repeated", "people", "trips", "week")]
    assert facts == [3, 1, 2, 8, "2026-03-09"]


def test_no_car_may_be_said_in_words_and_a_car_that_is_assumed_is_named(street, caplog):
    seats = {"ann": "None", "bob": "no  car", "cy": "NO", "dee": "-", "eve": "", "flo": "4"}

    loaded = load(street, [shift(street, person, seats=cell) for person, cell in seats.items()])

    assert (loaded["people"], loaded["without_car"]) == (6, 3)
    assert "gives no seats for 2 of its people, such as dee." in caplog.text


def test_a_column_of_yes_and_no_says_who_has_a_car(street, caplog):
    cells = {"ann": ("Y", ""), "bob": ("No", ""), "cy": ("no", "5"), "dee": ("", "")}
    rows = [
        shift(street, person, seats=seats, **{"Driver?": drives})
        for person, (drives, seats) in cells.items()
    ]

    load(street, rows)

    assert set(stored(street, "person, car_seats, role")) == {
        *(("ann", None, "either"), ("bob", 0, "rider"), ("cy", 0, "rider"), ("dee", None, "either"))
    }
    assert "gives no seats for 1 of its people, such as dee." in caplog.text


def test_a_row_s_car_role_limits_and_workplace(street):
    street.load("places", "sites", [{"id": "depot", "category": "office", **street.at("C")}])
    rows = [
        shift(street, "ann", seats=4, max_delay="5min"),
        shift(street, "bob", seats=0, **street.at("B", "work_")),
        shift(street, "cy", seats=2, role="Driver", workplace="depot"),
        shift(street, "dee"),
    ]

    assert load(street, rows)["without_car"] == 1

    found = stored(street, "car_seats, role, max_delay_s, way")
    assert found[::2] == [
        (4, "either", 300, "AW"),
        (0, "rider", None, "AB"),
        (2, "driver", None, "AC"),
        (None, "either", None, "AW"),
    ]
    assert [(*row[:3], row[3][::-1]) for row in found[1::2]] == found[::2]
    without_work = street.load("commutes", "staff", rows, "--replace")
    assert without_work["reasons"] == {"it has no workplace": 2}
    bare = street.write("bare.csv", rows[:1])
    assert "--work" in street.error(f"load commutes {bare}", exit_code=2)
    assert "The workplace" in street.error(f"load commutes {bare} --work 8.5,49.5")


def test_rows_that_make_no_shift_are_set_aside(street):
    rows = [
        shift(street),
        shift(street, start="16:00", end="20:00"),
        shift(street, "b", start="9:00", end="5:00"),
        shift(street, "c", start="9:00", end="5 am"),
        shift(street, "d", days="sometimes"),
        shift(street, "e", days=""),
        shift(street, "f", seats=0, role="driver"),
        shift(street, "g", start="2026-03-10 08:00"),
        shift(street, ""),
        shift(street, "h", end="late"),
    ]

    load(street, rows)

    found = street.sql("SELECT line, reason FROM ridedb.rejected_rows ORDER BY line")
    assert [(row["line"], " ".join(row["reason"].split()[:4])) for row in found] == [
        (3, "it overlaps another shift"),
        (4, "end is not after"),
        (6, "days is not a"),
        (7, "days is empty"),
        (8, "role is driver, but"),
        (9, "start is not a"),
        (10, "person is empty"),
        (11, "end is not a"),
    ]
    assert stored(street, "trip, depart")[3:] == [("c-tue-home", "11 05:00")]


def test_a_night_shift_keeps_to_the_clocks_as_they_change(street):
    load(street, [shift(street, start="22:00", end="6:00", days="Sat")], "--week 2026-03-29")

    (found,) = street.sql("SELECT max(depart_at) - max(arrive_at) AS shift FROM ridedb.trips")
    assert found["shift"] == timedelta(hours=7)


def test_bare_numbers_are_whole_hours_or_need_a_unit(street):
    load(street, [shift(street, start=8, end=17)])
    assert stored(street, "coalesce(depart, arrive)") == [("10 08:00",), ("10 17:00",)]
    load(street, [shift(street, start="0830", end=1700)], "--week 2026-03-09 --time-unit hhmm")
    assert stored(street, "coalesce(depart, arrive)") == [("10 08:30",), ("10 17:00",)]
    assert "--time-unit" in street.error(f"load commutes {street.folder}/staff.csv --replace")


def test_a_home_in_a_zone_is_drawn_once_a_person(street):
    area = shapely.MultiPoint([street.points[node] for node in "ABC"]).buffer(0.001).convex_hull
    street.load("zones", "zones", [{"id": "west", "geometry": area.wkt}])
    rows = [
        {"person": person, "home_zone": "west", "start": "8:00", "end": "9:00", "days": day}
        for person in "abcdefgh"
        for day in ("Mon", "Tue")
    ]

    drawn = [load(street, rows, f"--seed {n}") and stored(street, "way")[::2] for n in (0, 1)]

    assert drawn[0] != drawn[1]
    assert drawn[0][::2] == drawn[0][1::2]


def test_a_workbook_in_its_own_words_from_python(street):
    book = openpyxl.Workbook()
    book.active.append(["Name", "Longitude", "Latitude", "Shift start", "Shift end", "Car seats"])
    book.active.append(["Zoë", *street.points["B"], time(8, 30), time(17), 5])
    book.save(path := street.folder / "rota.xlsx")

    db = ridedb.connect(street.database.target)
    db.load("commutes", path, work=street.points["W"], week=date(2026, 3, 9))

    found = stored(street, "trip, way, arrive, car_seats")
    assert (len(found), found[-2]) == (10, ("Zoë-fri-work", "BW", "13 08:30", 5))


@pytest.mark.parametrize(
    ("days", "texts"),
    [
        ("12345", "Mon-Fri|M-F|mon. - fri.|Monday through Friday|MTWTF|MTWRF|M,T,W,Th,F|1-5|Mo-Fr"),
        ("12345", "1111100|week days|lun-ven|ma t/m vr|Montag bis Freitag|from Mon to Fri"),
        ("135", "MWF|M/W/F|Mon, Weds & Fri|Mon-Wed-Fri|135|Mo Mi Fr|MoWeFr|lunes, miércoles y vie"),
        ("24", "TTh|TR|Tu/Th|Tues and Thurs|Di, Do|every Tuesday; Thursday|2,4"),
        ("1245", "Mon-Fri except Wed|weekdays (not Wednesdays)|Mon-Tue, Thu-Fri"),
        ("1567", "Fri to Mon|weekends + Mon + Fri"),
        ("1234567", "daily|every day|SMTWTFS|MTWTFSS|Sun-Sat"),
        ("6", "Sat|Saturdays only|S"),
    ],
)
def test_days_as_people_write_them(days, texts):
    bits = sum(1 << int(day) - 1 for day in days)

    assert {text: day_bits(text) for text in texts.split("|") if day_bits(text) != bits} == {}


@pytest.mark.parametrize("text", ["5", "Funday", "Mon-", "0-4", "Mon except", "MM", "off", "n/a"])
def test_what_names_no_days(text):
    assert day_bits(text) == NOT_UNDERSTOOD
