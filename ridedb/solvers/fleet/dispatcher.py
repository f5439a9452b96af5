"""Answering requests as they come, for a replay and for a service alike.

The dispatcher knows the streets, and otherwise only the events that it has been given. It reads no
clock and counts its steps, so the same events always get the same answers.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.solvers.clock import Clock
from ridedb.solvers.fleet import loops, motion
from ridedb.solvers.fleet.calls import CALL, DROPOFF, TURN
from ridedb.solvers.fleet.model import (
    MOST_SPOTS_A_TRIP,
    NEVER_S,
    NOBODY,
    NOWHERE,
    SPOT,
    TRIP,
    UNSERVED_S,
    Problem,
    Records,
    Routes,
    new_fleet,
    new_vehicles,
)
from ridedb.solvers.fleet.paths import new_chain
from ridedb.solvers.fleet.roads import Roads
from ridedb.solvers.fleet.steps import Tuning, new_work
from ridedb.solvers.hub_labels.joins import Paths

_TUNING = Tuning(
    most_routes=6, longest_string=8, swap_chance=0.15, blink=0.02, time_weight=0.5, noise=2.0
)
# After a request, the routes of so many vehicles near it are searched.
_NEAR = 64
# No new request is worth a broken promise.
PROMISED_S = 1e6 * UNSERVED_S
# When an idle vehicle is sent to a request's pick-up, in the waits that the request allowed: unless
# one is within the first, from within the second, and once it has been idle for the third.
_AFTER_A_NO = 0.2, 4.0, 0.0
_AFTER_A_YES = 1.0, 3.0, 1.0
# A fleet that has refused nobody for this long is well enough spread, and is spared the driving.
_CONTENT_S = 900.0
_LONGEST_WAIT_S = 900.0

_NO_BEST = loops.Best(Routes(np.empty(0, np.int64), np.empty(0, np.int32)), np.zeros(2))
_NO_POOL = loops.Pool(
    np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty((0, 0), np.int32)
)


class Yes(NamedTuple):
    """The two spots are promised. The vehicle may change until the pick-up."""

    vehicle: int
    pickup: int  # among the request's spots
    dropoff: int


class Dispatcher:
    """Times are readings of the clock, and nodes are numbered as in the roads.

    A request has a number of the caller's choosing, which comes back as the `trip` of its calls.
    """

    def __init__(
        self, roads: Roads, paths: Paths, clock: Clock, vehicles: int, steps: int, seed: int
    ) -> None:
        """Vehicles are off duty at first. The plan is improved by `steps` after each request."""
        self.now_s, self._steps = -NEVER_S, steps
        self._refused_s = -NEVER_S
        self._everyone = np.arange(vehicles)
        # The vehicles' spots, those of the request at hand, and then two for each row of trips.
        self._asked_at = 2 * vehicles
        self._promised_at = self._asked_at + MOST_SPOTS_A_TRIP
        spots = np.zeros(self._promised_at, SPOT)
        spots["trip"], spots["limit_s"] = NOBODY, NEVER_S
        spots["opens_s"], spots["closes_s"] = NEVER_S, -NEVER_S
        cars = new_vehicles(np.zeros(vehicles, np.int64))
        self._fleet = new_fleet(Problem(spots, np.zeros(0, TRIP), cars, clock), roads, 32, seed)
        loops.set_routes(self._fleet, Routes.empty(vehicles))
        self._work = new_work(self._fleet)
        motions = np.zeros(vehicles, motion.MOTION)
        motions["target"] = NOWHERE
        turns = np.zeros((2, vehicles, motion.TURNS_AT_ONCE), np.int32)
        log = np.zeros(1024, CALL), np.zeros(1, np.int64)
        self._traffic = motion.Traffic(motions, paths, new_chain(), turns[0], turns[1], *log)
        self._request_in: Ints = np.empty(0, np.int64)
        self._row_of: dict[int, int] = {}
        self._free_rows: list[int] = []
        self._asked_s: dict[int, float] = {}  # by request, until its pick-up

    def start_duty(self, vehicle: int, seats: int, spots: Records) -> None:
        """Of a vehicle that has nothing to do, with the spots of its start and its end."""
        self._fleet.spots[2 * vehicle : 2 * vehicle + 2] = spots
        start = self._fleet.spots[2 * vehicle]
        start["opens_s"] = max(start["opens_s"], self.now_s)
        self._fleet.vehicles[vehicle] = new_vehicles(np.array([seats]))[0]
        self._traffic.motions[["target", "free_s"]][vehicle] = NOWHERE, start["opens_s"]
        motion.resettle(self._fleet, vehicle)

    def advance(self, now_s: float) -> Records:
        """Time passes, and vehicles follow the plan. Returns the calls that they have made."""
        self.now_s = max(self.now_s, now_s)
        traffic, parts, is_done = self._traffic, [], False
        while not is_done:
            is_done = motion.advance(self._fleet, traffic, self.now_s)
            parts.append(traffic.log[: traffic.logged[0]].copy())
            traffic.logged[0] = 0
        calls = parts[0] if len(parts) == 1 else np.concatenate(parts)
        trips, kinds, unforeseen = calls["trip"], calls["kind"], {}
        for at, row in enumerate(trips.tolist()):
            if row != NOBODY:
                trips[at] = request = int(self._request_in[row])
                if kinds[at] == DROPOFF:
                    self._free_rows.append(self._row_of.pop(request))
                elif calls["left_s"][at] < self._asked_s.pop(request, -NEVER_S):
                    unforeseen[at] = self._fleet.spots["boarding"][self._promised_at + 2 * row]
        return _with_arrivals(calls, unforeseen) if unforeseen else calls

    def finish(self) -> Records:
        """No more requests come. Returns all calls that are left."""
        return np.concatenate([self.advance(NEVER_S), self.come_to_rest()])

    def come_to_rest(self) -> Records:
        """A call for each vehicle that has arrived with nothing to do, and not yet made one."""
        motions, is_idle = self._traffic.motions, self._fleet.vehicles["length"][:-1] == 2
        resting = np.flatnonzero(motions["is_unlogged"] & is_idle)
        last = np.zeros(len(resting), CALL)
        last["vehicle"], last["kind"], last["trip"] = resting, TURN, NOBODY
        last["node"], last["left_s"] = (
            self._fleet.spots["node"][2 * resting],
            motions["left_s"][resting],
        )
        last["arrive_s"] = last["begin_s"] = motions["free_s"][resting]
        motions["is_unlogged"][resting] = False
        return last

    def request(self, request: int, spots: Records) -> Yes | None:
        """Its pick-up spots, and then its drop-off spots. None is a no."""
        row = self._free_row()
        fleet, first = self._fleet, self._asked_at
        asked = fleet.spots[first : first + len(spots)]
        asked[:] = spots
        asked["trip"] = row
        dropoffs = first + int(np.count_nonzero(spots["boarding"] > 0))
        fleet.trips[row] = (first, dropoffs, first + len(spots), NOBODY, 0, False, UNSERVED_S)
        unserved = np.array([row])
        loops.insert_each(fleet, unserved, self._everyone)
        if fleet.trips["vehicle"][row] != NOBODY:
            unserved[0] = NOBODY
        if self._steps and len(self._everyone):
            near = motion.vehicles_near(fleet, self._work, _TUNING, row, self._everyone, _NEAR)
            search = (near, unserved, self._steps, 0.0, _NO_BEST, _NO_POOL, 0.0)
            loops.anneal(fleet, self._work, _TUNING, *search)
        if unserved[0] == NOBODY:
            answer = self._promise(request, row)
        else:
            answer, self._refused_s = None, self.now_s
            self._free_rows.append(row)
        self._rebalance(spots[0], _AFTER_A_YES if answer else _AFTER_A_NO)
        return answer

    def _rebalance(self, pickup: np.void, waits: tuple[float, float, float]) -> None:
        """Towards demand that has been seen, as by Alonso-Mora et al. (2017)."""
        wait_s = min(pickup["closes_s"] - pickup["opens_s"], _LONGEST_WAIT_S)
        is_for_now = pickup["opens_s"] < self.now_s + _LONGEST_WAIT_S
        if is_for_now and self.now_s < self._refused_s + _CONTENT_S:
            limits_s = (each * max(wait_s, 0.0) for each in waits)
            motion.send_idle(self._fleet, self._traffic, int(pickup["node"]), self.now_s, *limits_s)

    def _route(self, vehicle: int) -> Records:
        route: Records = self._fleet.visits[vehicle, : self._fleet.vehicles["length"][vehicle]]
        return route

    def _promise(self, request: int, row: int) -> Yes:
        """The chosen spots become the trip's only ones."""
        fleet, own = self._fleet, self._promised_at + 2 * row
        vehicle = int(fleet.trips["vehicle"][row])
        route = self._route(vehicle)["spot"]
        at = np.flatnonzero((self._asked_at <= route) & (route < self._promised_at))
        pickup, dropoff = (route[at] - self._asked_at).tolist()
        fleet.spots[own : own + 2], route[at] = fleet.spots[route[at]], (own, own + 1)
        fleet.trips[row] = (own, own + 1, own + 2, vehicle, 0, False, PROMISED_S)
        self._row_of[request], self._request_in[row] = row, request
        self._asked_s[request] = self.now_s
        return Yes(vehicle, pickup, dropoff)

    def _free_row(self) -> int:
        """Rows are used again, so memory follows the trips under way and not those of the day."""
        fleet = self._fleet
        if not self._free_rows:
            rows = len(fleet.trips)
            more = max(rows, 64)
            self._free_rows = list(range(rows + more - 1, rows - 1, -1))
            self._request_in = np.append(self._request_in, np.zeros(more, np.int64))
            self._fleet = fleet = fleet._replace(
                trips=np.append(fleet.trips, np.zeros(more, TRIP)),
                spots=np.append(fleet.spots, np.zeros(2 * more, SPOT)),
            )
        if 2 * fleet.vehicles["length"].max() > fleet.visits.shape[1]:
            self._fleet = fleet._replace(
                visits=_widened(fleet.visits), saved_visits=_widened(fleet.saved_visits)
            )
            self._work = new_work(self._fleet)
        return self._free_rows.pop()


def _with_arrivals(calls: Records, boarding: dict[int, int]) -> Records:
    """A car that was on its way before a request was made did not drive there for that pick-up."""
    at = list(boarding)
    arrivals = calls[at]
    arrivals["kind"], arrivals["trip"], arrivals["stand_s"] = TURN, NOBODY, 0
    arrivals["begin_s"] = arrivals["arrive_s"]
    arrivals["aboard"] -= np.array([*boarding.values()])
    calls["left_s"][at] = calls["arrive_s"][at] = calls["begin_s"][at]
    return np.insert(calls, at, arrivals)


def _widened(rows: Records) -> Records:
    wider = np.zeros((len(rows), 2 * rows.shape[1]), rows.dtype)
    wider[:, : rows.shape[1]] = rows
    return wider
