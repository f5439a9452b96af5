import pytest

from ridedb.load.osm.measure_tags import duration_s, size_m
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
        ("service access=private", "forward backward foot ends_only foot_ends_only"),
        ("service access=private foot=yes", "forward backward foot ends_only"),
        ("footway access=private", ""),
        ("service access=no motor_vehicle=destination", "forward backward ends_only"),
        ("service access=customers", "forward backward foot ends_only"),
        ("residential vehicle=delivery", "forward backward foot ends_only"),
        ("residential motorcar=agricultural;destination", "forward backward foot ends_only"),
        ("residential access=destination motorcar=yes", "forward backward foot"),
        ("residential motor_vehicle:forward=destination", "backward foot"),
        ("service service=parking_aisle access=yes", "forward backward foot ends_only"),
        ("service service=drive-through", "forward backward foot ends_only"),
        ("service service=alley", "forward backward foot"),
        ("pedestrian motor_vehicle=delivery", "foot"),
        ("residential access=share_taxi", "foot"),
        ("residential motor_vehicle=psv;emergency", "foot"),
        ("residential access=no psv=yes", ""),
        ("residential maxwidth=1.5", "foot"),
        ("residential maxwidth=6'6\"", "forward backward foot"),
        ("residential maxheight:physical=5'", "foot"),
        ("residential maxheight=default", "forward backward foot"),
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
        ("busway motor_vehicle=destination", "forward backward ends_only"),
        ("construction", ""),
        ("proposed foot=yes", ""),
    ],
)
def test_who_may_use_a_way(text, uses):
    rule = way_rule(tags(f"highway={text}"))

    every = ("forward", "backward", "foot", "ends_only", "foot_ends_only")
    assert [use for use in every if rule and getattr(rule, use)] == uses.split()


@pytest.mark.parametrize(
    ("text", "alone", "with_option"),
    [
        ("access=hov", False, True),
        ("motor_vehicle=hov;bus", False, True),
        ("hov=designated", False, True),
        ("access=no hov=yes", False, True),
        ("hov:lanes=designated|designated", False, True),
        ("hov:lanes=designated|yes hov=designated", True, True),
        ("hov:lanes=designated||", True, True),
        ("hov=lane", True, True),
        ("access=no", False, False),
    ],
)
def test_car_pool_roads_are_closed_unless_asked_for(text, alone, with_option):
    found = [bool(way_rule(tags(f"highway=motorway {text}"), hov)) for hov in (False, True)]

    assert found == [alone, with_option]


@pytest.mark.parametrize(
    ("text", "may_stop"),
    [
        ("trunk", False),
        ("trunk_link maxspeed=100 sidewalk=no", False),
        ("trunk maxspeed=50", True),
        ("trunk maxspeed=100 sidewalk=left", True),
        ("trunk sidewalk:both=separate", True),
        ("primary maxspeed=100", True),
    ],
)
def test_nobody_stops_on_a_fast_trunk_road_without_a_pavement(text, may_stop):
    assert way_rule(tags(f"highway={text}")).may_stop == may_stop


@pytest.mark.parametrize(
    ("text", "car", "foot"),
    [
        ("", False, True),
        ("motor_vehicle=yes", True, True),
        ("motorcar=customers foot=no", True, False),
        ("ferry=secondary", True, True),
        ("ferry=secondary motorcar=no", False, True),
        ("motor_vehicle=private", False, True),
    ],
)
def test_whom_a_ferry_carries(text, car, foot):
    assert way_rule(tags(f"route=ferry {text}"))[:3] == (car, car, foot)


def test_a_crossing_s_access_is_not_the_road_s():
    assert barrier_passage(tags("highway=crossing motor_vehicle=no")).car
    assert not barrier_passage(tags("motor_vehicle=no")).car


def test_sizes_and_durations():
    sizes_m = {"2": 2, "1,5": 1.5, "2.1 m": 2.1, "150 cm": 1.5, "5'6\"": 1.6764, "6 ft": 1.8288}
    minutes = {"25": 25, "1:05": 65, "00:02:30": 2.5, "PT1H30M": 90, "P1D": 1440, "20 min": 20}

    assert {text: size_m(text) for text in sizes_m} == pytest.approx(sizes_m)
    assert {text: duration_s(text) / 60 for text in minutes} == minutes
    assert size_m("none") == duration_s("varies") == duration_s("") == 0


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
        ("kerb kerb=raised", False, True),
        ("kerb height=0.15", False, True),
        ("kerb kerb=lowered", True, True),
        ("yes", False, True),
        ("yes motorcar=yes", True, True),
        ("height_restrictor maxheight=1.6", False, True),
        ("height_restrictor maxheight=2.1", True, True),
        ("gate access=no", False, False),
        ("gate access=emergency", False, True),
        ("gate access=private", True, True),
        ("gate locked=yes foot=yes", False, True),
        ("bollard", False, True),
        ("bollard access=yes", True, True),
        ("bollard access=private", False, False),
        ("bollard motor_vehicle=yes", True, True),
        ("gate;bollard", False, True),
        ("wall", False, False),
    ],
)
def test_who_gets_past_a_barrier(text, car, foot):
    assert barrier_passage(tags(f"barrier={text}"))[:2] == (car, foot)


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
    assert all(is_restricted(tags(t)) for t in ("access=customers", "motorcar=customers;private"))
    assert not any(is_restricted(tags(t)) for t in ("", "fee=no", "amenity=fuel access=customers"))
