"""Which turns a car may take on a stored graph, what they cost, and what that means for stops."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints, spread
from ridedb.load.streets.graph import Edges, Streets

# Dearer than any turn, and than the way round a usual block.
TURN_ROUND_S = 50.0

# Edges in the order of driving, numbered from 1, and negative from target to source.
Path = tuple[int, ...]


class Arcs(NamedTuple):
    """The directions that cars may take, sorted by the node that they leave."""

    edge: Ints  # as in a Path
    tail: Ints
    head: Ints

    @staticmethod
    def of(edges: Edges) -> "Arcs":
        on, back = np.flatnonzero(edges.forward), np.flatnonzero(edges.backward)
        tail = np.concatenate([edges.source[on], edges.target[back]])
        head = np.concatenate([edges.target[on], edges.source[back]])
        order = np.argsort(tail, kind="stable")
        return Arcs(np.concatenate([on + 1, -back - 1])[order], tail[order], head[order])

    def movements(self) -> tuple[Ints, Ints]:
        """Every arc into a node with every arc out of it, as positions."""
        low, high = (np.searchsorted(self.tail, self.head, side) for side in ("left", "right"))
        return spread(low, high - low)


@dataclass(frozen=True)
class Turns:
    """A turn that is not listed is banned."""

    from_edge: Ints
    to_edge: Ints
    delay_s: Floats
    banned_paths: list[Path]  # of three edges or more
    is_stop: Flags
    stop_s: Floats  # by node
    facts: Mapping[str, object]  # for the load to report


def allowed_turns(
    streets: Streets,
    arcs: Arcs,
    delay_s: Floats,
    needs_stop: Flags,
    bans: Collection[Path],
    facts: Mapping[str, object],
) -> Turns:
    """The arrays are by movement. Turning round `needs_stop`: only stop nodes allow it.

    A stop must gain a car nothing. So nobody stops along a ban, and a stop costs as much as the
    dearest turn at its node: half as the car comes, and half as it leaves.
    """
    into, out = arcs.movements()
    from_edge, to_edge, node = arcs.edge[into], arcs.edge[out], arcs.head[into]
    is_stop = streets.is_stop.copy()
    before_via = [edge for path in bans for edge in path[:-1]]
    is_stop[arcs.head[np.isin(arcs.edge, before_via)]] = False
    banned = [path[0] * 2**32 + path[1] for path in bans if len(path) == 2]
    kept = ~np.isin(from_edge * 2**32 + to_edge, banned) & (is_stop[node] | ~needs_stop)
    time_units = np.round(delay_s * 1e4)
    dearest = np.zeros(len(is_stop))
    np.maximum.at(dearest, node[kept], time_units[kept])
    return Turns(
        from_edge[kept],
        to_edge[kept],
        time_units[kept] / 1e4,
        sorted(path for path in bans if len(path) > 2),
        is_stop,
        np.ceil(dearest / 2) * is_stop / 1e4,
        facts,
    )
