import gzip

import pytest
from pyproj import Transformer

from tests.support.town import offset

POINTS = {"1": offset(0, 0), "2": offset(300, 0), "3": offset(300, 400)}
KEYS = {
    "graph": "crs created_with",
    "node": "x y lon lat barrier",
    "edge": "osmid oneway length speed_kph travel_time maxspeed name highway geometry from to"
    " access foot bridge reversed motor_vehicle:backward",
}


def data(values):
    return "".join(f'<data key="d_{name}">{value}</data>' for name, value in values.items())


def graphml(edges, kind="directed", crs="epsg:4326", points=POINTS, barriers=None):
    """Laid out as by NetworkX: an element a line, and the graph's own data last."""
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    lines = ['<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    for owner, names in KEYS.items():
        lines += [f'<key id="d_{n}" for="{owner}" attr.name="{n}"/>' for n in names.split()]
    lines.append(f'<graph edgedefault="{kind}">')
    for name, (lon, lat) in points.items():
        x, y = project(lon, lat)
        degrees = {} if crs == "epsg:4326" else {"lon": lon, "lat": lat}
        if name in (barriers or {}):
            degrees["barrier"] = barriers[name]
        lines.append(f'<node id="{name}">{data({"y": y, "x": x} | degrees)}</node>')
    for (a, b), values in edges:
        lines.append(f'<edge source="{a}" target="{b}" id="0">{data(values)}</edge>')
    about = {"crs": crs, "created_with": "OSMnx 2.1.2"}
    return "\n".join([*lines, data(about), "</graph></graphml>"])


def command(town, text, name="city.graphml"):
    path = town.folder / name
    path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return f"load network {path}"


def seconds(town, ends):
    start, end = ("{},{}".format(*POINTS[node]) for node in ends)
    return town.run(f"route --from {start} --to {end}")["seconds"]


def test_each_edge_of_a_directed_graph_is_one_direction_with_its_own_time(town):
    merged = {"osmid": "[7, 8]", "name": "['High Street', \"King's Road\"]"}
    edges = [
        ("12", {"oneway": False, "length": 300, "travel_time": 50, "speed_kph": 99}),
        ("21", {"oneway": False, "length": 300, "speed_kph": 36}),
        ("23", {"oneway": True, "length": 400, "maxspeed": "['72', '100']", **merged}),
        ("31", {"oneway": True, "length": 500}),
        ("39", {}),
    ]

    town.run(command(town, graphml(edges), "city.graphml.gz") + " --speed 5m/s")

    assert [seconds(town, ends) for ends in ("12", "21", "23", "32")] == [50, 30, 20, 150]
    assert town.sql("SELECT source_id, name FROM ridedb.streets WHERE name IS NOT NULL") == [
        {"source_id": "7;8", "name": "High Street;King's Road"}
    ]
    assert town.sql("SELECT line FROM ridedb.rejected_rows") == [{"line": 33}]


def test_osmnx_s_paths_are_closed_to_cars_and_a_name_in_brackets_is_no_list(town):
    street = {"highway": "residential", "travel_time": 10, "name": "[old] Lane"}
    path = {"highway": "['steps', 'service']", "travel_time": 1}
    edges = [(ends, street) for ends in ("12", "21", "23", "32")] + [("13", path)]
    line = command(town, graphml(edges))

    town.run(line)
    assert seconds(town, "13") == 20
    names = town.sql("SELECT DISTINCT name FROM ridedb.streets WHERE name IS NOT NULL")
    assert names == [{"name": "[old] Lane"}]
    town.run(f"{line} --replace --column car=")
    assert seconds(town, "13") == 1


def test_an_undirected_graph_keeps_the_one_ways_that_osmnx_noted(town):
    one_way = {"oneway": True, "from": 2, "to": 1, "travel_time": 1}
    edges = [("12", one_way), ("23", {"travel_time": 10}), ("31", {"travel_time": 10})]

    town.run(command(town, graphml(edges, "undirected")))

    assert (seconds(town, "21"), seconds(town, "12")) == (1, 20)


@pytest.mark.parametrize("crs", ["epsg:4326", "EPSG:32632"])
def test_lines_are_read_in_the_graph_s_projection(town, crs):
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    course = ", ".join("{} {}".format(*project(*point)) for point in POINTS.values())
    edges = [("13", {"geometry": f"LINESTRING ({course})"}), ("31", {})]

    assert town.run(command(town, graphml(edges, crs=crs)))["car_km"] == pytest.approx(
        1.2, abs=1e-3
    )


def test_a_graph_without_coordinates_or_cut_short_is_refused(town):
    whole = graphml([("12", {}), ("21", {})])

    assert "no coordinates" in town.error(command(town, whole.replace('name="x"', 'name="size"')))
    assert "cut short" in town.error(command(town, whole[:-30]))
    assert "no edges" in town.error(command(town, graphml([])))
    assert "past a limit" in town.error(command(town, graphml([("12", {"name": "x" * 2**22})])))


def two_way(ends, **tags):
    street = {"highway": "residential", "maxspeed": 36, "oneway": False} | tags
    return [(ends, street | {"reversed": False}), (ends[::-1], street | {"reversed": True})]


def metres(town, ends, options=""):
    start, end = ("{},{}".format(*POINTS[node]) for node in ends)
    return round(town.run(f"route --from {start} --to {end} {options}")["metres"])


@pytest.mark.parametrize(
    ("tags", "there_m", "back_m", "walk_m"),
    [
        ({}, 500, 500, 500),
        ({"access": "no"}, 700, 700, 700),
        ({"access": "no", "foot": "designated"}, 700, 700, 500),
        ({"access": "['yes', 'no']"}, 700, 700, 700),
        ({"highway": "['residential', 'track']"}, 700, 700, 500),
        ({"highway": "construction"}, 700, 700, 700),
        ({"motor_vehicle:backward": "no"}, 500, 700, 500),
        ({"access": "destination"}, 700, 700, 500),
    ],
)
def test_osmnx_s_tags_mean_what_they_do_in_an_extract(town, tags, there_m, back_m, walk_m):
    edges = [*two_way("12"), *two_way("23"), *two_way("13", **tags)]

    assert town.run(command(town, graphml(edges)))["rejected"] == 0

    assert (metres(town, "13"), metres(town, "31")) == (there_m, back_m)
    assert metres(town, "13", "--mode walk") == walk_m


def test_nobody_boards_on_osmnx_s_motorways_or_bridges_or_drives_past_a_bollard(town):
    points = POINTS | {"4": offset(0, 400), "5": offset(600, 0), "6": offset(600, 400)}
    points |= {"7": offset(150, 200)}
    edges = [*two_way("12"), *two_way("23"), *two_way("17"), *two_way("73")]
    edges += [*two_way("14", bridge="yes"), *two_way("43", bridge="yes"), *two_way("36")]
    edges += [(ends, {"highway": "motorway"}) for ends in ("65", "56")]

    town.run(command(town, graphml(edges, points=points, barriers={"7": "bollard"})))

    query = "SELECT string_agg(source_id, '' ORDER BY source_id) FROM ridedb_internal.nodes WHERE "
    found = [town.sql(query + flag)[0]["string_agg"] for flag in ("is_stop", "is_walkable")]
    assert found == ["123", "123467"]
    assert (metres(town, "13"), metres(town, "13", "--mode walk")) == (700, 500)
