import re
from datetime import timedelta

import pytest

from ridedb.matchers.schedules import Schedules
from ridedb.present.report import map_data, write_report
from ridedb.present.report.charts import number, part_html
from ridedb.results.sections import Bars, Histogram, Table
from tests.matchers.schedules.diaries import two_shoppers
from tests.present.pages import embedded, words
from tests.present.runs import AWKWARD, AWKWARD_SET, add_later_layers, awkward_run, shoppers_run
from tests.present.talkative.report import report as talkative_report
from tests.support.viewers import chromium, requests_made


def report(town):
    town.run(f"report {town.folder}/run.html --yes")
    return (town.folder / "run.html").read_text(encoding="utf-8")


def test_chromium_shows_the_report_offline_and_a_click_shows_a_ride(town):
    from selenium.webdriver import ActionChains, Keys

    awkward_run(town)
    add_later_layers(town)
    report(town)
    address = (town.folder / "run.html").as_uri()
    with chromium(height=1200) as browser:  # so that the whole map is in sight
        browser.get(address)
        canvas, details, scale, search = (
            browser.find_element("css selector", each)
            for each in ("#map", "#details", "#scale", "#search input")
        )

        def pixel_of(node):
            """From the middle of the map."""
            return browser.execute_script(
                "const [lon, lat] = arguments;"
                "return [screenX(planeX(lon)) - view.width / 2,"
                " screenY(planeY(lat)) - view.height / 2]",
                *town.points[node],
            )

        def click(x, y):
            ActionChains(browser).move_to_element_with_offset(canvas, x, y).click().perform()
            return details.get_attribute("textContent")

        def metres_from_a_to_b_by_the_scale_bar():
            amount, unit = scale.text.split()
            metres = float(amount) * {"m": 1, "km": 1000}[unit]
            return (pixel_of("B")[0] - pixel_of("A")[0]) * metres / scale.rect["width"]

        assert browser.title == f"Run 1: schedules on {AWKWARD_SET}"
        assert metres_from_a_to_b_by_the_scale_bar() == pytest.approx(1000, rel=0.02)
        assert browser.execute_script(
            "const y = screenY(planeY(arguments[1]));"
            "return [...pen.getImageData(view.width / 2, y, 1, 1).data]",
            *town.points["A"],
        )[:3] == pytest.approx([11, 107, 176], abs=45)  # the blue of a shared ride

        told = click(0, pixel_of("A")[1])
        ride = int(re.match(r"Ride (\d+)Tue 10 Mar 2026", told)[1])
        aboard = town.sql("SELECT trip FROM ridedb.matches WHERE ride_id = %s", ride)
        assert "1.0 km · 2 riders" in told
        assert [f"Trip {row['trip']} of" in told for row in aboard] == [True, True]
        assert "Click a ride" in click(0, pixel_of("A")[1] + 100)

        before = pixel_of("A")
        ActionChains(browser).drag_and_drop_by_offset(canvas, 60, 40).perform()
        assert pixel_of("A") == pytest.approx([before[0] + 60, before[1] + 40], abs=1)
        browser.find_element("id", "zoom-in").click()
        assert pixel_of("A")[0] == pytest.approx(2 * (before[0] + 60), abs=2)
        assert metres_from_a_to_b_by_the_scale_bar() == pytest.approx(1000, rel=0.02)

        for name in AWKWARD:
            browser.execute_script("arguments[0].value = arguments[1]", search, name)
            search.send_keys(Keys.ENTER)
            assert f" of {name}" in details.get_attribute("innerText")

        legends = {}
        for button in browser.find_elements("css selector", "#groups button"):
            button.click()
            legends[button.text] = browser.find_element("id", "legend").text
        assert "Fewer cars" in legends["Traffic"]
        assert "Partner used elsewhere\n2" in legends["Left alone"]
        assert "Fuel stops\n6" in legends["Places and areas"]
        ring_sizes = "return layers.get('yards')[0].parts.map((ring) => ring.length / 2)"
        assert browser.execute_script(ring_sizes) == [5, 5]

        assert browser.get_log("browser") == []
        assert requests_made(browser) == [address]


def test_the_page_tells_the_saving_its_cause_and_the_parameters(town):
    shoppers_run(town)

    page = report(town)

    for said in (
        "4 of 4 trips share a ride, which saves 2.0 km of driving (50.0%).",
        "100 % of trips share 2 km of driving saved",
        "Alone, these trips drive 4.0 km; under this plan, 2.0 km. The plan is proven the best",
        "Trips by time of departure",
        "No trip is left alone.",
        "--max-detour 30% How much longer a trip may take.",
        "Times are those of Europe/Berlin",
    ):
        assert said in words(page)
    assert "OpenStreetMap" not in page
    assert "sample" not in words(page)
    assert "generated" not in words(page)
    assert report(town) == page


def test_a_nearer_shop_is_not_passed_off_as_sharing(town):
    shoppers_run(town)
    town.execute("""
        UPDATE ridedb.runs SET summary = summary || '{"saved_by_moving_km": 3}';
        UPDATE ridedb.matches SET walk_m = 100 * (id - 1), delay_s = 120 * id
    """)

    said = words(report(town))

    assert "other places saves 3.0 km, and would do so without sharing." in said
    assert "The sharing itself adds 1.0 km." in said
    assert "Delay 4 shared trips. Median 5 min, nine in ten within 8 min, largest 8 min." in said
    assert "Walk 3 shared trips with a walk. Median 200 m" in said


def test_a_run_with_nothing_shared_opens_on_the_reasons(town):
    two_shoppers(town)
    town.run("match schedules days --sample 1")

    page = report(town)

    assert "None of the 2 trips shares a ride." in words(page)
    assert "Why trips stayed alone trips Nobody fits its limits 2" in words(page)
    assert embedded(page)["openingGroup"] == "Left alone"


def test_a_run_without_trips_shows_the_streets(town):
    shoppers_run(town)
    for table in ("legs", "matches", "rides", "street_load"):
        town.execute(f"DELETE FROM ridedb.{table}")
    town.execute("""
        DELETE FROM ridedb_internal.run_details;
        UPDATE ridedb.runs SET summary = summary
            || (SELECT to_jsonb(totals) FROM ridedb_internal.run_totals(id) AS totals)
    """)

    drawn = embedded(report(town))

    assert (len(drawn["streets"]), drawn["looks"]) == (1, [])
    assert town.run(f"qgis {town.folder}/run.qgs --offline")["layers"] == {"runs": 1, "streets": 3}


def test_a_big_run_is_sampled_by_whole_rides_and_says_so(town, monkeypatch):
    awkward_run(town)
    monkeypatch.setattr(map_data, "MOST_RIDES", 1)
    monkeypatch.setattr(map_data, "MOST_STREETS", 1)

    page = report(town)

    drawn = embedded(page)
    shapes = dict(drawn["shapes"])
    assert sorted(len(ride["trips"]) for ride in drawn["rides"]) == [1, 2]
    assert {ride for _, ride, *_ in shapes["rides"]} == {ride["id"] for ride in drawn["rides"]}
    assert (len(shapes["stops"]), len(shapes["unshared_trips"])) == (4, 1)
    assert "The map shows a sample: 3 of 10 trips" in words(page)
    assert "Minor streets are left out" in words(page)
    assert "8 of 10 trips share" in words(page)


def test_one_far_trip_does_not_shrink_the_map_of_a_hundred(town):
    shoppers_run(town)
    town.execute("""
        CREATE TEMP TABLE copies AS SELECT matches.* FROM ridedb.matches, generate_series(1, 25);
        UPDATE copies SET id = nextval('ridedb.matches_id_seq'), trip = gen_random_uuid();
        INSERT INTO ridedb.matches SELECT * FROM copies;
        UPDATE ridedb.matches SET geom = ST_Translate(geom, 1, 0) WHERE id = 1;
        UPDATE ridedb.runs SET summary = summary || '{"trips": 104}'
    """)

    page = report(town)

    east = town.points["B"][0]
    assert embedded(page)["box"][2] < east + 0.01 < east + 0.9 < embedded(page)["wholeBox"][2]
    assert "A few trips reach beyond this view" in words(page)


class Talkative(Schedules):
    report = staticmethod(talkative_report)


def test_a_matcher_adds_sections_of_its_own(town):
    shoppers_run(town)

    write_report(town.database, {"schedules": Talkative()}, town.folder / "run.html")

    said = words((town.folder / "run.html").read_text(encoding="utf-8"))
    for part in (
        "What <alternatives> gain 2 rides & more",
        "By activity activity gain <eat> 1,234 Of nothing None.",
        "Side by side none all <eat> 1 3 shop 0 2",
        "<eat>: 1 none <eat>: 3 all",
        "No bars None.",
        "Score 4 options. Median 0.1 points",
        "-0.5 to -0.45 points: 1 options",
        "No values None.",
    ):
        assert part in said


@pytest.mark.parametrize("values", [[0], [7, 7], [0.1, 0.2, 0.3], [1e-12, 0], [-3, -1], [1, 2e6]])
def test_a_histogram_counts_every_value(values):
    drawn = part_html(Histogram("", values, "m"))

    assert sum(map(int, re.findall(r" m: (\d+) trips", drawn))) == len(values)


def test_a_histograms_marks_include_zero():
    assert ">0 min<" in part_html(Histogram("", [-1, 35], "min"))


def test_figures_in_a_row_or_a_column_can_be_told_apart():
    stacked = part_html(Bars("", ["cafe"], {"alone": [7], "shared": [10]}, stacked=True))
    shares = part_html(Table("", [{"n": 3, "%": 25.0}, {"n": 4, "%": 9.09}]))

    assert words(stacked) == "alone shared cafe 7 + 10"
    assert re.findall(r"%;background:(#\w+)", stacked) == ["#b4bcc6", "#0b6bb0"]
    assert words(shares) == "n % 3 25.0 4 9.1"


def test_departures_within_three_hours_are_counted_by_ten_minutes(town):
    shoppers_run(town)
    later = "UPDATE ridedb.matches SET depart_at = timestamptz '2026-03-10 08:00+01' + id * %s"

    town.execute(later, timedelta(minutes=9))
    assert "08:20: 1 shared" in words(report(town))
    town.execute(later, timedelta(hours=1))
    assert "11:00: 1 shared 11:00: 0 alone 12:00: 1 shared" in words(report(town))


def test_numbers_are_rounded_for_reading():
    amounts = (0, -1e-9, 0.5894, 3.444, 99.96, 12345.6)

    assert [number(each) for each in amounts] == ["0", "0", "0.59", "3.44", "100", "12,346"]
