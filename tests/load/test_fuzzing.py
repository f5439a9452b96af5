"""Whatever a file holds, our own parsers give a value or a clear error.

Quantities, numbers and times are fuzzed beside their other tests, in table/.
"""

from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from ridedb.load.osm import place_tags, street_tags
from tests.support.feeds import feed_files, write_feed
from tests.support.town import offset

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
