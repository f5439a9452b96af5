"""`verify` notices each way in which a plan can break the limits of `match fleet`."""

import pytest

from ridedb.matchers import MATCHERS
from ridedb.results.verify import verify
from tests.matchers.fleet.dispatching import load_cars, load_trips, match
from tests.support.damage import unnoticed, with_option

FIGURES = (
    *("served_trips", "refused_trips", "vehicles", "used_vehicles", "vehicle_hours", "vehicle_km"),
    *("empty_hours", "empty_km", "occupancy", "mean_wait_s", "worst_wait_s", "mean_delay_s"),
    *("worst_delay_s", "moved"),
)


def stops(change, where):
    return f"UPDATE ridedb_internal.vehicle_stops SET {change} WHERE {where}"


def matches(change, trip):
    return f"UPDATE ridedb.matches SET {change} WHERE trip = '{trip}'"


def cars(facts):
    return f"UPDATE ridedb_internal.run_details SET facts = facts || {facts} WHERE kind = 'vehicle'"


@pytest.fixture
def planned(town):
    town.draw("""
        G---A---B-------C---D---------E
                |       |
                |       W
                F
    """)
    town.load("places", "kiosks", [{"id": n, "category": "kiosk", **town.at(n)} for n in "FD"])
    load_cars(town, van=("G>D", {"from": "8:00", "until": "9:00", "max_shift": "1h"}), idle="F")
    town.execute("UPDATE ridedb.vehicles SET seats = 0 WHERE vehicle = 'idle'")
    load_trips(
        town,
        pair=("A>E 8:00", {"party": 2}),
        shopper=("A> 8:00", {"activity": "kiosk"}),
        walker="W>E 8:00",
        due=("E>D", {"arrive_by": "8:30"}),
        late="E>A 12:00",
        untimed="A>B",
    )
    run = match(town, "--stop-time 5s --max-walk 200m")
    assert (run["served_trips"], run["moved"], run["of"]["walker"]["walk_m"]) == (4, 1, 200)
    return town


def test_damage_to_a_plan_is_noticed(planned):
    pickup, empty = (
        "kind = 'pickup' AND trip = 'walker'",
        "(SELECT max(id) FROM ridedb.rides WHERE trips = 0)",
    )
    damages = [
        ("wait", with_option("max_wait", "1min")),
        ("late", with_option("max_delay", "30s")),
        ("seats", with_option("seats", "3")),
        ("stop_time", with_option("stop_time", "6s")),
        ("max_walk", with_option("max_walk", "199m")),
        ("place", with_option("alternatives", "none")),
        ("coverage", with_option("sample", "2")),
        ("vehicle", with_option("vehicles", "3")),
        ("vehicle", cars("""'{"seats": 9}'""")),
        ("vehicle", stops("vehicle = 'ghost'", "true")),
        ("reach", stops("arrive_at = arrive_at - interval '1s'", "kind = 'dropoff'")),
        ("order", stops("begin_at = arrive_at - interval '1s'", "kind = 'end'")),
        ("start", stops("vehicle = 'idle'", "true")),
        ("end", stops("node = (SELECT min(from_node) FROM ridedb.matches)", "kind = 'end'")),
        ("stop", stops("geom = ST_Translate(geom, 0.001, 0)", pickup)),
        ("rows", "DELETE FROM ridedb_internal.vehicle_stops WHERE kind = 'end'"),
        ("rows", stops("seq = seq + 1", "true")),
        ("rows", stops("kind = 'rebalance', trip = NULL", pickup)),
        ("aboard", stops("aboard = 3", pickup)),
        ("served", stops("trip = 'late'", pickup)),
        ("coverage", stops("trip = 'stranger'", pickup)),
        ("rides", f"DELETE FROM ridedb.rides WHERE id = {empty}"),
        ("rides", f"UPDATE ridedb.rides SET offer = 'x' WHERE id = {empty}"),
        ("rides", stops(f"ride_id = {empty}", "kind = 'start'")),
        ("rides", stops("depart_at = depart_at - interval '1s'", "kind = 'start'")),
        ("legs", "DELETE FROM ridedb.legs WHERE mode = 'walk'"),
        (
            "legs",
            "UPDATE ridedb.legs SET arrive_at = arrive_at + interval '1s' WHERE mode = 'walk'",
        ),
        ("delay", matches("delay_s = delay_s + 1", "pair")),
        ("party", matches("party = 2", "late")),
        ("moved", matches("moved = true", "pair")),
        ("ends", matches("from_node = to_node", "late")),
        ("reason", matches("reason = 'no_partner'", "late")),
        ("reason", matches("reason = 'no_vehicle'", "due")),
        ("reason", matches("reason = 'no_vehicle'", "untimed")),
    ]
    assert unnoticed(planned, damages) == []

    # Each of these limits is now tighter than the plan, as if the planner had overlooked it.
    trips = "UPDATE ridedb_internal.trips SET"
    planned.execute(f"""
        {trips} depart_at = depart_at + interval '1min' WHERE trip = 'walker';
        {trips} max_ride_s = 200, stop_s = 6 WHERE trip = 'pair';
        {trips} depart_by_at = depart_at + interval '30s' WHERE trip = 'shopper';
        {trips} arrive_after_at = arrive_by_at + interval '1s', arrive_by_at = NULL
            WHERE trip = 'due';
        UPDATE ridedb_internal.vehicles SET from_at = from_at + interval '5min',
            until_at = from_at + interval '20min', max_shift_s = 600;
        UPDATE ridedb.runs SET summary = summary || (
            SELECT jsonb_object_agg(name, (summary->>name)::float8 + 0.01)
            FROM unnest(ARRAY{list(FIGURES)}) AS name)
    """)
    found = verify(planned.database, MATCHERS).violations
    assert {each[:2] for each in found} >= {
        *(("early", "trip walker"), ("wait", "trip shopper"), ("arrive_after", "trip due")),
        *(("max_ride", "trip pair"), ("stop_time", "trip pair")),
        *((rule, "vehicle van") for rule in ("from", "until", "max_shift")),
    }
    assert {each.detail.split()[3] for each in found if each.rule == "summary"} == set(FIGURES)


def test_a_live_run_may_not_look_ahead(town):
    town.draw("A-----B-----C")
    load_trips(town, first="A>B 8:00", second="C>A 8:10")
    match(town, vehicles=1)
    damages = [
        ("known", with_option("live", True)),
        ("vehicle", with_option("vehicles", "2")),
        ("vehicle", cars("""'{"until_s": 2e9}'""")),
    ]
    assert unnoticed(town, damages) == []

    match(town, "--live", vehicles=1)
    early = "arrive_at = arrive_at - interval '1s', depart_at = depart_at - interval '1s'"
    damages = [
        ("known", stops(early, "kind = 'dropoff'")),
        ("known", cars("""'{"from_s": 1e9}'""")),
    ]
    assert unnoticed(town, damages) == []


def test_a_drive_must_fit_the_speed_of_its_hour(town):
    town.draw("A-----B-----C")
    town.load("speeds", "speeds", [{"hour": 8, "share": "50%"}])
    load_cars(town, van=("A", {"from": "8:00"}))
    load_trips(town, one="B>C 8:00")
    match(town)

    assert (
        unnoticed(town, [("reach", stops("arrive_at = arrive_at - interval '1s'", "seq = 3"))])
        == []
    )
