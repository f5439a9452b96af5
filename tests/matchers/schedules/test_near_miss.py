from random import Random

import pytest

from tests.matchers.schedules.diaries import load_days, load_shops, two_shoppers
from tests.support.near_misses import check_near_misses

STREET = "A---------B---------C---------D"
GRID = """
    A---B---C---D
    |   |   v   |
    E---F-<-G---H
    |   ^   |   |
    I---J---K---L
"""


def test_the_limits_in_the_way_are_named_with_the_least_values_that_do(town):
    # Ann's 200 s drive lies within Bob's 300 s, but he has to be there 100 s before her.
    town.draw(STREET)
    load_days(town, ann="home@B >8:05, 8:11:40> work@D", bob="home@A >8:05, 8:10> work@D")

    for options, expected in {
        "": {"max_detour": "50%"},
        "--congestion 50% --max-detour 10%": {"max_detour": "25%"},
        "--max-detour 60% --max-chain-time 4min": {"max_chain_time": "5min"},
        "--max-chain-time 4min": {"max_detour": "50%", "max_chain_time": "5min"},
        "--max-detour 60% --min-saving 2.5km": {"min_saving": "2000m"},
        "--min-saving 2.5km": {"max_detour": "50%", "min_saving": "2000m"},
    }.items():
        town.run(f"match schedules days {options}")
        miss = town.run("explain ann-1")["near_miss"]

        assert miss["partner"] == "bob-1"
        assert {limit["option"]: limit["value"] for limit in miss["limits"]} == expected
    text = town.invoke("explain ann-1 --run 1").stdout
    assert "--max-detour 30%, by 20.0 percentage points: it would have to be 50%" in text


def test_no_detour_helps_between_fixed_times(town):
    town.draw(STREET)
    load_days(town, ann="school@A >8:00, 8:05> work@D", bob="school@A >8:01, 8:06> work@D")
    town.run("match schedules days")

    miss = town.run("explain ann-1")["near_miss"]

    assert (miss["outcome"], miss["partner"]) == ("out_of_reach", "bob-1")
    assert "between 08:00:00 and 08:05:00, and that one between 08:01:00" in miss["why"]


def test_a_trip_that_goes_nowhere_is_no_partner_and_another_day_is_named(town):
    town.draw(STREET)
    day = "home@A >8:00, 8:05> work@D"
    load_days(town, ann=day, bob=day, cem="home@A >8:00, 8:05> work@A")
    town.execute(
        "UPDATE ridedb_internal.stays SET arrive_at = arrive_at + interval '1 day',"
        " depart_at = depart_at + interval '1 day' WHERE person = 'bob'"
    )
    town.run("match schedules days")

    assert "on 2026-03-11" in town.run("explain ann-1")["near_miss"]["why"]
    assert "goes nowhere" in town.run("explain ann-1 --with cem-1")["near_miss"]["why"]


def test_a_partner_who_is_better_used_elsewhere_is_named_with_their_partner(town):
    town.draw(STREET)
    far, near = "home@A >8:00, 8:10> work@D", "home@C >8:00, 8:10> work@D"
    load_days(town, ann=far, bob=far, cem=near)
    town.run("match schedules days")

    miss = town.run("explain cem-1")["near_miss"]

    assert miss["outcome"] == "possible"
    assert {miss["partner"], *miss["partner_shares_with"]} == {"ann-1", "bob-1"}
    assert town.run("explain ann-1 --with cem-1")["near_miss"]["outcome"] == "possible"
    assert town.run("explain ann-1 --with bob-1")["near_miss"] is None
    assert "no trip 'dan-1'" in town.run("explain cem-1 --with dan-1")["text"]


def test_a_move_is_explained(town):
    two_shoppers(town)
    town.run("match schedules days")
    (moved,) = town.sql("SELECT person, place FROM ridedb.matches WHERE moved")

    there, back = (town.run(f"explain {moved['person']}-{trip}")["text"] for trip in (1, 2))

    assert f"They go to place {moved['place']} instead of their original place, 1.4 km" in there
    assert "as the activity before was moved" in back
    assert "one person" in town.run("explain ann-1 --with ann-2")["text"]


def random_day(random, nodes):
    def clock(seconds):
        return f"8:{seconds // 60:02}:{seconds % 60:02}"

    def stay(*activities):
        return f"{random.choice(activities)}@{random.choice(nodes)}"

    now = random.randrange(600)
    day = [f"{stay('home', 'home', 'work')} >{clock(now)}"]
    for _ in range(random.randrange(3)):
        arrive, now = now + 220, now + 220 + random.randrange(200)
        mode = random.choice(["car"] * 7 + ["bus"])
        day.append(f"{clock(arrive)}> {stay('shop', 'shop', 'work')} >{clock(now)} by {mode}")
    return ", ".join([*day, f"{clock(now + 220)}> {stay('home', 'work')}"])


@pytest.mark.parametrize(
    ("seed", "options", "named"),
    [
        (1, "", ["max_detour"]),
        (2, "--max-chain-time 2min --congestion 80%", ["max_detour", "max_chain_time"]),
        (3, "--max-detour 120% --min-saving 300m --alternatives all", ["min_saving"]),
    ],
)
def test_loosening_the_named_limits_makes_the_pair_possible(town, seed, options, named):
    random = Random(seed)
    town.draw(GRID)
    load_shops(town, B={}, G={}, J={})
    load_days(town, **{f"p{each}": random_day(random, sorted(town.points)) for each in range(6)})
    town.run(f"match schedules days {options}")

    seen = check_near_misses(town.database, most=2)

    assert all(seen[option] for option in named), seen
