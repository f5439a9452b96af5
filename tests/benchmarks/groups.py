"""`match groups` on the streets of its paper, and on real supermarkets."""

import csv
from xml.etree import ElementTree

SHOWN = ["seconds", "driven_km", "efficiency", "optimal", "gap"]
SHOPPERS = "generate trips --activity supermarket --span 10min --date 2026-03-10"
PEOPLE, PLACES, BOTH = "--sample-size 16", "--sample-places 20", "--vary method=exact,grouped"
SWEEPS = [
    f"{PLACES} --vary sample-size=8,16,40,80 {BOTH}",
    f"{PEOPLE} --vary sample-places=10,40,100 {BOTH}",
    f"{PEOPLE} {PLACES} --vary max-detour=0%,20%,100% {BOTH}",
    f"{PEOPLE} {PLACES} --vary seats=2,3,6",
]


def load_shinjuku(bench):
    """With a person and a park at every node. The graph has no coordinates, and any will do."""
    graph = ElementTree.parse(bench.data / "shinjuku/Shinjuku_processed.graphml")
    ids = [node.get("id") for node in graph.iterfind(".//{*}node")]
    points = [[each, 139.7 + n % 55 / 2000, 35.7 + n // 55 / 2000] for n, each in enumerate(ids)]
    edges = [[e.get("source"), e.get("target"), e[0].text] for e in graph.iterfind(".//{*}edge")]
    parks = [[*point, "park"] for point in points]
    for name, header, rows in (
        ("nodes", "id lon lat", points),
        ("edges", "source target length_m", edges),
        ("parks", "id lon lat category", parks),
        ("anywhere", "id origin_lon origin_lat activity", parks),
    ):
        with (bench.folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(), *rows])
    bench.run("load network nodes.csv edges.csv")
    bench.run("load places parks.csv")
    bench.run("load trips anywhere.csv")


def shinjuku(bench):
    load_shinjuku(bench)
    bench.run(f"match groups anywhere {PLACES} --sample 80")  # compiles
    for people in (16, 80):
        bench.measure(f"match groups anywhere {PLACES} --sample {people} --method exact", SHOWN)
    for options in SWEEPS:
        for result in bench.run(f"sweep groups anywhere --samples 10 {options}")["results"]:
            print(f"    {result['setting']}: efficiency {result['mean']:.2f}")


def benchmark(bench):
    shinjuku(bench)

    bench.use("aachen")
    bench.run("load osm $D/aachen/aachen.osm.pbf")
    bench.run(f"{SHOPPERS} --trips 100")
    bench.measure("match groups trips --method exact", SHOWN)

    bench.use("newport")
    bench.run("load osm $D/newport/newport.osm.pbf")
    bench.run(f"{SHOPPERS} --trips 1000")
    for method in ("grouped", "nearest-place", "exact", "auto"):
        bench.measure(f"match groups trips --method {method}", SHOWN)
        bench.measure("verify", ["violations"])
