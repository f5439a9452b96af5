"""`serve fleet`. H, A, B and C lie 100 s apart in a row, D 40 s from H and E 40 s from A."""

from datetime import datetime

import pytest

from tests.service.conftest import STREETS
from tests.service.serving import fleet, heard
from tests.support.town import DAY

each_way = pytest.mark.parametrize("forgets", [False, True], ids=["one worker", "many workers"])
EXPECTED = ("status", "vehicle", "expected_pickup_at", "expected_dropoff_at")


@each_way
def test_from_request_to_dropoff(shared, forgets):
    with fleet(shared, {"van": "H"}, forgets, max_wait="250s", max_delay="5min") as service:
        service.ask("ann", "A", "C")
        service.step()
        assert service.assignments("status", "promised_pickup_at", "promised_dropoff_at") == {
            "ann": ("accepted", 250, 500)
        }

        service.until(50)
        service.ask("bob", "B", "C", party=2)
        service.ask("crowd", "B", "C", party=3)
        service.step()
        assert service.assignments(*EXPECTED, "reason") == {
            "ann": ("accepted", "van", 100, 300, None),
            "bob": ("accepted", "van", 200, 300, None),
            "crowd": ("refused", None, None, None, "no_vehicle"),
        }
        assert service.stops("van", "kind", "geom", "begin_at", "aboard")[:2] == [
            *(("pickup", "A", 100, 1), ("pickup", "B", 200, 3))
        ]
        under_way = service.store()

        service.until(150)
        assert list(service.assignments("status").values()) == ["picked_up", "accepted", "refused"]
        assert service.vehicles("status", "aboard") == {"van": ("on_duty", 1)}
        service.until(301)
        assert service.assignments(*EXPECTED)["bob"] == ("dropped_off", "van", 200, 300)
        assert service.stops("van", "kind") == []
        for day in (under_way, service.store()):
            figures = [
                day[key] for key in ("served_trips", "refused_trips", "vehicle_km", "empty_km")
            ]
            assert figures == pytest.approx([2, 1, 3, 1])
        if not forgets:
            for line in (f"report {shared.folder}/day.html", f"qgis {shared.folder}/day.qgz"):
                shared.run(line)


@each_way
def test_a_cancellation_frees_the_seat_and_turns_the_car(shared, forgets):
    with fleet(shared, {"van": "H"}, forgets, seats=1, max_wait="205s") as service:
        service.ask("ann", "B", "C")
        service.step()
        service.until(20)
        service.ask("early", "E", "D")
        service.step()
        assert service.cancel("ann")
        service.ask("bob", "E", "D")
        service.step()

        assert service.assignments(*EXPECTED) == {
            "ann": ("cancelled", "van", None, None),
            "early": ("refused", None, None, None),
            "bob": ("accepted", "van", 140, 240),
        }
        service.until(300)
        assert service.store()["vehicle_km"] == pytest.approx(2.4)


@each_way
def test_a_late_car_loses_its_rider_to_another_or_says_so(shared, forgets):
    with fleet(shared, {"van": "A", "cab": "E"}, forgets, max_wait="190s") as service:
        service.ask("ann", "B", "C")
        service.step()
        seen = []
        for car, node in (("van", "A"), ("van", "H"), ("cab", "D"), ("cab", "A")):
            service.report(car, "position", at=node)
            service.until(service.now_s + 10)
            seen += service.assignments("vehicle", "expected_pickup_at", "reason").values()

        assert seen == [
            ("van", 110, None),
            ("cab", 160, None),
            ("cab", 270, "late"),
            ("cab", 140, None),
        ]
        assert service.assignments("status", "promised_pickup_at") == {"ann": ("accepted", 190)}


@each_way
def test_reported_stops_override_the_plan(shared, forgets):
    with fleet(shared, {"van": "H"}, forgets) as service:
        service.ask("ann", "A", "B")
        service.ask("bob", "A", "C")
        service.step()
        service.until(120)
        assert set(service.assignments("status").values()) == {"picked_up"}

        service.report("van", "no_show", "bob")
        service.report("van", "pickup", "ann")
        service.until(130)
        assert service.assignments(*EXPECTED) == {
            "ann": ("picked_up", "van", 130, 230),
            "bob": ("no_show", "van", None, None),
        }
        assert service.store()["mean_wait_s"] == pytest.approx(130, abs=0.01)
        service.until(240)
        service.report("van", "dropoff", "ann")
        service.until(250)
        assert service.assignments(*EXPECTED)["ann"] == ("dropped_off", "van", 130, 250)


def test_a_car_ahead_of_its_plan_is_not_sent_back_and_verify_says_that_it_sped(shared):
    with fleet(shared, {"van": "H"}) as service:
        service.ask("ann", "A", "C")
        service.step()
        service.report("van", "position", at="B")
        service.until(60)
        assert service.assignments(*EXPECTED) == {"ann": ("picked_up", "van", 60, 160)}

        service.report("van", "dropoff", "ann")
        service.until(70)
        assert service.assignments(*EXPECTED) == {"ann": ("dropped_off", "van", 60, 70)}
        with pytest.raises(AssertionError, match="faster than the streets allow"):
            service.store()


@each_way
def test_off_duty_it_hands_over_whom_it_can_and_takes_no_more(shared, forgets):
    with fleet(shared, {"van": "H", "cab": "C"}, forgets, max_wait="210s") as service:
        service.ask("near", "D", "E")
        service.ask("later", "A", "E", depart_at=300)
        service.step()
        assert set(service.assignments("vehicle").values()) == {"van"}
        service.report("van", "off_duty")
        service.ask("same way", "D", "E")
        service.step()
        assert service.assignments("status", "vehicle") == {
            **{"near": ("accepted", "van"), "later": ("accepted", "cab")},
            "same way": ("refused", None),
        }

        service.report("cab", "off_duty")
        service.ask("nobody", "C", "B")
        service.until(200)
        service.report("van", "on_duty")
        service.ask("again", "E", "D")
        service.step()
        told = service.assignments("status", "vehicle")
        assert (told["nobody"], told["again"]) == (("refused", None), ("accepted", "van"))
        assert service.vehicles("status") == {"van": "on_duty", "cab": "off_duty"}
        assert service.store()["served_trips"] == 3


@each_way
def test_a_breakdown_fails_only_what_it_makes_impossible(shared, forgets):
    with fleet(shared, {"van": "H", "cab": "C"}, forgets, max_wait="150s") as service:
        service.ask("aboard", "H", "A")
        service.ask("too far", "D", "A", depart_at=120)
        service.ask("rescued", "A", "E", depart_at=400)
        service.step()
        service.until(10)
        assert set(service.assignments("vehicle").values()) == {"van"}
        was_aboard = {r for r, s in service.assignments("status").items() if s == "picked_up"}
        service.report("van", "breakdown")
        service.step()

        assert was_aboard == {"aboard"}
        assert service.assignments("status", "reason", "vehicle") == {
            "aboard": ("failed", "breakdown", "van"),
            "too far": ("failed", "breakdown", "van"),
            "rescued": ("accepted", None, "cab"),
        }
        assert (service.vehicles("status")["van"], service.stops("van", "kind")) == (
            "broken_down",
            [],
        )
        assert service.store()["trips"] == 1


@each_way
def test_windows_ride_limits_shifts_and_the_way_home(shared, forgets):
    cars = {"van": {"at": "H", "end": "H", "from_at": 100, "until_at": 2000}}
    with fleet(shared, cars, forgets, stop_time="10s") as service:
        service.ask("ann", "A", "B", arrive_after=1000, arrive_by=1100, max_ride_s=150)
        service.ask("before duty", "H", "A", depart_by=50)
        service.ask("after duty", "B", "C", depart_at=1700)
        service.ask("past", "H", "A", depart_at=-400)
        service.ask("anywhere", "H", None, activity="bowling")
        service.step()

        assert list(service.assignments("reason").values()) == [
            *(None, "no_vehicle", "no_vehicle", "too_late", "no_place")
        ]
        assert service.stops("van", "kind", "begin_at")[-3:] == [
            *(("pickup", 840), ("dropoff", 1000), ("end", 2000))
        ]
        for now_s in (900, 1500, 1900, 2100):
            service.until(now_s)
        assert (service.vehicles("geom"), service.stops("van", "kind")) == ({"van": "H"}, [])
        assert service.store()["served_trips"] == 1
        listed = "SELECT until_at FROM ridedb.vehicles WHERE set_name = %s AND end_geom IS NOT NULL"
        assert shared.sql(listed, f"{service.name}-{DAY}-vehicles")[0]["until_at"]


def test_a_rider_may_walk_or_go_to_another_place(shared):
    shops = [{"id": node, "category": "supermarket", **shared.at(node)} for node in "AC"]
    shared.load("places", "shops", shops)
    with fleet(shared, {"van": "H"}, max_walk="400m", max_delay="20min") as service:
        service.ask("ann", "D", "C", activity="groceries")
        service.step()

        assert service.assignments("pickup", "dropoff", "expected_pickup_at") == {
            "ann": ("H", "A", 288)
        }
        assert service.store()["moved"] == 1


def test_vehicles_come_and_go_with_their_set(shared):
    with fleet(shared, {"van": "H"}, max_wait="1min") as service:
        service.ask("ann", "H", "B")
        service.step()
        service.until(10)
        own = f"WHERE set_name = '{service.name}'"
        shared.execute(
            f"UPDATE ridedb.vehicles SET vehicle = 'cab', geom = %s {own}", service.point("C")
        )
        service.ask("bob", "C", "B")
        service.step()
        assert service.vehicles("status") == {"van": "off_duty", "cab": "on_duty"}

        service.until(300)
        assert set(service.assignments("status").values()) == {"dropped_off"}
        shared.execute(f"UPDATE ridedb.vehicles SET seats = 6 {own}")
        service.ask("crowd", "B", "A", party=6)
        service.step()
        assert service.vehicles("geom") == {"cab": "B"}
        assert service.store()["served_trips"] == 3


def test_a_new_roster_begins_a_new_shift(shared):
    with fleet(shared, {"van": {"at": "H", "until_at": 500}}) as service:
        service.ask("ann", "H", "A")
        service.step()
        service.until(600)
        start = datetime.fromtimestamp(service.zero_s + 1000).astimezone()
        change = "UPDATE ridedb.vehicles SET from_at = %s, until_at = NULL, geom = %s"
        shared.execute(f"{change} WHERE set_name = %s", start, service.point("C"), service.name)
        service.ask("bob", "B", "A", depart_at=900)
        service.step()
        assert service.assignments("expected_pickup_at")["bob"] == 1100

        service.cancel("bob")
        service.report("van", "on_duty")
        service.ask("cy", "B", "A")
        service.step()
        assert service.assignments("expected_pickup_at")["cy"] == 700


def relist(service, from_s, node):
    start = datetime.fromtimestamp(service.zero_s + from_s).astimezone()
    change = "UPDATE ridedb.vehicles SET from_at = %s, geom = %s WHERE set_name = %s"
    service.town.execute(change, start, service.point(node), service.name)


@each_way
def test_a_roster_that_is_seen_late_still_begins_its_shift(shared, forgets):
    with fleet(shared, {"van": {"at": "H", "max_shift_s": 500}}, forgets) as service:
        service.ask("ann", "H", "A")
        service.step()
        service.until(2000)
        relist(service, 1900, "C")
        service.ask("bob", "B", "A")
        service.step()

        assert service.assignments("expected_pickup_at")["bob"] == 2100


@each_way
def test_tomorrows_roster_waits_for_todays_riders(shared, forgets):
    with fleet(shared, {"van": "H"}, forgets) as service:
        service.ask("ann", "H", "C")
        service.step()
        service.until(100)
        relist(service, 5000, "D")
        service.report("van", "position", at="A")
        service.step()
        assert service.assignments("reason", "expected_dropoff_at") == {"ann": (None, 300)}

        service.until(310)
        service.ask("tonight", "C", "B")
        service.ask("tomorrow", "H", "A", depart_at=5000)
        service.step()
        assert list(service.assignments("expected_pickup_at").values()) == [0, None, 5040]


@each_way
def test_a_late_stop_costs_no_other_rider_the_limit_of_their_ride(shared, forgets):
    with fleet(shared, {"van": "H"}, forgets, max_wait="20min", max_delay="20min") as service:
        service.ask("ann", "H", "A", arrive_by=110)
        service.ask("bob", "A", "C", max_ride_s=210)
        service.step()
        service.until(30)
        service.report("van", "position", at="H")
        service.step()
        service.ask("cy", "E", "C", depart_at=150, depart_by=200)
        service.step()

        found = service.assignments("status", "reason")
        assert (found["ann"], found["bob"]) == (("picked_up", "late"), ("accepted", None))


def test_a_day_ends_at_midnight_and_its_rides_do_not(shared):
    midnight_s = 14 * 3600
    with fleet(shared, {"van": "H"}) as service:
        service.ask("late", "A", "C", depart_at=midnight_s - 50)
        service.ask("early", "B", "C", depart_at=midnight_s + 40)
        service.step()
        service.until(midnight_s + 1000)
        service.ask("morning", "B", "H")
        service.step()

        assert [service.store(day)["served_trips"] for day in (DAY, "2026-03-11")] == [1, 2]


def test_drivers_are_told_of_new_stops_and_only_of_those(shared):
    with fleet(shared, {"van": "H", "cab": "C"}) as service, shared.database.connect() as listener:
        listener.execute("LISTEN ridedb_stops")
        service.ask("ann", "D", "E")
        for now_s in (0, 1, 2):
            service.until(now_s)

        assert {each["vehicle"] for each in heard(listener)} == {"van"}
        service.until(3)
        assert heard(listener) == []


def test_it_goes_on_over_new_streets_and_speeds(town):
    town.draw(STREETS)
    with fleet(town, {"van": "H", "cab": "E"}, max_wait="110s") as service:
        service.ask("ann", "H", "B", max_delay_s=30)
        service.ask("cut off", "A", "C", depart_at=2000)
        service.step()
        service.until(50)
        town.draw("H----X----A---------B", "--replace")
        service.ask("bob", "A", "B")
        service.until(60)
        assert service.assignments(*EXPECTED, "reason")["ann"] == ("picked_up", "van", 0, 200, None)
        assert service.assignments("status", "reason")["cut off"] == ("failed", "off_streets")

        town.load("speeds", "speeds", [{"hour": 10, "share": "50%"}])
        service.until(70)
        assert service.assignments("reason")["ann"] == "late"
        service.until(1000)
        assert service.assignments("status")["bob"] == "dropped_off"


def test_odd_but_lawful_requests_get_plain_answers(shared):
    with fleet(shared, {"van": "H"}) as service:
        service.ask("crowd", "H", "A", party=1000)
        service.step()
        assert service.store()["used_vehicles"] == 0

        service.ask("nowhere to go", "A", "A")
        service.ask("no hurry", "A", "B", arrive_by="2199-01-01", max_ride_s=1e300)
        service.ask("no time", "A", "B", max_ride_s=0)
        service.ask("long ago", "A", "B", depart_at="1901-01-01")
        for number in range(40):  # more stops than a route has room for at first
            service.ask(str(number), "A", "B", depart_at=600 * (number + 1))
        service.step()
        service.forgets = True
        service.until(30_000)

        told = list(service.assignments("status", "reason").values())
        assert [reason for _, reason in told[:5]] == [
            "no_vehicle",
            None,
            None,
            "no_vehicle",
            "too_late",
        ]
        assert service.store()["served_trips"] == told.count(("dropped_off", None)) == 42


def test_a_number_of_vehicles_is_refused(shared):
    assert "by name" in shared.error("serve fleet --name x --vehicles 3", 2)
