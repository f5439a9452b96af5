"""What the ride solvers are given. Nodes are numbered from 0, and times count from any one zero."""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints, Whole
from ridedb.solvers.clock import REAL_TIME, Clock
from ridedb.solvers.drives import UNKNOWN, Drives

# More than any ride's seconds.
RIDE_S = 1e6


class Trips(NamedTuple):
    """Sorted by `opens_s`. Trip t may end at ends[first_end[t]:first_end[t + 1]], its own first."""

    origin: Ints
    first_end: Ints
    ends: Ints
    opens_s: Floats
    closes_s: Floats
    party: Ints
    seats: Ints  # of a ride that begins with the trip
    person: Ints
    may_drive: Flags
    may_ride: Flags
    alone_cost: Floats

    def take(self, trips: Ints, most_ends: int = UNKNOWN) -> "Trips":
        """Those trips, which must ascend, each with its first few ends."""
        counts = np.minimum(self.first_end[trips + 1] - self.first_end[trips], most_ends)
        first_end = np.concatenate([[0], np.cumsum(counts)])
        at = np.arange(first_end[-1]) + np.repeat(self.first_end[trips] - first_end[:-1], counts)
        return Trips(
            self.origin[trips],
            first_end,
            self.ends[at],
            self.opens_s[trips],
            self.closes_s[trips],
            self.party[trips],
            self.seats[trips],
            self.person[trips],
            self.may_drive[trips],
            self.may_ride[trips],
            self.alone_cost[trips],
        )


class Rules(NamedTuple):
    most_trips: int
    stop_s: float
    time_unit_s: float  # TIME_UNIT_S, slowed by congestion
    has_drivers: bool  # the first trip of a ride drives it, and is dropped last
    by_distance: bool  # rides cost their metres, not their seconds of driving
    ride_cost: float  # added for each ride: RIDE_S where the fewest are sought, else 0
    clock: Clock = REAL_TIME  # on which all times count but stop_s, which is real


class Partners(NamedTuple):
    """Those of trip t are from first[t] up to first[t + 1], the most promising first.

    `joins` is whether the partner can be picked up second, and `leads` whether first.
    """

    first: Ints
    trip: Whole
    joins: Flags
    leads: Flags


class Candidates(NamedTuple):
    trips: Trips
    drives: Drives
    rules: Rules
    partners: Partners
    has_all: bool  # no partner, drive or end was left out
    least_s: Floats  # each trip's drive to its nearest end
    has_all_ways: bool = False  # no drive or end was, whatever became of partners


class Rides(NamedTuple):
    """A row of trips for each ride, padded with -1. They ascend, unless a driver is put first."""

    trips: Whole
    costs: Floats

    def only(self, rides: Ints | Flags) -> "Rides":
        return Rides(self.trips[rides], self.costs[rides])

    def renumbered(self, number: Ints) -> "Rides":
        return Rides(np.where(self.trips < 0, -1, number[self.trips]).astype(np.int32), self.costs)

    @staticmethod
    def joined(parts: list["Rides"]) -> "Rides":
        return Rides(
            np.concatenate([part.trips for part in parts]),
            np.concatenate([part.costs for part in parts]),
        )

    @staticmethod
    def alone(trips: Trips, rules: Rules) -> "Rides":
        rows = np.full((len(trips.origin), rules.most_trips), -1, np.int32)
        rows[:, 0] = np.arange(len(rows))
        return Rides(rows, trips.alone_cost)
