import json
from collections import Counter
from random import Random

import pytest

from tests.support.grid import Grid


def alternatives(town, wishes, kind, max_places, seed=0):
    found = {wish["key"]: [] for wish in wishes}
    for row in town.sql(
        "SELECT key, place FROM ridedb_internal.alternative_places(%s, %s, %s, %s) ORDER BY rank",
        *(json.dumps(wishes), kind, max_places, seed),
    ):
        found[row["key"]].append(row["place"])
    return found


def shops_on_a_grid(town, random):
    grid = Grid(town, random, side=6)
    shops = sorted(random.sample(grid.nodes, 15))
    town.load("places", "shops", [{"id": s, "category": "shop", **town.at(s)} for s in shops])
    ids = {r["source_id"]: r["id"] for r in town.sql("TABLE ridedb_internal.nodes")}
    return grid, shops, ids


@pytest.mark.parametrize("seed", range(3))
def test_the_nearest_are_those_that_add_least_driving(town, seed):
    random = Random(seed)
    grid, shops, ids = shops_on_a_grid(town, random)
    wishes, expected = [], {}
    for key in map(str, range(40)):
        start, own = random.choice(grid.nodes), random.choice(shops)
        end = random.choice([random.choice(grid.nodes), None])
        ends = {"node": ids[own], "from_node": ids[start], "to_node": ids.get(end)}
        wishes.append({"key": key, "activity": "shop", **ends})
        seconds = {s: grid.seconds[start][s] + grid.seconds[s].get(end, 0) for s in shops}
        expected[key] = sorted((shop for shop in shops if shop != own), key=seconds.get)[:3]

    assert alternatives(town, wishes, "nearest", 3) == expected


def test_a_random_draw_is_seeded_even_and_leaves_out_the_original(town):
    _, shops, _ = shops_on_a_grid(town, Random(0))
    wishes = [{"key": str(key), "activity": "shop", "place": shops[0]} for key in range(700)]

    drawn = alternatives(town, wishes, "random", 2)

    assert (
        drawn
        == alternatives(town, wishes, "random", 2)
        != alternatives(town, wishes, "random", 2, 1)
    )
    assert {len(set(places)) for places in drawn.values()} == {2}
    counts = Counter(place for places in drawn.values() for place in places)
    assert sorted(counts) == shops[1:]
    assert min(counts.values()) > 60
