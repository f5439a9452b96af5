"""Bookings and changes to offers from several connections at once."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest

from ridedb.load import offers
from ridedb.matchers.offers import plan
from tests.matchers.offers.service import Service, until_blocked
from tests.support.town import DAY

LEVELS = ("read committed", "repeatable read", "serializable")


@pytest.fixture
def connect(service):
    with ExitStack() as stack:
        yield lambda: Service(service.town, stack.enter_context(service.town.database.connect()))


@pytest.fixture
def threads():
    with ThreadPoolExecutor(16) as pool:
        yield pool


def test_sixteen_connections_that_book_three_seats_get_three(service, connect, threads):
    riders, together = [connect() for _ in range(16)], threading.Barrier(16)

    def book(rider, person, offer, level):
        rider.run(f"SET default_transaction_isolation = '{level}'")
        together.wait()
        while True:
            try:
                return rider.book(person, "BE", offer=offer)
            except psycopg.errors.SerializationFailure:
                assert level != "read committed"

    def race(offer, level, people):
        service.offer(offer, seats=3)
        return list(threads.map(book, riders, people, [offer] * 16, [level] * 16))

    for level in LEVELS:
        assert len(list(filter(None, race(level, level, "abcdefghijklmnop")))) == 3
    assert len(set(race("one person", LEVELS[0], "a" * 16))) == 1
    counted = service.run("SELECT count(*) FROM ridedb.bookings GROUP BY offer ORDER BY 1")
    assert counted.fetchall() == [(1,), (3,), (3,), (3,)]


def test_an_old_snapshot_neither_overfills_nor_misses_a_booking(service, connect):
    service.offer()
    stale = connect()

    for level in LEVELS[1:]:
        for attempt in (
            lambda: stale.book("bob", "BD"),
            lambda: stale.run("UPDATE ridedb.offers SET seats = 0"),
            lambda: stale.run("DELETE FROM ridedb.offers"),
            lambda: stale.skip(DAY),
        ):
            stale.run(f"BEGIN ISOLATION LEVEL {level}; SELECT FROM ridedb.bookings")
            ann = service.book("ann", "BD")
            with pytest.raises(psycopg.errors.SerializationFailure):
                attempt()
            stale.run("ROLLBACK")
            service.cancel(ann)


def test_a_booking_and_a_change_that_cross_see_each_other(service, connect, threads):
    service.offer()
    other = connect()

    with service.connection.transaction():
        service.book("ann", "BD")
        change = threads.submit(other.run, "UPDATE ridedb.offers SET seats = 0")
        until_blocked(service.town, change)
    change.result()
    assert service.states() == {"ann": "fewer_seats"}

    service.run("UPDATE ridedb.offers SET seats = 1")
    with service.connection.transaction():
        service.skip(DAY)
        booking = threads.submit(other.book, "bob", "BD")
        until_blocked(service.town, booking)
    assert booking.result() is None


def test_writers_of_different_offers_do_not_wait_and_share_routes(service, connect, threads):
    for name in "opq":
        service.offer(name)
    service.offer("alone", "BE")
    other = connect()
    other.run("SET lock_timeout = '2s'")

    with service.connection.transaction():
        service.run("UPDATE ridedb.offers SET seats = 2 WHERE offer = 'o'")
        service.offer("joins", "BE")
        other.run("UPDATE ridedb.offers SET seats = 2 WHERE offer = 'p'")
        other.run("DELETE FROM ridedb.offers WHERE offer IN ('q', 'alone')")
        other.offer("new", "CF")
        assert other.book("ann", "BD", offer="p")

        service.offer("first", "AD")
        second = threads.submit(other.offer, "second", "AD")
        until_blocked(service.town, second)
    second.result()

    found = {each.split()[0] for each in service.find("CD")}
    assert found == {"o", "p", "joins", "new", "first", "second"}


def test_bookings_go_on_during_a_run_and_wait_for_their_offers_load(
    seats, service, connect, threads, monkeypatch
):
    town, rider, driver, waiting = seats.town, connect(), connect(), []
    seats.load([seats.offer("o")], [seats.request("r", "A", place="gym-k")])

    def meanwhile(real, now, later):
        def wrapped(*arguments):
            made = real(*arguments)
            now()
            waiting.append(threads.submit(later))
            until_blocked(town, waiting[-1])
            return made

        return wrapped

    change = lambda: driver.run("UPDATE ridedb.offers SET seats = 2")  # noqa: E731
    during_run = meanwhile(plan.draw_journeys, lambda: rider.book("ann", "BD"), change)
    monkeypatch.setattr(plan, "draw_journeys", during_run)
    assert town.run("match offers requests --offers offers --allocate")["allocated"] == 1
    waiting[0].result()

    during_load = meanwhile(offers.store_offers, lambda: None, lambda: rider.book("bob", "BD"))
    monkeypatch.setattr(offers, "store_offers", during_load)
    town.load("offers", "offers", [seats.offer("o", seats=2)], "--replace")
    assert waiting[1].result()
    assert service.book("cy", "BD") is None
