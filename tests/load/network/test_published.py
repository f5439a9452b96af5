"""Networks and demand as other programs publish them. The streets are a triangle, 1 2 3."""

import gzip
import shutil

import pytest
import shapely
from pyproj import Transformer

from tests.support.town import DAY, offset

POINTS = {"1": offset(0, 0), "2": offset(300, 0), "3": offset(300, 400)}
METRES = {"12": 300, "23": 400, "31": 500}
ROUND = ("23", "32", "31", "13")


def metres(ends):
    return METRES.get(ends) or METRES[ends[::-1]]


def projected(crs):
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    return {name: project(*point) for name, point in POINTS.items()}


def route(town, ends, options=""):
    start, end = ("{},{}".format(*POINTS[node]) for node in ends)
    found = town.run(f"route --from {start} --to {end} {options}")
    return pytest.approx((found["seconds"], found["metres"]), abs=0.03)


def walk_m(town, ends):
    return route(town, ends, "--mode walk").expected[1]


def said(town, line):
    done = town.invoke(line)
    assert done.exit_code == 0, done.output
    return " ".join(done.stderr.split())


def link(ends, unit_m=1, **more):
    row = {"link_id": ends, "from_node_id": ends[0], "to_node_id": ends[1], "directed": "TRUE"}
    return row | {"length": metres(ends) / unit_m, "free_speed": 36} | more


def gmns(town, links, points=POINTS, **config):
    nodes = [{"node_id": name, "x_coord": x, "y_coord": y} for name, (x, y) in points.items()]
    if config:
        town.write("config.csv", [{"dataset_name": "three", "short_length": "foot", **config}])
    return f"load network {town.write('node.csv', nodes)} {town.write('link.csv', links)} --replace"


def test_gmns_says_which_links_are_directed_and_dir_flag_only_turns_the_line(town):
    links = [link("12", dir_flag=-1), link("23", directed="false"), link("31", directed=0)]

    assert "read as km/h" in said(town, gmns(town, links))

    assert (route(town, "12"), route(town, "21")) == ((30, 300), (90, 900))


@pytest.mark.parametrize(
    ("unit_m", "config", "speed_mps", "note"),
    [
        (1609.344, {"long_length": "mile", "speed": "mph"}, 36 * 0.44704, ""),
        (1000, {"long_length": "Kilometers", "speed": "m/s"}, 36, ""),
        (0.3048, {"long_length": "mile", "speed": "kph"}, 10, "though config.csv says mi"),
        (1609.344, {}, 36 * 0.44704, "'length' is read as mi"),
        (1000, {}, 10, "'length' is read as km"),
    ],
)
def test_gmns_s_units_come_from_its_config_or_the_nodes(town, unit_m, config, speed_mps, note):
    stderr = said(town, gmns(town, [link(ends, unit_m) for ends in METRES], **config))

    assert route(town, "12") == (300 / speed_mps, 300)
    assert note in stderr if note else "is read as" not in stderr


def test_a_gmns_folder_or_zip_brings_its_system_and_lines(town, tmp_path_factory):
    points = projected(32632)
    links = [link("13", length="", geometry_id=7, directed=0)]
    line = shapely.LineString(points.values()).wkt
    town.write("geometry.csv", [{"geometry_id": 7, "geometry": line}])
    gmns(town, links, points, crs=32632)
    archive = shutil.make_archive(tmp_path_factory.mktemp("zip") / "net", "zip", town.folder)

    for whole in (town.folder, archive):
        assert town.run(f"load network {whole} --replace")["car_km"] == pytest.approx(0.7, abs=1e-4)
    assert "'cubit' is no known unit" in town.error(gmns(town, links, long_length="cubit"))


@pytest.mark.parametrize(
    ("uses", "others", "drive_m", "on_foot_m"),
    [
        ({"allowed_uses": "WALK, BIKE"}, "ALL", 900, 300),
        ({"allowed_uses": "auto;bike"}, "all", 300, 900),
        ({"allowed_uses": "auto", "ped_facility": "sidewalk"}, "all", 300, 300),
        ({"allowed_uses": "hov2,bus"}, "all", 900, 900),
        ({"allowed_uses": "Motors"}, "all", 300, 900),
        ({"allowed_uses": ""}, "all", 300, 300),
        ({"allowed_uses": "auto"}, "auto", 300, 300),
    ],
)
def test_gmns_s_allowed_uses(town, uses, others, drive_m, on_foot_m):
    groups = {"motors": "light, truck", "light": "SOV, HOV2"}
    town.write("use_group.csv", [{"use_group": k, "uses": v} for k, v in groups.items()])

    town.run(gmns(town, [link("12", **uses), *(link(e, allowed_uses=others) for e in ROUND)]))

    assert (route(town, "12"), walk_m(town, "12")) == ((drive_m / 10, drive_m), on_foot_m)


def way(ends, forward_s, backward_s, one_way=0, oneway="UNKNOWN"):
    degrees = metres(ends) / 1e5
    line = shapely.set_srid(shapely.LineString([POINTS[node] for node in ends]), 4326)
    return {
        **{"gid": ends, "osm_id": 7, "length": degrees, "length_m": metres(ends)},
        **{"source": ends[0], "target": ends[1], "source_osm": 90, "target_osm": 91},
        **{"cost": degrees * forward_s / abs(forward_s), "cost_s": forward_s},
        **{"reverse_cost": degrees * backward_s / abs(backward_s), "reverse_cost_s": backward_s},
        **{"one_way": one_way, "oneway": oneway, "maxspeed_forward": 5, "maxspeed_backward": 5},
        "the_geom": shapely.to_wkb(line, hex=True, include_srid=True),
    }


def test_osm2pgrouting_s_tables(town):
    nodes = [{"id": n, "osm_id": f"9{n}", "lon": x, "lat": y} for n, (x, y) in POINTS.items()]
    ways = [way("12", -9, 9, -1, "REVERSED"), way("23", 20, 25, 2, "NO"), way("31", 30, 35)]
    bent = shapely.LineString([POINTS["3"], offset(0, 400), POINTS["1"]])
    ways[2]["the_geom"] = shapely.to_wkb(bent, hex=True)
    line = f"load network {town.write('v.csv', nodes)} {town.write('ways.csv', ways)} --strict"

    assert "looks like" not in said(town, line)

    found = [route(town, ends) for ends in ("21", "12", "23", "31")]
    assert found == [(9, 300), (60, 900), (20, 400), (30, 500)]
    points = town.sql("SELECT ST_NPoints(geom) AS n FROM ridedb.streets ORDER BY source_id")
    assert [row["n"] for row in points] == [2, 2, 3]


def edge(ends, **more):
    return {"source": ends[0], "target": ends[1], **more}


def listed(town, edges, options=""):
    nodes = [{"id": name, "lon": lon, "lat": lat} for name, (lon, lat) in POINTS.items()]
    files = f"{town.write('n.csv', nodes)} {town.write('e.csv', edges)}"
    return said(town, f"load network {files} --speed 10m/s --replace --strict {options}")


@pytest.mark.parametrize("closed", [-1, 1_000_000, "Infinity"])
def test_pgrouting_s_costs_close_directions_and_measure_only_what_they_are_said_to(town, closed):
    costs = {"21": (closed, 7), "23": (1, 2), "31": (10, 20)}
    edges = [edge(ends, cost=a, reverse_cost=b) for ends, (a, b) in costs.items()]

    assert "--column drive_s=cost" in listed(town, edges, "--directed")
    assert [route(town, ends) for ends in ("12", "21", "32")] == [(30, 300), (90, 900), (40, 400)]
    assert "does not say what" not in listed(town, edges, "--column drive_s=cost")
    assert [route(town, ends) for ends in ("12", "21", "32")] == [(7, 300), (11, 900), (2, 400)]
    listed(town, edges, "--column length_m=cost")
    assert [route(town, ends) for ends in ("12", "21")] == [(0.7, 7), (1.1, 11)]


def test_a_negative_cost_with_no_reverse_closes_the_edge(town):
    listed(town, [edge("12", cost=-1), edge("23", cost=1), edge("31", cost=1)])

    assert (route(town, "21"), walk_m(town, "21")) == ((90, 900), pytest.approx(900, abs=0.03))


def test_lengths_in_degrees_are_measured(town):
    assert "like degrees" in listed(town, [edge(e, length=m / 1e5) for e, m in METRES.items()])
    assert route(town, "12") == (30, 300)


def test_a_list_of_directions_that_does_not_say_so_names_the_option(town):
    directions = [edge(ends) for ends in ("12", *ROUND)]

    assert "4 of 5 are listed both ways" in listed(town, directions)
    assert "--directed" in listed(town, [each | {"oneway": ""} for each in directions])
    assert "--directed" not in listed(town, directions, "--directed")
    assert "--directed" not in listed(town, [each | {"oneway": "no"} for each in directions])
    assert "--directed" not in listed(town, [edge(ends) for ends in METRES])


def matsim(town, links, crs="EPSG:25832", named=None):
    def attributes(name, value):
        return f'<attributes><attribute name="{name}" class="x">{value}</attribute></attributes>'

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<!DOCTYPE network SYSTEM "network_v2.dtd">',
        f"<network>{attributes('coordinateReferenceSystem', crs if named is None else named)}",
        "<nodes>",
        *(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in projected(crs).items()),
        '</nodes><links capperiod="01:00:00">',
        *(
            f'<link id="{ends}" from="{ends[0]}" to="{ends[1]}" length="{metres(ends)}" {more}'
            f' capacity="600" permlanes="1" oneway="1">{attributes("osm:way:name", "Ring")}</link>'
            for ends, more in links.items()
        ),
        "</links></network>",
    ]
    path = town.folder / "network.xml.gz"
    path.write_bytes(gzip.compress("\n".join(lines).encode()))
    return f"load network {path} --replace"


def test_matsim_s_links_are_one_way_in_metres_a_second_and_for_their_modes(town):
    links = dict.fromkeys(ROUND, 'freespeed="20.0" modes="car,ride"')
    links |= {"12": 'freespeed="10"', "21": 'freespeed="Infinity" modes="pt"'}

    assert town.run(matsim(town, links))["rejected"] == 0

    assert (route(town, "12"), route(town, "21")) == ((30, 300), (45, 900))
    assert walk_m(town, "21") == 300
    assert town.sql("SELECT DISTINCT name FROM ridedb.streets") == [{"name": "Ring"}]


def test_matsim_s_systems(town):
    links = dict.fromkeys(METRES, 'freespeed="10"')

    for crs, named in (("EPSG:31468", "GK4"), ("EPSG:32632", "WGS84_UTM32N"), ("EPSG:4326", "")):
        town.run(matsim(town, links, crs, named))
        assert route(town, "12") == (30, 300)
    for named in ("Atlantis", ""):
        assert "--crs" in town.error(matsim(town, links, named=named))
        town.run(f"{matsim(town, links, named=named)} --crs EPSG:25832")
    assert "no links" in town.error(matsim(town, {}))


def test_fleetpy_s_network_and_demand(town):
    nodes = [
        {"node_index": name, "is_stop_only": False, "pos_x": x, "pos_y": y}
        for name, (x, y) in projected(32632).items()
    ]
    edges = [
        {"from_node": ends[0], "to_node": ends[1], "distance": length, "travel_time": 10}
        for ends, length in METRES.items()
    ]
    (town.folder / "crs.info").write_text("epsg:32632\n")
    town.run(f"load network {town.write('nodes.csv', nodes)} {town.write('edges.csv', edges)}")
    assert route(town, "21") == (20, 900)
    requests = [
        {"rq_time": 28800, "start": 1, "end": 3, "request_id": 0, "number_passenger": 2},
        {"rq_time": 5, "start": "2.0", "end": 1, "request_id": 1, "earliest_pickup_time": 600},
        {"rq_time": 9, "start": 2, "end": 4, "request_id": 2},
    ]

    loaded = town.load("trips", "demand", requests, f"--date {DAY}")

    assert loaded["reasons"] == {"destination_node is not the id of a node of the streets": 1}
    found = town.sql(
        "SELECT trip, party, to_char(depart_at AT TIME ZONE 'Europe/Berlin', 'HH24:MI'), arrive_at,"
        " round(ST_Distance(origin::geography, destination::geography))"
        " FROM ridedb.trips ORDER BY 1"
    )
    assert [tuple(row.values()) for row in found] == [
        ("0", 2, "08:00", None, 500),
        ("1", 1, "00:10", None, 300),
    ]


def test_offers_and_days_may_name_nodes_and_a_point_comes_first(town):
    town.draw("A---B---C")
    offer = {"from_node": "A", "to_node": "B", "depart": f"{DAY} 8:00"}
    town.load("offers", "cars", [offer, offer | town.at("C", "destination_")])
    stays = [{"activity": "home", "node": "A", "depart": "8:00"}, {"node": "C", "arrive": "8:10"}]
    town.load("schedules", "days", [{"person": "ann", "activity": "work"} | s for s in stays])

    named = "SELECT string_agg(source_id, '' ORDER BY source_id) AS ids FROM ridedb_internal.nodes"
    for table, node, ids in (("offer_routes", "target", "BC"), ("stays", "node", "AC")):
        where = f"WHERE id IN (SELECT {node} FROM ridedb_internal.{table})"
        assert town.sql(f"{named} {where}") == [{"ids": ids}]
