from tests.matchers.schedules.diaries import load_days, load_shops, two_shoppers
from tests.support.damage import unnoticed, with_option

RIDES = "UPDATE ridedb.rides SET "
STOPS = "UPDATE ridedb_internal.ride_stops SET "
LEGS = "UPDATE ridedb.legs SET "
MATCHES = "UPDATE ridedb.matches SET "
THERE_AND_BACK_AGAIN = "path = path || -path[1] || path WHERE path <> '{}'"


def test_a_damaged_ride_is_found(town):
    two_shoppers(town)
    town.run("match schedules days")

    assert not unnoticed(
        town,
        [
            ("streets", STOPS + "path = ARRAY[-path[1]] WHERE path <> '{}'"),
            ("streets", "DELETE FROM ridedb_internal.ride_stops"),
            ("best_route", STOPS + THERE_AND_BACK_AGAIN),
            ("line", RIDES + "geom = ST_Translate(geom, 0.001, 0)"),
            ("distance", RIDES + "distance_m = distance_m - 2"),
            ("duration", RIDES + "duration_s = duration_s - 1"),
            ("speed", STOPS + "arrive_at = arrive_at - interval '1 s' WHERE path <> '{}'"),
            ("speed", STOPS + "depart_at = depart_at - interval '1 s' WHERE seq = 2"),
            ("congestion", with_option("congestion", "50%")),
            ("times", RIDES + "arrive_at = arrive_at + interval '1 s'"),
            ("riders", RIDES + "riders = 3"),
        ],
    )


def test_a_damaged_journey_is_found(town):
    two_shoppers(town)
    town.run("match schedules days")

    assert not unnoticed(
        town,
        [
            ("journey", LEGS + "seq = 2"),
            ("journey", MATCHES + "from_node = to_node"),
            ("order", LEGS + "arrive_at = depart_at - interval '1 s'"),
            ("aboard", LEGS + "depart_at = depart_at + interval '1 s'"),
            ("aboard", "DELETE FROM ridedb.rides"),
            ("line", LEGS + "geom = ST_Reverse(geom)"),
            ("distance", LEGS + "distance_m = 5"),
            ("walk_speed", LEGS + "mode = 'walk'"),
            ("ride", "DELETE FROM ridedb.legs WHERE trip = 'ann-1'"),
            ("shared", MATCHES + "shared = false, reason = 'no_partner'"),
            ("reason", MATCHES + "reason = 'no_partner'"),
            ("reason", MATCHES + "shared = false, reason = 'whim'"),
            ("times", MATCHES + "arrive_at = arrive_at + interval '1 s'"),
            ("walk", MATCHES + "walk_m = 5"),
            ("solo", MATCHES + "solo_m = solo_m * 2"),
            ("solo", MATCHES + "solo_s = solo_s * 2"),
            ("solo", MATCHES + "direct_m = direct_m * 2"),
            ("moved", MATCHES + "moved = false"),
            ("cost_share", MATCHES + "cost_share = 0.4"),
            ("summary", """UPDATE ridedb.runs SET summary = summary || '{"saved_km": 9}'"""),
        ],
    )


def test_driving_against_a_one_way_is_found(town):
    two_shoppers(town)
    town.run("match schedules days")
    town.execute("UPDATE ridedb_internal.edges SET backward = false")

    done = town.invoke("verify")

    assert done.exit_code == 1
    assert "directions that cars may take" in done.stdout


def test_changed_inputs_leave_the_run_as_it_is_and_are_named(town):
    two_shoppers(town)
    town.run("match schedules days")
    stored = town.sql("SELECT * FROM ridedb.rides ORDER BY id")
    assert town.run("verify")["unchecked"] is None

    load_days(town, "--replace", eve="home@A >7:55, 8:00> work@C")
    assert "the set 'days' has changed" in town.run("verify")["unchecked"]
    load_shops(town, D={})
    assert "places or activities" in town.run("verify")["unchecked"]
    town.draw("A---------B", "--replace")
    verdict = town.run("verify")

    assert (verdict["violations"], "other streets" in verdict["unchecked"]) == (0, True)
    assert town.sql("SELECT * FROM ridedb.rides ORDER BY id") == stored
