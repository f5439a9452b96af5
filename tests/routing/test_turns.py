"""Random towns with one-ways, overlapping bans, delays and free edges, against brute force."""

import heapq
import itertools
import random

import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from ridedb.db.queries import array_text, columns, rows
from ridedb.db.routers import router_for
from ridedb.db.tasks import open_workers
from ridedb.load.streets.graph import Edges, Nodes, Streets, largest_strong_part
from ridedb.load.streets.options import StreetOptions
from ridedb.load.streets.store import store_streets
from ridedb.load.streets.turns import Arcs, allowed_turns

SIDE, LONGEST_BAN, ROUND_S = 6, 4, 25


def random_streets(rng):
    cells = np.arange(SIDE**2)
    source = np.concatenate([cells[cells % SIDE < SIDE - 1], cells[:-SIDE]])
    target = source + np.repeat([1, SIDE], len(source) // 2)
    # A few streets stand twice, side by side.
    chosen = np.concatenate([np.arange(len(source)), rng.choice(len(source), 4)])
    count, nothing = len(chosen), np.full(len(chosen), None)
    nodes = Nodes(
        8.4 + cells % SIDE / 700, 49.5 + cells // SIDE / 1000, cells.astype(str).astype(object)
    )
    times_s = rng.choice([0, 10, 10, 10, 14, 30], (2, count)).astype(float)
    edges = Edges(
        source[chosen],
        target[chosen],
        forward=rng.random(count) > 0.1,
        backward=rng.random(count) > 0.2,
        foot=np.ones(count, bool),
        length_m=rng.choice([0, 100, 100, 100, 130], count).astype(float),
        drive_s=times_s[0],
        reverse_s=times_s[1],
        line=nothing,
        highway=nothing,
        name=nothing,
        source_id=nothing,
    )
    is_stop = largest_strong_part(nodes, edges) & (rng.random(len(cells)) > 0.1)
    return Streets(nodes, edges, is_stop, np.ones(len(cells), bool))


class RandomTown:
    """Nodes are numbered from 1, as they are stored."""

    def __init__(self, seed):
        self.random, self.streets = random.Random(seed), random_streets(np.random.default_rng(seed))

    def find_turns(self, streets):
        arcs, edges = Arcs.of(streets.edges), streets.edges
        self.tail = dict(zip(arcs.edge.tolist(), (arcs.tail + 1).tolist(), strict=True))
        self.head = dict(zip(arcs.edge.tolist(), (arcs.head + 1).tolist(), strict=True))
        self.seconds = {
            e: (edges.drive_s if e > 0 else edges.reverse_s)[abs(e) - 1] for e in self.head
        }
        self.metres = {e: edges.length_m[abs(e) - 1] for e in self.head}
        moves = list(zip(*(arcs.edge[each].tolist() for each in arcs.movements()), strict=True))
        self.delay_s = {
            (a, b): ROUND_S if a == -b else self.random.choice([0, 0, 3, 40]) for a, b in moves
        }
        self.bans, path = set(), ()
        for _ in range(9):
            # Every other ban begins inside the one before.
            path = path[1:2] if self.random.random() < 0.5 else ()
            path = path or (self.random.choice([*self.head]),)
            for _ in range(self.random.randrange(1, LONGEST_BAN)):
                path += tuple(
                    self.random.sample(exits := self.exits(self.head[path[-1]]), len(exits[:1]))
                )
            self.bans |= {path} if len(path) > 1 else set()
        delays_s, rounds = (
            np.array([*self.delay_s.values()], float),
            np.array([a == -b for a, b in moves]),
        )
        turns = allowed_turns(streets, arcs, delays_s, rounds, self.bans, {})
        self.may_turn_round, self.stop_s = turns.is_stop, turns.stop_s
        return turns

    def exits(self, node):
        return [edge for edge, tail in self.tail.items() if tail == node]

    def is_legal(self, path):
        stretches = {path[a:b] for a, b in itertools.combinations(range(len(path) + 1), 2)}
        rounds = [self.head[a] for a, b in itertools.pairwise(path) if a == -b]
        return self.bans.isdisjoint(stretches) and all(self.may_turn_round[n - 1] for n in rounds)

    def cost(self, path):
        """Seconds and metres from stop to stop."""
        ends_s = self.stop_s[self.tail[path[0]] - 1] + self.stop_s[self.head[path[-1]] - 1]
        turns_s = sum(map(self.delay_s.get, itertools.pairwise(path)))
        return ends_s + turns_s + sum(map(self.seconds.get, path)), sum(map(self.metres.get, path))

    def best_from(self, start, by_length):
        """Dijkstra's method on drives that remember as many edges as the longest ban has."""
        best, seen = {start: (0, 0)}, set()
        heap = [((0, 0), ())]
        while heap:
            _, path = heapq.heappop(heap)
            if path[1 - LONGEST_BAN :] in seen:
                continue
            seen.add(path[1 - LONGEST_BAN :])
            for edge in self.exits(self.head[path[-1]] if path else start):
                if self.is_legal((longer := (*path, edge))[-LONGEST_BAN:]):
                    seconds, metres = self.cost(longer)
                    node, order = self.head[edge], -1 if by_length else 1
                    best[node] = min(best.get(node, (np.inf,) * 2), (seconds, metres)[::order])
                    heapq.heappush(
                        heap, ((seconds - self.stop_s[node - 1], metres)[::order], longer)
                    )
        return {(start, node): cost[:: -1 if by_length else 1] for node, cost in best.items()}


@pytest.fixture(scope="module", params=range(2, 6))
def town(request, server):
    made = RandomTown(request.param)
    with server.database() as made.database:
        with made.database.changing() as connection:
            options = StreetOptions(timezone="UTC")
            store_streets(
                connection, made.streets, "random", options, made.find_turns, from_osm=False
            )
        with made.database.connect() as made.connection:
            made.connection.execute("SET default_transaction_read_only = on")
            listed = columns(
                made.connection, "SELECT id, is_stop FROM ridedb_internal.nodes ORDER BY id"
            )
            made.nodes, made.stops = listed["id"], listed["id"][listed["is_stop"]]
            made.best = {
                metric: {
                    pair: cost
                    for start in made.nodes.tolist()
                    for pair, cost in made.best_from(start, metric == "shortest").items()
                }
                for metric in ("drive", "shortest")
            }
            yield made


def ask(town, function, *arguments, use_index=True):
    given = [array_text(each) if isinstance(each, np.ndarray) else each for each in arguments]
    marks = ", ".join(["%s"] * len(given))
    with town.connection.transaction():
        town.connection.execute(f"SET LOCAL ridedb.use_index = {'on' if use_index else 'off'}")
        return rows(town.connection, f"SELECT * FROM ridedb_internal.{function}({marks})", given)


@pytest.mark.parametrize(
    ("metric", "use_index"), [("drive", True), ("drive", False), ("shortest", False)]
)
@pytest.mark.parametrize("targets", [slice(None), slice(0, 3)], ids=["forward", "backward"])
def test_routes_are_the_best_legal_ones(town, metric, use_index, targets):
    sources, targets = (each.ravel() for each in np.meshgrid(town.nodes, town.nodes[targets]))
    best = {pair: cost for pair, cost in town.best[metric].items() if pair[1] in targets}

    for function in ("route_costs", "route_paths"):
        found = ask(town, function, metric, sources, targets, use_index=use_index)
        assert {route[:2]: route[2:4] for route in found} == best
    for route in found:
        path = tuple(route.path)
        assert [route.source, *map(town.head.get, path)] == [
            *map(town.tail.get, path),
            route.target,
        ]
        assert town.is_legal(path)
        assert not path or town.cost(path) == route[2:4]


@pytest.mark.parametrize("use_index", [True, False])
def test_tables_in_sql_and_for_solvers_hold_the_same_drives(town, use_index):
    best, stops = town.best["drive"], town.stops

    found = ask(town, "route_table", "drive", town.nodes, town.nodes, use_index=use_index)

    assert [(row[:2], row[2:]) for row in found] == sorted(best.items())
    with open_workers(town.database, use_index=use_index) as workers, town.connection.transaction():
        town.connection.execute(f"SET LOCAL ridedb.use_index = {'on' if use_index else 'off'}")
        router = router_for(town.connection, workers, stops)
        sources, targets = np.repeat(stops, len(stops)), np.tile(stops, len(stops))
        expected = np.array([best[pair] for pair in zip(sources, targets, strict=True)]).T
        for measures in (
            router.table(stops, stops, np.inf),
            router.pairs(sources, targets, np.full(len(sources), np.nan)),
        ):
            assert (np.reshape(measures, (2, -1)) == expected * [[1e4], [100]]).all()


@pytest.mark.parametrize("reverse", [False, True])
def test_reach_keeps_the_bans(town, reverse):
    found = ask(town, "reach", "drive", town.nodes, np.full(len(town.nodes), 70.0), reverse)

    within = {pair: cost for pair, cost in town.best["drive"].items() if cost[0] <= 70}
    assert {row[:2][:: -1 if reverse else 1]: row[2:] for row in found} == within


@pytest.mark.parametrize(("metric", "cost"), [("drive", "seconds"), ("shortest", "metres")])
def test_a_stop_never_makes_a_drive_cheaper_nor_excuses_a_turn(town, metric, cost):
    stops = town.stops
    found = ask(town, "route_paths", metric, *(each.ravel() for each in np.meshgrid(stops, stops)))
    routes = {route[:2]: route for route in found}

    assert len(routes) == len(stops) ** 2 > 100
    costs = np.array([[getattr(routes[a, b], cost) for b in stops] for a in stops])
    assert (costs[:, None, :] <= costs[:, :, None] + costs[None] + 1e-9).all()
    for a, b, c in np.random.default_rng(0).choice(stops, (300, 3)).tolist():
        assert town.is_legal((*routes[a, b].path, *routes[b, c].path))


def test_the_graph_for_solvers_has_the_shortest_legal_drives(town):
    arcs = np.array(ask(town, "length_graph", "POLYGON((0 0, 0 1e7, 1e7 1e7, 1e7 0, 0 0))"))
    vertices, ends = np.unique(arcs[:, :2], return_inverse=True)
    direct_cm = np.full((len(vertices),) * 2, np.inf)
    np.minimum.at(direct_cm, tuple(ends.reshape(-1, 2).T), arcs[:, 2])

    at = np.searchsorted(vertices, town.stops)
    found_cm = dijkstra(csgraph_from_dense(direct_cm, null_value=np.inf), indices=at)[:, at]

    best = town.best["shortest"]
    assert found_cm.tolist() == [[best[a, b][1] * 100 for b in town.stops] for a in town.stops]
