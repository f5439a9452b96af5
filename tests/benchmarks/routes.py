"""Drives between random homes beside OSRM and Valhalla, and a matrix beside SciPy.

RIDEDB_ROUTERS is a command that takes an extract and a file of from_lon, from_lat, to_lon, to_lat.
It prints JSON with `seconds`, `lines` and `ms_per_route` under `osrm` and under `valhalla`.
"""

import json
import os
import shlex
import subprocess
import time

import numpy as np
import osmium
import psycopg
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tests.support.banned_turns import Restrictions, turns_round

CITIES = {city: f"{city}/{city}.osm.pbf" for city in ("newport", "aachen", "porto")}
PAIRS, MATRIX_SIDE = 300, 1000
ROUTE = "SELECT seconds, ST_AsBinary(geom) FROM ridedb.route(ST_Point(%s, %s), ST_Point(%s, %s))"
POINTS = "ARRAY(SELECT ST_Point(unnest(%s::float8[]), unnest(%s::float8[])))"


def random_homes(extract, count):
    """Nodes of residential streets."""
    streets = osmium.FileProcessor(extract).with_locations()
    streets = streets.with_filter(osmium.filter.TagFilter(("highway", "residential")))
    homes = [(node.lon, node.lat) for way in streets if way.is_way() for node in way.nodes]
    return np.random.default_rng(1).choice(np.unique(homes, axis=0), count)


def own_routes(connection, pairs):
    """Each pair's seconds and line, or NaN and None off the streets, and the time of one in ms."""
    found = []
    connection.execute(ROUTE, pairs[0].tolist())
    started = time.perf_counter()
    for pair in pairs.tolist():
        try:
            found.append(connection.execute(ROUTE, pair, binary=True).fetchone())
        except psycopg.errors.RaiseException:
            found.append(None)
    each_ms = (time.perf_counter() - started) * 1000 / len(pairs)
    seconds = np.array([each[0] if each else np.nan for each in found])
    lines = [each and shapely.get_coordinates(shapely.from_wkb(each[1])).tolist() for each in found]
    return seconds, lines, each_ms


def connect(bench):
    return psycopg.connect(bench.run("db url")["url"], autocommit=True)


def city(bench, name, file):
    extract = bench.data / file
    bench.use(name)
    bench.measure(f"load osm $D/{file}", ["stop_nodes", "restrictions", "broken_restrictions"])
    pairs = random_homes(extract, 2 * PAIRS).reshape(-1, 4)
    with connect(bench) as connection:
        seconds, lines, each_ms = own_routes(connection, pairs)
    restrictions, lines = Restrictions(extract), list(filter(None, lines))
    broken = sum(map(restrictions.are_broken_by, lines))
    print(
        f"    {len(lines)} routes, {each_ms:.2f} ms each; {sum(map(turns_round, lines))} turn"
        f" round, {broken} break one of {len(restrictions)} bans"
    )
    if not os.environ.get("RIDEDB_ROUTERS"):
        print("    RIDEDB_ROUTERS names no command, so OSRM and Valhalla were not run.")
        return
    listed = bench.folder / "pairs.csv"
    np.savetxt(listed, pairs, "%.7f", ",", header="from_lon,from_lat,to_lon,to_lat", comments="")
    command = [*shlex.split(os.environ["RIDEDB_ROUTERS"]), extract, listed]
    peers = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    for router, peer in peers.items():
        ratio = np.nanmedian(seconds / np.array(peer["seconds"], float).clip(1))
        drawn = list(filter(None, peer["lines"]))
        turning = f", {sum(map(turns_round, drawn))} turn round" if drawn else ""
        print(f"    {router}: {peer['ms_per_route']:.2f} ms each{turning}; time ratio {ratio:.3f}")


def new_york(bench):
    bench.use("nyc")
    bench.measure("load network $D/nyc/region-nodes.csv.gz $D/nyc/region-edges.csv.gz", ["indexed"])
    with connect(bench) as connection:
        query = "SELECT ST_X(geom), ST_Y(geom) FROM ridedb_internal.nodes ORDER BY id"
        points = np.array(connection.execute(query).fetchall())
        nodes = np.random.default_rng(1).integers(len(points), size=(2, MATRIX_SIDE))
        each_ms = own_routes(connection, np.hstack(points[nodes[:, :PAIRS]]))[2]
        print(f"    ridedb.route: {each_ms:.2f} ms")

        degrees = [column.tolist() for side in points[nodes] for column in side.T]
        started = time.perf_counter()
        query = f"SELECT avg(seconds) FROM ridedb.drive_costs({POINTS}, {POINTS})"
        (mean_s,) = connection.execute(query, degrees).fetchone()
        print(f"    ridedb.drive_costs: {time.perf_counter() - started:.1f} s, mean {mean_s:.2f} s")
        query = "SELECT tail - 1, head - 1, min(seconds) FROM ridedb_internal.arcs() GROUP BY 1, 2"
        tails, heads, seconds = zip(*connection.execute(query), strict=True)
    graph = csr_array((seconds, (tails, heads)))
    started = time.perf_counter()
    parts = [dijkstra(graph, indices=some)[:, nodes[1]] for some in np.split(nodes[0], 10)]
    print(f"    SciPy: {time.perf_counter() - started:.1f} s, mean {np.mean(parts):.2f} s")


def benchmark(bench):
    for name, file in CITIES.items():
        city(bench, name, file)
    new_york(bench)
