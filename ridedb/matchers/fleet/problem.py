"""In the solver's terms: nodes become numbers, and moments become readings of its clock."""

from dataclasses import dataclass

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.matchers.fleet.requests import Requests
from ridedb.matchers.vehicles import Vehicles
from ridedb.solvers.clock import Clock, moment_s, reading_s
from ridedb.solvers.fleet.model import (
    NEVER_S,
    NOBODY,
    NOWHERE,
    SPOT,
    TRIP,
    UNSERVED_S,
    Problem,
    Records,
    new_vehicles,
)

# A vehicle that is always on duty is so from this long before the moment that is counted from.
_ALWAYS_S = 3 * 86_400.0


@dataclass(frozen=True)
class Frame:
    nodes: Ints  # ascending
    zero_s: float  # since 1970
    clock: Clock

    def numbers(self, nodes: Ints) -> Ints:
        return np.where(nodes < 0, NOWHERE, np.searchsorted(self.nodes, nodes))

    def readings_s(self, moments_s: Floats, or_else_s: float = NEVER_S) -> Floats:
        is_given = np.isfinite(moments_s)
        found = reading_s(self.clock, np.where(is_given, moments_s - self.zero_s, 0))
        return np.where(is_given, found, or_else_s)

    def moments_s(self, readings_s: Floats) -> Floats:
        found: Floats = self.zero_s + moment_s(self.clock, readings_s)
        return found

    def vehicle_spots(self, vehicles: Vehicles) -> Records:
        """Each vehicle's start, and then its end."""
        spots = np.zeros((len(vehicles), 2), SPOT)
        start, end = spots.T
        spots["trip"], spots["closes_s"] = NOBODY, self.readings_s(vehicles.until_s)[:, None]
        start["node"], end["node"] = map(self.numbers, (vehicles.origin, vehicles.destination))
        start["opens_s"], end["opens_s"] = self.readings_s(vehicles.from_s, -_ALWAYS_S), -NEVER_S
        start["limit_s"], end["limit_s"] = NEVER_S, np.fmin(vehicles.max_shift_s, NEVER_S)
        return spots.ravel()

    def trip_spots(self, requests: Requests) -> Records:
        given = requests.spots
        spots, party = np.zeros(len(given.trip), SPOT), requests.demand.party[given.trip]
        spots["node"], spots["trip"] = self.numbers(given.node), given.trip
        spots["boarding"] = np.where(given.is_pickup, party, -party)
        spots["opens_s"], spots["closes_s"] = map(self.readings_s, (given.opens_s, given.closes_s))
        spots["stand_s"] = requests.stop_s[given.trip]
        limits_s = np.minimum(requests.max_ride_s[given.trip], NEVER_S)
        spots["limit_s"] = np.where(given.is_pickup, NEVER_S, limits_s)
        return spots

    def problem(self, requests: Requests, vehicles: Vehicles) -> Problem:
        first, trips = 2 * len(vehicles) + requests.first_spot, np.zeros(len(requests.row), TRIP)
        pickups = np.bincount(requests.spots.trip[requests.spots.is_pickup], minlength=len(trips))
        trips["pickups"], trips["dropoffs"], trips["end"] = (
            first[:-1],
            first[:-1] + pickups,
            first[1:],
        )
        trips["vehicle"], trips["unserved_s"] = NOBODY, UNSERVED_S
        spots = np.concatenate(
            [self.vehicle_spots(vehicles), self.trip_spots(requests)], dtype=SPOT
        )
        return Problem(spots, trips, new_vehicles(vehicles.seats.astype(np.int64)), self.clock)
