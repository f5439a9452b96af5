"""Every matcher on a town full of bans: its rides' lines keep them, and `verify` sees it if not."""

import json
import random
from itertools import pairwise, product

import pytest

from tests.support.banned_turns import Restrictions
from tests.support.damage import rules_broken

LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghij"
ROWS = [LETTERS[at : at + 6] for at in range(0, 36, 6)]
DAY = "--date 2026-03-10"


@pytest.fixture
def bans(osm, town):
    rng = random.Random(3)
    ways = [a + b for line in (*ROWS, *zip(*ROWS, strict=True)) for a, b in pairwise(line)]

    def onward(way, node):
        return rng.choice([each for each in ways if node in each and each != way])

    listed = []
    for node, kind in product("IKOVXb", ["no_left_turn"] * 3):
        start = onward(None, node)
        listed.append(f"{start} {node} {onward(start, node)} restriction={kind}")
    listed += ["ST T TZ restriction=only_right_turn", "PQ QW VW restriction=no_u_turn"]
    shops = dict.fromkeys("AFHPUej", "shop=supermarket")
    picture = "\n\n".join(" ".join(row) for row in ROWS)
    osm.load(picture, dict.fromkeys(ways, "highway=residential"), shops, bans=listed)
    return Restrictions(town.folder / "map.osm")


def test_rides_keep_the_bans_at_their_stops_too(town, bans):
    town.run(f"generate trips --name t --trips 40 --span 10min --activity supermarket {DAY}")
    town.run(f"generate schedules --name s --people 30 {DAY}")
    town.run(f"generate offers --name o --people 10 --offers 40 --requests 60 --days 1 {DAY}")
    taxis = [
        town.at("A", "origin_") | town.at(door, "destination_") | {"depart": "2026-03-10 08:00"}
        for door in LETTERS[1::2]
    ]
    town.load("trips", "h", taxis)
    for line in (
        "trips t --max-trips 3",
        "groups t --max-detour 100%",
        "schedules s --max-detour 200%",
        "offers o-requests --offers o --min-ride 100m --max-delay 3h",
        "offers o-requests --offers o --min-ride 100m --max-delay 3h --walk straight",
        f"hub h --hub {town.point('A')} --max-delay 5min --max-trips 3 --max-walk 200m",
    ):
        run = town.run(f"match {line}")
        rides = town.sql(
            "SELECT ST_AsGeoJSON(geom) FROM ridedb.rides WHERE run_id = %s", run["run"]
        )

        assert run["shared_trips"], line
        assert town.run("verify")["violations"] == 0, line
        lines = [json.loads(ride["st_asgeojson"])["coordinates"] for ride in rides]
        assert not any(map(bans.are_broken_by, lines)), line


def test_verify_reports_a_banned_turn_on_the_way_and_at_a_stop(osm, town):
    osm.load("ABCDE", dict.fromkeys(["AB", "BC", "CD", "DE"], "highway=residential"))
    rows = [
        town.at(start, "origin_") | town.at("E", "destination_") | {"depart": "2026-03-10 08:00"}
        for start in "AC"
    ]
    town.load("trips", "t", rows)
    assert town.run("match trips t")["rides"] == 1
    first, second = (
        row["path"]
        for row in town.sql(
            "SELECT path FROM ridedb_internal.ride_stops WHERE seq > 1 ORDER BY seq"
        )
    )

    town.execute("INSERT INTO ridedb_internal.banned_paths VALUES (%s)", first + second[:1])
    assert rules_broken(town, "SELECT") == {"turn"}
    town.execute("DELETE FROM ridedb_internal.banned_paths")
    town.execute("CREATE TABLE kept AS TABLE ridedb_internal.turns")
    for turn in (first, [first[-1], second[0]]):
        town.execute(
            "DELETE FROM ridedb_internal.turns WHERE ARRAY[from_edge, to_edge] = %s::int[]", turn
        )
        assert rules_broken(town, "SELECT") == {"turn"}
        town.execute("INSERT INTO ridedb_internal.turns TABLE kept ON CONFLICT DO NOTHING")
    assert rules_broken(town, "SELECT") == set()
