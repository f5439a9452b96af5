"""Ann drives from A to W, and takes Bob from B and Cy from C. Dee drives alone; Eve has no ride."""

import re
from datetime import UTC, datetime, time
from html import unescape

import pytest
from icalendar import Calendar
from python_calamine import CalamineWorkbook

import ridedb
from tests.support.town import DAY, offset

POINTS = {name: offset(1200 * at, 0) for at, name in enumerate("ABCW")}
CY = '=Cy <b>"&;,\\ø'


def match(town, day=DAY):
    trips = [
        ("ann", "A", "8:00", "driver"),
        ("bob", "B", "8:02", "rider"),
        (CY, "C", "8:04", "rider"),
        ("dee", "B", "12:00", "driver"),
        ("eve", "C", "15:00", "rider"),
    ]
    rows = [
        {"person": person, "depart": f"{day} {depart}", "role": role, "activity": "work"}
        | town.at(home, "origin_")
        | town.at("W", "destination_")
        for person, home, depart, role in trips
    ]
    town.load("trips", "staff", rows, "--replace")
    town.run("match trips staff")


@pytest.fixture
def matched(town):
    names = {"AB": "Ash Lane", "BC": "Birch Road", "CW": "Works Way"}
    edges = [{"source": a, "target": b, "drive_s": 120, "name": n} for (a, b), n in names.items()]
    town.load_network(POINTS, edges)
    match(town)
    return town


def written(town, name, options=""):
    town.run(f"roster {town.folder / name} --yes {options}")
    return town.folder / name


def events(path):
    return Calendar.from_ical(path.read_bytes()).walk("VEVENT")


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def text_of(path):
    if path.suffix == ".ics":
        return " ".join(str(value) for event in events(path) for value in event.values())
    if path.suffix == ".xlsx":
        return " ".join(str(c) for rows in sheets(path).values() for row in rows for c in row)
    body = path.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(unescape(re.sub("<[^>]*>", " ", body)).split())


def point(node):
    return "{1:.5f}, {0:.5f}".format(*POINTS[node])


def test_the_page_has_every_ride_by_day_and_by_person(matched):
    matched.run("delete set staff --yes")

    by_day, *by_person = text_of(written(matched, "week.html")).split("Rides of ")

    assert "Tuesday 10 March 2026 Rides: 2. Trips without one: 1." in by_day
    assert "free-flowing" in by_day
    assert (
        f"ann drives bob and {CY} 08:00 Set out Ash Lane {point('A')}"
        f" 08:02 Pick up bob Ash Lane / Birch Road {point('B')} 08:04 Pick up {CY}"
    ) in by_day
    expected = [
        f"ann drives you, with bob 08:04 Get in Birch Road / Works Way {point('C')} 08:06 Get out",
        f"You drive bob and {CY} 08:00 Set out",
        f"ann drives you, with {CY} 08:02 Get in",
        "You drive alone 12:00 Set out",
        "You have no ride 15:00 From",
    ]
    assert [line in own for line, own in zip(expected, by_person, strict=True)] == [True] * 5


def test_the_workbook_has_dates_times_and_text(matched):
    found = sheets(written(matched, "week.xlsx"))

    day = datetime.fromisoformat(DAY).date()
    assert [row[:7] for row in found["By day"][1:]] == [
        [day, "To work", time(8), time(8, 6), f"ann drives bob and {CY}", "ann", f"bob, {CY}"],
        [day, "To work", time(12), time(12, 4), "dee drives alone", "dee", ""],
        [day, "To work", time(15), "", "eve has no ride", "", "eve"],
    ]
    assert [row[0] for row in found["By person"]] == ["Person", CY, "ann", "bob", "dee", "eve"]


def test_a_calendar_reads_back_and_keeps_its_ids_within_a_week(matched):
    (event,) = events(written(matched, "bob.ics", "--person bob"))

    assert event["summary"] == f"To work: ann drives you, with {CY}"
    assert event["location"] == f"Ash Lane / Birch Road ({point('B')})"
    start, end = (datetime(2026, 3, 10, 7, minute, tzinfo=UTC) for minute in (2, 6))
    assert (event["dtstart"].dt, event["dtend"].dt) == (start, end)
    assert len({each["uid"] for each in events(written(matched, "all.ics"))}) == 3
    for day, is_same in ((DAY, True), ("2026-03-17", False)):
        match(matched, day)
        (later,) = events(written(matched, "bob.ics", "--person bob"))
        assert (later["uid"] == event["uid"], later["sequence"] > 1) == (is_same, True)
    assert events(written(matched, "bob.ics", "--person bob --run 1")) == [event]


@pytest.mark.parametrize("kind", ["html", "xlsx", "ics"])
def test_a_person_sees_only_their_own_rides_and_a_passenger_only_their_own_stops(matched, kind):
    passenger, driver = (
        text_of(written(matched, f"own.{kind}", f"--person {name}")) for name in ("bob", "ann")
    )

    assert [node for node in POINTS if point(node) in passenger] == ["B", "W"]
    assert [node for node in POINTS if point(node) in driver] == [*POINTS]
    assert CY in passenger
    assert not re.search(r"\b(dee|eve)\b", passenger + driver)


def test_each_person_gets_a_file_of_their_own(matched):
    matched.execute("UPDATE ridedb.matches SET person = '../Bob' WHERE person = 'eve'")
    db = ridedb.connect(matched.database.target)

    made = db.roster(matched.folder / "week.ics", each=True)

    names = ["Bob", "Cy-b-ø", "ann", "bob-2", "dee"]
    assert made.files == [str(matched.folder / f"week-{name}.ics") for name in names]
    assert "no ride" in text_of(matched.folder / "week-Bob.ics")
    with pytest.raises(ridedb.RidedbError, match="exists"):
        db.roster(matched.folder / "week.ics", each=True)


def test_refusals(matched):
    line = f"roster {matched.folder}/week"

    assert "'bob'" in matched.error(f"{line}.html --person Bobb")
    assert ".xlsx" in matched.error(f"{line}.pdf", exit_code=2)
    assert "exclude" in matched.error(f"{line}.html --person bob --each", exit_code=2)
    assert not list(matched.folder.glob("week*"))


def test_a_ride_needs_no_driver_and_a_workplace_no_street_name(town):
    town.draw("A---B---W")
    rows = [
        {"id": name, "depart": f"{DAY} 8:00", "party": party, "activity": "work"}
        | town.at(name, "origin_")
        | town.at("W", "destination_")
        for name, party in (("A", 2), ("B", 1))
    ]
    town.load("trips", "cabs", rows)
    town.run("match trips cabs")

    (event,) = events(written(town, "cabs.ics"))

    assert event["summary"] == "To work: A (+1) and B ride together"
    assert "08:01 Arrive, drop off A (+1) and B: Work (" in event["description"]


def test_an_offer_s_passengers_get_in_and_out_on_its_way(matched):
    def ends(way):
        return matched.at(way[0], "origin_") | matched.at(way[1], "destination_")

    matched.load("offers", "cars", [{"id": "blue", "depart": f"{DAY} 8:00", **ends("AW")}])
    matched.load("trips", "asked", [{"id": "bob", "depart": f"{DAY} 8:02", **ends("BC")}])
    matched.run("match offers asked --offers cars")

    everybody, own = text_of(written(matched, "offers.html")).split("Rides of ")

    assert re.search("08:00 Set out .* 08:02 Pick up bob .* 08:04 Drop off bob .* 08:06", everybody)
    assert "Offer blue drives you 08:02 Get in Birch Road" in own
    assert [node for node in POINTS if point(node) in own] == ["B", "C"]
