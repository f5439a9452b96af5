"""What answers a solver's many questions about drives: its stops' hub labels, or else pgRouting."""

from dataclasses import dataclass

import numpy as np

from ridedb.db.queries import Connection, array_text, binary_numbers, columns, stacked, value
from ridedb.db.routing import Pairs, costs_of_pairs, looked_up, split_by_source
from ridedb.db.tasks import Reader, Workers, batches
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.solvers.drives import Measures, Router
from ridedb.solvers.hub_labels.joins import LabelledStops, Side

_LABELS_PER_TASK = 5000
_CELLS_PER_SEARCH = 500_000


def router_for(connection: Connection, workers: Workers, nodes: Ints) -> Router:
    """For the drives between those nodes. Tasks may use it."""
    if not value(connection, "SELECT ridedb_internal.is_indexed('drive')"):
        return _Searches(workers.reader())
    nodes = np.unique(nodes)
    parts = [nodes[part] for part in batches(len(nodes), _LABELS_PER_TASK)]
    found = workers.map(_labels, [*parts, *(-part for part in parts)], "Fetching labels")
    outbound, inbound = (
        Side(np.append(0, np.cumsum(own["sizes"])), own["hubs"], own["weights"])
        for own in (stacked(found[: len(parts)]), stacked(found[len(parts) :]))
    )
    return LabelledStops.of(nodes, outbound, inbound)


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
