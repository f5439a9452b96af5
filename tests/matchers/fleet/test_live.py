"""`match fleet --live`: requests are answered as they become known, and never foreseen."""

from itertools import pairwise

import pytest

from tests.matchers.fleet.dispatching import day_of, load_cars, load_trips, match


def test_a_yes_is_kept_though_two_later_requests_would_have_been_better(line):
    load_cars(line, van="C")
    load_trips(line, first="C>A 8:00", second="D>E 8:00:30", third="D>E 8:00:40")
    limits = "--max-wait 1min --max-delay 1min"

    assert match(line, limits)["served"] == {"second", "third"}
    assert match(line, f"{limits} --live")["served"] == {"first"}


def test_a_booking_lets_the_car_set_out_before_the_departure(line):
    load_cars(line, van="A")
    served = []
    for booked_at in ("", "7:57:01", "7:57"):
        load_trips(line, one=("E>D 8:00", {"booked_at": booked_at}))
        served.append(match(line, "--live --max-wait 1min")["served_trips"])

    assert served == [0, 0, 1]


def test_nobody_walks_to_a_stop_before_they_have_booked(line):
    load_cars(line, van="D")
    load_trips(line, one=("W>A 8:00", {"booked_at": "8:02"}))

    run = match(line, "--live --max-walk 200m --max-wait 10min")

    assert run["of"]["one"]["walk_m"] > 0
    assert run["of"]["one"]["depart_at"].minute == 2


def test_a_diverted_car_gets_a_row_where_it_turns(line):
    load_cars(line, van="A")
    load_trips(line, through="A>E 8:00", aside="F>E 8:00:30")

    assert day_of(match(line, "--live"))[1:4] == [
        *("pickup A 8:00:00", "rebalance B 8:01:00", "pickup F 8:01:30")
    ]


def test_an_idle_car_moves_to_where_a_request_was_refused(line):
    load_cars(line, van="A")
    load_trips(line, later="D>E 8:10")
    assert match(line, "--live --max-wait 1min")["served"] == set()

    load_trips(line, refused="D>E 8:00", later="D>E 8:10")
    run = match(line, "--live --max-wait 1min")

    assert day_of(run)[:3] == ["start A 8:00:00", "rebalance D 8:03:00", "pickup D 8:10:00"]
    assert (run["served"], run["empty_km"]) == ({"later"}, 1.8)


def test_a_car_that_is_bound_there_anyway_has_not_set_out_for_the_pickup(line):
    load_cars(line, van="A")
    load_trips(line, through="A>C 8:00", refused=("E>A 8:00", {"party": 9}), lucky="C>E 8:01:30")

    run = match(line, "--live")

    assert run["served"] == {"through", "lucky"}
    assert run["of"]["lucky"]["delay_s"] == 30


@pytest.fixture(scope="module")
def cars(city):
    city.execute("""
        INSERT INTO ridedb.vehicles (set_name, vehicle, geom, end_geom, max_shift_s)
        SELECT 'depot', trip, origin, CASE WHEN n % 2 = 0 THEN destination END,
            CASE WHEN n = 2 THEN 900 END
        FROM (
            SELECT *, row_number() OVER (ORDER BY id) AS n FROM ridedb.trips WHERE set_name = 'rush'
        ) AS numbered
        WHERE n <= 6
    """)
    return "depot"


def replay(city, vehicles, options="", trips="rush"):
    return match(city, f"--live --max-wait 3min --stop-time 15s {options}", vehicles, trips)


def test_a_replay_repeats_exactly_and_its_steps_count(city, cars):
    run = replay(city, cars, "--max-walk 100m")

    assert min(run["refused_trips"], run["served_trips"]) > 10
    assert replay(city, cars, "--max-walk 100m --jobs 1")["rows"] == run["rows"]
    assert replay(city, cars, "--max-walk 100m --steps 0")["rows"] != run["rows"]


def test_cars_turn_on_the_way_that_they_were_driving(city, cars):
    """With people aboard, a car that turns was on the best route to a stop that was asked for."""
    run = replay(city, cars)
    turns = city.sql(
        """
        WITH calls AS (
            SELECT *, lag(node) OVER day AS source, lag(depart_at) OVER day AS left_at
            FROM ridedb_internal.vehicle_stops WHERE run_id = %s
            WINDOW day AS (PARTITION BY vehicle ORDER BY seq)
        )
        SELECT EXISTS (
            SELECT FROM calls AS goal,
                ridedb_internal.route_paths(
                    'drive', ARRAY[turn.source], ARRAY[goal.node], '{NULL}') AS way,
                ridedb_internal.drive_steps(way.path) AS step
            WHERE goal.trip IS NOT NULL AND goal.begin_at >= turn.arrive_at
                AND step.node = turn.node
                AND (goal.vehicle = turn.vehicle OR goal.kind = 'pickup')
                AND turn.left_at >= (
                    SELECT depart_at FROM ridedb.trips WHERE set_name = 'rush' AND trip = goal.trip)
        ) AS is_on_the_way
        FROM calls AS turn WHERE kind = 'rebalance' AND aboard > 0
        """,
        run["run"],
    )

    assert len(turns) > 5
    assert all(turn["is_on_the_way"] for turn in turns)


@pytest.mark.parametrize("vehicles", ["depot", 6, 60])
def test_cutting_off_later_requests_changes_nothing_before_them(city, cars, vehicles):
    times = city.sql("SELECT trip, depart_at FROM ridedb.trips WHERE set_name = 'rush' ORDER BY 2")
    cut = times[45]["depart_at"]
    city.execute("DELETE FROM ridedb.trips WHERE set_name = 'early'")
    city.execute(
        "INSERT INTO ridedb.trips (set_name, trip, party, origin, destination, depart_at)"
        " SELECT 'early', trip, party, origin, destination, depart_at FROM ridedb.trips"
        " WHERE set_name = 'rush' AND depart_at < %s ORDER BY id",
        cut,
    )

    def before_the_cut(run):
        """The answers, the stops, and wherever a car got to. Its day may end there, or go on."""
        done = [row for row in run["rows"] if row["begin_at"] < cut]
        stops = [(r["vehicle"], r["trip"], r["node"], r["begin_at"]) for r in done if r["trip"]]
        drives = [
            (row["vehicle"], last["depart_at"], row["node"], row["arrive_at"])
            for last, row in pairwise(run["rows"])
            if row["kind"] != "start" and row["node"] != last["node"] and row["arrive_at"] < cut
        ]
        return run["served"] & {t["trip"] for t in times if t["depart_at"] < cut}, stops, drives

    whole, early = (replay(city, vehicles, trips=name) for name in ("rush", "early"))

    assert before_the_cut(whole) == before_the_cut(early)
    assert min(map(len, before_the_cut(whole))) > 20
    assert whole["served_trips"] > early["served_trips"]
