"""`meet` on Porto and Newport: the preparation, a simulation and the live question."""

import os
import time
from pathlib import Path

import numpy as np
import psycopg

PREPARED = [
    "candidate_points",
    "points",
    "success_rate_before",
    "success_rate_after",
    "connections",
]
SIMULATED = [
    "success_rate",
    "votes_agree_share",
    "minimax_adds_s",
    "worst_by_range_s",
    "worst_by_minimax_s",
]

_PARTIES = """
    SELECT origin, destination, depart_at, ARRAY(
        SELECT ST_AsEWKT(ST_StartPoint(geom)) FROM ridedb.matches
        WHERE run_id = party.run_id AND trip ~ replace('^' || party.trip, 'driver', '[0-9]'))
    FROM ridedb.meeting_parties AS party WHERE passengers = 3 ORDER BY id LIMIT 300
"""


def time_live_questions(url):
    """The simulated parties of three again, one by one, on a plain read-only connection."""
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("SET default_transaction_read_only = on")
        times_ms = []
        # Its first figure is the server's processor time, which other work does not stretch.
        schedule = Path(f"/proc/{connection.info.backend_pid}/schedstat")
        for party in connection.execute(_PARTIES).fetchall():
            started = np.array([time.perf_counter_ns(), int(schedule.read_text().split()[0])])
            query = "SELECT ridedb.find_meeting_points(%s, %s, %s, %s::text[]::geometry[])"
            connection.execute(query, party).fetchone()
            ended = np.array([time.perf_counter_ns(), int(schedule.read_text().split()[0])])
            times_ms.append((ended - started) / 1e6)
    median, processor = np.median(times_ms, axis=0)
    print(
        f"find_meeting_points for {len(times_ms)} parties of three\n    median {median:.1f} ms,"
        f" of the processor {processor:.1f} ms (load average {os.getloadavg()[0]:.1f})"
    )


def benchmark(bench):
    for city, feed, day in (
        ("porto", "gtfs-stcp", "2023-09-12"),
        ("newport", "gtfs", "2023-06-13"),
    ):
        bench.use(city)
        bench.run(f"load osm $D/{city}/{city}.osm.pbf")
        bench.measure(f"load gtfs $D/{city}/{feed}.zip --date {day}", ["trips_on_date"])
        bench.measure(f"meet prepare --date {day}", PREPARED)
        bench.measure("meet simulate --parties 1000", SIMULATED)
        bench.measure("verify", ["violations"])
        time_live_questions(bench.run("db url")["url"])
