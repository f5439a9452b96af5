"""Deadlines, people's own cars and tours, on one street with work at its end."""

import pytest

from tests.matchers.trips.asked import match
from tests.support.damage import unnoticed, with_option
from tests.support.town import DAY


@pytest.fixture
def street(town):
    town.draw("A---B---C-----------W")
    return town


def commute(town, person, home, seats, start="09:00", end="17:00", day=DAY, **more):
    own = {"person": person, "seats": seats, "depart": "", "arrive_by": "", **more}
    suffix = "" if day == DAY else day
    there = {"id": f"{person}-in{suffix}", "arrive_by": f"{day} {start}"}
    back = {"id": f"{person}-out{suffix}", "depart": f"{day} {end}"}
    return [
        own | there | town.at(home, "origin_") | town.at("W", "destination_"),
        own | back | town.at("W", "origin_") | town.at(home, "destination_"),
    ]


def load(town, *commutes):
    town.load("trips", "asked", [row for each in commutes for row in each], "--replace")


def clock(run, trip, moment):
    return run["of"][trip][moment].timestamp() % 3600


def modes(town, run):
    legs = town.sql("SELECT trip, mode FROM ridedb.legs WHERE run_id = %s", run["run"])
    return {leg["trip"]: leg["mode"] for leg in legs}


def test_all_are_on_time_and_leave_no_earlier_than_the_ride_needs(street):
    load(street, commute(street, "ann", "A", 4, "08:32"), commute(street, "bob", "B", 0, "08:30"))
    run = match(street, "--stop-time 10s")

    assert clock(run, "bob-in", "arrive_at") == pytest.approx(1800, abs=1e-3)
    assert run["of"]["bob-in"]["delay_s"] == pytest.approx(0, abs=1e-3)
    assert run["of"]["ann-in"]["delay_s"] == pytest.approx(130, abs=1e-3)
    assert match(street, "--stop-time 10s --max-delay 129s")["shared_trips"] == 0
    miss = street.run("explain ann-in")["near_miss"]
    assert [limit["value"] for limit in miss["limits"]] == ["130s"]
    assert miss["why"] == "Trip ann-in would have to leave 2 min 10 s earlier."


def test_a_sample_and_a_sweep_warn_of_what_they_overstate(street, caplog):
    load(street, commute(street, "ann", "A", 4), commute(street, "bob", "B", 0))
    sweep = "sweep trips asked --vary max-delay=1min,5min --no-chart"

    street.run(f"{sweep} --figure avoided_km")
    assert "quote --figure avoided_km" not in caplog.text
    street.run(sweep)
    assert "quote --figure avoided_km" in caplog.text
    assert "rides back" in " ".join(street.run("match trips asked --sample 3")["leaves_out"])


def test_without_time_whole_tours_are_paired(street):
    """The best rides in the morning are with those who go home at another hour."""
    load(
        street,
        commute(street, "ann", "A", 2, end="16:00"),
        commute(street, "bob", "A", 2, end="19:00"),
        commute(street, "cy", "C", 2, end="16:00"),
        commute(street, "di", "C", 2, end="19:00"),
    )

    assert match(street, "--time-limit 0s")["shared_trips"] == 8


def test_a_deadline_beside_a_departure_cuts_the_delay(street):
    def shared(deadline):
        ann, bob = commute(street, "ann", "A", 4, deadline)[0], commute(street, "bob", "B", 4)[0]
        leaving = {"depart": f"{DAY} 08:07", "arrive_by": ""}
        load(street, [ann | {"depart": f"{DAY} 08:00"}, bob | leaving])
        return match(street, "--max-delay 20min")["shared_trips"]

    assert (shared("08:30"), shared("08:07")) == (2, 0)
    assert "miss a deadline" in street.run("explain ann-in")["text"]


def test_the_drivers_own_seats_count_and_not_the_option(street):
    def without_ride(seats, option):
        riders = [commute(street, name, name[0].upper(), 0) for name in ("bob", "cy")]
        load(street, commute(street, "ann", "A", seats), *riders)
        return match(street, f"--seats {option}")["people_without_ride"]

    assert [without_ride(*each) for each in [(3, 1), (2, 4), (1, 4), ("", 2)]] == [0, 1, 2, 1]


def test_nobody_rides_out_without_a_way_back_unless_they_can_take_the_bus(street):
    load(street, commute(street, "ann", "A", 4), commute(street, "bob", "B", 0, end="19:00"))
    assert match(street)["shared_trips"] == 0
    for trip in ("ann-in", "bob-in"):
        said = "The way back keeps trip bob-in from riding: nobody can take trip bob-out."
        assert said in street.run(f"explain {trip}")["text"]

    run = match(street, "--one-way-rides")
    assert modes(street, run) == {"ann-in": "drive", "bob-in": "ride", "ann-out": "drive"}


def test_the_way_back_may_be_with_another_driver(street):
    late = commute(street, "cy", "A", 4, "11:00", "19:00")
    load(street, commute(street, "ann", "A", 4), commute(street, "bob", "B", 4, end="19:00"), late)
    of = match(street)["of"]

    assert of["bob-in"]["ride_id"] == of["ann-in"]["ride_id"]
    assert of["bob-out"]["ride_id"] == of["cy-out"]["ride_id"]


def test_only_driving_that_would_have_happened_is_avoided(street):
    riders = commute(street, "bob", "B", 0), commute(street, "cy", "C", 4)
    load(street, commute(street, "ann", "A", 4), *riders, commute(street, "di", "C", 0, "12:00"))
    run = match(street)
    km = {trip: each["solo_m"] / 1000 for trip, each in run["of"].items()}

    assert run["saved_km"] == pytest.approx(2 * (km["bob-in"] + km["cy-in"]))
    assert run["avoided_km"] == pytest.approx(2 * km["cy-in"])
    said = " ".join(street.invoke("match trips asked").stdout.split())
    assert f"avoids {run['avoided_km']:.1f} km" in said
    assert "Times a car stays at home: 1. Parking spaces freed: 1." in said
    assert "People left without a ride: 1." in said


def test_the_report_speaks_of_no_empty_driving_by_own_cars(street, tmp_path):
    load(street, commute(street, "ann", "A", 4), commute(street, "bob", "B", "none"))
    assert match(street)["shared_trips"] == 4

    street.invoke(f"report {tmp_path / 'run.html'}")

    page = (tmp_path / "run.html").read_text()
    assert "times a car stays at home" in page
    assert "ridedb chain" not in page


def test_fetching_someone_without_a_car_adds_driving(street):
    load(street, commute(street, "ann", "B", 4), commute(street, "bob", "A", 0))
    run = match(street)

    assert run["saved_km"] > 0
    assert run["avoided_km"] == pytest.approx(
        -4 * (run["of"]["bob-in"]["solo_m"] - run["of"]["ann-in"]["solo_m"]) / 1000
    )


def test_neighbours_in_a_fixed_group_take_turns(street):
    days = [f"2026-03-1{day}" for day in range(4)]
    people = [("ann", "A"), ("amy", "A"), ("cy", "C")]
    load(street, *(commute(street, *each, 4, day=day) for each in people for day in days))
    run = match(street, "--fixed-groups 2")
    driven = [trip[:3] for trip, mode in modes(street, run).items() if mode == "drive"]

    assert (driven.count("ann"), driven.count("amy")) == (4, 4)
    assert run["fixed_groups_cost_share"] > 0
    members = street.sql("SELECT group_number, person FROM ridedb.fixed_groups ORDER BY 2")
    assert members == [{"group_number": 1, "person": name} for name in ("amy", "ann")]
    assert "in a fixed group with amy" in street.run(f"explain ann-in{days[1]}")["text"]


def test_verify_follows_every_car_and_person(street):
    riders = commute(street, "bob", "B", 4), commute(street, "cy", "C", 0)
    load(street, commute(street, "ann", "A", 4), *riders)
    assert match(street)["rides"] == 2

    def drives(trip):
        return f"UPDATE ridedb.legs SET mode = 'drive' WHERE trip = '{trip}'"

    def claims(figure):
        return f"""UPDATE ridedb.runs SET summary = summary || '{{"{figure}": 7}}'"""

    later = "UPDATE ridedb.matches SET arrive_at = arrive_at + '1 min' WHERE trip = 'bob-in'"
    figures = ["avoided_km", "cars_off_road", "parking_spaces_freed", "people_without_ride"]
    damages = [
        ("car", drives("bob-out")),  # his car stayed at home
        ("car", drives("bob-in")),  # and here it stays at work
        ("stranded", "DELETE FROM ridedb.legs WHERE trip = 'cy-out'"),
        ("late", later),
        ("tour", later.replace("1 min", "9 h")),
        ("role", drives("cy-in")),
        ("fixed_groups", with_option("fixed_groups", "2")),
        *(("summary", claims(figure)) for figure in figures),
        ("seats", "UPDATE ridedb_internal.trips SET car_seats = 2 WHERE person = 'ann'"),
    ]
    assert unnoticed(street, damages) == []
