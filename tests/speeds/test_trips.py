"""`match trips` with hourly speeds, against brute force in real time."""

import random
from datetime import datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from ridedb.matchers.trips import drives
from tests.matchers.trips.asked import load, match
from tests.support.damage import unnoticed, with_option
from tests.support.grid import Grid
from tests.support.near_misses import check_near_misses
from tests.support.pooling import optimum
from tests.support.town import DAY

# When the speed changes, and the day and hour before and after: on a morning, as a week ends, and
# as the clocks go forward.
CHANGES = [
    (f"{DAY} 08:00", (2, 7), (2, 8)),
    ("2026-03-16 00:00", (7, 23), (1, 0)),
    ("2026-03-29 03:00", (7, 1), (7, 3)),
]


def draw_problem(town, grid, seed):
    """Times count from the change of speed."""
    rng, zone = random.Random(seed), ZoneInfo("Europe/Berlin")
    change, *hours = CHANGES[seed % 3]
    change_s = datetime.fromisoformat(change).replace(tzinfo=zone).timestamp()
    before, after = shares = rng.sample([0.3, 0.6, 1, 1.2], 2)
    rows = [{"day": d, "hour": h, "share": s} for (d, h), s in zip(hours, shares, strict=True)]
    town.load("speeds", "speeds", rows)

    def arrival_s(leave_s, free_flow_s):
        left_s = free_flow_s - max(0, -leave_s) * before
        return leave_s + free_flow_s / before if left_s < 0 else max(0, leave_s) + left_s / after

    rules = SimpleNamespace(
        seats=4, max_trips=3, stop_s=rng.choice([0, 20, 45]), share=1, objective="time"
    )
    rules.arrival_s, early_s, trips, asked = arrival_s, rng.choice([0, 60]), [], {}
    for number in range(6):
        origin, destination = rng.choice(grid.nodes[:8]), rng.choice(grid.nodes[17:])
        depart_s = rng.randrange(-240, 60)
        due_s = arrival_s(depart_s, grid.seconds[origin][destination])
        delay, delay_s = rng.choice([("", 180), ("", 180), ("50%", (due_s - depart_s) / 2)])
        at = datetime.fromtimestamp(change_s + depart_s, zone).isoformat()
        row = {"depart": at, "max_delay": delay}
        window = {"opens_s": depart_s - early_s, "closes_s": due_s + delay_s}
        if rng.random() < 0.25:
            at = datetime.fromtimestamp(change_s + due_s, zone).isoformat()
            row = {"arrive_by": at, "max_delay": delay}
            window = {"opens_s": depart_s - delay_s, "closes_s": due_s}
        asked[f"t{number}"] = f"{origin}>{destination}", row
        ends = {"origin": origin, "destination": destination, "ends": [destination]}
        trips.append(SimpleNamespace(**ends, **window, party=1, role="", alone_s=due_s - depart_s))
    load(town, **asked)
    options = f"--max-delay 3min --max-trips 3 --stop-time {rules.stop_s}s --max-early {early_s}s"
    return trips, rules, options


def test_the_plan_is_that_of_brute_force(town, monkeypatch):
    grid, differs = Grid(town, random.Random(5)), 0
    for seed in range(9):
        trips, rules, options = draw_problem(town, grid, seed)
        monkeypatch.setattr(drives, "MOST_TABLE_NODES", 100 * (seed % 2))
        run = match(town, options)
        query = "SELECT sum(duration_s * speed_share) AS s FROM ridedb.rides WHERE run_id = %s"
        free_flow_s = town.sql(query, run["run"])[0]["s"]

        assert free_flow_s == pytest.approx(optimum(grid, rules, trips)), seed
        assert run["solo_hours"] * 3600 == pytest.approx(sum(trip.alone_s for trip in trips))
        assert run["optimal"]
        del rules.arrival_s
        differs += free_flow_s != pytest.approx(optimum(grid, rules, trips))
    assert differs >= 3


@pytest.fixture
def rush(town):
    """100 s of free flow, of which 60 s fall before the rush hour."""
    town.draw("A----B----C")
    town.load("speeds", "speeds", [{"hour": 8, "share": "50%"}])
    load(town, one="A>C 7:59", two="B>C 7:59")
    return town


def test_speeds_apply_unless_congestion_is_given(rush):
    hourly, free = match(rush), match(rush, "--congestion 100%")
    swept = rush.run("sweep trips asked --vary seats=1,4 --figure driven_hours --no-chart")
    both = rush.run(
        "sweep trips asked --vary congestion=100%,hourly --figure solo_hours --no-chart"
    )

    assert (hourly["traffic"], hourly["driven_hours"] * 3600) == ("hourly", pytest.approx(140))
    assert (free["traffic"], free["driven_hours"] * 3600) == ("free-flow", pytest.approx(100))
    assert [row["mean"] * 3600 for row in swept["results"]] == pytest.approx([190, 140])
    assert [row["mean"] * 3600 for row in both["results"]] == pytest.approx([150, 190])
    for line in ("show {}", "explain one --run {}"):
        assert "times are free-flow" in rush.invoke(line.format(free["run"])).stdout
        assert "times are free-flow" not in rush.invoke(line.format(hourly["run"])).stdout


def test_someone_with_a_deadline_leaves_in_time_for_the_traffic(rush):
    load(rush, due=("A>C", {"arrive": f"{DAY} 08:01:20"}))

    assert match(rush)["of"]["due"]["solo_s"] == pytest.approx(60 + 80)


def test_a_run_is_held_to_the_speeds_that_it_recorded(rush):
    match(rush)
    rush.run("delete speeds --yes")
    slower = "UPDATE ridedb.runs SET inputs = jsonb_set(inputs, '{speeds,32}', '0.4')"
    damages = [
        ("speed", slower),
        ("congestion", slower),
        ("congestion", "UPDATE ridedb.matches SET solo_s = solo_s * speed_share, speed_share = 1"),
        ("congestion", with_option("congestion", "100%")),
    ]

    assert unnoticed(rush, damages) == []
    assert "none are loaded" in rush.error("match trips asked --congestion hourly")


def test_explain_names_limits_in_real_time(town):
    rng = random.Random(2)
    nodes = Grid(town, rng).nodes
    town.load("speeds", "speeds", [{"hour": 7, "share": "80%"}, {"hour": 8, "share": "30%"}])
    load(
        town, **{f"t{n}": "{}>{} 7:5{}".format(*rng.sample(nodes, 2), 6 + n % 4) for n in range(8)}
    )
    match(town, "--max-delay 40s --stop-time 10s")

    assert check_near_misses(town.database, most=2)["max_delay"] >= 2
