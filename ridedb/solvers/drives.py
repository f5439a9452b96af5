"""The table of drives between stops, in which the solvers of days and rides look up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridedb.arrays import Floats, Ints

Whole = NDArray[np.int32]

# Routing counts in these, so whole numbers hold its answers exactly and in half the memory.
TICK_S = 1e-4
UNKNOWN = np.iinfo(np.int32).max


class Drives(NamedTuple):
    """Those from node n are from first[n] up to first[n + 1], sorted by target.

    A table of all pairs needs no targets, and has none. A drive that is missing or UNKNOWN is one
    that no ride can use.
    """

    first: Ints
    target: Whole
    ticks: Whole  # in free flow
    lengths: Whole  # centimetres, or the same ticks where only time matters

    @staticmethod
    def of(source: Ints, target: Ints, seconds: Floats, metres: Floats, nodes: int) -> "Drives":
        """From free-flow drives in any order, between nodes numbered below `nodes`."""
        known = np.flatnonzero(seconds < UNKNOWN * TICK_S)
        known = known[np.lexsort((target[known], source[known]))]
        return Drives(
            np.searchsorted(source[known], np.arange(nodes + 1)),
            target[known].astype(np.int32),
            np.round(seconds[known] / TICK_S).astype(np.int32),
            np.round(metres[known] * 100).astype(np.int32),
        )

    def turned(self) -> "Drives":
        """The same drives, listed by where they end."""
        nodes = np.arange(len(self.first), dtype=np.int32)
        source = np.repeat(nodes[:-1], np.diff(self.first))
        order = np.argsort(self.target, kind="stable")
        first = np.searchsorted(self.target[order], nodes)
        return Drives(first, source[order], self.ticks[order], self.lengths[order])

    def ticks_between(self, source: int, target: int) -> int:
        """Of a drive that is known."""
        if source == target:
            return 0
        low, high = self.first[source : source + 2]
        at = self.target[low:high].searchsorted(target) if len(self.target) else target
        return int(self.ticks[low + at])
