"""The demo on its made-up town, and on Newport's streets and buses."""


def benchmark(bench):
    bench.run("demo")  # fills the cache of compiled code
    bench.measure("demo")
    bench.measure("demo --osm $D/newport/newport.osm.pbf --gtfs $D/newport/gtfs.zip")
