"""`match trips` on yellow taxi trips in Manhattan, beside ExMAS.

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


def load_manhattan(bench, sample):
    """The files of the nodes, the edges and that sample, or None if there are none."""
    if not os.environ.get("RIDEDB_MANHATTAN"):
        print("Skipped: RIDEDB_MANHATTAN does not name a folder with the graph and the samples.")
        return None
    folder = Path(os.environ["RIDEDB_MANHATTAN"]).resolve()
    nodes, edges, trips = (str(folder / f"{name}.csv") for name in ("nodes", "edges", sample))
    bench.run(shlex.join(["load", "network", nodes, edges]))
    bench.run(shlex.join(["load", "trips", trips]))
    return [nodes, edges, trips]


def benchmark(bench):
    if files := load_manhattan(bench, "trips-1000"):
        bench.run("match trips trips-1000 --gap 2%")  # fills the cache of compiled code
        _compare_with_exmas(bench.measure("match trips trips-1000 --gap 2%", SHOWN), files)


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
