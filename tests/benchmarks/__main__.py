"""Run the named benchmarks, or all, each on a cluster of its own."""

import importlib
import os
import pkgutil
import sys
from pathlib import Path

from tests.benchmarks.bench import fresh_bench

modules = {
    found.name: importlib.import_module(f"{__package__}.{found.name}")
    for found in pkgutil.iter_modules([str(Path(__file__).parent)])
    if found.name != "__main__"
}
known = {name: module for name, module in modules.items() if hasattr(module, "benchmark")}
wanted = sys.argv[1:] or list(known)
if not set(wanted) <= set(known):
    sys.exit(f"The benchmarks are: {', '.join(known)}.")
if not os.environ.get("RIDEDB_DATA"):
    sys.exit("Set RIDEDB_DATA to the folder of real data that docs/benchmarks.md lists.")
for name in wanted:
    print(f"\n# {name}", flush=True)
    with fresh_bench(Path(os.environ["RIDEDB_DATA"]).resolve()) as bench:
        known[name].benchmark(bench)
