"""What a client of the live functions notices while Porto's streets are replaced or restored."""

import numpy as np
import psycopg

from tests.support.live_client import asking

LOAD = "load osm $D/porto/porto.osm.pbf"
# Each goes the way of an offer that lies well inside both extracts.
REQUESTS = """
    SELECT format('%L::geometry', origin), format('%L::geometry', destination), format(
        '%L', (date '2026-03-08' + days[1] + depart_time) AT TIME ZONE 'Europe/Lisbon')
    FROM ridedb.offers WHERE geom @ ST_MakeEnvelope(-8.7, 41.05, -8.45, 41.3, 4326)
    ORDER BY id LIMIT 50
"""


def transactions(url):
    """Each asks for a drive and for offers, and every other one the other way round."""
    with psycopg.connect(url) as connection:
        requests = connection.execute(REQUESTS).fetchall()
    return [
        [
            f"SELECT metres FROM ridedb.route({origin}, {destination})",
            f"SELECT offer FROM ridedb.find_offers('lifts', {origin}, {at},"
            f" destination => {destination})",
        ][:: 1 if number % 2 else -1]
        for number, (origin, destination, at) in enumerate(requests)
    ]


def watch(bench, url, line):
    with asking(url, transactions(url), pause_s=0.1) as client:
        bench.measure(line)
    median, longest = np.percentile(client.seconds, [50, 100]) * 1000
    answered = sum(all(found) for found in client.answers)
    print(
        f"    {len(client.seconds):,} transactions, {answered:,} with a route and an offer,"
        f" {len(client.errors)} errors; median {median:.0f} ms, longest {longest:.0f} ms"
    )
    for error in dict.fromkeys(map(str, client.errors)):
        print(f"    {error}")


def benchmark(bench):
    bench.measure(LOAD, ["streets_version"])
    bench.run("generate offers --name lifts --people 200 --offers 500")
    bench.run("db backup saved.dump")
    url = bench.run("db url")["url"]
    # The box cuts off a little, so that the nodes get other numbers.
    watch(bench, url, f"{LOAD} --replace --bbox -8.78,40.98,-8.36,41.395")
    watch(bench, url, "db restore saved.dump --yes")
