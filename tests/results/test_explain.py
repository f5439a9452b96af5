import shlex
from datetime import UTC, datetime

import pytest
from shapely import LineString

from ridedb.messages.errors import RidedbError
from ridedb.results.explain import explain
from ridedb.results.job import run_matcher
from ridedb.results.near_miss import Blocked, Limit, Partner
from ridedb.results.parameters import RunParameters
from ridedb.results.plan import CarLeg, DrawnLeg, Ends, Outcome, Plan, Reason, Ride, Stop, WalkLeg
from tests.matchers.schedules.diaries import load_days
from tests.support.matchers import Bare

STREET = "A---------B---------C---------D"
LATE_S = datetime(2026, 3, 10, 22, 40, tzinfo=UTC).timestamp()
ODD = "</script> 'a' \"b\" & 100% %s {0} 🚗 مرحبا"


class Scripted(Bare):
    """Has the kinds of journey that `schedules` lacks."""

    def plan(self, job, parameters):
        a, b, c, d = (
            node
            for (node,) in job.connection.execute("SELECT id FROM ridedb_internal.nodes ORDER BY x")
        )
        line = LineString([(8.4, 49.51), (8.4, 49.5)]).wkb

        def ride(*stops, offer=None):
            return Ride([Stop(node, LATE_S + s, LATE_S + s) for node, s in stops], offer=offer)

        def outcome(trip, ends, legs, reason=None, **more):
            return Outcome(
                trip=trip,
                person=None,
                ends=ends,
                original_ends=ends,
                legs=legs,
                reason=reason,
                **more,
            )

        bus = DrawnLeg("transit", LATE_S, LATE_S + 300, 1100, line, label="bus 7 to the Market")
        walk = WalkLeg(a, b, LATE_S + 300, LATE_S + 1020)
        return Plan(
            rides=[
                ride((b, 1140), (d, 1340), offer="o1"),
                ride((a, 0), (b, 100)),
                ride((b, 100), (c, 200), (d, 300)),
            ],
            outcomes=[
                outcome("seat", Ends(a, d), [bus, walk, CarLeg(0, 0, 1)], party=2, delay_s=90),
                outcome("joins", Ends(a, d), [CarLeg(1, 0, 1, "drive"), CarLeg(2, 0, 2)]),
                outcome("drives", Ends(b, d), [CarLeg(2, 0, 2, "drive")]),
                outcome("left", Ends(a, c), [], Reason.NO_PARTNER, wished_depart_s=LATE_S),
            ],
            optimal=True,
            gap=0.0,
        )

    def near_miss(self, job, run, parameters, question):
        limits = [Limit("max_walk", "m", 500, 640.2, own_row="left"), Limit("seats", "count", 2, 3)]
        return Blocked(Partner("o1", "offer"), limits)


@pytest.fixture
def ask(town):
    town.draw(STREET)
    town.execute("UPDATE ridedb_internal.edges SET name = %s", ODD)
    matcher = Scripted(name="scripted")
    run_matcher(town.database, matcher, None, RunParameters(fuel="10km/l", co2="2kg/l"))
    return lambda trip: explain(town.database, {"scripted": matcher}, trip)


def test_every_kind_of_leg_is_told_in_local_time_with_its_cost_and_saving(ask):
    assert ask("seat")["text"].replace(ODD, "X").splitlines() == [
        "Trip seat (a party of 2) takes a seat on offer o1 in run 1.",
        "",
        "Tuesday 2026-03-10, Europe/Berlin time:",
        "  23:40:00  Take bus 7 to the Market (5 min)",
        "  23:45:00  Walk from X to X (1.0 km, 12 min)",
        "  23:57:00  Wait 2 min",
        "  23:59:00  Ride from X to X on offer o1 (2.0 km, 3 min 20 s)",
        "  00:02:20  Arrive (on Wednesday)",
        "",
        "Driven alone, the trip takes 3.0 km and 5 min.",
        "Sharing costs them 1 min 30 s of delay and 1.0 km of walking.",
        "The car drives that way anyway, which saves them 3.0 km, 0.30 l of fuel and 0.60 kg of"
        " CO2.",
        "",
        "Driving times are free-flow: they assume empty streets.",
    ]

    joins, drives = ask("joins"), ask("drives")
    assert [leg["aboard"] for leg in joins["legs"]] == [[], ["drives"]]
    assert (joins["saved_m"], drives["saved_m"]) == pytest.approx((800, 1200))
    assert "They bear 40% of a ride of 2.0 km" in drives["text"]

    assert ask("left")["saved_m"] == 0
    left = ask("left")["text"]
    assert "They wished to leave at 23:40:00" in left
    assert "left's own max_walk of 500m, by 141 m: that row would have to say 641m" in left
    assert "Also in the way is --seats 2, by 1: it would have to be 3" in left

    with pytest.raises(RidedbError, match="The nearest are 'drives'"):
        ask("drivs")


def test_odd_ids_come_out_as_typed_and_cannot_steer_the_terminal(town):
    town.draw(STREET)
    day = "home@A >8:00, 8:10> work@D"
    load_days(town, **{ODD: day, "bell\x07\nring": day})
    town.run("match schedules days")

    text = town.invoke(f"explain {shlex.quote(ODD + '-1')}").stdout
    back = town.invoke("explain 'bell\x07\nring-1'").stdout

    assert text.startswith(f"Trip {ODD}-1 (person {ODD}, for work) shares a ride with trip bell ")
    assert "\x07" not in text + back
    assert shlex.split(back.splitlines()[-1])[3:] == [f"{ODD}-1", "--run", "1"]
    assert f"a person, who makes '{ODD}-1'" in town.error(f"explain {shlex.quote(ODD)}")


def test_after_the_inputs_change_the_journey_is_still_told(town):
    town.draw(STREET)
    load_days(town, ann="home@A >8:00, 8:10> work@D")
    town.run("match schedules days")
    before = town.run("explain ann-1")
    assert before["near_miss"]["why"] == "Nobody else travels."

    town.run("delete set days --yes")
    assert "the set 'days' has changed or gone" in town.run("explain ann-1")["text"]
    town.draw("A-----------------------------D", "--replace")
    after = town.run("explain ann-1")

    assert "the streets have changed" in after["unchecked"]
    assert (after["legs"], after["near_miss"]) == (before["legs"], None)
    assert "The nearest are 1" in town.error("explain ann-1 --run 4")


@pytest.mark.parametrize(
    ("limit", "typed"),
    [
        (Limit("max_delay", "s", 60, 119.2), "2min"),
        (Limit("max_delay", "s", 60, 61.0), "61s"),
        (Limit("max_detour", "share", 0.3, 0.1 + 0.2 + 0.113), "41.3%"),
        (Limit("min_ride", "m", 500, 320.9), "320m"),
        (Limit("min_saving", "m", 500, 0.4), "0m"),
        (Limit("min_saving", "m", 0, -10.2), "-11m"),
    ],
)
def test_a_needed_value_is_rounded_to_the_side_that_works(limit, typed):
    assert limit.typed(limit.loosened) == typed


def test_a_trip_of_another_run_is_pointed_to(town):
    town.draw(STREET)
    for person in ("ann", "bob"):
        load_days(town, "--replace", **{person: "home@A >8:00, 8:10> work@D"})
        town.run("match schedules days")

    assert "add --run 1" in town.error("explain ann-1")
