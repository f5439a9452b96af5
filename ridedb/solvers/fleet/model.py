"""A fleet's problem and its routes, as the records that compiled code works on.

Moments are readings of a `Clock`, on which a drive always takes the same time. How long a car
stands, and limits on rides and shifts, are real seconds.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ridedb.formats.arrays import Ints, Whole
from ridedb.solvers.clock import Clock
from ridedb.solvers.fleet.roads import Roads

Records: TypeAlias = NDArray[Any]

# Stands in for no limit. Unlike infinity, it can be subtracted from itself.
NEVER_S = 1e9
# Limits are inclusive, and sums of times are not exact.
SLACK_S = 1e-6
# What leaving a trip unserved costs the search, in seconds of driving.
UNSERVED_S = 1e6
NOWHERE = NOBODY = -1
MOST_SPOTS_A_TRIP = 128


def record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# Where and when something may be done: a pick-up, a drop-off, or the start or end of a shift.
SPOT = record(
    node=np.int32,  # NOWHERE for the end of a vehicle that may stop anywhere
    trip=np.int32,  # NOBODY for a vehicle's own
    boarding=np.int32,  # people; negative at a drop-off
    opens_s=float,
    closes_s=float,
    stand_s=float,
    limit_s=float,  # at a drop-off the longest ride, and at an end the longest shift
)
# Its pick-up spots run from `pickups` up to `dropoffs`, and its drop-off spots on to `end`.
TRIP = record(
    pickups=np.int32,
    dropoffs=np.int32,
    end=np.int32,
    vehicle=np.int32,  # NOBODY while it is unserved
    boards_at=np.int32,  # a position in the route last looked at
    is_aboard=np.bool_,  # then only its drop-off is left, and it stays with its vehicle
    unserved_s=float,
)
# Vehicle v starts at spot 2v and ends at spot 2v + 1.
VEHICLE = record(
    seats=np.int32,
    length=np.int32,  # visits in its route, the start and end included
    aboard=np.int32,  # people, at its start
    heading=np.int32,  # the node that it is on its way to, if any
    has_set_out=np.bool_,
    has_limits=np.bool_,  # on a ride in its route, or on its shift
    is_changed=np.bool_,  # since a dispatcher was last asked
    is_saved=np.bool_,  # its route has been copied, for the step to be undone
    heading_s=float,  # from its start: less than a new drive, as it need not stop first
    driving_s=float,
)
VISIT = record(
    spot=np.int32,
    node=np.int32,
    aboard=np.int32,  # people, after it
    since=np.int32,  # the position from which its limit counts; -1 without one
    drive_s=float,  # to it; negative until it is looked up
    stand_s=float,  # on the clock, at least
    earliest_s=float,
    latest_s=float,
    spare_s=float,  # no limit on a ride or shift allows a longer detour on the way to it
)


class Problem(NamedTuple):
    spots: Records
    trips: Records
    vehicles: Records
    clock: Clock


class Routes(NamedTuple):
    """Vehicle v visits spots[first[v]:first[v + 1]] between its start and end."""

    first: Ints
    spots: Whole

    @staticmethod
    def of(routes: list[Whole]) -> "Routes":
        first = np.cumsum([0, *map(len, routes)])
        return Routes(first, np.concatenate([np.empty(0, np.int32), *routes]).astype(np.int32))

    @staticmethod
    def empty(vehicles: int) -> "Routes":
        return Routes(np.zeros(vehicles + 1, np.int64), np.empty(0, np.int32))

    def listed(self) -> list[Whole]:
        return np.split(self.spots, self.first[1:-1])

    @property
    def served(self) -> int:
        return len(self.spots) // 2


class Fleet(NamedTuple):
    """A plan while it is worked on."""

    spots: Records
    trips: Records
    vehicles: Records
    visits: Records  # a row for each vehicle, and a last one for trying things out
    saved_vehicles: Records
    saved_visits: Records
    roads: Roads
    clock: Clock
    # The least and the most that the clock gains in a real second.
    slowest: float
    fastest: float
    random: NDArray[np.uint64]


def new_fleet(problem: Problem, roads: Roads, most_visits: int, seed: int) -> Fleet:
    """With a copy of all that changes. Its routes are still to be set."""
    clock, count = problem.clock, len(problem.vehicles)
    rates = np.diff(clock.readings_s) / np.diff(clock.moments_s)
    # The last vehicle owns the row for trying things out.
    vehicles = np.zeros(count + 1, VEHICLE)
    vehicles[:count] = problem.vehicles
    return Fleet(
        problem.spots.copy(),
        problem.trips.copy(),
        vehicles,
        np.zeros((count + 1, most_visits), VISIT),
        np.zeros(count, VEHICLE),
        np.zeros((count, most_visits), VISIT),
        roads,
        clock,
        float(rates.min()) if len(rates) else 1.0,
        float(rates.max()) if len(rates) else 1.0,
        np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64),
    )


def new_vehicles(seats: Ints) -> Records:
    vehicles = np.zeros(len(seats), VEHICLE)
    vehicles["seats"], vehicles["length"], vehicles["heading"] = seats, 2, NOWHERE
    return vehicles


def routes_of(fleet: Fleet) -> Routes:
    lengths = fleet.vehicles["length"][:-1].astype(np.int64)
    return Routes(np.append(0, np.cumsum(lengths - 2)), stops_of(fleet)["spot"].copy())


def stops_of(fleet: Fleet) -> Records:
    """The visits between each vehicle's start and end, one route after another."""
    lengths = fleet.vehicles["length"][:-1]
    visits = fleet.visits[:-1, 1 : max(2, lengths.max(initial=2))]
    stops: Records = visits[np.arange(visits.shape[1]) < lengths[:, None] - 2]
    return stops
