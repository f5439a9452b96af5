import random

import pytest

from tests.support.near_misses import check_near_misses
from tests.support.town import DAY

STREET = "A---------B---------C---------D"
GRID = """
    A---B---C---D
    |   |   v   |
    E---F-<-G---H
    |   ^   |   |
    I---J---K---L
"""


def clock(seconds):
    """That long after 08:00."""
    return f"{DAY} {8 + seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def day(town, person, *stays):
    """Each stay is (activity, node, arrive, depart), in seconds after 08:00."""
    return [
        {
            "person": person,
            "activity": activity,
            **town.at(node),
            "arrive": "" if arrive is None else clock(arrive),
            "depart": "" if depart is None else clock(depart),
        }
        for activity, node, arrive, depart in stays
    ]


def commute(town, person, home, work, arrive):
    return day(town, person, ("home", home, None, arrive - 300), ("work", work, arrive, None))


def limits(told):
    return {limit["option"]: limit["value"] for limit in told["near_miss"]["limits"]}


@pytest.fixture
def two_commuters(town):
    """Ann's 200 s drive lies within Bob's 300 s, but he has to be there 100 s before her."""
    town.draw(STREET)
    days = commute(town, "ann", "B", "D", 700) + commute(town, "bob", "A", "D", 600)
    town.load("schedules", "days", days)
    return town


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", {"max_detour": "50%"}),
        ("--congestion 50% --max-detour 10%", {"max_detour": "25%"}),
        ("--max-detour 60% --max-chain-time 4min", {"max_chain_time": "5min"}),
        ("--max-chain-time 4min", {"max_detour": "50%", "max_chain_time": "5min"}),
        ("--max-detour 60% --min-saving 2.5km", {"min_saving": "2000m"}),
        ("--min-saving 2.5km", {"max_detour": "50%", "min_saving": "2000m"}),
    ],
)
def test_the_limits_in_the_way_are_named_with_the_least_values_that_do(
    two_commuters, options, expected
):
    two_commuters.run(f"match schedules days {options}")

    told = two_commuters.run("explain ann-1")

    assert told["near_miss"]["partner"] == "bob-1"
    assert limits(told) == expected


def test_no_detour_helps_between_fixed_times(town):
    town.draw(STREET)
    town.load(
        "schedules",
        "days",
        day(town, "ann", ("school", "A", None, 0), ("work", "D", 300, None))
        + day(town, "bob", ("school", "A", None, 60), ("work", "D", 360, None)),
    )
    town.run("match schedules days")

    miss = town.run("explain ann-1")["near_miss"]

    assert (miss["outcome"], miss["partner"]) == ("out_of_reach", "bob-1")
    assert "between 08:00:00 and 08:05:00, and that one between 08:01:00" in miss["why"]


def random_days(town, rng, people):
    nodes, rows = sorted(town.points), []
    for person in range(people):
        now = rng.randrange(600)
        stays = [(rng.choice(["home", "home", "work"]), rng.choice(nodes), None, now)]
        for _ in range(rng.randrange(3)):
            arrive, now = now + 220, now + 220 + rng.randrange(200)
            stays.append((rng.choice(["coffee", "coffee", "work"]), rng.choice(nodes), arrive, now))
        stays.append((rng.choice(["home", "work"]), rng.choice(nodes), now + 220, None))
        rows += [
            {**row, "mode": rng.choice(["car"] * 7 + ["bus"])}
            for row in day(town, f"p{person}", *stays)
        ]
    return rows


@pytest.mark.parametrize(
    ("seed", "options", "named"),
    [
        (1, "", ["max_detour"]),
        (2, "--max-chain-time 2min --congestion 80%", ["max_detour", "max_chain_time"]),
        (3, "--max-detour 120% --min-saving 300m --alternatives all", ["min_saving"]),
    ],
)
def test_loosening_the_named_limits_makes_the_pair_possible(town, seed, options, named):
    town.draw(GRID)
    town.load("places", "cafes", [{"category": "cafe", **town.at(node)} for node in "BGJ"])
    town.load("schedules", "days", random_days(town, random.Random(seed), 6))
    town.run(f"match schedules days {options}")

    seen = check_near_misses(town.database, most=2)

    assert all(seen[option] for option in named), seen
