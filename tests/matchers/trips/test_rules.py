"""Each option of `match trips` changes an answer. A step on the map takes 10 s."""

import signal

import pytest

from ridedb.solvers.rides import solve
from tests.matchers.trips.asked import load, match, trip_row
from tests.support.town import DAY


@pytest.fixture(autouse=True)
def streets(town):
    town.draw("""
        A---B-------C---D---------E
            |       |
            |       |
            F       G
    """)


def clock(moment):
    return moment.strftime("%M:%S")


def test_a_trip_on_the_way_shares_and_a_late_one_waits_for_nobody(town):
    load(town, long="A>E 8:00:00", short="B>D 8:00:40", late="B>D 9:00")

    run = match(town)

    assert (run["rides"], run["optimal"], run["gap"], run["worst_delay_s"]) == (2, True, 0, 0)
    assert run["driven_km"] == pytest.approx(2.6 + 1.2)
    assert run["of"]["late"]["reason"] == "no_partner"


def test_the_delay_is_inclusive_and_a_trips_own_overrides_it(town):
    load(town, a="A>E 8:00:00", b="F>E 8:00:00")

    assert match(town, "--max-delay 70s")["rides"] == 1
    assert match(town, "--max-delay 49s")["rides"] == 2
    assert match(town, "--max-delay 30%")["rides"] == 1
    assert match(town, "--max-delay 10%")["rides"] == 2
    load(town, a=("A>E 8:00:00", {"max_delay": "10s"}), b="F>E 8:00:00")
    assert match(town)["rides"] == 2


def test_seats_are_free_again_after_a_drop_off(town):
    load(town, a="A>E 8:00", b=("A>C 8:00", {"party": 3}), c=("D>E 8:02", {"party": 3}))

    assert match(town)["rides"] == 1
    assert match(town, "--max-trips 2")["rides"] == 2
    assert match(town, "--seats 3")["of"]["b"]["reason"] == "no_room"


def test_stops_take_time_once_for_all_who_use_them(town):
    load(town, a="A>E 8:00:00", b="B>D 8:00:40", c="B>D 8:00:40")

    assert match(town, "--stop-time 20s --max-delay 40s")["of"]["a"]["delay_s"] == 40
    assert not match(town, "--stop-time 21s --max-delay 40s")["of"]["a"]["shared"]


def test_a_pick_up_comes_only_as_early_as_it_must(town):
    load(town, a="A>E 8:00:00", b="B>E 8:03:00")

    early = match(town, "--max-delay 1min --max-early 5min")

    assert match(town, "--max-delay 1min")["rides"] == 2
    assert [clock(early["of"][trip]["depart_at"]) for trip in "ab"] == ["01:00", "01:40"]


def test_each_objective_has_its_own_best(town):
    load(town, a="A>F 8:00", b="A>G 8:00")
    assert match(town)["rides"] == 1
    load(town, a="B>F 8:00", b="B>G 8:00")

    assert match(town)["of"]["a"]["reason"] == "partner_taken"
    assert match(town, "--objective distance")["rides"] == 2
    assert match(town, "--objective rides")["driven_km"] == pytest.approx(0.3 + 0.3 + 1.1)


def test_a_driver_is_first_in_and_last_out_and_a_rider_needs_one(town):
    driver, rider = {"role": "driver"}, {"role": "rider"}
    load(town, d=("A>E 8:00", driver), e=("A>E 8:00", driver), r=("B>D 8:00", rider))
    assert match(town)["rides"] == 2
    load(town, d=("B>D 8:00", driver), r=("A>E 8:00", rider), x="G>F 11:00")

    run = match(town, "--max-delay 1min")

    assert (run["of"]["r"]["reason"], run["of"]["r"]["ride_id"]) == ("no_driver", None)
    assert (run["unserved_riders"], run["saved_km"]) == (1, 0)
    assert town.sql("SELECT DISTINCT mode FROM ridedb.legs WHERE trip = 'x'") == [{"mode": "drive"}]


def test_only_those_who_share_are_moved(town):
    places = [{"id": node, "category": "kiosk", **town.at(node)} for node in "FD"]
    town.load("places", "kiosks", places)
    kiosk = {"activity": "kiosk"}
    load(town, a="A>E 8:00", b=("A> 8:00", kiosk), alone=("A>E 9:00", kiosk))

    run, fixed = match(town, "--max-delay 90s"), match(town, "--alternatives none")

    assert [run["of"][trip]["moved"] for trip in ("b", "alone")] == [True, False]
    assert (run["of"]["b"]["place"], run["of"]["b"]["delay_s"], run["moved"]) == ("D", 90, 1)
    assert (fixed["of"]["b"]["place"], fixed["moved"]) == ("F", 0)
    assert match(town, "--max-delay 89s")["moved"] == 0


def test_more_places_make_more_rides_possible(town):
    town.load("places", "kiosks", [{"id": n, "category": "kiosk", **town.at(n)} for n in "FGD"])
    load(town, a="A>E 8:00", b=("A> 8:00", {"activity": "kiosk"}))

    places = [match(town, f"--max-places {most}")["of"]["b"]["place"] for most in (1, 2)]

    assert places == ["F", "D"]


@pytest.mark.parametrize(("early", "times"), [("0s", "03:20 04:00"), ("5min", "01:00 01:40")])
def test_a_car_does_not_stand_empty_where_one_gets_out_and_the_next_in(town, early, times):
    own = {"max_delay": "5min" if early == "0s" else "1min"}
    load(town, a=("A>B 8:00:00", own), b="B>E 8:04:00")

    a, b = match(town, f"--objective rides --max-early {early}")["of"].values()

    assert (a["ride_id"], a["arrive_at"]) == (b["ride_id"], b["depart_at"])
    assert [clock(a["depart_at"]), clock(b["depart_at"])] == times.split()


def test_odd_trips_get_their_reasons(town):
    load(town, still="A>A 8:00", lost=("A> 8:00", {"activity": "bowling"}), untimed="A>E")

    run = match(town)

    assert {trip: each["reason"] for trip, each in run["of"].items()} == {
        "still": "no_length",
        "lost": "no_place",
        "untimed": "no_time",
    }
    assert run["solo_km"] == run["driven_km"] == pytest.approx(2.6)
    assert "no departure time" in town.run("explain untimed")["text"]
    for line in ("report run.html", "export run.gpkg", "qgis run.qgz"):
        assert town.run(line.replace(" ", f" {town.folder}/"))["files"]
    load(town, untimed="A>E")
    assert "--column depart" in town.error("match trips asked")


def test_a_load_says_how_to_name_trips_by_an_unused_column(town):
    row = {"Ref": "B101", "depart": "8:00"} | town.at("A", "origin_") | town.at("B", "destination_")
    line = f"load trips {town.write('asked.csv', [row])} --replace"

    assert "unless you add --column id=NAME" in " ".join(town.invoke(line).stdout.split())
    assert "--column" not in town.invoke(f"{line} --column id=Ref").stdout


def test_a_load_names_what_it_leaves_unused_and_explain_what_it_set_aside(town):
    rows = [trip_row(town, "ann", "A>E", Abfahrt="8:00"), trip_row(town, "bob", "A>E", party="x")]
    file = town.write("asked.csv", rows)

    done = town.invoke(f"load trips {file}")
    town.run(f"load trips {file} --column depart=Abfahrt --replace")
    match(town)

    assert "Not used: Abfahrt" in " ".join(done.stdout.split())
    assert "--column depart=NAME --replace" in " ".join(done.stderr.split())
    assert "Line 3 of asked.csv" in town.error("explain bob")


def test_nobody_shares_with_themselves(town):
    load(town, a=("A>E 8:00", {"person": "Ann"}), b=("B>D 8:00", {"person": "Ann"}))

    assert match(town)["rides"] == 2


def test_arrivals_stand_in_for_departures_and_show_congestion(town):
    arrival = {"arrive": f"{DAY} 8:08:40"}
    load(town, a=("A>E 8:00:00", arrival), b=("B>E", arrival))

    assert match(town, "--max-delay 1min")["rides"] == 2
    assert match(town, "--max-delay 0s --congestion observed")["driven_hours"] * 3600 == (
        pytest.approx(520)
    )


def test_a_sample_goes_by_the_seed(town):
    load(town, **{f"t{number}": f"A>E {number}:00" for number in range(12)})

    one, other = (match(town, f"--sample 4 --seed {seed}")["of"] for seed in (1, 2))

    assert len(one) == len(other) == 4
    assert one.keys() != other.keys()


def test_without_time_the_plan_is_valid_and_the_report_tells_of_it(town):
    load(town, **{f"t{at}": f"{way} 8:00" for at, way in enumerate(["A>E", "B>D", "F>G"] * 2)})

    run = match(town, "--time-limit 0s")
    town.run(f"report {town.folder / 'run.html'}")

    assert (run["optimal"], run["gap"] > 0, run["rides"] < 6) == (False, True, True)
    assert [match(town, f"--gap {gap}")["optimal"] for gap in ("90%", "0%")] == [False, True]
    assert "Through the day" in (town.folder / "run.html").read_text()


def test_without_time_a_day_too_large_to_list_still_gets_its_first_sweep(town, monkeypatch):
    load(town, **{f"t{at}": f"{way} 8:00" for at, way in enumerate(["A>E", "F>G"] * 2)})
    monkeypatch.setattr(solve, "MOST_RIDES", 0)

    assert match(town, "--time-limit 0s")["shared_trips"] == 4


@pytest.mark.parametrize(("presses", "exit_code", "runs"), [(1, 0, 1), (2, 130, 0)])
def test_one_ctrl_c_keeps_the_plan_and_two_store_nothing(
    town, monkeypatch, ctrl_c_interrupts, presses, exit_code, runs
):
    load(town, **{f"t{at}": f"{way} 8:00" for at, way in enumerate(["A>E", "B>D", "F>G"] * 2)})
    search = solve.best_partition

    def interrupted(*arguments):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        return search(*arguments)

    monkeypatch.setattr(solve, "best_partition", interrupted)

    assert town.invoke("match trips asked").exit_code == exit_code
    assert [run["summary"]["optimal"] for run in town.sql("TABLE ridedb.runs")] == [False] * runs
