"""Seeded staff against every choice of who takes their car, every car's load and every group."""

import functools
import itertools
import random
from math import inf
from types import SimpleNamespace

import pytest

from ridedb.solvers import partition
from ridedb.solvers.carpools import fixed_groups, tours
from tests.matchers.trips.asked import match
from tests.support.grid import Grid
from tests.support.pooling import orders, ride_cost


def draw_staff(town, grid, seed, count):
    """Each day's trips to work and home, by person."""
    rng = random.Random(seed)
    rules = SimpleNamespace(
        delay_s=rng.choice([100, 150, 240]),
        max_trips=3,
        stop_s=rng.choice([0, 10]),
        share=1,
        objective="time",
    )
    days, rows = [({}, {}), ({}, {})], []
    for person in range(count):
        home, work = rng.choice(grid.nodes[:10]), rng.choice(grid.nodes[-2:])
        seats = rng.choice([0, 1, 2, 2, 4, 4])
        for day, (there, back) in enumerate(days):
            if rng.random() < 0.15:
                continue
            due_s, leave_s = rng.choice([0, 0, 60]), rng.choice([0, 0, 0, 60, 600])
            there_s, back_s = grid.seconds[home][work], grid.seconds[work][home]
            there[person] = _trip(home, work, seats, due_s - there_s - rules.delay_s, due_s)
            back[person] = _trip(work, home, seats, leave_s, leave_s + back_s + rules.delay_s)
            for way, (a, b), column, time in (
                ("in", (home, work), "arrive_by", f"08:{due_s // 60:02}"),
                ("out", (work, home), "depart", f"17:{leave_s // 60:02}"),
            ):
                row = {"id": f"{person}-{day}-{way}", "person": f"p{person}", "seats": seats}
                row |= {"depart": "", "arrive_by": "", column: f"2026-03-1{day} {time}"}
                rows.append(row | town.at(a, "origin_") | town.at(b, "destination_"))
    town.load("trips", "asked", rows, "--replace")
    return days, rules, f"--max-delay {rules.delay_s}s --stop-time {rules.stop_s}s --max-trips 3"


def _trip(origin, destination, seats, opens_s, closes_s):
    return SimpleNamespace(**locals(), party=1, role="either")


def cheapest_cars(grid, rules, trips, drivers, riders):
    """Each rider is with one of the drivers."""

    def car(driver, seated):
        own = [trips[each] for each in (driver, *seated)]
        with_seats = SimpleNamespace(**vars(rules), seats=own[0].seats)
        ends = [trip.destination for trip in own]
        led = [order for order in orders(len(own)) if order[0] == 0]
        return min(ride_cost(grid, with_seats, own, order, ends) for order in led)

    best = inf
    for taken_by in itertools.product(drivers, repeat=len(riders)):
        loads = [[r for r, by in zip(riders, taken_by, strict=True) if by == d] for d in drivers]
        if all(len(load) < rules.max_trips for load in loads):
            best = min(best, sum(map(car, drivers, loads)))
    return best


def optimum(grid, rules, days, people):
    total = 0
    for ways in days:
        present, best = [each for each in people if each in ways[0]], inf
        for rides in itertools.product([False, True], repeat=len(present)):
            riders = list(itertools.compress(present, rides))
            drivers = [each for each in present if each not in riders and ways[0][each].seats]
            left = [way[each] for way in ways for each in set(present) - {*riders, *drivers}]
            cost = sum(grid.seconds[trip.origin][trip.destination] for trip in left)
            best = min(
                best, cost + sum(cheapest_cars(grid, rules, w, drivers, riders) for w in ways)
            )
        total += best
    return total


def optimum_in_groups(grid, rules, days, count, size):
    cost = functools.cache(functools.partial(optimum, grid, rules, days))

    def least(left):
        mates = [m for more in range(size) for m in itertools.combinations(left[1:], more)]
        rest = [[each for each in left[1:] if each not in chosen] for chosen in mates]
        return (
            min(cost((left[0], *m)) + least(r) for m, r in zip(mates, rest, strict=True))
            if left
            else 0
        )

    return least(list(range(count)))


@pytest.fixture
def grid(town):
    return Grid(town, random.Random(5))


def test_tours_seats_deadlines_and_fixed_groups_are_those_of_brute_force(town, grid):
    costs = []
    for seed in range(6):
        days, rules, options = draw_staff(town, grid, seed, count=5)
        size = 2 + seed % 2
        free, fixed = match(town, options), match(town, f"{options} --fixed-groups {size}")

        best, grouped = (
            optimum(grid, rules, days, range(5)),
            optimum_in_groups(grid, rules, days, 5, size),
        )
        assert free["driven_hours"] * 3600 == pytest.approx(best), seed
        assert fixed["driven_hours"] * 3600 == pytest.approx(grouped), seed
        assert free["optimal"]
        assert fixed["optimal"]
        assert fixed["fixed_groups_cost_share"] == pytest.approx(grouped / best - 1, abs=1e-9)
        costs.append(fixed["fixed_groups_cost_share"])
    assert max(costs) > 0.01


SHORTAGES = {
    "dives": ("", [(partition, "FEW_GROUPS", 0), (partition, "MOST_EXACT_GROUPS", 0)]),
    "priced": ("", [(tours, "PRICED_PAST_STEPS", 0)]),
    "rides": ("", [(tours, "MOST_RIDES", 30)]),
    "neighbours": (
        "--fixed-groups 3",
        [(fixed_groups, "MOST_NEIGHBOURS_IN_ALL", 0), (fixed_groups, "NEIGHBOURS", 1)],
    ),
    "beam": ("--fixed-groups 3", [(fixed_groups, "MOST_TRIED", 0), (fixed_groups, "BEAM", 1)]),
}


def test_at_large_scale_tours_stay_whole_and_no_bound_crosses_the_optimum(town, grid, monkeypatch):
    _, _, options = draw_staff(town, grid, seed=1, count=14)
    exact = {more: match(town, f"{options} {more}") for more in ("", "--fixed-groups 3")}
    assert all(run["optimal"] for run in exact.values())

    for shortage, (more, limits) in SHORTAGES.items():
        with monkeypatch.context() as patch:
            for limit in limits:
                patch.setattr(*limit)
            run, best_h = match(town, f"{options} {more}"), exact[more]["driven_hours"]

        assert best_h - 1e-9 <= run["driven_hours"] < run["solo_hours"], shortage
        assert run["driven_hours"] * (1 - run["gap"]) <= best_h + 1e-9, shortage
        assert shortage != "priced" or run["gap"] < 0.1
