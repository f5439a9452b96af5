from collections import Counter
from itertools import pairwise

import numpy as np
import osmium
import pytest
import rustworkx
import shapely

from ridedb.generate.options import TownOptions
from ridedb.generate.town import design_town, generate_town


def small(**options):
    return TownOptions(**{"size": "2km", **options})


def objects(path):
    """Each tagged object's tags, and the nodes of the ways."""
    return [
        (dict(each.tags), [node.ref for node in each.nodes] if each.is_way() else [])
        for each in osmium.FileProcessor(path).with_filter(osmium.filter.EmptyTagFilter())
    ]


@pytest.mark.parametrize(("size", "seed"), [("2km", 0), ("2km", 1), ("3km", 2), ("5km", 0)])
def test_cars_get_everywhere_and_back_and_cross_the_river_only_by_bridge(size, seed):
    town = design_town(TownOptions(size=size, seed=seed))
    number, graph = {}, rustworkx.PyDiGraph()
    roads = [street for street in town.streets if street.is_for_cars]
    for street in roads:
        nodes = [number.setdefault(point, len(number)) for point in street.line.coords]
        graph.extend_from_edge_list(list(pairwise(nodes)))
        if not street.oneway:
            graph.extend_from_edge_list(list(pairwise(nodes[::-1])))

    assert len(rustworkx.strongly_connected_components(graph)) == 1
    assert any(street.oneway for street in roads)
    assert all(street.bridge == street.line.intersects(town.river) for street in town.streets)
    assert 3 <= sum(street.bridge for street in roads) <= 8
    assert {road.name for road in [town.ring, town.airport_road, *town.roads_out]} <= {
        street.name for street in roads
    }
    network = shapely.MultiLineString([street.line for street in roads])
    assert max(place.shape.distance(network) for place in town.places) < 150


def test_the_file_has_named_places_of_every_everyday_kind(tmp_path):
    made = generate_town(tmp_path / "town.osm", small())
    found = objects(made.files[0])
    kinds = Counter(value for tags, _ in found if "name" in tags for value in tags.values())

    for kind in ("supermarket", "cafe", "school", "company", "fitness_centre", "fuel", "parking"):
        assert kinds[kind] >= 2
    assert kinds["park"] >= 1
    assert kinds["terminal"] == 1
    assert sum("highway" in tags for tags, _ in found) == made.streets


def test_seed_size_and_centre_each_change_the_town_and_nothing_else_does(tmp_path):
    def made(name, **options):
        town = generate_town(tmp_path / f"{name}.osm.pbf", small(**options))
        return town, (tmp_path / f"{name}.osm.pbf").read_bytes()

    first, content = made("first")

    assert made("again")[1] == content
    assert made("seed", seed=1)[1] != content
    assert made("size", size="3km")[0].car_km > 1.5 * first.car_km
    assert np.allclose(made("centre", centre="151,-33")[0].airport, (151, -33), atol=0.03)


def test_the_town_loads_and_the_airport_can_be_driven_to(town, tmp_path):
    made = town.run(f"generate town {tmp_path}/town.osm.gz --size 2km")
    loaded = town.run(f"load osm {made['files'][0]} --yes")
    route = town.run("route --from {},{} --to {},{}".format(*made["centre"], *made["airport"]))

    assert loaded["car_km"] == pytest.approx(made["car_km"], rel=0.02)
    assert 1000 < route["metres"] < 4000
    assert town.sql("SELECT count(*) FROM ridedb.places WHERE category = 'office'")[0]["count"] > 1


def test_a_file_is_overwritten_only_on_request_and_bad_options_are_refused(town, tmp_path):
    file = tmp_path / "mine.osm"
    file.write_text("mine")

    assert f"Replace {file}?" in town.error(f"generate town {file}")
    assert file.read_text() == "mine"
    assert ".osm.pbf" in town.error(f"generate town {tmp_path}/town.csv", exit_code=2)
    assert "2km to 30km" in town.error(f"generate town {file} --size 100m", exit_code=2)
    assert "Cannot write" in town.error(f"generate town {tmp_path}/no/town.osm --size 2km")
    assert town.invoke(f"generate town {file} --size 2km", typed="y\n").exit_code == 0
    town.run(f"generate town {file} --size 2km --yes")
    town.run(f"generate town {file} --size 2km --replace")
    assert objects(file)
