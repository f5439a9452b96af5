"""The two relations, whichever matcher serves them."""

import psycopg
import pytest

from tests.service.serving import App, heard, stepped
from tests.support.roles import as_app, as_driver, as_reader
from tests.support.town import DAY, offset

Refusal = psycopg.errors.RaiseException


@pytest.fixture
def service(shared):
    with stepped(shared, "hub", hub=shared.point("H")) as made:
        yield made


def test_a_request_waits_for_a_worker_that_has_never_run(shared):
    with shared.database.connect() as connection:
        app = App(shared, connection)
        app.ask(None, "H", "B")
        app.ask("ann", "H", "B", depart_at=None, party=None)
        connection.execute(
            "INSERT INTO ridedb.requests (service, request) VALUES (%s, 'ann')"
            " ON CONFLICT (service, request) DO NOTHING",
            [app.name],
        )

        assert list(app.assignments("status", "party").values()) == [("waiting", 1)] * 2
        asked = "SELECT now() - depart_at < '1 min' AS now FROM ridedb.requests WHERE service = %s"
        assert app.sql(asked, app.name) == [{"now": True}] * 2
        listed = "SELECT matcher, is_running, waiting FROM ridedb.services WHERE service = %s"
        assert app.sql(listed, app.name) == [{"matcher": None, "is_running": False, "waiting": 2}]
        assert "No worker has run" in shared.error(f"serve store {app.name}")


def test_each_bad_request_is_refused_with_its_cause_and_stops_no_other(service):
    lon, lat = service.town.points["B"]
    bad = {
        "neither a point nor a zone": {"origin": None},
        "no destination": {"destination": None},
        "not a point": {"origin": "LINESTRING(0 0, 1 1)"},
        "origin is not a point": {"origin": "POINT EMPTY"},
        "not a longitude": {"origin": "POINT(500000 5000000)"},
        "SRID": {"origin": "SRID=998877;POINT(1 2)"},
        "Party": {"party": -1},
        "backwards": {"arrive_by": -5},
        "1900": {"depart_at": "infinity"},
        "7 days": {"depart_at": "2199-01-01"},
        "not finite": {"max_delay_s": "NaN"},
        "2,500 m": {"max_walk_m": 1e9},
        "1,000 drives": {"max_delay_share": 1e300},
        "an hour": {"stop_time_s": 1e9},
        "1000 bytes": {"person": "x" * 5000},
        "loaded place": {"destination": None, "place": "unknown"},
        "loaded zone": {"origin": None, "origin_zone": "unknown"},
    }
    far = {
        "swapped": {"destination": f"POINT({lat} {lon})"},
        "km from": {"destination": "POINT({} {})".format(*offset(0, 9000))},
    }
    for cause, columns in (bad | far).items():
        service.ask(cause, **{"origin": "H", "destination": "B", **columns})
    service.ask("nan", "H", f"POINT(NaN {lat})")
    service.ask("'; -- good", "H", "B")
    service.until(300)

    told = service.assignments("status", "reason", "detail")
    assert told.pop("'; -- good")[0] == "accepted"
    assert told.pop("nan")[0] == "refused"
    for cause, (status, reason, detail) in told.items():
        assert (status, reason) == ("refused", "invalid" if cause in bad else "off_streets")
        assert cause in detail
    assert service.store()["trips"] == 1


def test_max_snap_takes_in_further_points(shared):
    with stepped(shared, "hub", hub=shared.point("H"), max_snap="9km") as service:
        service.ask("ann", "H", "POINT({} {})".format(*offset(0, 9000)))
        service.until(300)

        assert service.assignments("status", "dropoff") == {"ann": ("accepted", "D")}
        assert service.store()["trips"] == 1


def test_an_end_may_be_projected_a_place_or_a_zone(service):
    town = service.town
    town.load("places", "shops", [{"id": "shop", "category": "shop", **town.at("C")}])
    around_e = "SELECT ST_AsText(ST_Buffer(%s::geometry, 0.001)) AS geometry, 'south' AS id"
    town.load("zones", "zones", town.sql(around_e, service.point("E")))
    projected = "SELECT ST_AsEWKT(ST_Transform(ST_SetSRID(%s::geometry, 4326), 25832)) AS b"
    alone = {"party": 4}
    service.ask("projected", "H", town.sql(projected, service.point("B"))[0]["b"], **alone)
    service.ask("place", "H", None, place="shop", **alone)
    service.ask("zone", "H", None, destination_zone="South", **alone)
    service.until(300)

    assert service.assignments("dropoff") == {"projected": "B", "place": "C", "zone": "E"}


def test_each_change_notifies_once(service):
    with service.town.database.connect() as listener:
        listener.execute("LISTEN ridedb_assignments")
        service.ask("ann", "H", "B")
        service.ask("bob", "H", "D")
        service.cancel("bob")
        for now_s in (1, 2, 300, 301, 400, 500, 501):
            service.until(now_s)

        assert [(each["request"], each["status"]) for each in heard(listener)] == [
            *(("ann", "waiting"), ("bob", "waiting"), ("bob", "cancelled")),
            ("ann", "waiting"),  # now with a time
            *(("ann", "accepted"), ("ann", "picked_up"), ("ann", "dropped_off")),
        ]


def test_a_cancellation_shows_at_once_and_stands_whatever_the_plan_says(service):
    for request in ("ann", "bob"):
        service.ask(request, "H", "B")
    service.until(300)

    assert service.cancel("ann")
    assert service.assignments("status") == {"ann": "cancelled", "bob": "accepted"}
    service.until(400)
    assert (service.cancel("ann"), service.cancel("bob")) == (True, False)
    assert service.assignments("status") == {"ann": "cancelled", "bob": "picked_up"}
    with pytest.raises(Refusal, match="has no request 'cy'"):
        service.cancel("cy")


def test_an_apps_open_transaction_holds_up_neither_the_worker_nor_a_load(service):
    service.ask("ann", "H", "B")
    service.until(1)
    with service.town.database.connect() as connection, connection.transaction():
        slow = App(service.town, connection)
        slow.name = service.name
        slow.ask("bob", "H", "B")
        slow.cancel("ann")
        service.connection.execute("SET lock_timeout = '1s'")
        service.until(300)

        assert service.assignments("status") == {"ann": "accepted"}
        held = "SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory'"
        assert slow.sql(held) == []
    service.until(301)
    assert service.assignments("status") == {"ann": "cancelled", "bob": "waiting"}


def test_a_request_is_never_changed_and_deleted_only_when_it_has_ended(service):
    service.ask("ann", "H", "D")
    service.until(300)
    own = f"WHERE service = '{service.name}'"

    with pytest.raises(Refusal, match="cannot be changed"):
        service.connection.execute(f"UPDATE ridedb.requests SET party = 2 {own}")
    with pytest.raises(Refusal, match="in hand"):
        service.connection.execute(f"DELETE FROM ridedb.requests {own}")
    with pytest.raises(Refusal, match="no usable name"):
        service.ask("x" * 201, "H", "D")
    service.until(400)
    service.connection.execute(f"DELETE FROM ridedb.requests {own}")
    assert service.assignments("status") == {}


def test_a_deleted_requests_cancellation_goes_with_it(service):
    service.ask("ann", "H", "B")
    service.cancel("ann")
    service.connection.execute("DELETE FROM ridedb.requests WHERE service = %s", [service.name])
    service.ask("ann", "H", "B")

    service.step()

    assert service.assignments("status")["ann"] == "waiting"


def test_a_bad_report_is_an_error_for_whoever_makes_it(service):
    service.ask("ann", "H", "D")
    service.until(300)

    for message, report in {
        "not a kind": ("1", "hello"),
        "needs a request": ("1", "pickup"),
        "takes no request": ("1", "breakdown", "ann"),
        "needs a point": ("1", "position"),
        "no vehicle '7'": ("7", "off_duty"),
        "not a ride of the vehicle '7'": ("7", "pickup", "ann"),
        "from the nearest street": ("1", "position", None, "POINT(0 0)"),
    }.items():
        with pytest.raises(Refusal, match=message):
            service.report(*report)


def test_riders_and_drivers_roles_can_each_do_their_own_and_no_more(service):
    database = service.town.database
    with as_app(database) as one, as_driver(database) as other, as_reader(database) as reader:
        rider, driver = App(service.town, one), App(service.town, other)
        rider.name = driver.name = service.name
        for request in ("ann", "bob"):
            rider.ask(request, "H", "B", depart_at=1)
        assert rider.cancel("bob")
        service.until(300)
        assert driver.stops("1", "request") == ["ann", "ann"]
        driver.report("1", "pickup", "ann")
        service.step()
        assert rider.assignments("status") == {"ann": "picked_up", "bob": "cancelled"}

        request = "INSERT INTO ridedb.requests (service) VALUES ('x')"
        cancel, report = "SELECT ridedb.cancel_request('', '')", "SELECT ridedb.report('', '', '')"
        barred = {
            one: [
                *(report, "TABLE ridedb.next_stops", "UPDATE ridedb.assignments SET vehicle = '2'"),
                *("DELETE FROM ridedb.requests", "UPDATE ridedb.requests SET party = 2"),
                "INSERT INTO ridedb.requests (service, id) VALUES ('x', 9999)",
                "INSERT INTO ridedb.assignments (service, request) VALUES ('x', 'y')",
                "SELECT ridedb_internal.write_answers('x', '{}')",
            ],
            other: [request, cancel, "TABLE ridedb.assignments"],
            reader: [request, cancel, report],
        }
        for connection, statements in barred.items():
            for statement in statements:
                with pytest.raises(psycopg.errors.InsufficientPrivilege):
                    connection.execute(statement)


def test_a_day_can_be_stored_again_and_outlives_its_service(service):
    town = service.town
    service.ask("ann", "H", "D")
    service.until(300)
    first, second = service.store(), service.store()

    assert f"its last is {DAY}" in town.error(f"serve store {service.name} --date 2026-03-11")
    assert town.run(f"delete service {service.name} --yes") == {"deleted_service": service.name}
    assert service.assignments("status") == {}
    assert "There is no service" in town.error(f"serve store {service.name}")
    for run in (first, second):
        assert town.run(f"verify {run['run']}")["unchecked"] is None
    for line in (f"report {town.folder}/day.html", f"qgis {town.folder}/day.qgz", "explain ann"):
        town.run(line)
