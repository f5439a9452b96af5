"""What answers a solver's many questions about drives: its stops' hub labels, or else pgRouting."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ridedb.db.queries import Connection, array_text, binary_numbers, columns, stacked, value
from ridedb.db.routing import Pairs, costs_of_pairs, looked_up, split_by_source
from ridedb.db.tasks import Reader, Workers, batches
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.messages.errors import RidedbError
from ridedb.solvers.drives import TIME_UNIT_S, Measures, Router
from ridedb.solvers.hub_labels.joins import LabelledStops, Paths, Side

_LABELS_PER_TASK = 5000
_CELLS_PER_SEARCH = 500_000


def router_for(connection: Connection, workers: Workers, nodes: Ints) -> Router:
    """For the drives between those nodes. Tasks may use it."""
    if not value(connection, "SELECT ridedb_internal.is_indexed('drive')"):
        return _Searches(workers.reader())
    nodes = np.unique(nodes)
    return LabelledStops.of(nodes, *map(_side, _both_ways(workers, nodes, _labels)))


def whole_index(connection: Connection, workers: Workers) -> tuple[LabelledStops, Paths]:
    """For a dispatcher, which may be asked about any stop node, and turns cars on their way."""
    if not value(connection, "SELECT ridedb_internal.is_indexed('drive')"):
        raise RidedbError(
            "Dispatching needs the routing index, and these streets have none.",
            "Load them again without --no-index, or load a smaller part of them.",
        )
    query = "SELECT id, stop_s FROM ridedb_internal.nodes WHERE is_stop ORDER BY id"
    nodes, stop_s = columns(connection, query).values()
    outbound, inbound = map(_side, _both_ways(workers, nodes, _labels))
    parents = [each["parents"] for each in _both_ways(workers, nodes, _parents)]
    arcs = columns(connection, "SELECT * FROM ridedb_internal.arc_ends() ORDER BY edge")
    place = np.searchsorted(nodes, arcs["head"]).clip(max=len(nodes) - 1)
    heads = np.where(nodes[place] == arcs["head"], place, -1).astype(np.int32)
    query = "SELECT * FROM ridedb_internal.packed_shortcuts()"
    ((ids, sizes, edges),) = connection.execute(query, binary=True)
    arc = np.searchsorted(arcs["edge"], binary_numbers(edges, ">i4"))
    paths = Paths(
        *(outbound, inbound, parents[0], parents[1]),
        shortcuts=binary_numbers(ids, ">i8").astype(np.int64),
        first_edge=np.append(0, np.cumsum(binary_numbers(sizes, ">i4"))),
        edge_heads=heads[arc],
        edge_centimetres=arcs["centimetres"].astype(np.int32)[arc],
        stop_units=stop_s / TIME_UNIT_S,
    )
    hubs = 1 + max(int(side.hubs.max(initial=0)) for side in (outbound, inbound))
    return LabelledStops(nodes, outbound, inbound, hubs), paths


def _both_ways(
    workers: Workers, nodes: Ints, fetch: Callable[[Connection, Ints], Columns]
) -> list[Columns]:
    """Of the nodes' outbound labels, and of their inbound ones."""
    parts = [nodes[part] for part in batches(len(nodes), _LABELS_PER_TASK)]
    found = workers.map(fetch, [*parts, *(-part for part in parts)], "Fetching labels")
    return [stacked(found[: len(parts)]), stacked(found[len(parts) :])]


def _side(labels: Columns) -> Side:
    return Side(np.append(0, np.cumsum(labels["sizes"])), labels["hubs"], labels["weights"])


def _parents(connection: Connection, ids: Ints) -> Columns:
    query = "SELECT ridedb_internal.packed_parents(%s)"
    ((parents,),) = connection.execute(query, [array_text(ids)], binary=True)
    return {"parents": binary_numbers(parents, ">i2").astype(np.int16)}


def _labels(connection: Connection, ids: Ints) -> Columns:
    query = "SELECT * FROM ridedb_internal.packed_labels(%s)"
    ((sizes, hubs, weights),) = connection.execute(query, [array_text(ids)], binary=True)
    return {
        "sizes": np.array(sizes or [], np.int64),
        "hubs": binary_numbers(hubs, ">i4").astype(np.int32),
        "weights": binary_numbers(weights, ">i8").astype(np.int64),
    }


@dataclass(frozen=True)
class _Searches:
    read: Reader

    def table(self, sources: Ints, targets: Ints, limit_s: float) -> Measures:
        seconds, metres = np.full((2, len(sources), len(targets)), np.inf)
        for rows in batches(len(sources), max(1, _CELLS_PER_SEARCH // max(1, len(targets)))):
            found = self.read(_table, [array_text(sources[rows]), array_text(targets), limit_s])
            cells = rows.start + found["source_seq"] - 1, found["target_seq"] - 1
            seconds[cells], metres[cells] = found["seconds"], found["metres"]
        return Measures.of(seconds, metres)

    def pairs(self, sources: Ints, targets: Ints, limits_s: Floats) -> Measures:
        found = [self.read(_pairs, part) for part in split_by_source(sources, targets, limits_s)]
        return Measures.of(*looked_up(stacked(found), sources, targets))


def _table(connection: Connection, arguments: list[object]) -> Columns:
    query = "SELECT * FROM ridedb_internal.route_table('drive', %s, %s, %s)"
    return columns(connection, query, arguments)


def _pairs(connection: Connection, pairs: Pairs) -> Columns:
    return costs_of_pairs(connection, pairs, "drive")
