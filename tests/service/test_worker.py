"""The worker on the real clock: stopping, standing by, and what goes wrong around it."""

import time
from itertools import islice

import pytest

from ridedb.matchers.hub.queue import Queue
from tests.service.conftest import STREETS
from tests.service.serving import App, running
from tests.support.homes import wait_until

QUICK = {"pool": "0.1s"}


@pytest.fixture
def app(shared):
    with shared.database.connect() as connection:
        yield App(shared, connection)


def worker(app, **options):
    return running(
        app.town.database, "hub", name=app.name, hub=app.town.point("H"), **QUICK | options
    )


def answer_to(app, request, destination="B"):
    app.ask(request, "H", destination)
    wait_until(lambda: app.assignments("status")[request] != "waiting")
    return app.assignments("status")[request]


def test_it_stops_by_itself(app):
    app.ask("ann", "H", "H")
    app.ask("bob", "H", "B")
    app.ask("bad", "H", None)
    line = f"serve hub --name {app.name} --hub {app.town.point('H')} --pool 0.1s"

    said = app.town.run(f"{line} --until answered")
    assert said == {"service": app.name, "matcher": "hub", "accepted": 2, "refused": 1}
    started = time.monotonic()
    assert app.town.run(f"{line} --until ended --stop-after 0.2s")["accepted"] == 0
    assert time.monotonic() - started > 0.2
    app.cancel("bob")
    app.town.run(f"{line} --until ended")
    assert app.assignments("status") == {"ann": "dropped_off", "bob": "cancelled", "bad": "refused"}


def test_a_standby_answers_nothing_until_the_first_worker_has_gone(app, caplog):
    caplog.set_level("INFO", "ridedb")
    with worker(app) as first:
        assert answer_to(app, "ann") == "accepted"
        assert "A worker serves" in app.town.error(f"delete service {app.name} --yes")
        with worker(app) as standby:
            wait_until(lambda: "Standing by" in caplog.text)
            assert answer_to(app, "bob") == "accepted"
    assert (first.result().accepted, standby.result().accepted) == (2, 0)


def test_it_carries_on_when_its_connections_are_cut(app):
    with worker(app):
        assert answer_to(app, "ann") == "accepted"
        app.sql(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
            " WHERE datname = current_database() AND pid <> pg_backend_pid() AND usename = user"
        )
        assert answer_to(app, "bob") == "accepted"
        assert app.sql("SELECT FROM ridedb.services WHERE service = %s AND is_running", app.name)
    assert app.assignments("vehicle") == {"ann": "1", "bob": "2"}


def test_a_request_or_report_that_makes_the_desk_fail_stops_no_other(app, monkeypatch):
    step = Queue.step

    def failing(desk, now_s, reports, requests, changes):
        step(desk, now_s, reports, requests, changes)
        if reports or (requests and "poison" in requests["trip"]):
            raise ZeroDivisionError

    monkeypatch.setattr(Queue, "step", failing)
    for request in ("ann", "poison", "bob", "gone"):
        app.ask(request, "H", "B")
    app.cancel("gone")
    with worker(app, until="answered") as done:
        assert done.result().refused == 1

    assert app.assignments("status", "reason") == {
        **{"ann": ("accepted", None), "poison": ("refused", "error")},
        **{"bob": ("accepted", None), "gone": ("cancelled", None)},
    }


def test_reports_that_come_while_it_recovers_are_not_blamed_for_a_request(app, monkeypatch, caplog):
    step, bystanders = Queue.step, iter(range(6))

    def failing(desk, now_s, reports, requests, changes):
        step(desk, now_s, reports, requests, changes)
        if requests and "poison" in requests["trip"]:
            for number in islice(bystanders, 2):
                app.ask(f"gone {number}", "H", "B")
                app.cancel(f"gone {number}")
            raise ZeroDivisionError

    monkeypatch.setattr(Queue, "step", failing)
    app.ask("poison", "H", "B")
    with worker(app, until="answered") as done:
        assert done.result().refused == 1

    assert "A report of" not in caplog.text
    assert len(app.assignments("status")) == 5  # it failed twice: in a batch, and alone


def test_a_failure_that_is_no_requests_ends_the_worker_and_refuses_none(app, monkeypatch):
    monkeypatch.setattr(Queue, "step", lambda *_: 1 / 0)
    app.ask("ann", "H", "B")

    with pytest.raises(ZeroDivisionError), worker(app) as done:
        done.result()
    assert app.assignments("status") == {"ann": "waiting"}


def test_it_goes_on_over_new_streets_and_a_restored_backup(town):
    town.draw(STREETS)
    with town.database.connect() as connection:
        app = App(town, connection, time.time())
        with worker(app):
            app.ask("later", "H", "C", depart_at=3600)
            assert answer_to(app, "ann") == "accepted"
            town.run(f"db backup {town.folder}/saved.dump")
            town.draw("H---------A---------B", "--replace")
            assert answer_to(app, "bob") == "accepted"
            assert app.assignments("status", "reason")["later"] == ("refused", "off_streets")

            town.run(f"db restore {town.folder}/saved.dump --yes")
            assert answer_to(app, "cy") == "accepted"
        assert app.assignments("vehicle") == {"later": None, "ann": "1", "cy": "2"}
