"""Restrictions and delays on drawn maps. A residential street takes 12 s for 100 m."""

import pytest

from ridedb.load.osm.delays import driving_side
from tests.support.banned_turns import turns_round

STREET = "highway=residential"
STOPPING_S = 50
BLOCKS = """
    AB
    CDEF
     G H
"""
WAYS = dict.fromkeys(["GD", "DC", "DB", "BAC", "DE", "EF", "FH"], STREET)


def drives_s(osm, *routes):
    return [round(osm.route(*route)["seconds"] - STOPPING_S, 1) for route in routes]


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        ("restriction=no_left_turn", 400),
        ("restriction=no_left_turn, except=bicycle;psv", 400),
        ("restriction:motorcar=no_left_turn", 400),
        ("restriction:motor_vehicle=no_left_turn", 400),
        ("type=restriction:motorcar, restriction=no_left_turn", 400),
        ("restriction=only_left_turn, restriction:motorcar=no_left_turn", 400),
        ("restriction=no_left_turn, except=psv; motorcar", 200),
        ("restriction=no_left_turn, restriction:motorcar=none", 200),
        ("restriction:hgv=no_left_turn", 200),
        ("type=restriction:hgv, restriction=no_left_turn", 200),
        ("restriction:conditional=no_left_turn @ (07:00-09:00)", 200),
        ("restriction=no_left_turn_on_red", 200),
    ],
)
def test_a_restriction_binds_cars_as_tagged(osm, tags, metres):
    loaded = osm.load(BLOCKS, WAYS, bans=[f"GD D DC {tags}"])

    assert (osm.metres("G", "C"), osm.metres("C", "G")) == (metres, 200)
    assert osm.metres("G", "C", "walk") == 200
    assert (loaded["restrictions"], loaded["broken_restrictions"]) == (metres == 400, 0)
    assert ("D" in osm.letters("is_stop")) == (metres == 200)


def test_ways_may_run_either_way_and_be_cut(osm):
    ways = dict.fromkeys(["DG", "CD", "DB", "BAC"], STREET)

    osm.load("AB\nCD\n\n\n\n\n G", ways, bans=["DG D CD restriction=no_left_turn"])

    assert osm.metres("G", "C") == 800


def test_only_bans_every_other_exit_and_the_car_goes_round_the_block(osm):
    osm.load(BLOCKS, WAYS, bans=["GD D DB restriction=only_straight_on"])

    assert [osm.metres("G", goal) for goal in "BCE"] == [200, 400, 600]
    assert not turns_round(osm.route("G", "E")["geometry"]["coordinates"])


def test_turning_round_is_the_last_resort_and_dearer_than_any_turn(osm):
    ways = dict.fromkeys(["GD", "DC", "DB"], STREET)

    osm.load(BLOCKS, ways, bans=["GD D DC restriction=no_left_turn"])

    assert turns_round(osm.route("G", "C")["geometry"]["coordinates"])
    assert drives_s(osm, "GC") == [48 + 50 + 3]


def test_no_entry_and_no_exit_have_several_ways(osm):
    osm.load(BLOCKS, WAYS, bans=["GD+DE D DC restriction=no_entry"])
    assert [osm.metres(start, "C") for start in "GE"] == [400, 400]

    osm.load(BLOCKS, WAYS, bans=["GD D DC+DE restriction=no_exit"], options="--replace")
    assert [osm.metres("G", goal) for goal in "CE"] == [400, 600]


@pytest.mark.parametrize("via", ["DE+EF", "EF+DE"])
def test_a_ban_via_ways_binds_only_those_who_drive_all_of_it(osm, via):
    osm.load(BLOCKS, WAYS, bans=[f"GD {via} FH restriction=no_u_turn"])

    assert (osm.metres("G", "H"), osm.metres("C", "H"), osm.metres("H", "G")) == (800, 400, 400)
    assert osm.letters("is_stop") == "BCGH"


def test_only_via_a_way_bans_leaving_it_anywhere(osm):
    ways = WAYS | {"EI": STREET}

    osm.load("AB\nCDEF\n GIH", ways, bans=["GD DE+EF FH restriction=only_right_turn"])

    assert [osm.metres("G", goal) for goal in "HIC"] == [400, 700, 800]
    assert osm.metres("C", "I") == 300


@pytest.mark.parametrize(
    "ban",
    [
        "GD D XY restriction=no_left_turn",
        "GD D XY restriction=only_left_turn",
        "GD E DC restriction=no_left_turn",
        "GD  DC restriction=no_left_turn",
        " D DC restriction=no_left_turn",
        "GD D+E DC restriction=no_left_turn",
        "GD+DE D DC restriction=no_left_turn",
        "GD EF DC restriction=no_left_turn",
        "GD D DC restriction=sometimes",
        "GD D DC note=unfinished",
    ],
)
def test_a_broken_relation_is_counted_and_skipped(osm, ban):
    loaded = osm.load(BLOCKS, WAYS, bans=[ban])

    assert (loaded["restrictions"], loaded["broken_restrictions"]) == (0, 1)
    assert osm.metres("G", "C") == 200


def test_a_way_that_runs_through_the_via_counts_if_cars_come_from_one_side_only(osm):
    for oneway, metres in (("no", 200), ("yes", 400)):
        ways = {"GDB": f"{STREET}, oneway={oneway}"} | dict.fromkeys(["DC", "BAC", "CG"], STREET)
        ways["CG"] += ", oneway=yes"
        osm.load(BLOCKS, ways, bans=["GDB D DC restriction=no_left_turn"], options="--replace")

        assert osm.metres("G", "C") == metres


def test_a_street_that_bans_cut_off_has_no_stop_nodes(osm):
    bans = [f"{way} D DE restriction=no_entry" for way in ("GD", "DC", "DB")]

    loaded = osm.load(BLOCKS, WAYS, bans=bans)

    assert (osm.letters("is_stop"), loaded["stop_nodes"]) == ("BCG", 3)


@pytest.mark.parametrize(("side", "left_s", "right_s"), [("right", 6, 3), ("left", 3, 6)])
def test_a_turn_across_traffic_takes_longer(osm, side, left_s, right_s):
    osm.load(BLOCKS, WAYS, options=f"--driving-side {side}")

    assert drives_s(osm, "GB", "GC", "GE", "EH") == [24, 24 + left_s, 24 + right_s, 24]


def test_the_side_of_driving_is_that_of_the_country(osm):
    cities = [(-3.0, 51.59), (139.7, 35.7), (144.96, -37.81), (6.08, 50.78), (-74.0, 40.7)]

    assert [driving_side(*city) for city in cities] == ["left"] * 3 + ["right"] * 2
    assert osm.load(BLOCKS, WAYS)["driving_side"] == "right"


@pytest.mark.parametrize(
    ("tags", "there_s", "back_s"),
    [
        ("highway=traffic_signals", 3, 3),
        ("highway=traffic_signals, traffic_signals:direction=forward", 3, 0),
        ("highway=traffic_signals, traffic_signals=emergency", 0, 0),
        ("highway=stop, direction=backward", 0, 2),
    ],
)
def test_signals_and_signs_hold_up_those_whom_they_face(osm, tags, there_s, back_s):
    osm.load("ABC", {"ABC": STREET}, {"B": tags})

    assert drives_s(osm, "AC", "CA") == [24 + there_s, 24 + back_s]


def test_a_sign_beside_a_junction_faces_those_who_come_to_it(osm, monkeypatch):
    monkeypatch.setattr("tests.support.osm_map.STEP_M", 25)
    ways = {"ABC": STREET, "BDE": STREET}

    osm.load("A   B   C\n    D\n\n\n    E", ways, {"D": "highway=stop"})

    assert drives_s(osm, "EC", "AE") == [24 + 3 + 2, 24 + 3]


def test_a_stop_sign_for_the_minor_road_spares_the_main_one(osm):
    ways = {"ABC": "highway=tertiary, maxspeed=30", "BD": STREET}

    osm.load("ABC\n D", ways, {"B": "highway=stop, stop=minor"})

    assert drives_s(osm, "AC", "DC") == [24, 24 + 3 + 2]


def test_each_direction_has_its_own_limit(osm, town):
    osm.load("A B", {"AB": f"{STREET}, maxspeed:forward=72, maxspeed:backward=36"})

    assert drives_s(osm, "AB", "BA") == [10, 20]
    (street,) = town.sql("SELECT drive_s, reverse_drive_s FROM ridedb.streets")
    assert sorted(street.values()) == pytest.approx([10, 20], abs=0.01)


@pytest.mark.parametrize("city", ["newport/newport", "nyc/midtown"])
def test_no_drive_in_a_real_city_takes_a_banned_turn(town, data, city):
    from tests.benchmarks.routes import own_routes, random_homes
    from tests.support.banned_turns import Restrictions

    extract = data / f"{city}.osm.pbf"
    restrictions, pairs = Restrictions(extract), random_homes(extract, 300).reshape(-1, 4)
    town.run(f"load osm '{extract}'")
    with town.database.connect() as connection:
        lines = list(filter(None, own_routes(connection, pairs)[1]))
        # The check can fail: with turns forgotten, many routes break a ban.
        connection.execute(
            "UPDATE ridedb_internal.region SET has_turns = false, is_indexed = false"
        )
        heedless = filter(None, own_routes(connection, pairs[:40])[1])

    assert len(lines) > 0.95 * len(pairs)
    assert not any(map(restrictions.are_broken_by, lines))
    assert sum(map(restrictions.are_broken_by, heedless)) > 2
