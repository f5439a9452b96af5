"""Where a fractional matching is no blend of real ones.

An odd set of vertices holds at most half of one less than its size in matched edges. These are the
only rows that a matching's linear relaxation lacks, and HiGHS is slow to find them by itself.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ridedb.formats.arrays import Flags, Floats, Ints

_WHOLE = 1e-6
_LEAST_VIOLATION = 0.005
# Flows take whole capacities: this many for a full edge.
_FULL = 10_000
# Cutting up a part takes a flow for each vertex.
_MOST_VERTICES_TO_CUT = 300


def overfull_odd_sets(a: Ints, b: Ints, fractions: Floats) -> list[Ints]:
    """Odd sets within which the fractions of the edges (a[i], b[i]) sum to too much."""
    split = (fractions > _WHOLE) & (fractions < 1 - _WHOLE)
    if not split.any():
        return []
    vertices, ends = np.unique([a[split], b[split]], return_inverse=True)
    one, other = ends.reshape(2, -1)
    graph: csr_array[np.float64] = csr_array(
        (fractions[split], (one, other)), shape=(len(vertices), len(vertices))
    )
    _, part = csgraph.connected_components(graph, directed=False)
    found = set()
    for number in np.flatnonzero(np.bincount(part) > 2):
        own = np.flatnonzero(part == number)
        within = graph[own][:, own]
        sides = [np.ones(len(own), np.bool_)]
        if len(own) <= _MOST_VERTICES_TO_CUT:
            sides += _least_cuts(within.toarray())
        for side in sides:
            if side.sum() % 2 and within @ side @ side > side.sum() // 2 + _LEAST_VIOLATION:
                found.add(tuple(vertices[own[side]].tolist()))
    return [np.array(each) for each in sorted(found)]


def _least_cuts(within: Floats) -> list[Flags]:
    """One side of each cut in Gusfield's tree of least cuts.

    A last vertex takes what each of the others has to spare. An odd set is then overfull just if
    less than 1 leaves it (Padberg and Rao, 1982).
    """
    size = len(within)
    weights = np.zeros((size + 1, size + 1))
    weights[:size, :size] = within
    weights[:size, size] = (1 - within.sum(axis=0) - within.sum(axis=1)).clip(0)
    graph = csr_array(np.round((weights + weights.T) * _FULL).astype(np.int32))
    parent, sides = np.zeros(size + 1, np.int64), []
    for source in range(1, size + 1):
        flow = csgraph.maximum_flow(graph, source, int(parent[source])).flow
        side = np.zeros(size + 1, np.bool_)
        side[csgraph.breadth_first_order((graph > flow).astype(np.int32), source)[0]] = True
        parent[side & (parent == parent[source]) & (np.arange(size + 1) > source)] = source
        sides.append(side[:size] ^ side[size])
    return sides
