"""Random graphs with everything that clipping could get wrong, and SciPy's answers on them."""

from itertools import product

import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from scipy.spatial import KDTree

from ridedb.db.queries import array_text, columns, rows
from ridedb.load.streets.graph import (
    Edges,
    Nodes,
    Streets,
    geodesic_m,
    largest_strong_part,
    touched,
)
from ridedb.load.streets.options import StreetOptions
from ridedb.load.streets.store import store_streets

NODES = 260
# What share of the edges cost nothing, and what share are far shorter than the straight line.
# A few such edges widen every bound, so only the plain graph is clipped tightly.
ODDITIES = {"plain": (0, 0), "a few odd edges": (0.004, 0.004), "many odd edges": (0.05, 0.1)}

_TIE_BREAK = 2**28


def random_streets(seed, free_share, short_share):
    """About 35 km square, split by a river with one bridge at its far end."""
    rng = np.random.default_rng(seed)
    east, north = rng.random((2, NODES))
    nodes = Nodes(8.2 + east / 2, 49.3 + north / 3, np.arange(NODES).astype(str).astype(object))
    near = KDTree(np.column_stack([east, north])).query(np.column_stack([east, north]), 4)[1]
    source, target = np.repeat(np.arange(NODES), 3), near[:, 1:].ravel()
    on_one_bank = (east[source] < 0.5) == (east[target] < 0.5)
    bridge = [np.argmax(north - abs(east - side)) for side in (0.4, 0.6)]
    source, target = (
        np.append(source[on_one_bank], bridge[0]),
        np.append(target[on_one_bank], bridge[1]),
    )
    count = len(source)

    def some(share):
        return np.append(rng.random(count - 1) < share, False)

    length_m = geodesic_m(
        nodes.lon[source], nodes.lat[source], nodes.lon[target], nodes.lat[target]
    )
    length_m *= np.where(some(short_share), 0.05, rng.uniform(1, 1.5, count))
    drive_s = length_m / rng.choice([8, 14, 30], count) * ~some(free_share)
    nothing = np.full(count, None)
    edges = Edges(
        source,
        target,
        forward=~some(0.15),
        backward=~some(0.25),
        foot=~some(0.2),
        length_m=length_m * ~some(free_share),
        drive_s=drive_s,
        reverse_s=drive_s * np.where(some(0.2), rng.uniform(0.5, 2, count), 1),
        line=nothing,
        highway=nothing,
        name=nothing,
        source_id=nothing,
    )
    return Streets(
        nodes, edges, largest_strong_part(nodes, edges), touched(NODES, edges, edges.foot)
    )


class Graph:
    """A stored graph. Its matrices are indexed by node id; row and column 0 are unused."""

    def __init__(self, database, connection):
        self.database, self.connection = database, connection
        self.nodes = columns(
            connection,
            "SELECT id, x, y, ST_X(geom) AS lon, ST_Y(geom) AS lat, is_stop, is_walkable"
            " FROM ridedb_internal.nodes ORDER BY id",
        )
        listed = rows(connection, "SELECT * FROM ridedb_internal.edges")
        self.edges = {edge.id: edge for edge in listed}
        self.seconds, self.metres = {}, {}
        for metric in ("drive", "shortest", "walk"):
            self._solve(metric)

    def _solve(self, metric):
        weights = np.full((len(self.nodes["id"]) + 1,) * 2, np.inf)
        for edge in self.edges.values():
            ways = (edge.foot,) * 2 if metric == "walk" else (edge.forward, edge.backward)
            ends = ((edge.source, edge.target), (edge.target, edge.source))
            for is_open, pair, seconds in zip(
                ways, ends, (edge.drive_s, edge.reverse_s), strict=True
            ):
                time_units, cm = round(seconds * 1e4), round(edge.length_m * 100)
                first, second = {"drive": (time_units, cm), "shortest": (cm, time_units)}.get(
                    metric, (cm, 0)
                )
                if is_open:
                    weights[pair] = min(weights[pair], first * _TIE_BREAK + second)
        graph = csgraph_from_dense(weights, null_value=np.inf)
        with np.errstate(invalid="ignore"):
            best = dijkstra(graph)
            first, second = (np.where(np.isinf(best), np.inf, x) for x in divmod(best, _TIE_BREAK))
        time_units, cm = (first, second) if metric == "drive" else (second, first)
        self.seconds[metric], self.metres[metric] = time_units / 1e4, cm / 100

    def costs(self, metric):
        return self.seconds[metric] if metric == "drive" else self.metres[metric]

    def point(self, node):
        return "SRID=4326;POINT({} {})".format(*(self.nodes[c][node - 1] for c in ("lon", "lat")))

    def ask(self, function, *arguments):
        """The rows of an internal function; arrays are passed as arrays."""
        given = [array_text(each) if isinstance(each, np.ndarray) else each for each in arguments]
        marks = ", ".join(["%s"] * len(given))
        return rows(self.connection, f"SELECT * FROM ridedb_internal.{function}({marks})", given)

    def assert_best(self, metric, found, expected_pairs):
        """Those pairs were found, once each, with the best route's time and length."""
        assert sorted((row[0], row[1]) for row in found) == sorted(set(expected_pairs))
        at = tuple(np.array([row[:2] for row in found], int).reshape(-1, 2).T)
        # Past 2^53 the measure that breaks ties loses its last digits.
        tie_s, tie_m = (0, 0.5) if metric == "drive" else (0.01, 0)
        metres = [row.metres for row in found]
        np.testing.assert_allclose(metres, self.metres[metric][at], rtol=0, atol=1e-6 + tie_m)
        seconds = [row.seconds for row in found]
        if metric == "walk":
            assert set(seconds) <= {None}
        else:
            np.testing.assert_allclose(seconds, self.seconds[metric][at], rtol=0, atol=1e-6 + tie_s)


@pytest.fixture(
    scope="module",
    params=[
        ("plain", True),
        ("a few odd edges", False),
        *product(["many odd edges"], [False, True]),
    ],
    ids=lambda param: param[0] + ", no index" * param[1],
)
def graph(request, server):
    """Its connection is read-only, as a replica's is."""
    oddity, no_index = request.param
    streets = random_streets(list(ODDITIES).index(oddity), *ODDITIES[oddity])
    with server.database() as database:
        with database.changing() as connection:
            options = StreetOptions(timezone="Europe/Berlin", no_index=no_index)
            store_streets(connection, streets, "random", options, from_osm=False)
        with database.connect() as connection:
            connection.execute("SET default_transaction_read_only = on")
            yield Graph(database, connection)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(params=["drive", "shortest", "walk"])
def metric(request):
    return request.param
