"""Taking seats and giving them back, and what the live question and a run make of them."""

import random
from datetime import date

import psycopg
import pytest

from tests.matchers.offers.service import Service
from tests.support.roles import as_app, as_reader
from tests.support.town import DAY

NEXT_WEEK = "2026-03-17 08:00"


def test_a_seat_is_taken_for_its_stretch_and_date_only(service):
    service.offer(seats=2)

    ann = service.book("ann", "BD", party=2)

    assert service.book("ann", "BD", party=2) == service.book("ann", "EF") == ann
    assert [service.book("bob", way) for way in ("AC", "CF", "AF", "BC")] == [None] * 4
    assert service.find("AC") == service.find("CE") == []
    assert service.find("AB") == ["o 03-10 08:00"]
    assert service.find("AC", None, f"arrive_by => '{DAY} 08:30'") == []
    assert service.find("AB", None, f"arrive_by => '{DAY} 08:30'") == ["o 03-10 08:00"]
    assert service.find("AC", f"{DAY} 08:10", "max_delay_s => 700000") == ["o 03-17 08:00"]
    assert service.find("AB", more="max_delay_s => 700000") == ["o 03-10 08:00"]
    assert service.take("bob", "AB")
    assert service.take("cy", "DF")
    assert service.find("DF", more="party => 2") == []
    assert service.take("dan", "BD", NEXT_WEEK)
    assert service.book("eve", "EF", party=3, leaves=NEXT_WEEK) is None

    assert (service.cancel(ann), service.cancel(ann)) == (True, False)
    assert service.states()["ann"] == "cancelled"
    assert service.take("ann", "AF") > ann


def test_the_question_and_booking_agree_with_counting_heads(service):
    service.offer(seats=3)
    draw, held, refused = random.Random(1), {}, 0

    for turn in range(80):
        (start, end), party = sorted(draw.sample(range(6), 2)), draw.choice([1, 1, 2])
        way = "ABCDEF"[start] + "ABCDEF"[end]
        fits = all(
            party + sum(size for a, b, size in held.values() if a <= edge < b) <= 3
            for edge in range(start, end)
        )
        walk = draw.choice(["network", "straight"])
        assert bool(service.find(way, more=f"party => {party}, walk => '{walk}'")) == fits
        booking = service.book(f"p{turn}", way, party)
        assert bool(booking) == fits
        if booking:
            held[booking] = start, end, party
        elif (refused := refused + 1) % 2:
            gone = draw.choice(list(held))
            assert service.cancel(gone)
            del held[gone]
    assert 10 < refused < 70


def test_rounded_options_and_other_speeds_and_projections_can_be_booked(service):
    service.offer()
    taking = "SELECT ridedb.book('offers', offer, {}) FROM {}"
    rounded = (
        "date_trunc('second', pickup_at), ST_Translate(pickup, -3e-6, 0),"
        " ST_Transform(ST_Translate(dropoff, 3e-6, 0), 3857), '{}'"
    )
    for person, way in (("ann", "AC"), ("bob", "CD")):
        service.run(taking.format(rounded.format(person), service.question(way)))
    slow = service.question("DF", more="speed_share => 0.25")
    with pytest.raises(psycopg.errors.NoDataFound, match="same speed_share"):
        service.run(taking.format("pickup_at, pickup, dropoff, 'cy'", slow))
    service.run(taking.format("pickup_at, pickup, dropoff, 'cy', speed_share => 0.25", slow))
    service.run("INSERT INTO ridedb.speeds VALUES (2, 8, 0.1)")
    service.run("UPDATE ridedb.offers SET seats = 2")

    assert service.take("dan", "EF")
    assert service.states() == dict.fromkeys(["ann", "bob", "cy", "dan"], "booked")
    times = (
        "SELECT to_char(pickup_at, 'MI:SS-') || to_char(dropoff_at, 'MI:SS') FROM ridedb.bookings"
    )
    assert service.run(f"{times} WHERE person > 'c' ORDER BY id").fetchall() == [
        ("08:00-13:20",),
        ("26:40-33:20",),
    ]


def test_dates_follow_the_regions_clocks_over_midnight_and_summer_time(service):
    service.offer(days="{6}", at="23:59")
    service.offer("early", days="{7}", at="02:30")
    service.run("SET TimeZone = 'America/Los_Angeles'")
    asked = {
        "past midnight": "2026-03-29 00:01+01",
        "in summer": "2026-04-05 00:01+02",
        "skipped hour": "2026-03-29 03:32+02",
        "repeated hour": "2026-10-25 02:32+01",
    }

    for person, at in asked.items():
        assert service.take(person, "DF", at, "max_delay_s => 60")
        assert service.find("EF", at) == []

    assert dict(service.run("SELECT person, day FROM ridedb.bookings").fetchall()) == {
        "past midnight": date(2026, 3, 28),
        "in summer": date(2026, 4, 4),
        "skipped hour": date(2026, 3, 29),
        "repeated hour": date(2026, 10, 25),
    }
    assert service.skip("2026-03-28") == 1
    assert service.states()["past midnight"] == "date_skipped"
    assert service.find("DF", asked["past midnight"]) == []
    service.run("UPDATE ridedb.offers SET seats = 2")
    assert list(service.states().values()).count("booked") == 3


def test_skipped_dates_and_cars_that_have_left_are_no_options(service):
    service.offer(days="{2,3}")
    service.offer("later", at="08:20")
    deadline = f"arrive_by => '{DAY} 08:30'"

    for at, more in ((f"{DAY} 08:00", "top => 10"), (None, deadline)):
        assert len(service.find("BD", at, f"{more}, not_before => '{DAY} 08:00:40'")) == 2
        left = service.find("BD", at, f"{more}, not_before => '{DAY} 08:00:41'")
        assert left == ["later 03-10 08:20"]
    assert (service.skip(DAY), service.skip(DAY)) == (0, 0)
    assert service.find("BD") == service.find("BD", None, deadline) == ["later 03-10 08:20"]
    assert "o 03-11 08:00" in service.find("BD", more="max_delay_s => 90000")
    assert service.book("ann", "BD") is None
    assert service.run("TABLE ridedb.skipped_dates").fetchall() == [
        ("offers", "o", date.fromisoformat(DAY))
    ]
    service.skip(DAY, ", skipped => false")
    assert service.book("ann", "BD")


def test_what_is_no_option_is_refused_with_its_cause(service):
    service.offer()
    service.run(
        "INSERT INTO ridedb.offers (set_name, offer, depart_at, origin, destination)"
        " SELECT set_name, 'once', %s, origin, destination FROM ridedb.offers",
        f"{DAY} 08:00",
    )
    no_point = "SELECT ridedb.book('offers', 'o', now(), NULL, 'POINT EMPTY', 'ann')"
    for attempt, cause in (
        (lambda: service.book("ann", "BD", offer="x"), "no offer 'x'"),
        (lambda: service.book("ann", "DB"), "and then that dropoff"),
        (lambda: service.book("ann", "Bg"), "and then that dropoff"),
        (lambda: service.book("ann", "BD", leaves=f"{DAY} 08:05"), "that pickup at"),
        (lambda: service.book("ann", "BD", leaves="2026-03-11 08:00"), "that pickup at"),
        (lambda: service.book("ann", "BD", leaves="2026-03-15 08:00"), "that pickup at"),
        (lambda: service.book("ann", "BD", offer="once", leaves=NEXT_WEEK), "that pickup at"),
        (lambda: service.book("dora", "BD"), "person's own"),
        (lambda: service.book(None, "BD"), "and a person"),
        (lambda: service.book("ann", "BD", party=0), "more than zero"),
        (lambda: service.run(no_point), "needs a point"),
        (lambda: service.cancel(7), "no booking 7"),
        (lambda: service.skip("2026-03-11"), "a Wednesday"),
        (lambda: service.skip(None), "needs a date"),
        (lambda: service.run("SELECT ridedb.skip_offer('offers', 'once', %s)", DAY), "only once"),
        (lambda: service.run("SELECT ridedb.skip_offer('x', 'o', %s)", DAY), "in a set 'x'"),
    ):
        with pytest.raises(psycopg.Error, match=cause):
            attempt()
    assert service.states() == {}
    assert service.book("ann", "BD", offer="once")


def test_a_route_that_passes_a_point_twice_is_found_there_twice(town):
    (found,) = town.sql(
        "SELECT array_agg(round(ST_M(spot)) ORDER BY ST_M(spot)) AS metres"
        " FROM unnest(ridedb_internal.passes("
        " 'LINESTRING ZM (0 0 0 0, 300 0 30 300, 0 0 60 600)', 'POINT (100 5)', 20)) AS spot"
    )

    assert found["metres"] == [100, 500]


def test_an_app_finds_books_and_cancels_and_nothing_else(service):
    service.offer()
    database = service.town.database
    service.town.load("preferences", "visits", [{"person": "ann", "place": "gym-k", "visits": 3}])
    service.run("INSERT INTO ridedb_internal.similarities VALUES ('gym-g', 'gym-k', 'test', 1)")
    with as_app(database) as connection:
        app = Service(service.town, connection)
        for more in ("'all', walk => 'straight'", "'nearest'", "'preferred'", "'similar'"):
            asking = (
                f"SELECT FROM ridedb.find_offers('offers', {app.point('h')}, '{DAY} 08:00',"
                f" 'gym-g', person => 'ann', max_walk_m => 600, alternatives => {more})"
            )
            assert app.run(asking).rowcount
        assert app.run("TABLE ridedb.offers").rowcount
        app.run("SET search_path = pg_catalog")
        assert app.run("SELECT ridedb.cancel(%s)", service.book("bob", "AB")).fetchone()[0]
        app.run("RESET search_path")
        assert app.cancel(app.take("ann", "BD"))
        assert app.states() == {"bob": "cancelled", "ann": "cancelled"}

        assert not app.run(
            "SELECT relname FROM pg_class WHERE relnamespace::regnamespace::text ~ '^ridedb'"
            " AND relkind IN ('r', 'v') AND relname <> 'requests'"
            " AND has_table_privilege(oid, 'INSERT, UPDATE, DELETE, TRUNCATE')"
        ).fetchall()
        for statement in (
            *("TABLE ridedb.trips", "TABLE ridedb.runs", "TABLE ridedb_internal.trips"),
            "UPDATE ridedb.offers SET seats = 9",
            f"SELECT ridedb.skip_offer('offers', 'o', '{DAY}')",
            "SELECT ridedb_internal.review_bookings('offers', 'o')",
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                app.run(statement)
    with as_reader(database) as connection:
        reader = Service(service.town, connection)
        for attempt in (lambda: reader.book("ann", "BD"), lambda: reader.cancel(1)):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                attempt()


def test_a_run_gives_out_only_the_seats_that_are_left(seats, service):
    town = seats.town
    requests = [seats.request(name, "A", place="gym-C") for name in "ab"]
    requests += [seats.request(name, "D", place="gym-k") for name in "cd"]
    seats.load([seats.offer("o", seats=2, days="Tue")], requests)
    options = "--alternatives none --max-walk 250m"
    service.book("ann", "BC")
    service.book("bob", "AF", party=2, leaves=NEXT_WEEK)

    assert seats.match(f"{options} --allocate")["allocated"] == 3

    service.book("cy", "AF")
    service.book("dan", "EF")
    assert town.run("verify")["details"] == []
    assert town.run("verify")["unchecked"] is None
    town.execute(
        "UPDATE ridedb_internal.run_details SET facts = jsonb_set(facts, '{0,2}', '2')"
        " WHERE kind = 'booked'"
    )
    assert "3 ride in 2 seats" in town.invoke("verify").output
    assert seats.match(f"{options} --allocate")["allocated"] == 0
    assert town.sql("SELECT DISTINCT reason FROM ridedb.matches WHERE run_id = 2") == [
        {"reason": "seats_taken"}
    ]
    assert seats.match(options)["matched_requests"] == 4
    service.skip(DAY)
    assert "offers" in town.run("verify")["unchecked"]
    assert seats.match(options)["matched_requests"] == 0
