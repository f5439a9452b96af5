"""Maximum matching in a general graph, by Edmonds's (1965) blossom algorithm in rustworkx.

max  sum(weight[e] * x[e])   such that   sum(x[e] for e at v) <= 1 for each vertex v
"""

import numpy as np
import rustworkx

from ridedb.formats.arrays import Floats, Ints

# rustworkx takes whole weights; the heaviest edge gets this one.
_RESOLUTION = 2**40
# An exact matching takes about this long for each vertex and edge.
_EXACT_S = 4e-8
_EDGES_AT_ONCE = 10_000


def matching_within(
    a: Ints, b: Ints, weights: Floats, allowed_s: float, *, most_edges: bool
) -> tuple[Ints, bool]:
    """The best matching, and true; or a greedy one, as the exact search cannot be interrupted."""
    is_exact = len(np.union1d(a, b)) * len(a) * _EXACT_S <= allowed_s
    matching = best_matching if is_exact else greedy_matching
    return matching(a, b, weights, most_edges=most_edges), is_exact


def best_matching(a: Ints, b: Ints, weights: Floats, *, most_edges: bool) -> Ints:
    """The indices of the heaviest set of edges (a[i], b[i]) that share no vertex.

    With `most_edges` it is the heaviest among the largest, and weights may be negative. No two
    edges may join the same vertices.
    """
    if not len(a):
        return np.empty(0, np.int64)
    vertices, ends = np.unique(np.concatenate([a, b]), return_inverse=True)
    shifted = weights - weights.min() + 1 if most_edges else weights
    whole = (
        np.round(shifted / max(np.abs(shifted).max(), 1e-12) * _RESOLUTION)
        .astype(np.int64)
        .tolist()
    )
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.add_nodes_from([None] * len(vertices))
    graph.add_edges_from(
        list(zip(ends[: len(a)].tolist(), ends[len(a) :].tolist(), range(len(a)), strict=True))
    )
    matched = rustworkx.max_weight_matching(graph, most_edges, whole.__getitem__)
    return np.array(sorted(graph.get_edge_data(*edge) for edge in matched), np.int64)


def greedy_matching(a: Ints, b: Ints, weights: Floats, *, most_edges: bool) -> Ints:
    """A matching that takes the heaviest edges first; only with `most_edges` those of no weight."""
    order = np.argsort(-weights, kind="stable")
    order = order if most_edges else order[weights[order] > 0]
    is_taken = np.zeros(max(a.max(initial=0), b.max(initial=0)) + 1, np.bool_)
    matched = [order[:0]]
    for free in np.array_split(order, len(order) // _EDGES_AT_ONCE + 1):
        while len(free := free[~is_taken[a[free]] & ~is_taken[b[free]]]):
            # Each round takes the edges that come first at both their ends.
            first_at = np.full(len(is_taken), len(free))
            for ends in (a, b):
                np.minimum.at(first_at, ends[free], np.arange(len(free)))
            is_first = np.minimum(first_at[a[free]], first_at[b[free]]) == np.arange(len(free))
            matched.append(free[is_first])
            is_taken[a[matched[-1]]] = is_taken[b[matched[-1]]] = True
    return np.sort(np.concatenate(matched))


def matching_bound(a: Ints, b: Ints) -> int:
    """No matching has more edges: the largest fractional one of each connected part, rounded down.

    That is half a matching between two copies of the vertices, which takes a second where the exact
    one takes a minute.
    """
    from scipy.sparse import csgraph, csr_array

    size = int(max(a.max(initial=0), b.max(initial=0))) + 1
    ends = (np.concatenate([a, b]).astype(np.int32), np.concatenate([b, a]).astype(np.int32))
    graph = csr_array((np.ones(2 * len(a), np.int32), ends), shape=(size, size))
    _, part = csgraph.connected_components(graph, directed=False)
    is_matched = csgraph.maximum_bipartite_matching(graph) >= 0
    return int((np.bincount(part[is_matched]) // 2).sum())
