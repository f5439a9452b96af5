"""Seeded problems against every order of stops in every partition."""

import random
from types import SimpleNamespace

import pytest

from ridedb.matchers.trips import drives, plan
from ridedb.solvers import partition
from ridedb.solvers.rides import solve
from tests.matchers.trips.asked import load, match
from tests.support.grid import Grid
from tests.support.pooling import optimum

TOTALS = {
    "time": lambda run: run["driven_hours"] * 3600,
    "distance": lambda run: run["driven_km"] * 1000,
    "rides": lambda run: run["rides"] + run["unserved_riders"],
}


def draw_problem(town, grid, seed, count=8):
    rng = random.Random(seed)
    rules = SimpleNamespace(
        delay_s=rng.choice([60, 120, 240]),
        seats=rng.choice([2, 3, 4]),
        max_trips=rng.choice([2, 3, 4, 4]),
        stop_s=rng.choice([0, 0, 15]),
        early_s=rng.choice([0, 0, 60]),
        share=rng.choice([1, 1, 0.8]),
        objective=list(TOTALS)[seed % 3],
    )
    trips, rows = [], {}
    for number in range(count):
        origin, destination = rng.choice(grid.nodes[:12]), rng.choice(grid.nodes[12:])
        if rng.random() < 0.2:
            origin, destination = rng.sample(grid.nodes, 2)
        more = {
            "party": rng.choice([1, 1, 1, 1, 2, 5 if seed % 5 == 0 else 1]),
            "role": rng.choice(["driver", "rider", "either", "either"]) if seed % 4 == 1 else "",
            "activity": "kiosk" if seed % 2 and rng.random() < 0.4 else "",
            "max_delay": rng.choice(["", "", "", "30s", "300s"]),
        }
        depart_s = rng.randrange(200)
        rows[f"t{number}"] = (
            f"{origin}>{destination} 8:0{depart_s // 60}:{depart_s % 60:02}",
            more,
        )
        delay_s = int(more["max_delay"][:-1] or rules.delay_s)
        others = set(grid.kiosks) - {origin} if more["activity"] else set()
        trips.append(
            SimpleNamespace(
                **more,
                origin=origin,
                destination=destination,
                ends={destination} | others,
                opens_s=depart_s - rules.early_s,
                closes_s=depart_s + grid.seconds[origin][destination] / rules.share + delay_s,
            )
        )
    load(town, **rows)
    options = (
        f"--max-delay {rules.delay_s}s --seats {rules.seats} --max-trips {rules.max_trips}"
        f" --stop-time {rules.stop_s}s --max-early {rules.early_s}s --alternatives all"
        f" --congestion {rules.share:.0%} --objective {rules.objective}"
    )
    return trips, rules, options


@pytest.fixture
def grid(town):
    made = Grid(town, random.Random(5))
    made.kiosks = [made.nodes[16], made.nodes[23]]
    town.load("places", "kiosks", [{"category": "kiosk", **town.at(n)} for n in made.kiosks])
    return made


def test_the_plan_is_that_of_brute_force_however_the_drives_are_found(town, grid, monkeypatch):
    runs = []
    for seed in range(8):
        trips, rules, options = draw_problem(town, grid, seed, count=6)
        # In turn: a table, and the drives on the way; each from the index and from pgRouting.
        monkeypatch.setattr(drives, "MOST_TABLE_NODES", 0 if seed // 2 % 2 else 100)
        town.execute("UPDATE ridedb_internal.region SET is_indexed = %s", seed < 4)
        runs.append(run := match(town, options))

        assert TOTALS[rules.objective](run) == pytest.approx(optimum(grid, rules, trips)), seed
        assert run["optimal"]
    assert any(run["moved"] for run in runs)
    assert any(run["unserved_riders"] for run in runs)


SHORTAGES = {
    "dives": [(partition, "FEW_GROUPS", 0), (partition, "MOST_EXACT_GROUPS", 0)],
    "windows": [(solve, "MOST_RIDES", 0), (solve, "WINDOW_TRIPS", 12)],
    "partners": [(plan, "MOST_PARTNERS", 0), (plan, "LEAST_PARTNERS_EACH", 2)],
    "drives": [(drives, "MOST_TABLE_NODES", 0), (drives, "MOST_DRIVES", 30)],
    "ends": [(plan, "MOST_PAIRS_OF_ENDS", 0)],
}


@pytest.mark.parametrize("seed", [3, 5])
def test_at_large_scale_no_bound_crosses_the_optimum(town, grid, monkeypatch, seed):
    _, rules, options = draw_problem(town, grid, seed, count=22)
    exact, total = match(town, options), TOTALS[rules.objective]
    alone = total(match(town, f"{options} --max-trips 1"))
    assert exact["optimal"]

    for shortage, limits in SHORTAGES.items():
        with monkeypatch.context() as patch:
            for limit in limits:
                patch.setattr(*limit)
            run = match(town, options)

        assert total(exact) - 1e-6 <= total(run) < alone, shortage
        assert total(run) * (1 - (1 if run["gap"] is None else run["gap"])) <= total(exact) + 1e-6
        assert not run["optimal"] or total(run) == pytest.approx(total(exact)), shortage
        if rules.objective == "time" and shortage in ("windows", "partners"):
            assert total(run) * (1 - run["gap"]) > 0.9 * total(exact), shortage
        else:
            assert shortage == "dives" or not run["optimal"], shortage
