"""`match trips` on yellow taxi trips in Manhattan: beside ExMAS, and at the size of a city.

RIDEDB_MANHATTAN names a folder with nodes.csv and edges.csv (a directed graph at 18 km/h), and
trips-1000.csv and trips-3000.csv (samples of one hour). RIDEDB_EXMAS is a command that takes the
nodes, edges and trips and prints JSON with `seconds`, `driven_hours` and `max_delay_s`.
"""

import json
import os
import shlex
import subprocess
from pathlib import Path

SHOWN = ["trips", "solo_hours", "driven_hours", "worst_delay_s", "candidate_rides", "gap"]


def benchmark(bench):
    if not os.environ.get("RIDEDB_MANHATTAN"):
        print("Skipped: RIDEDB_MANHATTAN does not name a folder with the graph and the samples.")
        return
    folder = Path(os.environ["RIDEDB_MANHATTAN"]).resolve()
    nodes, edges, small, large = (
        str(folder / f"{name}.csv") for name in ("nodes", "edges", "trips-1000", "trips-3000")
    )
    bench.run(shlex.join(["load", "network", nodes, edges]))
    for trips in (small, large):
        bench.run(shlex.join(["load", "trips", trips]))
    bench.run("load trips $D/nyc-taxi/yellow-2016-03.csv.gz --name yellow")

    bench.run("match trips trips-1000 --gap 2%")  # fills the cache of compiled code
    own = bench.measure("match trips trips-1000 --gap 2%", SHOWN)
    _compare_with_exmas(own, [nodes, edges, small])
    for name in ("trips-3000", "yellow"):
        bench.measure(f"match trips {name}", SHOWN)
        bench.measure("verify", ["violations"])


def _compare_with_exmas(own, files):
    if not os.environ.get("RIDEDB_EXMAS"):
        print("    RIDEDB_EXMAS names no command, so ExMAS was not run.")
        return
    command = [*shlex.split(os.environ["RIDEDB_EXMAS"]), *files]
    peer = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    print(
        f"ExMAS\n    {peer['seconds']:.1f} s, driven_hours {peer['driven_hours']},"
        f" max_delay_s {peer['max_delay_s']}: {peer['seconds'] / own.seconds:.1f} times as long"
    )
