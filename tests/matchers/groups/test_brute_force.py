from math import nan
from random import Random

import pytest

from tests.matchers.groups.shoppers import match, people, places
from tests.support.grid import Grid
from tests.support.near_misses import check_near_misses
from tests.support.trees import all_distances, least_driving


def scatter(town, seed, count, step_m=1500):
    """Far enough apart for the first box of streets to be too small."""
    random = Random(seed)
    grid = Grid(town, random, step_m=step_m)
    parks, car_parks = random.sample(grid.nodes, 2), random.sample(grid.nodes, 12)
    places(town, parks)
    town.load("places", "parking", [{"category": "parking", **town.at(n)} for n in car_parks])
    everyone = [
        {
            "node": random.choice(grid.nodes),
            "detour": 0.25,
            "party": random.choice([1, 1, 1, 2]),
            "owner": number,
            "depart_s": random.choice([nan, 0, 600, 1200]),
        }
        for number in range(count)
    ]
    rows = []
    for each in everyone:
        depart = "" if each["depart_s"] is nan else f"8:{each['depart_s'] // 60:02}"
        rows.append((f"t{each['owner']}", each["node"], {"party": each["party"], "depart": depart}))
    people(town, *rows)
    return grid, parks, car_parks, everyone


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_is_that_of_brute_force(town, seed):
    grid, parks, car_parks, everyone = scatter(town, seed, 7)
    arcs = [(edge["source"], edge["target"], edge["length_m"]) for edge in grid.edges]
    arcs += [(e["target"], e["source"], e["length_m"]) for e in grid.edges if e["oneway"] == "no"]
    apart = all_distances(grid.nodes, arcs)

    for options, meeting_nodes in (("--no-filter", grid.nodes), ("--meet-at parking", car_parks)):
        summary = match(town, f"--max-detour 25% {options}")

        best_m = least_driving(apart, parks, meeting_nodes, everyone, 4, 900)
        assert summary["driven_km"] * 1000 == pytest.approx(best_m)
        assert summary["optimal"]
    assert summary["saved_km"] > 0


def test_near_misses_name_the_least_that_would_do(town):
    scatter(town, 5, 7, step_m=400)
    town.run("match groups people --max-detour 2% --max-shift 5min --seats 2")

    seen = check_near_misses(town.database, most=2)

    assert seen["max_detour"], seen
    assert seen["max_shift"] or seen["seats"], seen
