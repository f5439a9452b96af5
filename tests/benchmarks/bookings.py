"""A carpool service at New York size: finding, booking and cancelling at once."""

import psycopg

from tests.benchmarks import offers
from tests.benchmarks.pgbench import pgbench

# The requests are spread over ten months, so few would meet. They are moved into one week.
ONE_WEEK = """
    UPDATE asked SET depart_at = depart_at - interval '7 days' * floor(
        date_part('epoch', depart_at - '2012-04-03 00:00-04') / 604800)
"""
# A booking is timed alone, so its options are found beforehand: in the order of their offers.
OPTIONS = """
    DROP TABLE IF EXISTS options;
    CREATE TABLE options AS SELECT row_number() OVER (ORDER BY offer, pickup_at) AS n, found.*
    FROM asked, ridedb.find_offers('new-york', origin, depart_at, place, person => person) AS found
    WHERE seq % 50 = 0;
    CREATE INDEX ON options (n);
    ANALYZE options
"""
BOOK = """
    \\set n random(1, {options})
    \\set rider random(1, 100000)
    \\set party random(2, 5) / 2
    SELECT ridedb.book('new-york', offer, pickup_at, pickup, dropoff, 'rider ' || :rider, :party)
    FROM options WHERE n = :n;
"""
CANCEL = """
    \\set back random(0, {among})
    SELECT ridedb.cancel(id) FROM ridedb.bookings
    WHERE id = (SELECT max(id) FROM ridedb.bookings) - :back;
"""
# What the disk and the machine's other work alone cost any write.
BARE_COMMIT = "SELECT pg_logical_emit_message(true, 'benchmark', '');"
# By the public views and the clock alone: who is aboard just after each pick-up.
FULLEST = """
    SELECT count(*) FILTER (WHERE aboard > seats), count(*) FILTER (WHERE aboard = seats)
    FROM (
        SELECT a.set_name, a.offer, sum(b.party) AS aboard
        FROM ridedb.bookings AS a JOIN ridedb.bookings AS b USING (set_name, offer, day, status)
        WHERE status = 'booked' AND b.pickup_at <= a.pickup_at + interval '1 ms'
            AND b.dropoff_at > a.pickup_at + interval '1 ms'
        GROUP BY a.id, a.set_name, a.offer
    ) AS counted JOIN ridedb.offers USING (set_name, offer)
"""
COUNTS = """
    SELECT count(*), count(*) FILTER (WHERE status = 'cancelled'),
        (SELECT deadlocks FROM pg_stat_database WHERE datname = current_database())
    FROM ridedb.bookings
"""


def mix(bench, connection, clients, options, seconds):
    """Book among that many of the options, and cancel among as many of the latest bookings."""
    scripts = {
        "find_offers": (4, offers.QUESTION.format(last=offers.SIZES["new-york"][2] - 1)),
        "book": (4, BOOK.format(options=options)),
        "cancel": (2, CANCEL.format(among=min(options, 1000))),
        "bare_commit": (1, BARE_COMMIT),
    }
    pgbench(bench, scripts, clients, seconds)
    ((overfilled, full),) = connection.execute(FULLEST)
    ((made, cancelled, deadlocks),) = connection.execute(COUNTS)
    print(
        f"    among {options:,} options; so far {made:,} bookings, {cancelled:,} cancelled,"
        f" {full:,} that fill their car, {overfilled} that overfill it, {deadlocks} deadlocks"
    )
    assert full
    assert (overfilled, deadlocks) == (0, 0)


def serve(bench, seconds=30):
    offers.list_requests(bench)
    with psycopg.connect(bench.run("db url")["url"], autocommit=True) as connection:
        connection.execute(ONE_WEEK)
        connection.execute(OPTIONS)
        ((options,),) = connection.execute("SELECT count(*) FROM options")
        mix(bench, connection, 2, options, seconds)
        mix(bench, connection, 16, 20, seconds)


def benchmark(bench):
    offers.generate_at_size(bench, "new-york", offers.load_checkins(bench))
    serve(bench)
