"""`match hub` on a morning of yellow cabs at LaGuardia, on New York's 264,346 street nodes."""

SHOWN = ["trips", "rides", "pools", "trip_reduction", "seconds_per_pool", "optimal"]
LAGUARDIA = "match hub yellow --hub -73.872,40.774 --congestion observed --willing 90%"


def benchmark(bench):
    bench.run("load network $D/nyc/region-nodes.csv.gz $D/nyc/region-edges.csv.gz --speed 50km/h")
    bench.measure("load trips $D/nyc-taxi/yellow-2016-03.csv.gz --name yellow", ["loaded"])
    bench.measure(f"{LAGUARDIA} --max-trips 4", SHOWN)
    bench.measure("verify", ["violations"])
    bench.measure(LAGUARDIA, SHOWN)
    bench.measure("verify", ["violations"])
    for outcome in ("shared", "reason = 'no_partner'"):
        query = (
            f"SELECT trip FROM ridedb.matches WHERE run_id = 2 AND {outcome} ORDER BY id LIMIT 1"
        )
        (found,) = bench.run(f'sql "{query}"')
        bench.measure(f"explain {found['trip']}", ["reason"])
    for line in ("export lga.gpkg", "qgis lga.qgz", "qgis sent.qgz --offline", "report lga.html"):
        sizes = [
            (bench.folder / file).stat().st_size for file in bench.measure(line).answer["files"]
        ]
        print(f"    {sum(sizes) / 1e6:.1f} MB")
