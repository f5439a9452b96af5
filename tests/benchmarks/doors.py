"""How many doors have another stop node than the nearest, and how fast they find it."""

import time

import numpy as np
import osmium

from tests.benchmarks.routes import connect

CITIES = {"newport": "newport/newport.osm.pbf", "aachen": "aachen/aachen.osm.pbf"}
DOORS, BULK = 1000, 20_000

SNAPPED = """
    SELECT lons[point + 1], lats[point + 1], node, snap_m, is_cut_off, nearest.id
    FROM (SELECT %s::float8[] AS lons, %s::float8[] AS lats) AS given,
        ridedb_internal.snap_all(lons, lats, 'stop'),
        ridedb_internal.to_plane(ST_Point(lons[point + 1], lats[point + 1], 4326)) AS door,
        LATERAL (
            SELECT id FROM ridedb_internal.nodes WHERE is_stop ORDER BY xy <-> door LIMIT 1
        ) AS nearest
    ORDER BY point
"""


def random_doors(extract, count):
    """Address nodes, and the middles of buildings."""
    objects = osmium.FileProcessor(extract).with_locations()
    doors = [
        np.mean([(node.lon, node.lat) for node in (each.nodes if each.is_way() else [each])], 0)
        for each in objects.with_filter(osmium.filter.KeyFilter("building", "addr:housenumber"))
        if each.is_node() or (each.is_way() and all(node.location.valid() for node in each.nodes))
    ]
    return np.random.default_rng(1).permutation(doors)[:count]


def compare(connection, extract):
    doors = random_doors(extract, BULK)
    found = np.array(connection.execute(SNAPPED, doors[:DOORS].T.tolist()).fetchall(), float)
    _, _, node, snap_m, is_cut_off, nearest = found.T
    changed = (node != nearest) & (is_cut_off == 0)
    print(
        f"    of {len(found):,} doors, {changed.sum()} have another stop node than the nearest and"
        f" {is_cut_off.sum():.0f} are cut off; the median is {np.median(snap_m):.0f} m from its own"
    )
    started = time.perf_counter()
    query = "SELECT count(*) FROM ridedb_internal.snap_all(%s::float8[], %s::float8[], 'stop')"
    connection.execute(query, doors.T.tolist())
    print(f"    {len(doors) / (time.perf_counter() - started):,.0f} doors a second")
    return found


def benchmark(bench):
    for name, file in CITIES.items():
        bench.use(name)
        bench.measure(f"load osm $D/{file}", ["stop_nodes"])
        with connect(bench) as connection:
            compare(connection, bench.data / file)
