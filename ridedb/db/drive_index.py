"""Building the hub labels of the stored streets. sql/routing/4_index.sql reads them."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ridedb.db.binary_copy import copying, packed_lists
from ridedb.db.queries import Connection, columns, value
from ridedb.db.tasks import batches
from ridedb.formats.arrays import Columns, Ints
from ridedb.messages.progress import bar, log
from ridedb.solvers.hub_labels.contraction import Hierarchy, contract, unpacked
from ridedb.solvers.hub_labels.labelling import Labels, core_labels, labels_of

# What an index may cost. docs/streets.md states these.
MOST_LABEL_BYTES = 4 * 10**9
MOST_ARCS = 40_000_000
MOST_STEPS = 20 * 10**9

_ENTRY_BYTES = 14
_SAMPLED_LABELS = 1000
_LABELS_AT_ONCE = 4000
_SHORTCUTS_AT_ONCE = 100_000
_THREADS = 2


class _TooLarge(Exception):
    """The message says in what way."""


def driving_graph(connection: Connection) -> Columns:
    """Its arcs' tail, head, weight and edge."""
    return columns(connection, "SELECT * FROM ridedb_internal.driving_graph()")


def build_index(connection: Connection) -> bool:
    """Index the streets within the caller's transaction, or say why they go without."""
    try:
        with connection.transaction():
            connection.execute("DELETE FROM ridedb_internal.labels")
            connection.execute("DELETE FROM ridedb_internal.shortcuts")
            _build(connection)
        is_indexed = True
    except _TooLarge as excess:
        is_indexed = False
        log.warning(
            f"These streets go without an index, as {excess}. pgRouting will find the same drives,"
            " far more slowly. A smaller part of the network may fit."
        )
    connection.execute("UPDATE ridedb_internal.region SET is_indexed = %s", [is_indexed])
    return is_indexed


def _build(connection: Connection) -> None:
    graph = driving_graph(connection)
    query = "SELECT id FROM ridedb_internal.nodes WHERE is_drivable ORDER BY id"
    nodes = columns(connection, query)["id"]
    arrivals = nodes + value(connection, "SELECT ridedb_internal.arrival_offset('drive')")
    listed = [graph["tail"], graph["head"], np.column_stack([nodes, arrivals]).ravel()]
    vertices, numbered = np.unique(np.concatenate(listed), return_inverse=True)
    tails, heads, ends = np.split(numbered, [len(listed[0]), 2 * len(listed[0])])
    with bar("Contracting the streets", len(vertices)) as done:
        most_arcs = min(MOST_ARCS, 1000 + 10 * len(tails))
        given = (len(vertices), tails, heads, graph["weight"])
        hierarchy = contract(*given, most_arcs, MOST_STEPS, done.advance)
    if hierarchy is None:
        raise _TooLarge("they are too many or too densely joined to contract")
    ids = np.column_stack([nodes, -nodes]).ravel()
    used = _store_labels(connection, hierarchy, ids, 2 * hierarchy.rank[ends] + (ids < 0))
    _store_shortcuts(connection, hierarchy, used, graph["edge"].astype(np.int32))
    connection.execute("ANALYZE ridedb_internal.labels (id), ridedb_internal.shortcuts (id)")


def _store_labels(connection: Connection, hierarchy: Hierarchy, ids: Ints, wanted: Ints) -> Ints:
    """Returns the arcs of the hierarchy that join a hub to its parent."""
    too_large = _TooLarge(f"it would take over {MOST_LABEL_BYTES / 1e9:g} GB")
    most_entries = MOST_LABEL_BYTES // _ENTRY_BYTES
    with bar("Finding hubs"):
        core = core_labels(hierarchy, min(most_entries // 2, 400 * len(hierarchy.rank)))
    if core is None:
        raise too_large
    is_used = np.zeros(len(hierarchy.arc), np.bool_)

    def labels(own: Ints) -> Labels:
        if (found := labels_of(hierarchy, core, own, is_used)) is None:
            raise too_large
        return found

    def rows(part: slice) -> bytes:
        found = labels(wanted[part])
        return packed_lists(ids[part].astype(np.int32), found.first, found[1:])

    sample = wanted[:: len(wanted) // _SAMPLED_LABELS | 1]
    if labels(sample).first[-1] * len(wanted) > most_entries * len(sample):
        raise too_large
    parts = batches(len(wanted), _LABELS_AT_ONCE)
    with (
        bar("Storing the index", len(parts)) as done,
        copying(connection, "labels", "id, hubs, weights, parents") as copy,
    ):
        for made in _made_ahead(rows, parts):
            copy.write(made)
            done.advance()
    return np.flatnonzero(is_used)


def _store_shortcuts(connection: Connection, hierarchy: Hierarchy, used: Ints, edge: Ints) -> None:
    row = np.searchsorted(hierarchy.first, used, side="right") - 1
    is_down, lower = np.divmod(row, len(hierarchy.rank))
    higher = hierarchy.higher[used].astype(np.int64)
    ids = np.where(is_down, higher << 32 | lower, lower << 32 | higher)

    def rows(part: slice) -> bytes:
        owner, given = unpacked(hierarchy, hierarchy.arc[used[part]])
        is_driven = edge[given] != 0
        first = np.searchsorted(owner[is_driven], np.arange(len(ids[part]) + 1))
        return packed_lists(ids[part], first, [edge[given[is_driven]]])

    with bar("Storing the shortcuts"), copying(connection, "shortcuts", "id, edges") as copy:
        for made in _made_ahead(rows, batches(len(used), _SHORTCUTS_AT_ONCE)):
            copy.write(made)


def _made_ahead(make: Callable[[slice], bytes], parts: list[slice]) -> Iterator[bytes]:
    """While the server reads one part, the next are made."""
    with ThreadPoolExecutor(_THREADS) as threads:
        started = deque[Future[bytes]]()
        for part in parts:
            started.append(threads.submit(make, part))
            if len(started) > _THREADS:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
