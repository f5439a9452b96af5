"""`match fleet` on all of a morning's yellow taxis in Manhattan, and on Porto's streets."""

from tests.benchmarks.fleet import measure
from tests.benchmarks.trips import load_manhattan


def benchmark(bench):
    if load_manhattan(bench, "trips-500"):
        bench.run("load trips $D/nyc-taxi/yellow-2016-03.csv.gz --name yellow")
        bench.run("match fleet trips-500 --vehicles 5 --live")  # fills the cache of compiled code
        measure(bench, "yellow --vehicles 2000 --live")
    bench.use("porto")
    bench.run("load osm $D/porto/porto.osm.pbf")
    bench.run("generate trips --trips 5000 --name morning")
    for option in ("--live", "--time-limit 30s"):
        measure(bench, f"morning --vehicles 200 --max-wait 10min --max-delay 20min {option}")
