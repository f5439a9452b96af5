"""How solvers learn of drives: they ask a router, or look up what one has said."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ridedb.formats.arrays import Floats, Ints, Whole

# Routing counts in these, so whole numbers hold its answers exactly and in half the memory.
TIME_UNIT_S = 1e-4
UNKNOWN = np.iinfo(np.int32).max


class Measures(NamedTuple):
    """Of fastest drives in free flow; UNKNOWN where there is none."""

    time_units: Whole
    centimetres: Whole

    @staticmethod
    def of(seconds: Floats, metres: Floats) -> "Measures":
        is_known = seconds < UNKNOWN * TIME_UNIT_S
        wholes = (
            np.where(is_known, each, UNKNOWN) for each in (seconds / TIME_UNIT_S, metres * 100)
        )
        return Measures(*(each.round().astype(np.int32) for each in wholes))

    def seconds(self, time_unit_s: float) -> Floats:
        return np.where(self.time_units == UNKNOWN, np.inf, self.time_units * time_unit_s)


class Router(Protocol):
    """Drives between street nodes. A limit only saves work: a slower drive may come as UNKNOWN."""

    def table(self, sources: Ints, targets: Ints, limit_s: float) -> Measures:
        """From each source, a row, to every target."""

    def pairs(self, sources: Ints, targets: Ints, limits_s: Floats) -> Measures:
        """From each source to the target beside it."""


@dataclass(frozen=True)
class KnownDrives:
    """A Router for a few nodes, between which all drives are at hand."""

    nodes: Ints  # ascending
    known: Measures

    def table(self, sources: Ints, targets: Ints, limit_s: float) -> Measures:
        return self.pairs(sources[:, None], targets, np.array(limit_s))

    def pairs(self, sources: Ints, targets: Ints, limits_s: Floats) -> Measures:
        cells = np.searchsorted(self.nodes, sources), np.searchsorted(self.nodes, targets)
        return Measures(self.known.time_units[cells], self.known.centimetres[cells])


class Drives(NamedTuple):
    """Those from node n are from first[n] up to first[n + 1], sorted by target.

    A table of all pairs needs no targets, and has none. A drive that is missing or UNKNOWN is one
    that no ride can use.
    """

    first: Ints
    target: Whole
    time_units: Whole  # in free flow
    lengths: Whole  # centimetres, or the same time units where only time matters

    def time_units_between(self, source: int, target: int) -> int:
        """Of a drive that is known."""
        if source == target:
            return 0
        low, high = self.first[source : source + 2]
        at = self.target[low:high].searchsorted(target) if len(self.target) else target
        return int(self.time_units[low + at])
