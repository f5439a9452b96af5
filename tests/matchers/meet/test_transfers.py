"""The feed's own transfers, and staying seated. A bus leaves H, and another reaches the point P."""

import pytest

from tests.matchers.meet.test_rules import damaged_rules, sites
from tests.support.feeds import EVERY_DAY, feed_files, write_feed
from tests.support.town import DAY, Town, offset

# X and Y lie 200 m apart, and 2 km by street.
MAP = """
    A---------P---------E
              |
              Y---------C
                        |
              X---------B
              |
              |
              |
              |
              |
              |
              |
              |
              |
              H
"""
ACROSS = {"1": "H 08:00, X 08:05", "2": "Y 08:10, P 08:15"}
THROUGH = {"1": "H 08:00, X 08:05", "2": "X 08:05, P 08:15"}


@pytest.fixture(scope="module")
def streets(server, tmp_path_factory):
    with server.database() as database:
        town = Town(database, tmp_path_factory.mktemp("transfers"))
        town.draw(MAP)
        yield town


def prepare(town, trips, transfers=(), blocks="", change=None):
    off_streets = {"F": offset(9000, 0), "f": offset(9050, 0), "G": offset(9700, 0)}
    files = feed_files({stop: town.points[stop] for stop in "HXYP"} | off_streets, trips)
    files["transfers"] = transfers
    for trip in files["trips"]:
        trip["block_id"] = "b" if trip["trip_id"] in blocks else ""
    if change:
        change(files)
    town.run(f"load gtfs {write_feed(town.folder / 'feed.zip', files)} --replace --strict")
    places = f"--points {sites(town, 'points', 'P')} --inlets {sites(town, 'inlets', 'AE')}"
    town.run(f"meet prepare --date {DAY} {places} --max-walk 300m")


def question(town):
    return f"meet find --from A --to E --at '{DAY} 08:20' --passenger {town.point('H')}"


def vehicles(town):
    """The trips that the passenger takes, with + before those that they stay seated into."""
    points = town.run(question(town))["points"]
    legs = points[0]["passengers"][0]["legs"] if points else []
    return " ".join("+" * ("stays_seated" in leg) + leg["trip"] for leg in legs if "trip" in leg)


def rule(kind, stops="XY", **more):
    return {"from_stop_id": stops[0], "to_stop_id": stops[1], "transfer_type": kind, **more}


def link(kind, one="1", other="2"):
    return {"from_trip_id": one, "to_trip_id": other, "transfer_type": kind}


@pytest.mark.parametrize(
    ("trips", "transfers", "taken"),
    [
        (ACROSS, [rule(2, min_transfer_time=300)], "1 2"),
        (ACROSS, [rule(2, min_transfer_time=301), rule(1, "YX")], ""),
        (ACROSS, [rule(0)], "1 2"),
        (ACROSS | {"2": "Y 08:07, P 08:15"}, [rule("")], ""),
        ({"1": "H 08:00, F 08:05", "2": "G 08:05, P 08:15"}, [rule(1, "FG")], "1 2"),
        (ACROSS | {"3": "H 08:01, X 08:06"}, [rule(1, from_route_id="1")], "1 2"),
        (ACROSS | {"3": "H 08:01, X 08:06"}, [rule(3, from_trip_id="3"), rule(1)], "1 2"),
        (ACROSS, [rule(1, to_trip_id="2"), rule(3, from_route_id="1", to_route_id="2")], "1 2"),
        (THROUGH, [link(4)], "1 +2"),
        (THROUGH | {"1": "H 08:00, X 08:05, F 08:30"}, [rule(4, "XX") | link(4)], "1 2"),
        (
            {"1": "H 08:00, F 08:02", "2": "F 08:02, G 08:04", "3": "G 08:04, P 08:15"},
            [link(4), link(4, "2", "3")],
            "1 +2 +3",
        ),
    ],
)
def test_the_feeds_transfers_hold_wherever_the_streets_run(streets, trips, transfers, taken):
    prepare(streets, trips, transfers)

    assert vehicles(streets) == taken


def on_sundays(files):
    files["calendar"].append(EVERY_DAY | {"service_id": "sundays", "tuesday": 0})
    files["trips"][2]["service_id"] = "sundays"


@pytest.mark.parametrize(
    ("trips", "transfers", "change", "taken"),
    [
        (THROUGH, [link(5)], None, ""),
        ({"1": "H 08:00, F 08:05", "2": "f 08:05, P 08:15"}, [], None, "1 +2"),
        ({"1": "H 08:00, F 08:05", "2": "G 08:06, P 08:15"}, [], None, ""),
        (THROUGH | {"2": "X 08:06, P 08:15", "3": "X 08:05, F 08:06"}, [], None, ""),
        (THROUGH | {"2": "X 08:06, P 08:15", "3": "X 08:05, F 08:06"}, [], on_sundays, "1 +2"),
    ],
)
def test_a_block_joins_its_trips_in_turn(streets, trips, transfers, change, taken):
    prepare(streets, trips, transfers, "123", change)

    assert vehicles(streets) == taken


def test_such_journeys_are_told_drawn_and_checked(streets):
    trips = {}
    for hour in range(4, 24):
        calls = ("H {}:00, F {}:02", "f {}:02, X {}:04", "Y {}:08, P {}:15")
        trips |= {f"{n}-{hour}": each.replace("{}", f"{hour:02}") for n, each in enumerate(calls)}
    blocks = [trip for trip in trips if trip[0] != "2"]
    prepare(streets, trips, [rule(2, min_transfer_time=200)], blocks)

    text = streets.invoke(question(streets)).stdout
    streets.run(f"meet simulate --parties 2 --homes {sites(streets, 'homes', 'H')}")

    assert "08:02:00 to 08:04:00  Stay seated as it becomes bus 1-8 from Stop f to Stop X" in text
    assert "Walk 200 m to Stop Y" in text
    assert streets.run("verify")["details"] == []
    (longest,) = streets.sql(
        "SELECT max(ST_Length(geom::geography)) AS m FROM ridedb.legs WHERE mode = 'walk'"
    )
    assert longest["m"] == pytest.approx(200, abs=1)
    for expected, damage in [
        ("max_walk", "DELETE FROM feed_transfers"),
        ("change", "UPDATE feed_transfers SET seconds = 241"),
        ("stays_seated", "UPDATE feed_trips SET block = NULL"),
        ("stays_seated", "UPDATE feed_trips SET block = trip"),
        (
            "stays_seated",
            "INSERT INTO feed_links SELECT feed_id, trip, '1' || substr(trip, 2), false"
            " FROM feed_trips",
        ),
        (
            "stays_seated",
            "UPDATE feed_trips SET block = 'b', shifts_s = '{-420}' WHERE trip LIKE '2-%'",
        ),
    ]:
        assert expected in damaged_rules(streets, damage), damage
