"""`serve fleet` in Manhattan: 2,000 vehicles, and 20 requests a second for five minutes."""

import os
import time
from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from ridedb.db.database import Database
from tests.benchmarks.bench import memory_kb
from tests.service.rush import SERVICE, Rush
from tests.support.homes import own_home

PER_SECOND = 20

_VEHICLES = (
    "INSERT INTO ridedb.vehicles (set_name, geom)"
    " SELECT 'cars', origin FROM ridedb.trips ORDER BY md5(trip) LIMIT 2000"
)
_TRIPS = (
    "SELECT ARRAY[ST_X(origin), ST_Y(origin), ST_X(destination), ST_Y(destination)] AS ends"
    " FROM ridedb.trips WHERE depart_at >= '2016-03-10 07:00' ORDER BY depart_at, id LIMIT 30000"
)


@contextmanager
def manhattan_rush(bench):
    """A morning's yellow cabs in their order, asked for faster than they were."""
    nodes, edges = (f"$D/nyc/manhattan-{each}.csv" for each in ("nodes", "edges"))
    bench.run(f"load network {nodes} {edges} --directed --speed 18km/h")
    bench.run("load trips $D/nyc-taxi/yellow-2016-03.csv.gz --name yellow")
    bench.run(f'sql "{_VEHICLES}"')
    bench.run("serve fleet --vehicles cars --name unused --until ended")  # compiles
    bench.run("sql CHECKPOINT")  # or a crash would replay the loads
    trips = [row["ends"] for row in bench.run(f'sql "{_TRIPS}"')]
    with (
        own_home(bench.folder / "home"),
        closing(Rush(Database("bench"), bench.folder, "fleet --vehicles cars", trips)) as rush,
    ):
        yield rush


def store_and_verify(bench):
    bench.measure(f"serve store {SERVICE}", ["trips", "served_trips", "refused_trips"])
    bench.measure("verify", ["violations"])


def benchmark(bench, minutes=5):
    with manhattan_rush(bench) as rush:
        rush.staff(1)
        pid = rush.workers[0].process.pid
        with rush.asking(PER_SECOND):
            for minute in range(minutes):
                first, used_s = len(rush.committed), _processor_s(pid)
                time.sleep(60)
                print(
                    f"minute {minute + 1}: {_answers(rush, first)};"
                    f" worker {memory_kb(pid) / 1024:.0f} MiB,"
                    f" {(_processor_s(pid) - used_s) / 60:.0%} of a core"
                    f" (load average {os.getloadavg()[0]:.1f})",
                    flush=True,
                )
        time.sleep(1)  # for the last notifications
        print(f"in all, of {len(rush.committed)} requests: {_answers(rush, 0)}")
        store_and_verify(bench)


def _answers(rush, first):
    """From the return of an INSERT until a listener has the answer."""
    answered = [each for each in list(rush.committed)[first:] if each in rush.answered]
    ms = np.array([rush.answered[each] - rush.committed[each] for each in answered]) * 1000
    median, most = np.percentile(ms, [50, 95])
    return (
        f"{dict(Counter(rush.heard[each] for each in answered))}, median {median:.0f} ms,"
        f" 95% {most:.0f} ms, worst {ms.max():.0f} ms, {np.mean(ms <= 100):.1%} within 100 ms"
    )


def _processor_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
