"""Tours, and rides as columns over trips and the links between them."""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.solvers.partition import Groups
from ridedb.solvers.rides.model import Rides


class Tours(NamedTuple):
    """A link joins a trip to the next of its tour, which comes later. Links are numbered from 0."""

    link_after: Ints  # by trip; -1 for none
    link_before: Ints
    tour: Ints  # by trip: the first trip of its tour

    @staticmethod
    def of(next_trip: Ints) -> "Tours":
        linked = np.flatnonzero(next_trip >= 0)
        after, before = np.full((2, len(next_trip)), -1)
        after[linked] = before[next_trip[linked]] = np.arange(len(linked))
        tour = np.arange(len(next_trip))
        tour[next_trip[linked]] = linked
        while (tour[tour] != tour).any():
            tour = tour[tour]
        return Tours(after, before, tour)

    @property
    def links(self) -> tuple[Ints, Ints]:
        """The earlier and the later trip of each."""
        earlier, later = np.flatnonzero(self.link_after >= 0), np.flatnonzero(self.link_before >= 0)
        return earlier, later[np.argsort(self.link_before[later])]

    def among(self, trips: Ints) -> "Tours":
        """Of some whole tours, whose trips ascend and are numbered anew."""
        next_trip = np.append(self.links[1], -1)[self.link_after[trips]]
        return Tours.of(np.where(next_trip < 0, -1, np.searchsorted(trips, next_trip)))

    def totals(self, by_trip: Floats) -> Floats:
        """For each trip, the sum over its tour."""
        return np.bincount(self.tour, by_trip, len(self.tour))[self.tour].astype(np.float64)

    def columns(self, rides: Rides) -> Groups:
        """Each row must have its driver first. The links are the members after the trips."""
        count = len(self.tour)
        after, before = (
            np.append(np.where(link < 0, -1, count + link), -1).astype(np.int32)
            for link in (self.link_after, self.link_before)
        )
        links = np.column_stack([before[rides.trips[:, 0]], after[rides.trips[:, 1:]]])
        return Groups.of_rows(np.column_stack([rides.trips, links]), rides.costs)

    def stranding(self, alone: Floats, by_distance: bool) -> Groups:
        """A group of one for each member that the trips alone leave without, given their costs.

        These break a tour, and cost more than mending it does: its person drives all of it, and the
        rides that they leave only get quicker. So the optimum stays, and a dive is never stuck.
        """
        count, (_, later) = len(self.tour), self.links
        # A ride with a stop less can be longer in metres.
        mending = self.totals(alone[:count])[later] * (3 if by_distance else 1.001)
        members = np.concatenate([later, count + np.arange(len(later))]).astype(np.int32)
        return Groups.of_rows(members[:, None], np.append(alone[later] + mending, mending))

    def half_ridden(self, rides: Rides) -> Flags:
        """The trips that ride in a tour of which another trip does not."""
        is_carried = np.zeros(len(self.tour) + 1, np.bool_)
        is_carried[rides.trips[:, 1:]] = True
        found: Flags = is_carried[:-1] & (self.totals(np.where(is_carried[:-1], 0.0, 1.0)) > 0)
        return found
