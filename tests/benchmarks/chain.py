"""`chain` on the rides of a morning's yellow taxis in Manhattan, and of made-up trips in Porto."""

from tests.benchmarks.trips import load_manhattan

SHOWN = ["rides", "vehicles", "empty_hours", "empty_km"]


def benchmark(bench):
    if load_manhattan(bench, "trips-200"):
        bench.run("match trips trips-200")
        bench.run("chain")  # fills the cache of compiled code
        bench.run("load trips $D/nyc-taxi/yellow-2016-03.csv.gz --name yellow")
        bench.run("match trips yellow --time-limit 20s")
        bench.measure("chain", SHOWN)
    bench.use("porto")
    bench.run("load osm $D/porto/porto.osm.pbf")
    bench.run("generate trips --name day --trips 20000 --span 4h --date 2026-03-10")
    bench.run("match trips day --seats 1")
    bench.measure("chain", SHOWN)
