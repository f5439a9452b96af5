"""Loading streets into a new database."""


def benchmark(bench):
    for name, line in {
        "newport": "load osm $D/newport/newport.osm.pbf",
        "porto": "load osm $D/porto/porto.osm.pbf",
        "nyc": "load network $D/nyc/region-nodes.csv.gz $D/nyc/region-edges.csv.gz",
    }.items():
        bench.use(name)
        bench.measure(line, show=["nodes", "edges"])
