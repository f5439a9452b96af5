"""`explain` names a vehicle and the limits in its way, and loosening those really makes room."""

import random
from datetime import datetime, timedelta

import pytest

from tests.matchers.fleet.dispatching import load_apart, load_cars, load_trips, match
from tests.matchers.fleet.test_rules import COLUMNS

ON_DUTY = {"from": "8:00"}


def explain(town, trip, options=""):
    told = town.run(f"explain '{trip}' {options}")
    miss = told["near_miss"] or {"limits": []}
    return told | miss | {"needs": {each["option"]: each["value"] for each in miss["limits"]}}


@pytest.mark.parametrize("mode", ["", "--live"])
def test_the_limit_that_is_just_missed_is_named(line, mode):
    """Each of these trips is a second or a seat short of being served."""
    needs = {
        "depart": "max_wait 301s",
        "depart_by": "depart_by 08:02:00",
        "arrive_by": "arrive_by 08:03:00",
        "max_delay": "max_delay 2min",
        # A second of its duty is less than 1% of the drive, but live, that second has passed.
        "max_delay as a share": "max_delay 200%" if mode else "from 07:59:59",
        "max_delay before a deadline": "max_delay 10s",
        "no sooner than the wait": "max_wait 301s",
        "max_ride": "max_ride 1min",
        "party": "seats 5",
        "seats": "seats 1",
        "arrive_by alone": "from 07:59:59",
        "until at the end": "until 08:06:00",
        "max_shift to the end": "max_shift 4min",
    }
    load_apart(line, {name: COLUMNS[name][0] for name in needs})
    match(line, mode)

    for name, need in needs.items():
        told = explain(line, name)
        ((option, value),) = told["needs"].items()
        assert (told["partner"], told["partner_kind"]) == (name, "vehicle")
        assert f"{option} {value.split()[-1].removesuffix('+01:00')}" == need, told["text"]


def test_it_says_whom_the_trip_would_make_late(line):
    load_cars(line, van=("A", ON_DUTY), far=("E", {"from": "9:00"}))
    load_trips(
        line,
        patient=("A>E 8:00", {"depart_by": "8:00", "arrive_by": "8:04:30"}),
        aside="F>E 8:00:01",
    )
    match(line, "--live --max-wait 2min")

    told = explain(line, "aside")

    assert told["text"].splitlines()[4:7] == [
        "They miss a ride in vehicle van.",
        "It comes closest of the 2 vehicles tried. This is how things stood when they asked, at"
        " 08:00:01. Trip patient, which it serves, would arrive too late.",
        "In the way is trip patient's own arrive_by of 2026-03-10 08:04:30+01:00, by 30 s: that"
        " row would have to say 2026-03-10 08:05:00+01:00.",
    ]
    far = explain(line, "aside", "--with far")
    assert far["needs"] == {"from": "2026-03-10 08:00:01+01:00", "max_wait": "210s"}
    assert explain(line, "aside", "--with bus")["why"].startswith("The run had no vehicle 'bus'")


def test_a_served_trip_is_told_its_vehicle_and_its_wait(line):
    load_trips(line, **{"1": "B>C 8:00"})
    load_cars(
        line, **{"1": ("B", {"from": "8:01"}), "2": ("F", {"from": "8:05"}), "3": ("A", ON_DUTY)}
    )
    match(line, "--stop-time 20s")

    told = explain(line, 1)

    assert told["text"].startswith("Trip 1 has a vehicle to itself in run")
    assert told["remarks"] == ["Vehicle 1 picks them up at 08:01:00, after a wait of 1 min."]
    assert told["near_miss"] is None
    assert "partner" not in told["text"]
    assert explain(line, 1, "--with 1")["why"] == "It is the one that serves them."
    assert explain(line, 1, "--with 2")["outcome"] == "blocked"
    assert "They could ride in vehicle 3.\nThe plan puts" in explain(line, 1, "--with 3")["text"]


def test_a_deadline_that_no_drive_can_meet_is_out_of_reach(line):
    load_cars(line, van="A")
    load_trips(line, late=("C>D", {"arrive_by": "8:00", "booked_at": "7:58"}))
    match(line, "--live")

    assert explain(line, "late")["outcome"] == "out_of_reach"


def random_day(rng):
    def at(seconds):
        return f"{datetime(2026, 3, 10, 8) + timedelta(seconds=seconds)}"

    trips = {}
    for number in range(7):
        start_s = rng.randrange(600)
        own = rng.choice(
            [
                {"depart": at(start_s)},
                {"depart": at(start_s), "max_delay": rng.choice(["1min", "50%"])},
                {"depart": at(start_s), "depart_by": at(start_s + 90), "max_ride": "4min"},
                {
                    "arrive_after": at(start_s + 200),
                    "arrive_by": at(start_s + 300),
                    "max_ride": "3min",
                },
                {"arrive_by": at(start_s + 300)},
            ]
        )
        trips[f"t{number}"] = ">".join(rng.sample("ABCDEFW", 2)), own | {"party": rng.randint(1, 2)}
    return trips, {
        "van": ("A>C", {"from": at(rng.randrange(200)), "until": at(900), "seats": 2}),
        "cab": ("E", {"from": at(0), "max_shift": "6min"}),
    }


@pytest.mark.parametrize("seed", range(2))
def test_loosening_the_named_limits_serves_one_more(line, seed):
    trips, cars = random_day(random.Random(seed))
    options = {"max_wait": "90s", "max_delay": "2min", "stop_time": "10s", "max_walk": "200m"}

    def plan(limits):
        rows = {"trip": dict(trips), "vehicle": dict(cars)}
        chosen = options | {each["option"]: each["value"] for each in limits if not each["own_row"]}
        for each in filter(lambda each: each["own_row"], limits):
            text, columns = rows[each["row_kind"]][each["own_row"]]
            rows[each["row_kind"]][each["own_row"]] = (
                text,
                columns | {each["option"]: each["value"]},
            )
        load_trips(line, **rows["trip"])
        load_cars(line, **rows["vehicle"])
        return match(line, " ".join(f"--{k.replace('_', '-')} {v}" for k, v in chosen.items()))

    run = plan([])
    misses = [explain(line, trip) for trip in trips if trip not in run["served"]]

    assert run["optimal"]
    assert {miss["outcome"] for miss in misses} == {"blocked"}
    for miss in misses:
        assert plan(miss["limits"])["served_trips"] > run["served_trips"], miss["text"]


def test_live_it_is_exact_for_a_car_on_its_way(city):
    """One car and no search: what the stored rows tell is then all that the dispatcher knew."""
    city.execute("""
        INSERT INTO ridedb.trips
            (set_name, trip, origin, destination, depart_at, depart_by, max_ride_s)
        SELECT 'few', trip, origin, destination, depart_at, depart_at + interval '100s', 400
        FROM ridedb.trips WHERE set_name = 'rush' ORDER BY depart_at LIMIT 24
    """)
    options = "--live --steps 0 --stop-time 15s --seats 9"
    run = match(city, options, 1, "few")
    misses = [explain(city, trip) for trip in run["of"] if trip not in run["served"]]
    assert {miss["outcome"] for miss in misses} == {"blocked"}

    own = [
        m
        for m in misses
        if [each["own_row"] for each in m["limits"]] == [m["trip"]] and "depart_by" in m["needs"]
    ]
    assert len(own) >= 3
    change = (
        "UPDATE ridedb.trips SET depart_by = to_timestamp(%s) WHERE set_name = 'few' AND trip = %s"
    )
    for miss in own[:3]:
        (limit,) = miss["limits"]
        for depart_by_s, is_served in ((limit["needed"], True), (limit["needed"] - 1, False)):
            city.execute(change, depart_by_s, miss["trip"])
            assert (miss["trip"] in match(city, options, 1, "few")["served"]) == is_served
        city.execute(change, limit["allowed"], miss["trip"])
