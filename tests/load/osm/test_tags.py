import pytest

from ridedb.load.osm.place_tags import categories, is_restricted
from ridedb.load.osm.speed_tags import speed_limit_kmh
from ridedb.load.osm.street_tags import barrier_passage, way_rule


def tags(text):
    return dict(each.split("=") for each in text.split())


@pytest.mark.parametrize(
    ("text", "uses"),
    [
        ("residential", "forward backward foot"),
        ("residential oneway=yes", "forward foot"),
        ("residential oneway=-1", "backward foot"),
        ("residential oneway=reversible", "foot"),
        ("residential oneway=alternating", "forward backward foot"),
        ("residential oneway=no oneway:motor_vehicle=yes", "forward foot"),
        ("residential motor_vehicle:forward=no", "backward foot"),
        ("primary junction=roundabout", "forward foot"),
        ("primary junction=circular oneway=no", "forward backward foot"),
        ("motorway", "forward"),
        ("motorway access=yes", "forward"),
        ("motorway foot=yes", "forward foot"),
        ("motorway_link oneway=no", "forward backward"),
        ("trunk motorroad=yes", "forward backward"),
        ("primary foot=no", "forward backward"),
        ("primary foot=use_sidepath", "forward backward foot"),
        ("service access=private", ""),
        ("service access=private foot=yes", "foot"),
        ("service access=no motor_vehicle=destination", "forward backward"),
        ("service access=customers", "forward backward foot"),
        ("service service=emergency_access", "foot"),
        ("unclassified motor_vehicle=agricultural;forestry", "foot"),
        ("unclassified access=agricultural", "foot"),
        ("unclassified vehicle=no motorcar=yes", "forward backward foot"),
        ("track access=yes", "foot"),
        ("track motor_vehicle=yes", "forward backward foot"),
        ("pedestrian area=yes motor_vehicle=yes", "foot"),
        ("steps motor_vehicle=yes", "foot"),
        ("cycleway foot=no", ""),
        ("residential oneway:vehicle=yes", "forward foot"),
        ("residential oneway=yes oneway:motorcar=unknown", "forward foot"),
        ("residential motor_vehicle=no motor_vehicle:backward=yes", "backward foot"),
        ("residential vehicle:forward=no motorcar=yes", "forward backward foot"),
        ("residential access=no motorcar=discouraged", "forward backward"),
        ("residential smoothness=impassable", "foot"),
        ("trunk motorroad=yes sidewalk=right", "forward backward foot"),
        ("trunk motorroad=yes sidewalk:left=yes foot=no", "forward backward"),
        ("busway", ""),
        ("busway sidewalk=both", "foot"),
        ("busway motor_vehicle=destination", "forward backward"),
        ("construction", ""),
        ("proposed foot=yes", ""),
    ],
)
def test_who_may_use_a_way(text, uses):
    rule = way_rule(tags(f"highway={text}"))

    found = [use for use in ("forward", "backward", "foot") if rule and getattr(rule, use)]
    assert found == uses.split()


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("50", 50),
        ("30 mph", 48.28),
        ("20mph", 32.19),
        ("60 km/h", 60),
        ("10 knots", 18.52),
        ("80; 50", 50),
        ("none", 130),
        ("walk", 7),
        ("PT:urban", 50),
        ("DE:rural", 100),
        ("DE:zone:30", 30),
        ("DE:zone30", 30),
        ("GB:zone20", 32.19),
        ("GB:nsl_single", 96.56),
        ("RU:urban", 60),
        ("FR:rural", 80),
        ("BE-VLG:rural", 70),
        ("GB:motorway", 112.65),
        ("DE:30", 30),
        ("signals", None),
        ("0", None),
        ("5000", None),
        ("", None),
    ],
)
def test_speed_limits(text, kmh):
    assert speed_limit_kmh(text) == pytest.approx(kmh, abs=0.01)


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("residential", 30),
        ("motorway maxspeed=signals", 110),
        ("residential maxspeed=20", 20),
        ("primary oneway=yes maxspeed=50 maxspeed:forward=70 maxspeed:backward=30", 70),
        ("primary maxspeed=50 maxspeed:forward=70", 70),
        ("primary maxspeed=50 maxspeed:backward=70", 50),
        ("primary maxspeed=50 maxspeed:motorcar=70", 70),
        ("primary maxspeed:type=GB:nsl_single", pytest.approx(96.56, abs=0.01)),
        ("primary zone:maxspeed=DE:30", 30),
        ("primary maxspeed=70 source:maxspeed=DE:urban", 70),
        ("primary source:maxspeed=none", 60),
    ],
)
def test_a_way_without_a_limit_has_its_class_s_speed(text, kmh):
    assert way_rule(tags(f"highway={text}")).speed_kmh == kmh


@pytest.mark.parametrize(
    ("text", "car", "foot"),
    [
        ("gate", True, True),
        ("toll_booth", True, True),
        ("kerb", True, True),
        ("gate access=private", False, False),
        ("gate locked=yes foot=yes", False, True),
        ("bollard", False, True),
        ("bollard access=yes", False, True),
        ("bollard motor_vehicle=yes", True, True),
        ("gate;bollard", False, True),
        ("wall", False, False),
    ],
)
def test_who_gets_past_a_barrier(text, car, foot):
    assert barrier_passage(tags(f"barrier={text}")) == (car, foot)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("amenity=fuel shop=convenience", "convenience fuel"),
        ("amenity=Cafe;bar", "bar cafe"),
        ("office=lawyer", "office"),
        ("office=yes shop=yes", "office shop"),
        ("amenity=doctors healthcare=doctor", "doctors"),
        ("amenity=bench shop=vacant office=no", ""),
        ("amenity=pub disused=yes", ""),
        ("leisure=swimming_pool", ""),
        ("leisure=swimming_pool name=Lido", "swimming_pool"),
    ],
)
def test_categories(text, expected):
    assert categories(tags(text)) == expected.split()


def test_paid_and_private_places_are_restricted():
    assert all(is_restricted(tags(t)) for t in ("fee=yes", "fee=Mo-Fr", "fee=no access=private"))
    assert not any(is_restricted(tags(t)) for t in ("", "fee=no", "access=customers"))
