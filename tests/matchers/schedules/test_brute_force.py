"""The whole matcher against trying every choice of places and every pairing."""

from datetime import datetime, timedelta
from functools import cache
from itertools import combinations, pairwise, product
from math import inf
from random import Random

import pytest

from ridedb.solvers.days import pairing
from tests.support.grid import Grid

DETOUR = 0.6
STAY_S = 300


def random_days(random, grid, shops):
    """Home, one or two shops, and work or home again; one chain each, ending about together."""
    homes = random.sample(grid.nodes, 4)
    return [
        {
            "nodes": [home, *random.choices(shops, k=1 + (number == 0)), random.choice(homes)],
            "ends_s": 3600 + random.randrange(0, 90, 10),
        }
        for number, home in enumerate(random.choices(homes, k=4))
    ]


def load(town, shops, days):
    town.load("places", "shops", [{"id": s, "category": "shop", **town.at(s)} for s in shops])
    rows = []
    for person, day in enumerate(days):
        for index, node in enumerate(day["nodes"]):
            to_go = len(day["nodes"]) - 1 - index
            arrive = datetime(2026, 3, 10, 8) + timedelta(seconds=day["ends_s"] - to_go * 900)
            rows.append(
                {
                    "person": person,
                    "activity": "shop" if index and to_go else "home",
                    **town.at(node),
                    "arrive": arrive if index else None,
                    "depart": arrive + timedelta(seconds=STAY_S) if to_go else None,
                }
            )
    town.load("schedules", "days", rows)


def ways_to_spend(day, grid, others):
    """Each choice of places that fits, as (from, to, opens_s, closes_s) for every trip."""
    nodes = day["nodes"]
    lengths_s = [grid.seconds[a][b] * (1 + DETOUR) for a, b in pairwise(nodes)]
    clock_s = day["ends_s"] - sum(lengths_s) - STAY_S * (len(nodes) - 2)
    windows = []
    for length_s in lengths_s:
        windows.append((clock_s, clock_s + length_s))
        clock_s += length_s + STAY_S
    sites = [[nodes[i], *others(*nodes[i - 1 : i + 2])] for i in range(1, len(nodes) - 1)]
    for chosen in product(*sites):
        steps = pairwise([nodes[0], *chosen, nodes[-1]])
        trips = [(*step, *window) for step, window in zip(steps, windows, strict=True)]
        if all(grid.seconds[a][b] <= closes - opens + 1e-6 for a, b, opens, closes in trips):
            yield trips


def shared_metres(grid, one, other):
    best = inf
    for (a, b), (c, d) in product([(one, other), (other, one)], repeat=2):
        clock_s = max(a[2] + grid.seconds[a[0]][b[0]], b[2]) + grid.seconds[b[0]][c[1]]
        fits = clock_s <= c[3] + 1e-6 and clock_s + grid.seconds[c[1]][d[1]] <= d[3] + 1e-6
        if fits and b[0] != c[1] and a[0] != a[1] and b[0] != b[1]:
            stops = [a[0], b[0], c[1], d[1]]
            best = min(best, sum(grid.metres[x][y] for x, y in pairwise(stops)))
    return best


def brute_force(grid, days, others):
    """The most pairs, and the least metres when a shared ride needs each move."""
    together = cache(lambda one, other: shared_metres(grid, one, other))
    most, least = 0, inf
    choices = [list(ways_to_spend(day, grid, others)) for day in days]
    fitting = [{tuple(trip[1] for trip in way) for way in ways} for ways in choices]

    def is_needed(ways, person, index, used):
        if (person, index) in used or (person, index + 1) in used:
            return True
        back = [trip[1] for trip in ways[person]]
        back[index] = days[person]["nodes"][index + 1]
        return tuple(back) not in fitting[person] and any(
            (person, other) in used or (person, other + 1) in used
            for other, node in enumerate(back)
            if node != days[person]["nodes"][other + 1]
        )

    for ways in product(*choices):
        trips = [(person, index) for person, way in enumerate(ways) for index in range(len(way))]
        alone = {(p, i): grid.metres[ways[p][i][0]][ways[p][i][1]] for p, i in trips}
        moves = [(p, i) for p, i in trips if ways[p][i][1] != days[p]["nodes"][i + 1]]
        pairs = [
            (a, b, metres - alone[a] - alone[b])
            for a, b in combinations(trips, 2)
            if a[0] != b[0] and (metres := together(ways[a[0]][a[1]], ways[b[0]][b[1]])) < inf
        ]
        for used, added_m in matchings(pairs):
            most = max(most, len(used) // 2)
            if all(is_needed(ways, *move, used) for move in moves):
                least = min(least, sum(alone.values()) + added_m)
    return most, least


def matchings(pairs):
    yield frozenset(), 0
    for index, (a, b, added_m) in enumerate(pairs):
        rest = [pair for pair in pairs[index + 1 :] if not {a, b} & set(pair[:2])]
        yield from ((used | {a, b}, added_m + more_m) for used, more_m in matchings(rest))


@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_brute_force(town, seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(pairing, "_CANDIDATES_PER_BURST", 5)
    random = Random(seed)
    grid = Grid(town, random)
    shops = sorted(random.sample(grid.nodes, 4))
    days = random_days(random, grid, shops)
    load(town, shops, days)
    town.execute("UPDATE ridedb_internal.region SET is_indexed = %s", seed < 4)

    def every(before, own, after):
        return [shop for shop in shops if shop != own]

    def nearest(before, own, after):
        seconds = grid.seconds
        return sorted(
            every(before, own, after), key=lambda s: seconds[before][s] + seconds[s][after]
        )[:1]

    def match(options):
        summary = town.run(f"match schedules days --max-detour {DETOUR:.0%} {options}")
        assert summary["optimal"]
        assert town.run("verify")["details"] == []
        return summary

    most, least_m = brute_force(grid, days, every)
    screened, unscreened = match("--alternatives all"), match("--alternatives all --no-filter")
    assert screened["pairs"] == unscreened["pairs"] == most > 0
    assert screened["candidate_pairs"] == unscreened["candidate_pairs"]
    assert match("--alternatives all --objective distance")["driven_km"] == least_m / 1000
    assert match("--max-places 1")["pairs"] == brute_force(grid, days, nearest)[0]
    assert match("--alternatives none")["pairs"] == brute_force(grid, days, lambda *_: [])[0]
