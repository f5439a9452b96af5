"""Runs side by side, their top lines and who gains, on one set of runs along one street."""

import pytest

import ridedb
from ridedb.present.report import difference_map, gains
from tests.matchers.trips.asked import load
from tests.present.pages import embedded, words
from tests.support.town import Town, offset
from tests.support.viewers import chromium

ODD = "<b>&</script>"
STRICT, LOOSE, NONE, SAMPLE, HUB, RENAMED = range(1, 7)


def zone(name, west_m, east_m):
    (west, north), (east, south) = offset(west_m, -100), offset(east_m, 100)
    corners = f"{west} {north}, {east} {north}, {east} {south}, {west} {south}, {west} {north}"
    return {"name": name, "geometry": f"POLYGON(({corners}))"}


@pytest.fixture(scope="module")
def town(server, tmp_path_factory):
    """With 3 min, Ann waits 100 s to be fetched by Bob, and Di rides with Cy. Ed is far later."""
    with server.database() as database:
        town = Town(database, tmp_path_factory.mktemp("compare"))
        town.draw("A---------B---------C---------D")
        trips = {
            "bob": "A>D 8:59:00",
            ODD: ("B>D 8:59:00", {"role": "rider"}),
            "cy": "A>C 10:00",
            "di": "A>C 10:00:30",
            "ed": "C>D 12:00",
        }
        load(town, **trips)
        for options in ("1min --max-trips 1", "3min", "5s", "180s --sample 3"):
            town.run(f"match trips asked --max-delay {options}")
        town.run(f"match hub asked --hub {town.point('A')} --radius 200m --sample 1")
        load(town, **trips | {"ed": "B>D 12:00"})
        town.execute("UPDATE ridedb_internal.sets SET name = 'other'")
        town.run("match trips other --max-delay 180s")
        town.load("zones", "wards", [zone("West", -100, 500), zone(ODD, 500, 1500)])
        yield town


def page(town, *runs):
    town.run(f"report {town.folder}/page.html --yes {' '.join(f'--run {run}' for run in runs)}")
    return (town.folder / "page.html").read_text(encoding="utf-8")


def test_compare_gives_options_changes_and_who_gains_or_loses(town):
    found = town.run(f"compare {STRICT} {LOOSE} {NONE}")
    (back,) = town.run(f"compare {LOOSE} {STRICT}")["trip_changes"]
    text = " ".join(town.invoke(f"compare {STRICT} {LOOSE}").stdout.split())

    assert found["options"] == {"max_delay": ["1min", "3min", "5s"], "max_trips": ["1", "4", "4"]}
    assert found["figures"]["driven_km"] == {
        "values": [10, 6, 10],
        "changes": [None, -4, 0],
        "change_shares": [None, -0.4, 0],
    }
    assert found["figures"]["saved_km"]["change_shares"] == [None] * 3
    assert found["figures"]["optimal"]["changes"] == [None] * 3
    assert found["trip_changes"][0] == {
        "run": LOOSE,
        "common_trips": 5,
        "gained_ride": [ODD],
        "lost_ride": [],
        "began_sharing": ["bob", "cy", "di"],
        "stopped_sharing": [],
    }
    assert (back["lost_ride"], back["stopped_sharing"]) == ([ODD], ["bob", "cy", "di"])
    assert found["cautions"] == []
    for said in ("--max-delay 1min 3min", "driven_km 10 6 -4 (-40.0%)", "share 3: bob, cy and di"):
        assert said in text


def test_compare_cautions_where_totals_mislead(town):
    sample, hub, renamed = (town.run(f"compare {LOOSE} {run}") for run in (SAMPLE, HUB, "last"))

    assert sample["options"] == {"sample": [None, "3"]}
    assert "different trips, so their totals do not compare. They have 3" in sample["cautions"][0]
    assert "different matchers" in hub["cautions"][1]
    assert hub["options"]["pool"] == [None, "5min"]
    assert hub["figures"]["pools"]["changes"] == [None, None]
    assert (renamed["options"], renamed["trip_changes"][0]["common_trips"]) == ({}, 4)


def test_compare_needs_two_runs_that_exist(town):
    assert "two or more different runs" in town.error(f"compare {RENAMED} last", 2)
    assert "no run '99'" in town.error("compare 1 99")


def test_python_compares_and_reports_several(town):
    db = ridedb.connect(town.database.target)

    frame = db.compare(STRICT, LOOSE).frame()
    written = db.report(town.folder / "python.html", [STRICT, "last"])

    assert frame.loc[LOOSE, ["--max-delay", "saved_km"]].tolist() == ["3min", 4]
    assert (written.run, written.runs) == (RENAMED, [STRICT, RENAMED])


def test_the_report_sets_runs_side_by_side(town, monkeypatch):
    monkeypatch.setattr(difference_map, "MOST_TRIPS", 2)

    html = page(town, STRICT, LOOSE, NONE)

    for said in (
        "Runs 2 and 3 against run 1",
        "Run 2: trips on asked --max-delay 3min",
        "Why: --max-trips is 1.",
        "4 of 5 trips share a ride",
        "--max-delay 1min 3min 5s",
        "Gain a ride 1 0",
        f"{ODD} 1 0% → 100% → 0%",
        "Run 3 does not differ from run 1 on the map.",
        "Of the 4 trips that change in run 2, the map shows a sample of 2.",
    ):
        assert said in words(html)
    shapes = dict(embedded(html)["shapes"])
    assert {name: len(each) for name, each in shapes.items()} == {
        "trip_changes_2": 2,
        "load_changes_2": 3,
    }


def test_chromium_draws_the_difference_and_a_click_tells_of_a_trip(town):
    page(town, LOOSE, NONE, RENAMED)
    spot = "const [x, y] = [screenX(planeX(arguments[0])), screenY(planeY(arguments[1]))];"
    with chromium() as browser:
        browser.get((town.folder / "page.html").as_uri())
        colour = browser.execute_script(
            spot + "return [...pen.getImageData(x + 40, y, 1, 1).data]", *town.points["B"]
        )
        browser.execute_script(spot + "chooseAt(...planeAt(x, y))", *town.points["B"])

        assert colour[:3] == pytest.approx([213, 72, 15], abs=30)  # the red of more cars
        assert "Lose their ride\n1" in browser.find_element("id", "legend").text
        assert browser.find_element("id", "details").text.splitlines()[:3] == [
            f"Trip {ODD}",
            "Run 2: shares, 1.7 min delay · 09:01",
            "Run 3: no ride, no driver takes them · 08:59",
        ]
        assert browser.get_log("browser") == []


def test_top_lines_say_what_they_leave_out_in_the_terminal_and_the_report(town):
    for run, *sentences in (
        (LOOSE, "rather not share; the time to get in and out; traffic (times are free-flow)."),
        (SAMPLE, "This is a random sample: 3 of 5 trips."),
        (HUB, "sample: 1 of 2 pools.", "for its pool besides.", "Left out: the taxis' empty drive"),
        (
            NONE,
            "Trips without a ride, which count as driven alone: 1.",
            "Why: nobody fits the limits (4 trips); no driver takes the rider (1 trip).",
            "Departures are a median of 30 min 45 s apart.",
            "Try wider limits than --max-delay 5s, or more trips",
        ),
    ):
        for told in (town.invoke(f"show {run}").stdout, words(page(town, run))):
            assert [each for each in sentences if each not in told] == [], told
    assert "<code>ridedb explain TRIP</code>" in page(town, NONE)
    loose = town.run(f"show {LOOSE}")
    assert (loose["sample"], loose["notes"]) == (None, [])


def test_the_views_give_served_share_wait_and_delay(town):
    def found(view, keys, run):
        figures = "trips, served_share, shared_share, round(mean_wait_s), round(mean_delay_s) AS d"
        query = f"SELECT {keys}, {figures} FROM ridedb.{view} WHERE run_id = %s ORDER BY id"
        return [tuple(row.values()) for row in town.sql(query, run)]

    assert found("gains_by_zone", "name", LOOSE) == [
        (None, 1, 1, 0, 0, 0),
        ("West", 3, 1, 1, 10, 10),
        (ODD, 1, 1, 1, 100, 100),
    ]
    assert found("gains_by_hour", "hour", LOOSE)[0] == (8, 2, 1, 1, 50, 50)
    assert found("gains_by_hour", "hour", NONE)[0] == (8, 2, 0.5, 0, 0, 0)
    assert found("gains_by_zone_and_hour", "name, hour", NONE)[-1] == (ODD, 8, 1, 0, 0, None, None)
    for view in ("gains_by_zone", "gains_by_hour", "gains_by_zone_and_hour"):
        assert town.sql(f"SELECT id FROM ridedb.{view} GROUP BY id HAVING count(*) > 1") == []


def test_the_report_tells_who_gains(town, monkeypatch):
    monkeypatch.setattr(gains, "MOST_ZONES", 2)

    html = page(town, LOOSE)

    assert f"West 3 100% 100% 0.2 0.2 {ODD} 1 100% 100% 1.7 1.7 By hour" in words(html)
    assert "08:00 2 100% 100% 0.8 0.8" in words(html)
    assert "Zones" in embedded(html)["groups"]
