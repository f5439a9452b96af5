"""`match trips` on 3,000 trips in an hour, and on all of a morning's yellow taxis in Manhattan."""

from tests.benchmarks.trips import SHOWN, load_manhattan


def benchmark(bench):
    if load_manhattan(bench, "trips-3000"):
        bench.run("load trips $D/nyc-taxi/yellow-2016-03.csv.gz --name yellow")
        for name in ("trips-3000", "yellow"):
            bench.measure(f"match trips {name}", SHOWN)
            bench.measure("verify", ["violations"])
