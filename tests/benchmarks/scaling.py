"""Where the time goes as a made-up region and its demand grow, and on more workers."""

from tests.support.town import DAY
from tests.system.machines import Cluster

SEARCH = "--gap 2% --time-limit 20s"


def load_town(bench, size_km):
    bench.use(f"town{size_km}")
    bench.run(f"generate town town{size_km}.osm.pbf --size {size_km}km")
    bench.measure(f"load osm town{size_km}.osm.pbf", ["nodes", "places"])
    print(f"    the database takes {bench.run('db status')['size_mb']:.0f} MB")


def pool(bench, trips):
    bench.run(f"generate trips --trips {trips} --date {DAY} --replace")
    bench.measure(f"match trips trips {SEARCH}", ["trips", "saved_km", "gap"])


def benchmark(bench):
    for size_km in (5, 20, 10):
        load_town(bench, size_km)
        pool(bench, 1000)
    for trips in (250, 4000):
        pool(bench, trips)
    bench.run(f"generate offers --people 500 --requests 10000 --date {DAY}")
    line = "match offers offers-requests --offers offers"
    bench.run(line)  # stores the drop-offs
    for jobs in (1, 2):
        bench.measure(f"{line} --jobs {jobs}", ["options"])
    with Cluster(bench.folder) as cluster:
        cluster.have_workers(2)
        bench.measure(f"{line} --cluster {cluster.address}", ["options"])
