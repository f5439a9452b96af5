"""`match hub` on a morning of yellow cabs at LaGuardia, on New York's 264,346 street nodes."""

from itertools import product

SHOWN = ["trips", "rides", "pools", "trip_reduction", "seconds_per_pool", "optimal"]
LAGUARDIA = "match hub yellow --hub -73.872,40.774 --congestion observed --willing 90%"
PENN_STATION = "match hub yellow --hub -73.9935,40.7506 --radius 300m --willing 90%"
REASONS = (
    "SELECT reason, count(*) AS trips, count(*) FILTER (WHERE walk_m > 0) AS walking,"
    " avg(solo_s) AS solo_s FROM ridedb.matches WHERE run_id = 2 GROUP BY reason"
)
MANHATTAN = "load network $D/nyc/manhattan-nodes.csv $D/nyc/manhattan-edges.csv --replace"


def benchmark(bench):
    bench.run("load network $D/nyc/region-nodes.csv.gz $D/nyc/region-edges.csv.gz --speed 50km/h")
    bench.measure("load trips $D/nyc-taxi/yellow-2016-03.csv.gz --name yellow", ["loaded"])
    bench.measure(f"{LAGUARDIA} --max-trips 4", SHOWN)
    bench.measure("verify", ["violations"])
    bench.measure(LAGUARDIA, SHOWN)
    bench.measure("verify", ["violations"])
    print("   ", *bench.run(f'sql "{REASONS}"'))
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
    for limit in ("", "--max-delay 5%", "--max-delay 20%", "--max-walk 0min", "--max-walk 10min"):
        bench.measure(f"{LAGUARDIA} --sample 25 {limit}", SHOWN)
    walking_on_one_ways(bench)


def walking_on_one_ways(bench):
    bench.run(MANHATTAN)
    bench.run("load trips $D/nyc-taxi/yellow-2016-03.csv.gz --name yellow --replace")
    for streets, traffic in (
        ("", "--congestion observed"),
        ("--directed", "--congestion observed"),
        ("--directed --column drive_s=s_09", ""),
    ):
        bench.run(f"{MANHATTAN} {streets}")
        for pool, walk in product(("5min", "1min"), ("0min", "5min")):
            line = f"{PENN_STATION} {traffic} --pool {pool} --max-walk {walk}"
            bench.measure(line, ["trips", "trip_reduction", "saved_km", "optimal"])
