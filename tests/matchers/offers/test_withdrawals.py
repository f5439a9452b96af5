"""A change to an offer withdraws the bookings that it breaks, says so, and keeps the others."""

from datetime import date, timedelta

import psycopg

from tests.matchers.offers.conftest import STREETS
from tests.support.schemas import need_client
from tests.support.town import DAY

WAYS = {"ann": "BC", "bob": "BE", "cy": "DF"}


def book_all(service):
    for person, way in WAYS.items():
        assert service.book(person, way)


def withdrawn(service):
    return {person: state for person, state in service.states().items() if state != "booked"}


def test_each_change_in_sql(service):
    service.offer(seats=2)
    book_all(service)
    point, everyone = service.point, lambda reason: dict.fromkeys(WAYS, reason)

    for change, broken in (
        ("seats = 3, days = '{1,2}', person = 'eve'", {}),
        ("seats = 1", {"bob": "fewer_seats"}),
        ("seats = 0", everyone("fewer_seats")),
        ("depart_time = '08:00:30'", {}),
        ("depart_time = '08:05'", everyone("time_changed")),
        ("depart_time = '07:55'", everyone("time_changed")),
        ("days = '{3}'", everyone("time_changed")),
        (f"days = NULL, depart_time = NULL, depart_at = '{DAY} 08:00'", {}),
        (f"destination = {point('E')}", {"cy": "route_changed"}),
        (f"destination = {point('k')}", {}),
        (f"origin = {point('F')}, destination = {point('A')}", everyone("route_changed")),
        (
            f"origin = {point('C')}, depart_time = '08:01:20'",
            {"ann": "route_changed", "bob": "route_changed"},
        ),
        ("person = 'cy'", {"cy": "own_offer"}),
    ):
        with service.connection.transaction():
            service.run(f"UPDATE ridedb.offers SET {change}")
            assert withdrawn(service) == broken, change
            raise psycopg.Rollback

    # Those who stay hold their seats on the new route, at the new time and under the new name.
    service.skip("2026-03-17")
    service.run(
        f"UPDATE ridedb.offers SET origin = {point('B')}, depart_time = '8:01', offer = 'p'"
    )
    assert service.find("BC") == service.find("DE") == service.find("CD", "2026-03-17 08:00") == []
    assert service.find("CD") == ["p 03-10 08:01"]

    heard = []
    service.connection.add_notify_handler(lambda notice: heard.append(notice.payload))
    service.run("LISTEN ridedb_bookings")
    service.cancel(1)
    service.run("DELETE FROM ridedb.offers")
    assert service.states() == {"ann": "cancelled", "bob": "offer_deleted", "cy": "offer_deleted"}
    assert heard == ["2", "3"]
    service.offer("p")
    assert service.find("AF")
    assert service.find("AF", "2026-03-17 08:00")


def test_a_ride_that_was_made_is_history(service):
    service.offer(days="{1,2,3,4,5,6,7}")
    service.book("ann", "BD")
    service.run("UPDATE ridedb_internal.bookings SET booked_at = pickup_at - interval '1 day'")
    service.book("bob", "BD", leaves=f"{date.today() + timedelta(3)} 08:00")

    service.run("UPDATE ridedb.offers SET depart_time = '09:00'")

    assert service.states() == {"ann": "booked", "bob": "time_changed"}


def test_loading_the_offers_again_and_deleting_them(seats, service, tmp_path):
    town = seats.town
    same, other = seats.offer("o", seats=2, days="Tue"), seats.offer("other")
    town.load("offers", "offers", [same, other])
    book_all(service)
    service.book("dan", "AF", offer="other")
    service.skip("2026-03-17")

    town.load("offers", "offers", [other, same], "--replace")
    need_client("pg_dump", town.database)
    town.run(f"db backup {tmp_path}/saved.dump")
    before = service.run("TABLE ridedb.bookings ORDER BY id").fetchall()
    assert withdrawn(service) == {}

    shorter = town.write("offers.csv", [seats.offer("o", "AE", seats=1, days="Tue")])
    assert "withdraws 3 bookings" in town.invoke(f"load offers {shorter} --replace").stderr
    assert withdrawn(service) == {
        "bob": "fewer_seats",
        "cy": "route_changed",
        "dan": "offer_deleted",
    }
    assert service.find("AC") == service.find("AC", "2026-03-17 08:00") == []

    assert "withdraws 1 booking." in town.invoke("delete set offers --yes").stderr
    assert service.states()["ann"] == "offer_deleted"
    assert town.sql("TABLE ridedb.skipped_dates") == []

    town.run(f"db restore {tmp_path}/saved.dump --yes")
    assert service.run("TABLE ridedb.bookings ORDER BY id").fetchall() == before
    assert service.book("eve", "BC") is service.book("eve", "CD", leaves="2026-03-17 08:00") is None
    assert service.book("eve", "CD") == 5


def test_new_streets_withdraw_those_whose_stops_or_times_they_take_away(service):
    town = service.town
    service.offer(seats=3)
    book_all(service)
    service.book("dan", "AB")
    service.book("eve", "EF")

    town.draw(STREETS.replace("k", "m"), "--replace")
    assert withdrawn(service) == {}
    assert service.book("fay", "DE", party=2) is None

    round_c = "A---B       D---E---F\n    |       |\n    h-------g"
    town.draw(round_c, "--replace")
    assert withdrawn(service) == {"ann": "route_changed"}
    assert service.find("hg", more="party => 3") == []

    town.draw(round_c.replace("    |       |\n", "    |       |\n" * 19), "--replace")
    late = dict.fromkeys(["bob", "cy", "eve"], "time_changed")
    assert withdrawn(service) == {"ann": "route_changed", **late}
