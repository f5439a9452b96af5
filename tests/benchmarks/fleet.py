"""`match fleet` on yellow taxi trips in Manhattan, planned beside VROOM, and live.

RIDEDB_MANHATTAN is as for the benchmark `trips`, and also has trips-500.csv, and vehicles-N.csv
for each sample. RIDEDB_VROOM is a command that takes the nodes, edges, trips and vehicles, and
prints JSON with `seconds`, `served_trips` and `vehicle_hours`.
"""

import json
import os
import shlex
import subprocess
from pathlib import Path

from tests.benchmarks.trips import load_manhattan

SHOWN = ["served_trips", "vehicle_hours", "empty_hours", "mean_wait_s"]


def measure(bench, line):
    done = bench.measure(f"match fleet {line}", SHOWN)
    bench.measure("verify", ["violations"])
    return done


def benchmark(bench):
    if not (files := load_manhattan(bench, "trips-500")):
        return
    folder = Path(files[0]).parent
    files.append(str(folder / "vehicles-500.csv"))
    for kind, size in (("vehicles", 500), ("trips", 3000), ("vehicles", 3000)):
        bench.run(shlex.join(["load", kind, str(folder / f"{kind}-{size}.csv")]))
    for option in ("--live", "--time-limit 0s"):  # fills the cache of compiled code
        bench.run(f"match fleet trips-500 --vehicles 5 {option}")
    _compare_with_vroom(measure(bench, "trips-500 --vehicles vehicles-500 --jobs 1"), files)
    measure(bench, "trips-3000 --vehicles vehicles-3000")
    measure(bench, "trips-3000 --vehicles vehicles-3000 --live")


def _compare_with_vroom(own, files):
    if not os.environ.get("RIDEDB_VROOM"):
        print("    RIDEDB_VROOM names no command, so VROOM was not run.")
        return
    command = [*shlex.split(os.environ["RIDEDB_VROOM"]), *files]
    peer = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    less = 1 - own.answer["vehicle_hours"] / peer["vehicle_hours"]
    print(
        f"VROOM\n    {peer['seconds']:.1f} s, served_trips {peer['served_trips']}, vehicle_hours"
        f" {peer['vehicle_hours']:.2f}: ridedb drives {less:.1%} less, in"
        f" {own.seconds / peer['seconds']:.1%} of the time"
    )
