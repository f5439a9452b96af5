"""What `explain` says of a trip that does not share."""

import random

import pytest

from tests.matchers.trips.asked import load, match
from tests.support.grid import Grid
from tests.support.near_misses import check_near_misses


@pytest.mark.parametrize(
    "options", ["--max-delay 40s --stop-time 10s", "--max-delay 30% --seats 3"]
)
def test_the_named_limits_are_enough_and_no_more(town, options):
    rng = random.Random(2)
    nodes = Grid(town, rng).nodes
    trips = {
        f"t{at}": ("{}>{} 8:0{}".format(*rng.sample(nodes, 2), at // 2), {"party": 1 + at % 2})
        for at in range(12)
    }
    load(town, **trips)
    match(town, options)

    seen = check_near_misses(town.database, most=2)

    assert seen["blocked"] >= 2
    assert seen["max_delay"] >= 2


def test_roles_seats_and_own_limits_are_told(town):
    town.draw("A---B-------C")
    load(
        town,
        driver=("A>C 8:00", {"role": "driver", "max_delay": "10s"}),
        other=("A>C 8:00", {"role": "driver", "max_delay": "0s"}),
        family=("B>C 8:01", {"role": "rider", "party": 4}),
    )
    match(town)

    miss = town.run("explain family --with driver")["near_miss"]

    assert [(each["option"], each["value"], each["own_row"]) for each in miss["limits"]] == [
        ("max_delay", "20s", "driver"),
        ("seats", "5", None),
    ]
    assert "Both are drivers" in town.run("explain driver --with other")["text"]
    assert town.run("explain driver")["near_miss"]["partner"] == "family"


def test_a_partner_who_would_add_driving_is_told_as_such(town):
    town.draw("A---B---C")
    load(town, west="B>A 8:00", east="B>C 8:00")
    match(town)

    told = town.run("explain west")

    assert (told["near_miss"]["outcome"], told["near_miss"]["partner"]) == ("possible", "east")
    assert "40 s longer than apart" in told["text"]


def test_a_near_miss_that_saves_driving_comes_before_a_nearer_one_that_does_not(town):
    town.draw("A---B---C")
    load(town, own="B>C 8:00", opposite="B>A 8:00", later="B>C 8:10")
    match(town, "--max-delay 10s")

    miss = town.run("explain own")["near_miss"]

    assert (miss["partner"], miss["limits"][0]["value"]) == ("later", "10min")
