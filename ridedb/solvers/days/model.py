"""The problem as arrays.

A *visit* is one activity of one day; visits are numbered in order, day after day. A *site* is a
node where a visit may take place. A *candidate* is one way to make the trip to a visit: from a site
of the visit before to one of its own, within the trip's window.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints


class Candidates(NamedTuple):
    """Sorted by visit, then by their sites. Each is part of some whole day."""

    visit: Ints
    from_site: Ints
    to_site: Ints
    from_moved: Flags  # that site is not its visit's original
    to_moved: Flags
    metres: Floats

    @property
    def is_original(self) -> Flags:
        return ~(self.from_moved | self.to_moved)

    def first_of_visit(self) -> Ints:
        """Visit v has the candidates from [v] up to [v + 1]; one empty visit follows the last."""
        return np.searchsorted(self.visit, np.arange(self.visit.max(initial=0) + 3))


class Pairs(NamedTuple):
    """Candidates that can share a car, each two once, in their shortest order."""

    first: Ints  # picked up first
    second: Ints
    second_leaves_first: Flags
    metres: Floats

    def only(self, chosen: Ints | Flags | slice) -> "Pairs":
        return Pairs(
            self.first[chosen],
            self.second[chosen],
            self.second_leaves_first[chosen],
            self.metres[chosen],
        )

    def saved_m(self, candidates: Candidates) -> Floats:
        return candidates.metres[self.first] + candidates.metres[self.second] - self.metres

    def trips(self, candidates: Candidates) -> Ints:
        """One number for each two trips, whatever their sites."""
        a, b = candidates.visit[self.first], candidates.visit[self.second]
        return np.asarray(np.minimum(a, b) << 32 | np.maximum(a, b))


class Choice(NamedTuple):
    """A plan: one candidate for each trip, and the pairs among them. Both are sorted indices."""

    candidates: Ints
    pairs: Ints


class Objective(NamedTuple):
    """To be minimised: the chosen candidates' costs and the chosen pairs' costs together."""

    candidate_cost: Floats
    pair_cost: Floats

    def of(self, choice: Choice) -> float:
        return float(
            self.candidate_cost[choice.candidates].sum() + self.pair_cost[choice.pairs].sum()
        )


def without_dead_ends(visit: Ints, from_site: Ints, to_site: Ints) -> Flags:
    """Which candidates can be reached by the trips before and left by the trips after."""
    kept = np.ones(len(visit), np.bool_)
    follows, precedes = np.isin(visit - 1, visit), np.isin(visit + 1, visit)
    while True:
        entered = ~follows | np.isin(from_site, to_site[kept])
        left = ~precedes | np.isin(to_site, from_site[kept])
        if (entered & left)[kept].all():
            return kept
        kept &= entered & left
