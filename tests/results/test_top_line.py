import re
from unittest.mock import ANY

from ridedb.matchers import MATCHERS
from tests.matchers.hub.taxis import load_trips, match
from tests.matchers.trips.asked import load


def test_every_matcher_says_what_it_leaves_out_and_what_it_samples():
    needed = {"hub": "0,0", "offers": "lifts", "vehicles": "3"}
    for matcher in MATCHERS.values():
        declared = matcher.parameters.declared()
        given = {name: needed[name] for name, o in declared.items() if o.form == "required"}

        assert list(matcher.leaves_out(matcher.parameters(**given), {})), matcher.name
        assert re.search(rf"\b{matcher.sample_unit}\b", declared["sample"].about), matcher.name


def test_offers_leave_out_seats_until_they_are_allocated():
    offers = MATCHERS["offers"]

    free, allocated = (
        " ".join(offers.leaves_out(offers.parameters(offers="lifts", allocate=each), {}))
        for each in (False, True)
    )

    assert ("seats" in free, "seats" in allocated) == (True, False)


def test_a_hub_shows_its_wait_and_its_zones_are_those_of_destinations(town):
    town.draw("H---------A---------B")
    load_trips(town, "A", ("B", {"depart": "10:03"}))
    for source, name, width in (("wards", "ward", 0.001), ("towns", "town", 1)):
        town.execute(
            "INSERT INTO ridedb.zones (source, name, geom)"
            " VALUES (%s, %s, ST_Expand(ST_Point(%s, %s, 4326), %s))",
            *(source, name, *town.points["A"], width),
        )

    run = match(town, "--congestion 50% --sample 9")
    zones = town.sql(
        "SELECT name, trip_end, trips, mean_wait_s FROM ridedb.gains_by_zone ORDER BY 1"
    )

    assert run["notes"] == [
        "On average a trip is delayed by 0 s on its way, and waits 3 min for its pool besides."
    ]
    assert (run["sample"], "traffic" in " ".join(run["leaves_out"])) == (None, False)
    assert [tuple(row.values()) for row in zones] == [
        ("town", "destination", 2, 180),
        ("ward", "destination", 1, 240),
    ]


def test_a_trip_to_a_hub_counts_in_the_hour_of_its_own_time(town):
    town.draw("H---------A---------B")
    load_trips(town, ("A", {"arrive": "10:04"}), to_hub=True)

    match(town, "--to-hub")

    assert town.sql("SELECT hour, mean_wait_s FROM ridedb.gains_by_hour") == [
        {"hour": 10, "mean_wait_s": 240}
    ]


def test_a_fleet_says_whom_it_serves_and_another_vehicle_gains_a_ride(town):
    town.draw("A---------B---------C")
    load(town, early="A>B 8:00", rival="C>B 8:00", late="C>A 8:00:01")

    one, _ = (town.run(f"match fleet asked --vehicles {n} --max-wait 90s --live") for n in (1, 3))
    (shift,) = town.run("compare 1 2")["trip_changes"]

    assert one["notes"] == [
        "The mean wait is 0 s, and the longest 0 s.",
        "The fleet drives 1.0 km, of which 0 m empty.",
        "Trips without a ride, which save nothing: 2.",
        ANY,
        ANY,
    ]
    assert one["notes"][3].startswith("Why: no vehicle has time and room (2 trips)")
    assert one["notes"][4].startswith("Try more --vehicles")
    assert shift["gained_ride"] == ["rival", "late"]
