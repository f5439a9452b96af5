"""The groups to choose from, and a choice among them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridedb.formats.arrays import Floats, Ints

# Costs that differ by less are tied.
TIED = 1e-6


class Groups(NamedTuple):
    """Group g costs costs[g] and holds members[starts[g]:starts[g + 1]], each member once.

    Members are numbered from 0 without gaps, and each needs a group in which it is alone.
    """

    starts: Ints
    members: NDArray[np.signedinteger[Any]]
    costs: Floats

    @classmethod
    def of_rows(cls, members: NDArray[np.signedinteger[Any]], costs: Floats) -> "Groups":
        """From a matrix with a row for each group, padded with -1."""
        is_member = members >= 0
        starts = np.concatenate([[0], np.cumsum(is_member.sum(axis=1))])
        return cls(starts, members[is_member], costs)

    @classmethod
    def joined(cls, parts: list["Groups"]) -> "Groups":
        starts = np.cumsum(np.concatenate([[0], *(part.sizes for part in parts)]))
        members = np.concatenate([part.members for part in parts])
        return cls(starts, members, np.concatenate([part.costs for part in parts]))

    def compact(self) -> "Groups":
        """In the one set of types that the loops are compiled for."""
        return Groups(
            np.ascontiguousarray(self.starts, np.int64),
            np.ascontiguousarray(self.members, np.int32),
            np.ascontiguousarray(self.costs, np.float64),
        )

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def take(self, groups: Ints) -> "Groups":
        sizes = self.starts[groups + 1] - self.starts[groups]
        starts = np.concatenate([[0], np.cumsum(sizes)])
        at = np.arange(starts[-1]) + np.repeat(self.starts[groups] - starts[:-1], sizes)
        return Groups(starts, self.members[at], self.costs[groups])

    def summed(self, by_member: Floats) -> Floats:
        """For each group, the sum of its members' values."""
        return np.add.reduceat(by_member[self.members], self.starts[:-1])

    def cheapest_alone(self) -> Ints:
        """For each member, its cheapest group of one."""
        singles = np.flatnonzero(self.sizes == 1)
        singles = singles[np.argsort(self.costs[singles], kind="stable")]
        members, first = np.unique(self.members[self.starts[singles]], return_index=True)
        if len(members) != self.members.max() + 1:
            raise ValueError("Every member needs a group in which it is alone.")
        return singles[first]


class Partition(NamedTuple):
    chosen: Ints  # the groups, ascending
    cost: float
    bound: float  # no partition is cheaper
    ties_settled: bool = True  # False if the search among equally cheap ones was cut short
