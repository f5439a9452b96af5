"""Each option of `match fleet`, and each column of its trips and vehicles, changes a plan."""

import signal

import pytest

from ridedb.solvers.fleet import solve
from tests.matchers.fleet.dispatching import day_of, load_apart, load_cars, load_trips, match
from tests.support.banned_turns import Restrictions

ON_DUTY = {"from": "8:00"}


def trip_column(name, tight, enough, trip="C>D 8:00", car="A", **more):
    return [((trip, {name: value, **more}), car) for value in (tight, enough)]


def car_column(name, tight, enough, car="A"):
    return [("C>D 8:00", (car, {name: value})) for value in (tight, enough)]


# The vehicle gets to C at 8:02, and to D at 8:03. The first of each pair is just not possible.
COLUMNS = {
    "depart": [("C>D 7:56:59", "A"), ("C>D 7:57", "A")],
    "depart_by": trip_column("depart_by", "8:01:59", "8:02"),
    "depart_by alone": trip_column("depart_by", "8:01:59", "8:02", "C>D"),
    "arrive_by": trip_column("arrive_by", "8:02:59", "8:03"),
    "own windows replace the options": trip_column("arrive_by", "", "9:00", "C>D 7:00"),
    "own windows replace max_delay": trip_column("depart_by", "", "9:00", max_delay="1s"),
    "arrive_by alone": trip_column("arrive_by", "8:02:59", "8:03", "C>D"),
    "arrive alone": trip_column("arrive", "8:02:59", "8:03", "C>D"),
    "no sooner than the wait": trip_column("arrive_by", "12:05:01", "12:05", "C>D"),
    "arrive_after": trip_column("arrive_after", "12:00:01", "12:00"),
    "max_delay": trip_column("max_delay", "119s", "2min"),
    "max_delay as a share": trip_column("max_delay", "199%", "200%"),
    "max_delay before a deadline": trip_column(
        "max_delay", "9s", "10s", "C>D", arrive_by="9:00", stop_time="10s", booked_at="8:00"
    ),
    "max_ride": trip_column("max_ride", "59s", "1min", stop_time="30s"),
    "stop_time": trip_column("stop_time", "61s", "1min", arrive_by="8:04"),
    "stop_time at the drop-off": trip_column(
        "stop_time", "31s", "30s", car=("A", {"until": "8:04"})
    ),
    "party": trip_column("party", 5, 4),
    "max_walk": trip_column("max_walk", "199m", "200m", "W>E 8:00", depart_by="8:03"),
    "walk after": trip_column(
        "arrive_by", "8:05:23", "8:05:24", "C>W 8:00", ("A", {"until": "8:03"}), max_walk="200m"
    ),
    "start": [("C>D 7:56", "A"), ("C>D 7:56", "B")],
    "seats": car_column("seats", 0, 1),
    "from": car_column("from", "8:03:01", "8:03"),
    "until": car_column("until", "8:02:59", "8:03"),
    "until at the end": car_column("until", "8:05:59", "8:06", "A>A"),
    "max_shift": car_column("max_shift", "179s", "3min"),
    "max_shift to the end": car_column("max_shift", "239s", "4min", "A>E"),
}


@pytest.mark.parametrize("mode", ["", "--live"])
def test_each_column_decides_whether_a_trip_is_served(line, mode):
    cases = {f"{name} {at}": case for name, pair in COLUMNS.items() for at, case in enumerate(pair)}
    load_apart(line, cases)

    run = match(line, mode)

    assert run["served"] == {f"{name} 1" for name in COLUMNS}
    assert {each["reason"] for each in run["of"].values()} == {"no_vehicle", "no_partner"}


@pytest.mark.parametrize(
    ("trip", "tight", "enough"),
    [
        ("C>D 8:00", "--max-wait 119s", "--max-wait 2min"),
        ("C>D 8:00", "--max-delay 119s", "--max-delay 200%"),
        (("C>D 8:00", {"party": 3}), "--seats 2", "--seats 3"),
        ("A>B 8:00", "--stop-time 601s", "--stop-time 10min"),
        ("C>D 7:57", "--congestion 99%", ""),
        ("W>E 7:58", "--max-walk 199m", "--max-walk 200m"),
        ("W>E 7:58", "--max-walk 200m --walk-speed 2km/h", "--max-walk 5min --walk-speed 3km/h"),
    ],
)
def test_each_option_decides_whether_a_trip_is_served(line, trip, tight, enough):
    load_cars(line, van=("A", ON_DUTY))
    load_trips(line, one=trip)

    assert [match(line, options)["served_trips"] for options in (tight, enough)] == [0, 1]


def test_a_day_has_its_rows_and_its_savings_count_the_empty_driving(line):
    load_cars(line, van=("A>A", ON_DUTY), spare=("F", {"seats": 0}))
    load_trips(
        line, long="B>E 8:00", short="C>D 8:03", never=("A>E 8:00", {"party": 9}), vague="A>B"
    )

    run = match(line, "--stop-time 10s --fuel 6km/l --co2 2kg/l")

    assert day_of(run) == [
        *("start A 8:00:00", "pickup B 8:01:00", "pickup C 8:03:00", "dropoff D 8:04:10"),
        *("dropoff E 8:05:20", "end A 8:09:30"),
    ]
    assert [row["aboard"] for row in run["rows"]] == [0, 1, 2, 1, 0, 0]
    reasons = {trip: each["reason"] for trip, each in run["of"].items()}
    assert reasons == {"long": None, "short": None, "never": "no_vehicle", "vague": "no_time"}
    figures = {
        **{"vehicles": 2, "used_vehicles": 1, "rides": 1, "served_trips": 2, "refused_trips": 1},
        **{"vehicle_km": 4.8, "empty_km": 3.0, "vehicle_hours": 8 / 60, "empty_hours": 5 / 60},
        **{"saved_km": -2.4, "saved_fuel_l": -0.4, "saved_co2_kg": -0.8, "occupancy": 0.5},
        **{"mean_wait_s": 30, "worst_wait_s": 60, "mean_delay_s": 75, "worst_delay_s": 140},
    }
    assert {name: run[name] for name in figures} == pytest.approx(figures)
    assert run["optimal"]


def test_a_car_sets_out_late_to_keep_a_ride_and_its_shift_short(line):
    load_cars(line, van=("A", {"from": "6:00", "max_shift": "5min"}))
    load_trips(line, one=("B>C 7:00", {"arrive_after": "9:00", "max_ride": "2min"}))

    run = match(line)

    assert day_of(run) == [
        "start A 8:57:00",
        "pickup B 8:58:00",
        "dropoff C 9:00:00",
        "end C 9:00:00",
    ]
    assert (run["mean_wait_s"], run["worst_delay_s"]) == (None, 60)


def test_a_number_places_vehicles_where_demand_is(line):
    load_trips(line, west="A>B 8:00", east="E>D 8:00")

    one, two = (match(line, "--max-wait 1min", count) for count in (1, 2))

    assert (one["served_trips"], two["served_trips"], two["empty_km"]) == (1, 2, 0)
    assert any(
        match(line, f"--max-wait 1min --seed {n}", 1)["served"] != one["served"]
        for n in range(1, 9)
    )
    assert match(line, "--sample 1", 2)["trips"] == 1


def test_a_flexible_trip_goes_to_a_place_on_the_way(line):
    line.load("places", "kiosks", [{"id": n, "category": "kiosk", **line.at(n)} for n in "FDW"])
    load_cars(line, van="A")
    shopper = "A>F 8:00", {"activity": "kiosk", "place": "F"}
    load_trips(line, through="A>E 8:00", shopper=shopper, lost=("A> 8:00", {"activity": "zoo"}))

    moved, fixed = match(line), match(line, "--alternatives none")

    assert (moved["of"]["shopper"]["place"], moved["moved"], moved["vehicle_km"]) == ("D", 1, 2.4)
    assert (fixed["of"]["shopper"]["place"], fixed["moved"], fixed["vehicle_km"]) == ("F", 0, 3.0)
    assert moved["of"]["lost"]["reason"] == "no_place"

    # The nearest kiosk is at F, and only the next lies on the van's way.
    load_trips(line, through="A>D 8:00", shopper=("A>W 8:00", {"activity": "kiosk", "place": "W"}))
    runs = [match(line, f"--max-places {count}") for count in (1, 2)]
    assert [run["of"]["shopper"]["place"] for run in runs] == ["W", "D"]


def test_people_walk_at_both_ends_to_spare_the_car_a_detour(line):
    load_cars(line, van="A")
    load_trips(line, through="A>E 8:00", walker="F>W 7:58")

    run = match(line, "--max-walk 300m --stop-time 5s")

    assert day_of(run)[2:4] == ["pickup B 8:01:36", "dropoff D 8:03:41"]
    walker = run["of"]["walker"]
    assert (run["vehicle_km"], walker["walk_m"]) == (2.4, 500)
    assert (walker["arrive_at"] - walker["depart_at"]).total_seconds() == 216 + 125 + 144


@pytest.mark.parametrize("mode", ["", "--live"])
def test_cars_slow_down_as_the_rush_hour_begins(town, mode):
    town.draw("A-----B-----C")
    town.load("speeds", "speeds", [{"hour": 8, "share": "50%"}])
    load_cars(town, van=("A", {"from": "7:59:30"}))
    load_trips(town, one="B>C 7:59")

    run = match(town, mode)

    assert day_of(run)[1:3] == ["pickup B 8:01:00", "dropoff C 8:03:00"]
    assert run["vehicle_hours"] == pytest.approx(210 / 3600)
    assert match(town, f"{mode} --max-wait 119s")["served_trips"] == 0


def test_a_plan_on_streets_with_turns_keeps_every_limit(city):
    run = match(city, "--time-limit 0.3s --max-walk 100m --stop-time 20s", 4, "rush")

    assert min(run["refused_trips"], run["shared_trips"]) > 10
    assert any(each["walk_m"] for each in run["of"].values())


def test_ctrl_c_keeps_the_best_plan_so_far(city, ctrl_c_interrupts, monkeypatch):
    reported_s, search = [], solve.solve

    def interrupt_once_improved(best_s, bound_s):
        reported_s.append(best_s)
        if len(reported_s) == 2:
            signal.raise_signal(signal.SIGINT)

    def watched(problem, streets, budget, *rest):
        budget.report = interrupt_once_improved
        solved = search(problem, streets, budget, *rest)
        assert budget.is_stopped
        return solved

    monkeypatch.setattr("ridedb.matchers.fleet.plan.solve", watched)
    run = match(city, "--time-limit 1h", 30, "rush")

    assert run["vehicle_hours"] * 3600 == pytest.approx(reported_s[-1])
    assert reported_s[-1] < reported_s[0]
    assert (run["served_trips"], run["optimal"]) == (90, False)


@pytest.mark.parametrize("mode", ["", "--live"])
def test_a_stop_excuses_no_banned_turn(osm, town, mode):
    streets = dict.fromkeys(["AB", "BC", "BE", "CF", "EF"], "highway=residential")
    osm.load("A B C\n\n  E F", streets, bans=["AB B BE restriction=no_right_turn"])
    load_cars(town, van="A")
    load_trips(town, through="A>E 8:00", corner="B>E 8:00:01")

    run = match(town, mode)

    (ride,) = town.sql("SELECT ST_AsGeoJSON(geom)::json AS line FROM ridedb.rides")
    assert not Restrictions(town.folder / "map.osm").are_broken_by(ride["line"]["coordinates"])
    assert run["shared_trips"] == 2
    assert run["vehicle_km"] > 0.79  # round the block, where the banned turn would make it 0.4
