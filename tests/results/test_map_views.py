import pytest

from tests.present.runs import shoppers_run


def test_stops_and_moves_lie_where_the_plan_has_them(town):
    shoppers_run(town)
    (move,) = town.sql("""
        SELECT *, ST_X(ST_EndPoint(geom)) AS lon, ST_Y(ST_EndPoint(geom)) AS lat
        FROM ridedb.moved_destinations
    """)

    stops = town.sql(
        "SELECT kind, stop_at, ST_X(geom) AS lon, ST_Y(geom) AS lat FROM ridedb.stops"
        " WHERE trip = %s ORDER BY id",
        move["trip"],
    )

    shop = town.points[move["place"]]
    assert (move["lon"], move["lat"]) == pytest.approx(shop)
    assert move["moved_m"] == pytest.approx(1414, abs=1)
    assert [stop["kind"] for stop in stops] == ["pick-up", "drop-off"]
    assert (stops[0]["lon"], stops[0]["lat"]) == pytest.approx(town.points["A"])
    assert (stops[1]["lon"], stops[1]["lat"]) == pytest.approx(shop)
    assert (stops[1]["stop_at"] - stops[0]["stop_at"]).total_seconds() == pytest.approx(100)


def test_a_path_area_holds_the_places_that_its_person_can_use(town):
    shoppers_run(town)

    held = town.sql("""
        SELECT person, count(*) FROM ridedb.path_areas
        JOIN ridedb.places ON ST_Contains(path_areas.geom, places.geom)
        GROUP BY person ORDER BY person
    """)

    assert held == [{"person": "ann", "count": 2}, {"person": "bob", "count": 2}]


def test_an_unshared_trip_without_a_ride_still_has_a_line_and_times(town):
    shoppers_run(town)
    town.execute("""
        UPDATE ridedb.matches
        SET shared = false, reason = 'no_partner', ride_id = NULL, arrive_at = NULL WHERE id = 1
    """)

    assert town.sql("""
        SELECT reason, round(extract(epoch FROM arrive_at - depart_at)) AS seconds,
            round(ST_Length(geom::geography)) AS metres
        FROM ridedb.unshared_trips
    """) == [{"reason": "no_partner", "seconds": 100, "metres": 1000}]
