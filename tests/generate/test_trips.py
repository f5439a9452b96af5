from collections import Counter
from statistics import mean

import pytest

from tests.support.town import DAY


@pytest.fixture
def street(town):
    town.draw("-----".join("ABCDEFGHIJKL"))
    return town


def generated(town, options):
    town.run(f"generate trips --trips 60 --date {DAY} --replace {options}")
    return town.sql(
        "SELECT a.source_id AS start, b.source_id AS finish, party, role, activity, place,"
        "   abs(a.x - b.x) AS metres, date_part('epoch', arrive_at - depart_at) AS seconds,"
        "   to_char(depart_at AT TIME ZONE 'Europe/Berlin', 'HH24:MI') AS depart,"
        "   to_char(arrive_at AT TIME ZONE 'Europe/Berlin', 'HH24:MI') AS arrive"
        " FROM ridedb_internal.trips JOIN ridedb_internal.nodes a ON a.id = origin_node"
        " LEFT JOIN ridedb_internal.nodes b ON b.id = destination_node ORDER BY seq"
    )


def test_plain_trips_can_be_driven_in_their_times_and_follow_the_seed(street):
    trips = generated(street, "--start 17:00 --span 10min")

    assert len(trips) == 60
    assert all("17:00" <= trip["depart"] < "17:10" for trip in trips)
    assert all(trip["seconds"] >= trip["metres"] / 10 for trip in trips)
    assert {(trip["party"], trip["role"]) for trip in trips} == {(1, None)}
    assert trips == generated(street, "--start 17:00 --span 10min")
    assert trips != generated(street, "--start 17:00 --span 10min --seed 1")
    short = generated(street, "--length 600m")
    assert mean(trip["metres"] for trip in short) < mean(trip["metres"] for trip in trips) / 2


def test_trips_from_and_to_a_hub(street):
    leaving = generated(street, f"--hub {street.point('A')} --in-parties 50%")
    coming = generated(street, f"--hub {street.point('A')} --to-hub --span 1min")

    assert {trip["start"] for trip in leaving} == {trip["finish"] for trip in coming} == {"A"}
    assert 15 < sum(trip["party"] > 1 for trip in leaving) < 45
    assert {trip["arrive"] for trip in coming} == {"08:00"}


def test_trips_for_an_activity_with_roles(street):
    assert "No places" in street.error("generate trips --activity coffee")
    street.load("places", "cafes", [{"id": at, "category": "cafe", **street.at(at)} for at in "CJ"])

    wanting = generated(street, "--activity Coffee --drivers 25% --riders 50%")
    placed = generated(street, "--activity coffee --at-places --drivers 10%")

    assert {(trip["activity"], trip["finish"]) for trip in wanting} == {("coffee", None)}
    assert Counter(trip["role"] for trip in wanting) == {"driver": 15, "rider": 30, "either": 15}
    assert {(trip["place"], trip["finish"]) for trip in placed} == {("C", "C"), ("J", "J")}
    assert Counter(trip["role"] for trip in placed) == {"driver": 6, "rider": 54}
