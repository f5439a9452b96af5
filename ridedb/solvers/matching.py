"""Maximum matching in a general graph."""

import numpy as np
import rustworkx

from ridedb.arrays import Floats, Ints

# rustworkx takes whole weights; the heaviest edge gets this one.
_RESOLUTION = 2**40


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
