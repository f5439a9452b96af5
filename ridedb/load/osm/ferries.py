"""What a ferry costs those who take it."""

from dataclasses import replace

import numpy as np

from ridedb.load.osm.uses import Uses
from ridedb.load.streets.graph import Edges, touched

# The usual pace, as walks are measured in metres.
_WALK_MPS = 5 / 3.6


def with_crossings(edges: Edges, uses: Uses) -> tuple[Edges, Uses]:
    """Add half the wait at each landing, and give walkers an edge of their own.

    That is as long as the walk that would take the same time, and no shorter than the crossing.
    """
    is_ferry = uses.is_ferry
    if not is_ferry.any():
        return edges, uses
    ashore = touched(max(edges.source.max(), edges.target.max()) + 1, edges, ~is_ferry)
    wait_s = uses.wait_s / 2 * (ashore[edges.source] * 1 + ashore[edges.target])
    edges = replace(edges, drive_s=edges.drive_s + wait_s, reverse_s=edges.reverse_s + wait_s)
    chosen = np.append(np.arange(len(edges)), np.flatnonzero(is_ferry & edges.foot))
    for_walkers = np.arange(len(chosen)) >= len(edges)
    edges, uses = edges.take(chosen), uses.take(chosen)
    ferry_s = edges.drive_s * for_walkers
    return replace(
        edges,
        forward=edges.forward & ~for_walkers,
        backward=edges.backward & ~for_walkers,
        foot=edges.foot & (for_walkers | ~uses.is_ferry),
        length_m=np.maximum(edges.length_m, ferry_s * _WALK_MPS),
        ferry_s=ferry_s,
    ), uses
