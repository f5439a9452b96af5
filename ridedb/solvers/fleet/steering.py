"""A dispatcher whose vehicles can be looked at, and set anew from outside.

That is all that a service adds to a replay. Resuming after a failure and acting on a driver's
report are both: read where a vehicle is, change that, and set it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ridedb.solvers.clock import later_s
from ridedb.solvers.fleet import loops, motion
from ridedb.solvers.fleet.calls import DROPOFF, END, PICKUP, TURN
from ridedb.solvers.fleet.dispatcher import PROMISED_S, Dispatcher
from ridedb.solvers.fleet.model import NOBODY, NOWHERE, Records, new_vehicles
from ridedb.solvers.fleet.roads import Streets


class Place(NamedTuple):
    """Where and when a vehicle is next free to choose, and how it gets there. See motion.py."""

    node: int
    source: int
    heading: int
    target: int
    ready_s: float
    left_s: float
    passes_s: float
    free_s: float
    heading_s: float  # a duration
    is_unlogged: bool

    @staticmethod
    def standing(node: int, ready_s: float, target: int = NOWHERE) -> "Place":
        target = NOWHERE if target == node else target
        return Place(node, node, NOWHERE, target, ready_s, ready_s, ready_s, ready_s, 0.0, False)


class Planned(NamedTuple):
    kind: int
    request: int  # or NOBODY
    node: int
    aboard: int
    arrive_s: float
    begin_s: float
    depart_s: float


class Steered(Dispatcher):
    """A route is a list of stops: a request's number, and whether it is the pick-up."""

    def changed(self) -> list[int]:
        """The vehicles whose plans may have changed since this was last asked."""
        flags = self._fleet.vehicles["is_changed"][:-1]
        found: list[int] = np.flatnonzero(flags).tolist()
        flags[found] = False
        return found

    def place_of(self, vehicle: int) -> Place:
        car, start = self._fleet.vehicles[vehicle], self._fleet.spots[2 * vehicle]
        own = self._traffic.motions[vehicle]
        nodes = start["node"], own["source"], car["heading"], own["target"]
        times_s = start["opens_s"], own["left_s"], own["passes_s"], own["free_s"], car["heading_s"]
        return Place._make([*map(int, nodes), *map(float, times_s), bool(own["is_unlogged"])])

    def route_of(self, vehicle: int) -> list[tuple[int, bool]]:
        rows, is_dropoff = np.divmod(self._route(vehicle)["spot"][1:-1] - self._promised_at, 2)
        return list(zip(self._request_in[rows].tolist(), (is_dropoff == 0).tolist(), strict=True))

    def course_of(self, vehicle: int) -> object:
        """Quick to get, and the same for as long as it is bound for the same stops."""
        return self._route(vehicle)["spot"].tobytes(), int(self._traffic.motions["target"][vehicle])

    def plan_of(self, vehicle: int, streets: Streets) -> list[Planned]:
        """Its stops, and where it goes when it has none."""
        place, clock = self.place_of(vehicle), self._fleet.clock
        start, *visits, end = self._route(vehicle)[
            ["spot", "node", "aboard", "drive_s", "earliest_s"]
        ].tolist()
        plan: list[Planned] = []
        node, aboard, ready_s, free_s = place.node, start[2], place.ready_s, place.free_s

        def add(kind: int, request: int, to: int, arrive_s: float, begin_s: float) -> None:
            plan.append(Planned(kind, request, to, aboard, arrive_s, begin_s, ready_s))

        for (request, is_pickup), visit in zip(self.route_of(vehicle), visits, strict=True):
            spot, node, after, drive_s, earliest_s = visit
            begin_s = max(ready_s + drive_s, earliest_s)
            arrive_s = ready_s + drive_s if aboard else begin_s
            free_s = ready_s = later_s(clock, begin_s, float(self._fleet.spots["stand_s"][spot]))
            aboard = after
            add(PICKUP if is_pickup else DROPOFF, request, node, arrive_s, begin_s)

        def drive_to_s(goal: int) -> float:
            if not plan and goal == place.heading:
                return place.heading_s
            units = streets.table(np.array([node]), np.array([goal]))
            return float(units[0, 0] * streets.roads.time_unit_s)

        if not plan and place.target not in (NOWHERE, end[1]):
            free_s = ready_s = ready_s + drive_to_s(place.target)
            add(TURN, NOBODY, node := place.target, ready_s, ready_s)
        is_going = not plan and place.target == end[1]
        is_out = plan or self._fleet.vehicles["has_set_out"][vehicle]
        if end[1] != NOWHERE and (is_going or (is_out and end[1] != node)):
            drive_s = drive_to_s(end[1])
            latest_s = float(self._fleet.spots["closes_s"][end[0]]) - drive_s
            leaves_s = ready_s if is_going else min(free_s + motion.PATIENCE_S, latest_s)
            ready_s = max(ready_s, leaves_s) + drive_s
            add(END, NOBODY, end[1], ready_s, ready_s)
        return plan

    def steer(
        self,
        vehicle: int,
        seats: int,
        duty: Records,
        place: Place,
        has_set_out: bool,
        route: Sequence[tuple[int, bool]],
        spots: Mapping[int, Records],
    ) -> None:
        """Replace all about a vehicle. `spots` has the pick-up and drop-off of each request.

        A route that cannot keep its limits is driven all the same.
        """
        for request in {request for request, _ in self.route_of(vehicle)}:
            self._asked_s.pop(request, None)
            self._free_rows.append(self._row_of.pop(request))
        self._fleet.vehicles[vehicle] = new_vehicles(np.array([seats]))[0]
        self._fleet.vehicles["length"][vehicle] = len(route) + 2  # for which room is made next
        aboard = 0
        for request, is_pickup in route:
            if request not in self._row_of:
                row = self._own_row(request, spots[request], vehicle)
                self._fleet.trips["is_aboard"][row] = not is_pickup
                aboard += 0 if is_pickup else int(spots[request]["boarding"][0])
        fleet = self._fleet
        own = [self._promised_at + 2 * self._row_of[each] + (not first) for each, first in route]
        self._route(vehicle)["spot"] = [2 * vehicle, *own, 2 * vehicle + 1]
        fleet.spots[2 * vehicle : 2 * vehicle + 2] = duty
        start, car = fleet.spots[2 * vehicle], fleet.vehicles[vehicle]
        start["node"], start["opens_s"] = place.node, place.ready_s
        car["aboard"], car["has_set_out"] = aboard, has_set_out
        car["heading"], car["heading_s"] = place.heading, place.heading_s
        own_motion = self._traffic.motions[vehicle]
        for name in ("source", "target", "is_unlogged", "left_s", "passes_s", "free_s"):
            own_motion[name] = getattr(place, name)
        own_motion["turn"] = own_motion["turns"] = motion.TURNS_AT_ONCE
        motion.resettle(fleet, vehicle)

    def offer_to(self, vehicles: Sequence[int]) -> None:
        """Only these get further trips, or have theirs moved."""
        self._everyone = np.array(vehicles, np.int64)

    def place_again(self, request: int, spots: Records) -> bool:
        """Give a trip that no vehicle has to the one where it adds least, and move no other."""
        row = self._own_row(request, spots, NOBODY)
        loops.insert_each(self._fleet, np.array([row]), self._everyone)
        if self._fleet.trips["vehicle"][row] == NOBODY:
            self._free_rows.append(self._row_of.pop(request))
        return request in self._row_of

    def vehicle_of(self, request: int) -> int:
        return int(self._fleet.trips["vehicle"][self._row_of[request]])

    def _own_row(self, request: int, spots: Records, vehicle: int) -> int:
        row = self._free_row()
        fleet, own = self._fleet, self._promised_at + 2 * row
        fleet.spots[own : own + 2] = spots
        fleet.spots["trip"][own : own + 2] = row
        fleet.trips[row] = (own, own + 1, own + 2, vehicle, 0, False, PROMISED_S)
        self._row_of[request], self._request_in[row] = row, request
        return row
