"""A van takes Ann and a friend from B, and Cy from C, to W; then Dee back. Eve is refused."""

import base64
import csv
import io
import re
from datetime import UTC, datetime, time
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

import ridedb
from ridedb.api.answers import FleetRun
from ridedb.present.report.charts import part_html
from ridedb.results.sections import Timeline
from tests.matchers.fleet.dispatching import load_cars
from tests.present.pages import embedded, words
from tests.present.test_roster import CY, POINTS, events, point, sheets, text_of, written
from tests.support.town import DAY
from tests.support.viewers import chromium, open_in_qgis, python_with_qgis

VAN = "<i>van</i> & 5%"
RULES = "--stop-time 1min --max-wait 3min"


@pytest.fixture
def fleet(town):
    names = {"AB": "Ash Lane", "BC": "Birch Road", "CW": "Works Way"}
    edges = [{"source": a, "target": b, "drive_s": 120, "name": n} for (a, b), n in names.items()]
    town.load_network(POINTS, edges)
    trips = [
        *(("ann", "BW", "8:02", 2), (CY, "CW", "8:04", 1)),
        *(("dee", "WA", "9:00", 1), ("eve", "WA", "8:00", 1)),
    ]
    rows = [
        {"id": name, "depart": f"{DAY} {depart}", "party": party}
        | town.at(start, "origin_")
        | town.at(end, "destination_")
        for name, (start, end), depart, party in trips
    ]
    town.load("trips", "asked", rows)
    load_cars(town, **{VAN: ("A", {"from": "8:00"}), "spare": ("A", {"from": "12:00"})})
    town.run(f"match fleet asked --vehicles cars {RULES}")
    return town


def report(town):
    town.run(f"report {town.folder}/run.html --yes")
    return (town.folder / "run.html").read_text(encoding="utf-8")


def minutes_by_state(page, whole_min):
    plot = ElementTree.fromstring(re.search(r'class="plot">(<svg.*?</svg>)', page)[1])
    return {
        group.findtext("title"): round(sum(float(r.get("width")) for r in own) * whole_min / 1200)
        for group in plot
        if (own := group.findall("rect"))
    }


def test_the_report_tells_whom_the_fleet_serves_and_each_vehicles_day(fleet):
    page = report(fleet)

    for expected in (
        "1 of 2 vehicles serves 3 of 4 trips, of which 2 share a ride, and refuses 1.",
        "With empty drives counted, that saves 0.0 km",
        "75 % of trips served 1 of 2 vehicles set out 20 s of mean wait 16.7 % of km are empty",
        "08:00: 2 shared 08:00: 0 alone 08:00: 1 refused",
        "Wait 3 served trips",
        "Served, sharing 2 Served alone 1 Refused 1",
        "Vehicles that never set out, and are not shown: 1.",
        f"09:00 {VAN}",
        "08:00: 1 driving empty",
    ):
        assert expected in words(page)
    assert minutes_by_state(page, 68) == {
        "standing": 56,
        "driving empty": 2,
        "1 aboard": 6,
        "2 aboard": 2,
        "3 aboard": 2,
    }
    legends = {
        look["title"]: {symbol["label"]: symbol["count"] for symbol in look["symbols"]}
        for look in embedded(page)["looks"]
    }
    assert legends["Rides"] == {"Empty drive": 1, "One trip": 1, "Two trips": 1}
    assert [sum(legends[name].values()) for name in ("Refused trips", "Trips left alone")] == [1, 1]
    assert [run["served_trips"] for run in fleet.run("runs")] == [3]


def test_a_fleet_that_serves_nobody_can_be_shown(fleet):
    fleet.execute("UPDATE ridedb.vehicles SET seats = 0")
    fleet.run("match fleet asked --vehicles cars")

    page = report(fleet)

    assert "The fleet serves none of the 4 trips." in words(page)
    assert "No vehicle sets out." in words(page)
    assert embedded(page)["openingGroup"] == "Refused"
    assert "Rides: 0. Trips without one: 4." in text_of(written(fleet, "all.html"))


def test_a_time_line_of_thousands_is_small_and_true():
    rows, each = 2000, 160
    random = np.random.default_rng(1)
    cuts, state = np.sort(random.random((rows, each + 1))), random.integers(3, size=(rows, each))
    cuts[7], state[7] = np.linspace(0.25, 0.75, each + 1), np.arange(each) >= each / 2
    states = {"red": "#ff0000", "green": "#00ff00", "blue": "#0000ff"}
    names, row = [str(at) for at in range(rows)], np.repeat(np.arange(rows), each)
    spans = row, cuts[:, :-1].ravel(), cuts[:, 1:].ravel(), state.ravel()

    html = part_html(Timeline("Days", names, names, states, [(0.5, "noon")], *spans))

    pixels = imread(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', html)[1])))
    white, red, green = [1, 1, 1], [1, 0, 0], [0, 1, 0]
    assert pixels[7, :, :3].tolist() == [c for c in (white, red, green, white) for _ in range(300)]
    assert len(pixels) == rows
    assert len(html) < 600_000


def test_the_map_tells_empty_drives_and_refused_trips(fleet):
    report(fleet)

    with chromium() as browser:
        browser.get((fleet.folder / "run.html").as_uri())

        def found(name):
            box = browser.find_element("css selector", "#search input")
            box.clear()
            box.send_keys(f"{name}\n")
            return " ".join(browser.find_element("id", "details").text.split())

        assert re.match(f"Empty drive 1, vehicle {VAN} .* nobody aboard .*1 of 3", found(VAN))
        assert "No ride: no vehicle has time and room." in found("eve")
        assert "served alone" in found("dee").lower()
        assert browser.get_log("browser") == []


def test_qgis_shows_the_vehicles_stops_in_time(fleet, monkeypatch):
    python = python_with_qgis()
    monkeypatch.chdir(fleet.folder)
    fleet.run("qgis run.qgz --offline")

    (project,) = open_in_qgis(python, fleet.folder / "run.qgz")

    layers = project["layers"]
    assert layers["Vehicles"]["legend"] == ["Sets out", "Ends its day", "Picks up", "Drops off"]
    assert layers["Vehicles"]["drawn_in_time"] == [False, True, False]
    assert layers["Rides"]["legend"] == ["Two trips", "One trip", "Empty drive"]
    assert (layers["Refused trips"]["group"], layers["Refused trips"]["drawn"]) == ("Refused", True)


def test_the_stops_are_a_layer_and_a_frame_and_the_figures_are_typed(fleet):
    fleet.run(f"export {fleet.folder}/stops.csv --layer vehicle_stops")
    run = ridedb.connect(fleet.database.target).match("fleet", "asked", vehicles="cars")

    with (fleet.folder / "stops.csv").open(encoding="utf-8-sig") as file:
        start, pickup, *_ = csv.DictReader(file)
    assert (start["vehicle"], start["trip"], pickup["aboard"]) == (VAN, "", "2")
    assert pickup["begin_at"] == f"{DAY}T08:02:00.000+01:00"
    assert isinstance(run, FleetRun)
    assert set(FleetRun.__annotations__) <= set(run)
    assert (run.vehicle_stops.kind == "pickup").sum() == run.served_trips == 3


def test_a_sweep_takes_fleets_by_size_or_by_name(fleet):
    done = fleet.run(f"sweep fleet asked --vary vehicles=cars,1,4 {RULES} --no-chart")

    served = {each["setting"]["vehicles"]: each["mean"] for each in done["results"]}
    assert served == {"cars": 3, "1": 3, "4": 4}


def test_a_drivers_sheet_has_the_stops_in_order(fleet):
    fleet.run("delete set asked --yes")

    _, sheet, left = re.split(
        "Vehicle <i>| Trips without a ride Run", text_of(written(fleet, "all.html"))
    )

    assert "From 08:00 to 09:07. Stops: 6. Passengers: 4, and at most 3 at once." in sheet
    assert (
        f"08:00 Set out Ash Lane {point('A')} 0"
        f" 08:02 Pick up ann (+1) Ash Lane / Birch Road {point('B')} 2 2 08:03"
        f" 08:05 Pick up {CY} Birch Road / Works Way {point('C')} 1 3 08:06 08:08 Drop off "
    ) in sheet
    assert sheet.endswith(
        f"Works Way {point('W')} 3 0 09:00 Pick up dee Works Way {point('W')} 1 1 09:01"
        f" 09:07 Drop off dee; finish Ash Lane {point('A')} 1 0"
    )
    assert "eve has no ride" in left
    own = text_of(written(fleet, "ann.html", "--person ann"))
    assert f"Vehicle {VAN} drives you, with {CY} 08:02 Get in" in own
    assert "dee" not in own


def test_a_sheet_does_not_let_a_trips_number_pass_for_a_head_count(fleet):
    trip = {"depart": f"{DAY} 8:02"} | fleet.at("B", "origin_") | fleet.at("W", "destination_")
    fleet.load("trips", "unnamed", [trip])
    fleet.run("match fleet unnamed --vehicles cars")

    assert "Pick up trip 1 " in text_of(written(fleet, "all.html"))


def test_sheets_come_as_workbooks_and_calendars_and_one_by_one(fleet):
    book = sheets(written(fleet, "all.xlsx"))
    (event,) = events(written(fleet, "van.ics", f"--vehicle '{VAN}'"))

    assert list(book) == ["By vehicle", "By person", "Without a ride", "Notes"]
    where = f"Ash Lane / Birch Road ({point('B')})"
    assert book["By vehicle"][2][2:] == [
        time(8, 2),
        "Pick up ann (+1)",
        where,
        2,
        "",
        2,
        time(8, 3),
    ]
    assert event["dtend"].dt == datetime(2026, 3, 10, 8, 7, tzinfo=UTC)
    assert f"08:02 Pick up ann (+1): {where}. 2 aboard. Leave at 08:03." in event["description"]
    (file,) = fleet.run(f"roster {fleet.folder}/day.html --each")["files"]
    assert file.endswith("day-i-van-i-5.html")
    assert "eve" not in text_of(fleet.folder / file)
    assert "no vehicle called 'spare' sets out" in fleet.error("roster x.html --vehicle spare")
    assert "exclude each other" in fleet.error("roster x.html --vehicle spare --each", exit_code=2)


def test_a_stop_on_a_street_without_a_name_is_near_one_that_has(fleet):
    fleet.execute("UPDATE ridedb.street_load SET name = NULL WHERE name = 'Works Way'")
    assert f"Pick up dee {point('W')}" in text_of(written(fleet, "all.html"))

    fleet.execute(
        "UPDATE ridedb.street_load SET name = 'Mill Lane', geom = ST_Translate(geom, 0, 0.001)"
        " WHERE name IS NULL"
    )
    assert f"Pick up dee Near Mill Lane {point('W')}" in text_of(written(fleet, "all.html"))


def test_a_sheet_tells_where_to_wait_but_not_where_a_car_turned(fleet):
    for stay, is_told in (("0s", False), ("5min", True)):
        fleet.execute(
            "UPDATE ridedb_internal.vehicle_stops SET kind = 'rebalance', trip = NULL,"
            " depart_at = arrive_at + %s::interval WHERE seq = 3",
            stay,
        )
        sheet = text_of(written(fleet, "all.html"))
        assert ("08:05 Wait here" in sheet, point("C") in sheet) == (is_told, is_told)
