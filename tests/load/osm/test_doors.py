"""Doors and their streets, restricted areas, ferries and the parts that no car reaches."""

from itertools import pairwise

import numpy as np
import psycopg
import pytest

from tests.support.town import offset

STREET, ROAD = "highway=residential", "highway=secondary"
PRIVATE = f"{STREET}, access=private"
# From A to D is 1,400 m by the ring road, and 600 m by way of x and y.
RING = """
    ABx yCD



     E   F
"""
RING_ROAD = {"AB": ROAD, "CD": ROAD, "BEFC": ROAD}
BANKS = """
    A  C

    B  D

    E  F

    G
"""
SHORES = {"ABEG": STREET, "CDF": STREET}


def door(town, name, east_m, south_m):
    town.points[name] = offset(east_m, south_m)


def trip(town, name, start, end):
    ends = town.at(start, "origin_") | town.at(end, "destination_")
    return {"id": name, **ends, "depart": "2026-03-10 08:00"}


def test_a_door_is_on_its_street_though_the_close_behind_has_a_nearer_node(osm, town):
    osm.load("A B\n CD", {"AB": STREET, "BDC": STREET})
    door(town, "h", 95, 30)

    assert osm.metres("h", "B") == osm.metres("h", "B", "walk") == 200


def test_a_door_by_a_fast_trunk_road_takes_the_next_street(osm, town):
    osm.load(
        "ABx CD\n E  F",
        {"AB": STREET, "BxC": "highway=trunk", "CD": STREET, "BEFC": STREET},
    )

    assert osm.letters("is_stop") == "AD"
    assert osm.route("x", "A")["from_snap_m"] > 90


@pytest.mark.parametrize(
    ("lane", "nodes"),
    [
        (f"{STREET}, motor_vehicle=destination", {}),
        (f"{STREET}, access=delivery", {}),
        (PRIVATE, {}),
        ("highway=service, service=parking_aisle", {}),
        ("highway=service", {"x": "amenity=fuel"}),
        (STREET, {"x": "access=customers", "y": "access=customers"}),
        (STREET, {"x": "barrier=gate, access=private", "y": "barrier=gate, access=private"}),
    ],
)
def test_a_way_for_ends_serves_its_doors_and_is_no_short_cut(osm, lane, nodes):
    osm.load(RING, RING_ROAD | {"Bx": lane, "xy": lane, "yC": lane}, nodes)

    assert osm.metres("A", "D") == 1400
    assert (osm.metres("x", "A"), osm.metres("D", "y")) in ((200, 200), (100, 200))


def test_plain_gates_shut_off_an_estate_but_one_alone_shuts_off_nothing(osm):
    picture, gate = "ABgxyhCD\n\n\n\n E    F", "barrier=gate"
    ways = RING_ROAD | {"Bgx": STREET, "xy": STREET, "yhC": STREET}

    osm.load(picture, ways, {"g": gate})
    assert osm.metres("A", "D") == 700
    osm.load(picture, ways, {"g": gate, "h": gate}, options="--replace")
    assert (osm.metres("A", "D"), osm.metres("x", "A"), osm.metres("y", "D")) == (1500, 300, 300)


def test_residents_walk_out_of_a_private_street_and_nobody_walks_through(osm):
    osm.load(RING, RING_ROAD | dict.fromkeys(("Bx", "xy", "yC"), PRIVATE))

    assert (osm.metres("x", "A", "walk"), osm.metres("A", "D", "walk")) == (200, 1400)


def test_an_estate_with_one_gate_in_and_another_out_is_served(osm):
    one_way = f"{PRIVATE}, oneway=yes"
    osm.load(
        "ABCD\n xy\n\n z",
        {"ABCD": ROAD, "Bx": one_way, "xy": one_way, "yC": one_way, "xz": PRIVATE},
    )

    assert (osm.metres("A", "z"), osm.metres("z", "A"), osm.metres("A", "D")) == (400, 600, 300)


def test_a_driveway_at_a_junction_is_no_way_round_its_ban(osm):
    ways = {"AB": ROAD, "BC": f"{ROAD}, oneway=yes", "BD": ROAD, "CED": ROAD, "Bx": PRIVATE}

    osm.load(" x\nAB  C\n D  E", ways, bans=["AB B BD restriction=no_right_turn"])

    assert osm.metres("A", "D") == 800


def test_the_hov_option_opens_a_car_pool_road(osm):
    ways = RING_ROAD | {"BxyC": f"{ROAD}, access=hov"}

    osm.load(RING, ways)
    assert osm.metres("A", "D") == 1400
    osm.load(RING, ways, options="--replace --hov")
    assert osm.metres("A", "D") == 600


def test_a_node_s_access_closes_the_street_unless_the_node_is_a_place(osm):
    ways = RING_ROAD | {"BxyC": STREET}

    osm.load(RING, ways, {"x": "motor_vehicle=no"})
    assert (osm.metres("A", "D"), osm.metres("A", "D", "walk")) == (1400, 600)
    osm.load(RING, ways, {"x": "amenity=parking, access=private"}, options="--replace")
    assert osm.metres("A", "D") == 600


def test_people_walk_over_a_platform_that_is_a_relation(osm):
    ways = RING_ROAD | {"Bx": "highway=footway", "xy": "", "yC": "highway=footway"}

    osm.load(RING, ways, areas={(5,): "railway=platform"})

    assert osm.metres("A", "D", "walk") == 600


@pytest.mark.parametrize(
    ("tags", "crossing_s"),
    [("duration=00:20", 1200 + 600), ("duration=PT5M, interval=10", 300 + 300), ("foot=yes", 672)],
)
def test_a_ferry_takes_its_duration_and_a_wait(osm, tags, crossing_s):
    osm.load(BANKS, SHORES | {"AC": f"route=ferry, motorcar=yes, {tags}"})

    drive, walk = osm.route("A", "C"), osm.route("A", "C", "walk")

    assert (drive["seconds"], walk["seconds"]) == pytest.approx(
        (crossing_s + 50, crossing_s), abs=1
    )
    assert (drive["metres"], walk["metres"]) == pytest.approx((300, 300), abs=1)


def test_a_ferry_route_s_duration_is_for_all_its_ways(osm):
    ways = SHORES | {"Ax": "", "xC": ""}

    osm.load(BANKS.replace("A  C", "Ax C"), ways, areas={(3, 4): "route=ferry, duration=30"})

    assert osm.route("A", "C", "walk")["seconds"] == pytest.approx(1800 + 600, abs=1)


@pytest.mark.parametrize("link", [{}, {"AC": "route=ferry"}, {"AC": "highway=path, bridge=yes"}])
def test_a_door_that_no_car_reaches_is_set_aside(osm, town, link):
    osm.load(BANKS, SHORES | link)
    east, west = (f"ST_Point({town.point(name)})" for name in "DB")

    loaded = town.load("trips", "t", [trip(town, "west", "B", "G"), trip(town, "east", "D", "G")])

    assert (loaded["loaded"], loaded["rejected"]) == (1, 1)
    assert "no car can reach" in town.sql("SELECT reason FROM ridedb.rejected_rows")[0]["reason"]
    assert town.sql(f"SELECT * FROM ridedb.route({east}, {west})") == []
    both = f"ARRAY[{east}, {west}]"
    assert town.sql(f"SELECT origin, destination FROM ridedb.drive_costs({both}, {both})") == [
        {"origin": 2, "destination": 2}
    ]
    assert "no car can reach" in town.error(
        f"route --from {town.point('D')} --to {town.point('B')}"
    )
    assert osm.metres("C", "F", "walk") == 400
    with pytest.raises(psycopg.Error, match="no car can reach"):
        town.execute(
            f"INSERT INTO ridedb.places (place, category, geom) VALUES ('p', 'cafe', {east})"
        )


def test_a_door_behind_bollards_walks_to_the_nearest_stop_along_its_street(osm):
    bollard = "barrier=bollard"

    osm.load(
        RING, RING_ROAD | {"Bx": STREET, "xy": STREET, "yC": STREET}, {"x": bollard, "y": bollard}
    )

    assert (osm.metres("x", "A"), osm.metres("y", "D")) == (200, 200)


def random_town(seed):
    """A grid in which any street may be one-way, or only for the ends of drives."""
    rng = np.random.default_rng(seed)
    grid = np.array([*"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvw"]).reshape(7, 7)
    pairs = [a + b for rows in (grid, grid.T) for row in rows for a, b in pairwise(row)]
    ways = {}
    for pair in pairs:
        on_rim = not set(pair) & set(grid[1:-1, 1:-1].ravel())
        is_private, is_one_way = rng.random(2) < np.array([0.75, 0.4]) * (not on_rim)
        tags = f"{PRIVATE if is_private else STREET}, maxspeed={rng.choice([10, 30, 90])}"
        ways[pair[:: rng.choice([1, -1])]] = tags + ", oneway=yes" * int(is_one_way)
    return "\n".join(map("".join, grid)), ways


@pytest.mark.parametrize("seed", range(6))
def test_no_drive_passes_through_an_area_and_no_stop_in_one_saves_anything(osm, town, seed):
    picture, ways = random_town(seed)

    def drives(metric):
        found = town.sql(
            "SELECT a.source_id AS a, b.source_id AS b, seconds, metres"
            " FROM (SELECT array_agg(id) AS ids FROM ridedb_internal.nodes WHERE is_stop) AS stops"
            " CROSS JOIN ridedb_internal.route_table(%s, ids, ids)"
            " JOIN ridedb_internal.nodes AS a ON a.id = ids[source_seq]"
            " JOIN ridedb_internal.nodes AS b ON b.id = ids[target_seq]",
            metric,
        )
        cost = "seconds" if metric == "drive" else "metres"
        return {(row["a"], row["b"]): row[cost] for row in found}

    osm.load(picture, {way: tags for way, tags in ways.items() if "private" not in tags})
    public = {metric: drives(metric) for metric in ("drive", "shortest")}
    osm.load(picture, ways, options="--replace")

    for metric, without in public.items():
        costs = drives(metric)
        stops = sorted({a for a, _ in costs})
        table = np.array([[costs[a, b] for b in stops] for a in stops])
        assert len(costs) > len(without)
        assert (table[:, :, None] + table[None] >= table[:, None, :] - 1e-6).all()
        # A side street makes a bend a turn, so times may grow.
        assert all(costs[pair] >= cost - 1e-6 for pair, cost in without.items())


def test_one_point_and_many_snap_alike(osm, town):
    osm.load(*random_town(0))
    spots = np.random.default_rng(0).uniform(-50, 650, (2500, 2))
    spots[:500] = spots[:500].round(-1)  # on streets, at nodes and half-way between them
    lons, lats = np.array([offset(*spot) for spot in spots]).T.tolist()

    for kind in ("stop", "walk"):
        found = town.sql(
            "SELECT many.node = one.node AS is_same"
            " FROM (SELECT %s::float8[] AS lons, %s::float8[] AS lats, %s AS kind) AS given,"
            " ridedb_internal.snap_all(lons, lats, kind) AS many, ridedb_internal.locate("
            "   ST_Point(lons[point + 1], lats[point + 1]), 'It', kind) AS one",
            lons,
            lats,
            kind,
        )
        assert len(found) == len(spots)
        assert all(row["is_same"] for row in found)
