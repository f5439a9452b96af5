"""Every order, every choice of drop-off points and every split into taxis, on random streets."""

import itertools
import random
from functools import cache
from math import inf

import pytest

from ridedb.matchers.hub import searches
from ridedb.solvers.taxis import routes
from tests.matchers.hub.taxis import last, load_trips, match
from tests.support.grid import Grid
from tests.support.near_misses import check_near_misses

HUB = "n0_0"
WALK_M, WALK_MPS, SPEED_SHARE, SEATS = 450, 4, 0.6, 5


def walks_m(grid):
    best = {(a, b): 0 if a == b else inf for a in grid.nodes for b in grid.nodes}
    for edge in grid.edges:
        a, b = edge["source"], edge["target"]
        best[a, b] = best[b, a] = edge["length_m"]
    for via, a, b in itertools.product(grid.nodes, repeat=3):
        best[a, b] = min(best[a, b], best[a, via] + best[via, b])
    return best


def best_plan(grid, walks, trips, to_hub, most_trips, delay_share, within_s=None):
    """The least (taxis, delay), and the least driving, for trips of (door, party).

    `within_s` has, for each, how long after the pool leaves they must be at their door.
    """

    def drive_s(a, b):
        return (grid.seconds[b][a] if to_hub else grid.seconds[a][b]) / SPEED_SHARE

    def ways(riders, here, clock_s, delay_s):
        if not riders:
            yield delay_s, clock_s
        for rider, point in itertools.product(riders, grid.nodes):
            door = trips[rider][0]
            if walks[point, door] <= WALK_M:
                there_s = clock_s + drive_s(here, point)
                late_s = there_s + walks[point, door] / WALK_MPS - drive_s(HUB, door)
                is_in_time = not within_s or late_s + drive_s(HUB, door) <= within_s[rider]
                if is_in_time and late_s <= delay_share * drive_s(HUB, door) + 1e-6:
                    yield from ways(riders - {rider}, point, there_s, delay_s + late_s)

    @cache
    def taxi(riders):
        if len(riders) == 1:
            return [(0, drive_s(HUB, trips[min(riders)][0]))]
        return list(ways(riders, HUB, 0, 0)) if sum(trips[r][1] for r in riders) <= SEATS else []

    @cache
    def split(left):
        if not left:
            return (0, 0), 0
        first, *others = sorted(left)
        options = []
        for size in range(most_trips):
            for company in itertools.combinations(others, size):
                if found := taxi(riders := frozenset([first, *company])):
                    (taxis, delay_s), driving_s = split(left - riders)
                    fewest = taxis + 1, delay_s + min(found)[0]
                    options.append((fewest, driving_s + min(way[1] for way in found)))
        return min(each[0] for each in options), min(each[1] for each in options)

    return split(frozenset(range(len(trips))))


def random_pools(town, seed, to_hub, count, size):
    rng = random.Random(seed)
    grid = Grid(town, rng)
    pools = [
        [(rng.choice(grid.nodes[1:]), rng.choice([1, 1, 1, 2])) for _ in range(size)]
        for _ in range(count)
    ]
    column = "arrive" if to_hub else "depart"
    rows = [
        (door, {"party": party, column: f"{hour}:01"})
        for hour, pool in enumerate(pools, 10)
        for door, party in pool
    ]
    load_trips(town, *rows, to_hub=to_hub, hub=HUB)
    return grid, pools


@pytest.mark.parametrize("seed", range(4))
def test_plans_are_those_of_brute_force(town, monkeypatch, seed):
    to_hub, delay_share = seed % 2, [0.3, 0.5, 0.6, 0.2][seed]
    grid, pools = random_pools(town, seed, to_hub, count=6, size=7)
    walks = walks_m(grid)
    town.execute("UPDATE ridedb_internal.region SET is_indexed = %s", seed < 3)
    if seed > 1:  # the way that large inputs take
        monkeypatch.setattr(searches, "_PAIRS_PER_ROUND", 500)
        monkeypatch.setattr(routes, "_STEPS_AT_ONCE", 20)
    limits = (
        f"--max-walk {WALK_M}m --walk-speed {WALK_MPS}m/s --congestion {SPEED_SHARE:.0%}"
        f" --seats {SEATS} --max-delay {delay_share:.0%}" + " --to-hub" * to_hub
    )

    for most_trips in (2, 4 - seed // 3):
        best = [best_plan(grid, walks, pool, to_hub, most_trips, delay_share) for pool in pools]
        options = f"{limits} --max-trips {most_trips}"
        for screen in ("", "--no-filter")[: 1 + (seed < 2)]:
            summary = match(town, f"{options} {screen}", HUB)
            assert summary["optimal"]
            assert last(town, "pools", "taxis") == [taxis for (taxis, _), _ in best]
            delay_s = sum(delay_s for (_, delay_s), _ in best)
            assert sum(last(town, "matches", "delay_s")) == pytest.approx(delay_s, abs=1e-3)
        assert max(last(town, "rides", "trips")) == most_trips
        driven_s = match(town, f"{options} --objective time", HUB)["driven_hours"] * 3600
        assert driven_s == pytest.approx(sum(driving_s for _, driving_s in best))


def test_plans_with_deadlines_are_those_of_brute_force(town):
    grid, pools = random_pools(town, 7, False, count=5, size=6)
    rng, rows, within_s = random.Random(7), [], []
    for hour, pool in enumerate(pools, 10):
        direct_s = [int(grid.seconds[HUB][door] / SPEED_SHARE) + 1 for door, _ in pool]
        within_s.append([each + rng.choice([0, 15, 40, 900]) for each in direct_s])
        for (door, party), seconds in zip(pool, within_s[-1], strict=True):
            deadline = f"{hour}:{5 + seconds // 60:02}:{seconds % 60:02}"
            depart = "" if seconds < 300 and rng.random() < 0.5 else f"{hour}:01"
            rows.append((door, {"party": party, "depart": depart, "arrive_by": deadline}))
    load_trips(town, *rows, hub=HUB)
    walks = walks_m(grid)

    match(
        town,
        f"--max-walk {WALK_M}m --walk-speed {WALK_MPS}m/s --congestion {SPEED_SHARE:.0%}"
        f" --seats {SEATS} --max-delay 80% --max-trips 3",
        HUB,
    )

    best, free = (
        [
            best_plan(grid, walks, pool, False, 3, 0.8, own)[0]
            for pool, own in zip(pools, limits, strict=True)
        ]
        for limits in (within_s, [None] * len(pools))
    )
    assert best != free
    assert last(town, "pools", "taxis") == [taxis for taxis, _ in best]
    delay_s = sum(delay_s for _, delay_s in best)
    assert sum(last(town, "matches", "delay_s")) == pytest.approx(delay_s, abs=1e-3)


@pytest.mark.parametrize(
    ("seed", "options", "limits"),
    [
        (1, "--max-delay 5% --seats 2 --willing 80%", ["max_delay", "seats", "willing"]),
        (2, "--max-delay 10s --to-hub --congestion 50%", ["max_delay"]),
    ],
)
def test_loosening_the_named_limit_makes_the_pair_possible(town, seed, options, limits):
    random_pools(town, seed, "--to-hub" in options, count=5, size=3)
    match(town, f"{options} --max-walk {WALK_M}m --walk-speed {WALK_MPS}m/s", HUB)

    seen = check_near_misses(town.database, most=3)

    assert all(seen[name] for name in ["blocked", *limits]), seen
