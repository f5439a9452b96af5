"""Whatever a file holds, our own parsers give a value or a clear error.

Quantities and numbers are fuzzed beside their other tests, in table/.
"""

import csv
import io
import json
from collections import Counter
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ridedb.load.options import DemandOptions
from ridedb.load.osm import delays, place_tags, restrictions, street_tags
from ridedb.load.own_limits import own_limits
from ridedb.load.table import Clock, Layout, read_table
from ridedb.load.trips import _TRIPS, _times
from tests.load.table.test_formats import FORMS
from tests.load.table.test_workbooks import ALL_AT_ONCE
from tests.support.feeds import feed_files, write_feed
from tests.support.fuzzing import clear_errors, mutated, mutated_inside, rounds
from tests.support.town import offset

BERLIN = ZoneInfo("Europe/Berlin")
KEYS = [
    "highway",
    "oneway",
    "junction",
    "maxspeed",
    "maxspeed:forward",
    "maxspeed:backward",
    "access",
    "motorcar",
    "foot",
    "motor_vehicle",
    "vehicle",
    "bridge",
    "tunnel",
    "barrier",
    "locked",
    "service",
    "area",
    "amenity",
    "shop",
    "leisure",
    "fee",
]
PIECES = [
    "yes",
    "no",
    "-1",
    "0",
    "30",
    "1e9",
    "nan",
    "٣",
    "²",
    ".",
    ",",
    ";",
    "|",
    ":",
    "mph",
    "knots",
    "none",
    "walk",
    "DE:",
    "urban",
    "private",
    "gate",
]
PIECES += ["residential", "motorway", "footway", "service", "roundabout", "parking", " ", ""]
TEXTS = st.text(max_size=6) | st.lists(st.sampled_from(PIECES), max_size=3).map("".join)


@settings(max_examples=300)
@given(st.sampled_from(PIECES[-8:]), st.dictionaries(st.sampled_from(KEYS), TEXTS))
def test_any_osm_tags_give_a_usable_rule(highway, tags):
    rule = street_tags.way_rule({"highway": highway, **tags})

    assert rule is None or rule.foot or rule.forward or rule.backward
    assert rule is None or not (rule.forward or rule.backward) or 3 <= rule.speed_kmh <= 200
    assert set(street_tags.barrier_passage(tags)) <= {True, False}
    assert all(name and name == name.lower() for name in place_tags.categories(tags))


def test_any_days_are_a_week_or_a_row_set_aside(town):
    town.draw("A---B")
    random = Random(0)
    pieces = ["Mon", "fri", "T", "Su", "sunday", "-", "–", ",", " ", "to", "1", "7", "²", "ß", "\t"]  # noqa: RUF001
    texts = {"".join(random.choices(pieces, k=random.randint(1, 4))) for _ in range(600)}
    ends = town.at("A", "origin_") | town.at("B", "destination_")
    rows = [
        {"id": n, **ends, "depart": "2026-03-10 8:00", "days": t}
        for n, t in enumerate(sorted(texts))
    ]

    loaded = town.load("offers", "offers", rows)

    assert loaded["loaded"] + loaded["rejected"] == len(rows)
    assert min(loaded["loaded"], loaded["rejected"]) > 10
    assert all("days" in reason for reason in loaded["reasons"])


JUNK = ["", "0", "-1", "1.5", "99999999999999999999", "nan", "x", "A", "é", "25:61:00", "8:00"]
JUNK += ["9999:00:00", "20260230", "00000000", "99991231", "Mars/Olympus", "1e308", "\0", "t"]


def test_any_cell_of_a_feed_loads_or_is_refused_clearly(town):
    random, exits = Random(0), set()
    points = {name: offset(index * 500, 0) for index, name in enumerate("ABC")}
    for _ in range(60):
        files = feed_files(points, {"t": "A 08:00, B, C 08:10", "u": "C 23:50, A 24:10"})
        files["calendar"] = [dict(row) for row in files["calendar"]]
        files["calendar_dates"] = [{"service_id": "all", "date": 20260311, "exception_type": 2}]
        files["frequencies"] = [
            {"trip_id": "t", "start_time": "08:00:00", "end_time": "09:00:00", "headway_secs": 600}
        ]
        files["transfers"] = [
            {"from_stop_id": "A", "to_stop_id": "B", "transfer_type": 2, "min_transfer_time": 60},
            {"from_stop_id": "C", "to_stop_id": "C", "transfer_type": 3, "from_route_id": "t"},
            {"from_trip_id": "t", "to_trip_id": "u", "transfer_type": 4},
        ]
        cells = [(row, column) for rows in files.values() for row in rows for column in row]
        for row, column in random.sample(cells, 1):
            row[column] = random.choice(JUNK)

        feed = write_feed(town.folder / "feed.zip", files)
        done = town.invoke(f"load gtfs {feed} --replace --date 2026-03-10")

        exits.add(done.exit_code)
        assert done.exit_code == 0 or ".txt" in done.stderr or "feed.zip" in done.stderr, (
            row,
            done.stderr,
        )
        assert "unexpectedly" not in done.stderr, (row, done.stderr)
    assert exits == {0, 1}


def as_csv(*rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


@pytest.fixture
def read(tmp_path):
    def read(content, layout, options=None):
        (tmp_path / "given").write_bytes(content)
        return read_table(tmp_path / "given", layout, options or DemandOptions())

    return read


def test_any_damage_to_a_table_ends_in_rows_or_a_clear_error(read):
    layout = Layout(needs=("id", "origin_lon", "origin_lat"), may_have=("max_detour", "depart"))
    files, endings = [*FORMS.values(), *list(ALL_AT_ONCE.values()) * 5], Counter()
    for random in rounds(60):
        content = random.choice(files)
        content = content.encode() if isinstance(content, str) else content
        is_workbook = b"content.xml" in content or b"xl/" in content
        content = (mutated_inside if is_workbook else mutated)(content, random)
        with clear_errors(endings, content):
            table = read(content, layout)
            lon, lat = table.points("origin_")
            own_limits(table)
            Clock(table, DemandOptions(), BERLIN).times("depart")
            assert np.isfinite((lon + lat)[table.ok]).all()
    assert min(endings["result"], endings["error"]) > 3


TIMES = ["8:05", "17.45", "2026031008", "23:50", "0:10", "12/03/2026 8:05 PM", "13/03/2026 8:05"]
TIMES += ["2026-12-03", "2026-03-29T02:30", "2026-10-25 2:30 CEST", "8-8:30 am", "46091.35", ""]
TIMES += ["2026-03-10 08:00-09:00", "2026-03-10T08:00Z/2026-03-10T08:30Z", "1773126300", "PM"]
TIMES += ["00:05:00", "PT5M", "10 Mar 2026 8h05", "#REF!", '"']
TIME_HEADERS = ["depart_utc", "arrive (EST)", "date", "AM/PM", "arrive_by", "max_delay", "arrive"]


def test_any_times_end_in_moments_or_a_clear_error(read):
    endings = Counter()
    for random in rounds(30):
        header = ["depart", *random.sample(TIME_HEADERS, 2)]
        rows = [
            [
                "a",
                "b",
                *(random.choice([t, mutated(t, random)]) for t in random.choices(TIMES, k=3)),
            ]
            for _ in range(4)
        ]
        options = DemandOptions(
            time_unit=random.choice([None, "hhmm", "excel", "unix", "minutes"]),
            date_order=random.choice([None, "dmy", "mdy", "ymd"]),
        )
        with clear_errors(endings, (header, rows, options.typed)):
            table = read(as_csv(["origin_zone", "destination_zone", *header], *rows), _TRIPS)
            own_limits(table)
            depart_s = _times(Clock(table, options, BERLIN), None)["depart_s"]
            assert (np.abs(depart_s[table.ok & table.filled("depart")]) < 1e10).all()
    assert endings["result"] > 10


SHAPES = [
    shapely.Point(8.5, 49.5),
    shapely.LineString([(8, 49), (9, 50)]),
    shapely.box(8, 49, 9, 50),
]
SHAPES += [shapely.GeometryCollection(SHAPES), shapely.MultiPolygon(SHAPES[2:])]
SPELLED = [spell(s) for s in SHAPES for spell in (shapely.to_wkt, shapely.to_geojson)]
SPELLED += [each.wkb_hex for each in SHAPES]
SPELLED += ["GEOMETRYCOLLECTION (CIRCULARSTRING (8 49, 9 50, 10 49))"]
SPELLED += ["SRID=3857;POINT Z (9e5 6e6 1)", "CIRCULARSTRING (8 49, 9 50, 10 49)", "49°30'N 8°28'E"]


def test_any_shapes_end_in_degrees_or_a_clear_error(read):
    layouts = Layout(needs=("geometry",)), Layout(needs=("lon", "lat"))
    endings = Counter()
    for random in rounds(60):
        texts = [SHAPES[0].wkt, *(mutated(each, random) for each in random.choices(SPELLED, k=5))]
        content = as_csv(["id", "geometry"], *enumerate(texts))
        if random.random() < 0.3:
            shapes = (json.loads(shapely.to_geojson(each)) for each in SHAPES)
            features = [{"type": "Feature", "geometry": each} for each in shapes]
            content = json.dumps({"type": "FeatureCollection", "features": features}).encode()
            content = mutated(content, random)
        with clear_errors(endings, content):
            shapes = (table := read(content, layouts[0])).shapes()
            assert (np.abs(shapely.bounds(shapes[table.ok])) <= 180).all()
        with clear_errors(endings, content):
            lon, lat = (table := read(content, layouts[1])).points()
            assert not (np.abs([lon, lat])[:, table.ok] > 180).any()
    assert endings["result"] > 10


TAGS = {
    "route": "ferry", "duration": "01:30", "interval": "PT20M", "maxspeed": "30 mph;DE:urban",
    "maxspeed:forward": "50", "maxheight": "6'6\"", "maxwidth": "1.8 m", "kerb:height": "3 cm",
    "lanes": "2", "lanes:hov": "1", "hov:lanes": "designated|yes", "barrier": "kerb",
    "oneway": "-1",
    "motorcar": "yes", "access": "destination;private", "restriction": "no_left_turn",
    "except": "psv;bicycle", "direction": "forward", "amenity": "cafe;Bar", "height": "0.1",
}  # fmt: skip


def test_any_damage_to_real_tags_gives_finite_speeds_and_waits():
    usable = 0
    for random in rounds(1500):
        tags = {"highway": random.choice(["residential", "motorway", "stop", ""])}
        for key in random.sample(sorted(TAGS), 6):
            tags[key] = random.choice([TAGS[key], mutated(TAGS[key], random)])
        rule = street_tags.way_rule(tags, random.random() < 0.5, random.choice([0, 1, 5000]))
        if rule and (rule.forward or rule.backward):
            usable += 1
            assert 0 < min(rule.speed_kmh, rule.reverse_kmh) <= rule.speed_kmh < np.inf, tags
            assert 0 <= rule.wait_s < np.inf, tags
        assert set(street_tags.barrier_passage(tags)) <= {True, False}
        assert all(place_tags.categories(tags)), tags
        assert not (control := delays.control_of(tags)) or control.delay_s > 0
        ban = restrictions.car_restriction(
            tags, [("from", "w", 1), ("via", "n", 2), ("to", "w", 3)]
        )
        assert not ban or ban.ways == ["1", "3"]
    assert usable > 100
