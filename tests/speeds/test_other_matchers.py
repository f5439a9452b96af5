"""A pool, offer, chain or party keeps the speed of the hour in which it sets out."""

import pytest

from tests.matchers.groups import shoppers
from tests.matchers.hub import taxis
from tests.matchers.meet import test_rules as meet
from tests.matchers.offers.conftest import Seats
from tests.matchers.schedules.diaries import load_days
from tests.support.damage import unnoticed
from tests.support.town import DAY

OTHER_SPEEDS = "UPDATE ridedb.runs SET inputs = jsonb_set(inputs, '{speeds,32}', '0.45')"


@pytest.fixture(autouse=True)
def rush_hour(town):
    town.load("speeds", "speeds", [{"hour": 7, "share": "80%"}, {"hour": 8, "share": "50%"}])


def shares(town):
    """Of the last run's rides, which verifies with its own speeds and with no others."""
    assert unnoticed(town, [("congestion", OTHER_SPEEDS)]) == []
    return sorted(taxis.last(town, "rides", "speed_share"))


@pytest.mark.parametrize("to_hub", [False, True])
def test_hub(town, to_hub):
    town.draw("H---------A")
    column, times = ("arrive", ["8:01", "8:06"]) if to_hub else ("depart", ["7:51", "7:56"])
    taxis.load_trips(town, *(("A", {column: at}) for at in times), to_hub=to_hub)
    run = taxis.match(town, "--to-hub" * to_hub)

    assert run["driven_hours"] * 3600 == pytest.approx(125 + 200)
    assert shares(town) == [0.5, 0.8]


def test_offers_and_their_live_question(town):
    seats = Seats(town)
    offers = [seats.offer("early", depart=f"{DAY} 07:59:50"), seats.offer("late", days="Tue")]
    seats.load(offers, [seats.request("r", activity="bar")])
    seats.match()
    ask = (
        "SELECT offer, delay_s FROM ridedb.find_offers('offers',"
        f" ST_Point({town.point('h')}), '{DAY} 08:00+01', activity => 'bar', speed_share => %s)"
    )

    def delays(*query):
        return {row["offer"]: row["delay_s"] for row in town.sql(*query)}

    assert delays("TABLE ridedb.suggestions") == pytest.approx({"early": 40, "late": 80})
    assert delays(ask, 1) == pytest.approx({"early": 40, "late": 80})
    assert delays(ask, 0.5) == pytest.approx({"early": 90, "late": 160})
    assert shares(town) == [0.8]


def test_schedules_pair_at_the_slower_of_their_speeds(town):
    town.draw("A---------B---------C")
    days = {"ann": "home@A >7:58, 8:10> work@C", "bob": "home@B >8:01, 8:10> work@C"}
    load_days(town, **days, cy="home@C >7:00, 7:10> work@A")
    run = town.run("match schedules days --max-detour 100%")

    assert (run["pairs"], run["solo_hours"] * 3600) == (1, pytest.approx(250 + 200 + 250))
    assert shares(town) == [0.5, 0.8]
    assert town.run("match schedules days --max-detour 40%")["pairs"] == 0
    (limit,) = town.run(f"explain {taxis.last(town, 'matches', 'trip')[0]}")["near_miss"]["limits"]
    assert (limit["option"], limit["value"]) == ("max_detour", "60%")


def test_groups(town):
    shoppers.fork(town, A={"depart": "8:00"}, B={"arrive": "8:04"})
    assert shoppers.match(town)["shared_trips"] == 2
    assert set(shares(town)) == {0.5}

    shoppers.people(town, "A", "B", A={"depart": "8:00"}, B={"arrive": "8:02"})
    shoppers.match(town)
    assert set(taxis.last(town, "rides", "speed_share")) == {0.8}


def test_meet_and_its_live_question(town):
    town.draw(meet.MAP)
    meet.load(town)
    meet.prepare(town)
    ask = (
        f"SELECT ridedb.find_meeting_points('A', 'E', '{DAY} 08:19+01',"
        f" ARRAY[ST_Point({town.point('D')})], speed_share => 0.5) AS answer"
    )

    assert town.run(meet.question(town))["direct_s"] == pytest.approx(400)
    assert town.run(meet.question(town, options="--congestion 100%"))["direct_s"] == 200
    assert town.sql(ask)[0]["answer"]["direct_s"] == pytest.approx(800)
    town.run(f"meet simulate --parties 40 --homes {meet.sites(town, 'homes', 'D')} --max-snap 2km")
    assert set(shares(town)) == {0.5, 0.8, 1}


def test_deadlines_hold_at_the_hours_speed(town):
    seats = Seats(town)
    asked = [
        seats.request(by, "h", "", place="gym-g", arrive_by=f"{DAY} {by}")
        for by in ("08:05", "08:30")
    ]
    seats.load([seats.offer("car")], asked)
    assert seats.match()["matched_requests"] == 1
    assert seats.match("--congestion 100%")["matched_requests"] == 2


def test_a_hubs_deadline_holds_at_the_hours_speed(town):
    town.draw("H---------A")
    taxis.load_trips(town, ("A", {"depart": "", "arrive_by": f"{DAY} 08:30"}))
    taxis.match(town)

    (left,) = taxis.last(town, "matches", "depart_at")
    assert left.timestamp() % 3600 == pytest.approx(1800 - 200)
