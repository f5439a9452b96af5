"""`serve fleet`: the dispatcher of `match fleet --live`, on the real clock."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from ridedb.db.region import require_set
from ridedb.db.routers import whole_index
from ridedb.db.routing import Costs
from ridedb.formats.arrays import Columns
from ridedb.matchers.demand import Demand, TimedDemand, served_travel_times
from ridedb.matchers.fleet.board import Board, Car, Rider, Shift, Terms
from ridedb.matchers.fleet.cars import loaded_vehicles
from ridedb.matchers.fleet.parameters import Parameters
from ridedb.matchers.fleet.problem import Frame
from ridedb.matchers.fleet.reports import hear
from ridedb.matchers.fleet.requests import Requests, requests_of
from ridedb.matchers.fleet.resuming import begin_next_shifts, cars_of, finite, resume
from ridedb.matchers.other_places import ends_alone
from ridedb.messages.errors import UsageError
from ridedb.results.desk import Changes, Report, Saved
from ridedb.results.job import Job
from ridedb.results.plan import Reason
from ridedb.solvers.drives import TIME_UNIT_S
from ridedb.solvers.fleet.model import NOWHERE
from ridedb.solvers.fleet.roads import Streets
from ridedb.solvers.fleet.steering import Place, Steered

# A clock is made for this long, and for the week that requests may be ahead.
_CLOCK_LASTS_S = 7 * 86_400


class FleetDesk:
    """A Desk. A request's state has its Terms, and a vehicle's its Place and its Shift."""

    due_s = inf

    def __init__(self, job: Job, parameters: Parameters) -> None:
        if not isinstance(parameters.vehicles, str):
            raise UsageError(
                "A service needs its vehicles by name, as it has no demand to place them by.",
                "Load them with `ridedb load vehicles FILE`, and give --vehicles their set.",
            )
        self._job, self._parameters = job, parameters
        self._travel = served_travel_times(job, parameters)
        self._listed = loaded_vehicles(job, parameters.vehicles, parameters.seats)
        self._router, self._paths = whole_index(job.connection, job.workers)
        self._streets = Streets.of(self._router, self._router.nodes, self._travel.time_unit_s)
        self._board = self._rehearsed()

    def is_outdated(self) -> bool:
        ((name, version),) = self._job.set_versions.items()
        has_run_down = self._board.now_s > self._board.frame.zero_s + _CLOCK_LASTS_S
        return (
            has_run_down or require_set(self._job.connection, name, "vehicles").version != version
        )

    def resume(self, saved: Saved, now_s: float, changes: Changes) -> None:
        speeds = [self._travel.shares, self._job.region.timezone.key]
        are_drives_new = saved.are_streets_new or saved.state.get("speeds") != speeds
        changes.state = {"speeds": speeds}
        self._board = self._new_board(cars_of(self._listed, saved, changes), now_s)
        resume(self._board, saved, are_drives_new, now_s, changes)

    def step(
        self, now_s: float, reports: Sequence[Report], requests: Columns | None, changes: Changes
    ) -> None:
        self._board.advance(now_s, changes)
        for report in reports:
            hear(self._board, report, changes)
        begin_next_shifts(self._board)
        if requests:
            self._answer(Demand(self._parameters.values, **requests), changes)
        self._board.write(changes)

    def _answer(self, asked: Demand, changes: Changes) -> None:
        board = self._board
        requests = requests_of(self._job, self._timed(asked), self._parameters)
        for trip in asked.trip:
            changes.tell(trip, state={})  # which makes it part of the day
        for trip in np.delete(asked.trip, requests.row):
            changes.refuse(trip, Reason.NO_PLACE, "No loaded place suits its activity.")
        # Nobody sets out for a stop before they have been told of it.
        given = requests.spots
        ready_s = np.where(given.is_pickup, board.now_s + given.walk_s, -inf)
        given = given._replace(opens_s=np.maximum(given.opens_s, ready_s))
        requests = replace(requests, spots=given)
        spots, first = board.frame.trip_spots(requests), requests.first_spot
        for at, trip in enumerate(requests.demand.trip):
            number, own = next(board.numbers), slice(first[at], first[at + 1])
            if requests.demand.own_depart_s[at] <= given.closes_s[own.start] < board.now_s:
                changes.refuse(trip, "too_late", "Its time had passed when it was seen.")
            elif (yes := board.dispatcher.request(number, spots[own])) is None:
                changes.refuse(
                    trip, Reason.NO_VEHICLE, "No vehicle can serve it within its limits."
                )
            else:
                pickup, dropoff = own.start + yes.pickup, own.start + yes.dropoff
                board.add(rider := _rider(requests, at, pickup, dropoff), number)
                changes.tell(
                    trip,
                    promised_pickup_s=rider.pickup_by_s,
                    promised_dropoff_s=rider.dropoff_by_s,
                    pickup_node=rider.pickup,
                    dropoff_node=rider.dropoff,
                    state={"terms": vars(rider.terms)},
                )

    def _timed(self, asked: Demand) -> TimedDemand:
        if (asked.destination < 0).any():
            destination, place = ends_alone(self._job.workers, asked)
            asked = replace(asked, destination=destination, place=place)
        # Hourly speeds are laid out from the earliest departure, which may be decades ago.
        long_ago_s = self._board.now_s - 2 * _CLOCK_LASTS_S
        asked = replace(asked, own_depart_s=np.maximum(asked.own_depart_s, long_ago_s))
        ends = np.where(asked.destination < 0, asked.origin, asked.destination)
        direct = self._router.pairs(asked.origin, ends, np.full(len(asked), np.nan))
        seconds = direct.time_units.astype(np.float64) * TIME_UNIT_S
        return asked.timed(self._travel, Costs(seconds, direct.centimetres / 100))

    def _new_board(self, cars: list[Car], now_s: float) -> Board:
        zero_s = float(np.floor(now_s))
        frame = Frame(
            self._router.nodes, zero_s, self._travel.clock(zero_s, zero_s + _CLOCK_LASTS_S)
        )
        effort = self._parameters.steps, self._parameters.seed
        dispatcher = Steered(self._streets.roads, self._paths, frame.clock, len(cars), *effort)
        return Board(dispatcher, self._streets, frame, cars)

    def _rehearsed(self) -> Board:
        """Compiles and loads the dispatcher, which would otherwise hold up the first answer."""
        node = int(self._router.nodes[0])
        car = Car("", 0, NOWHERE, "on_duty", Shift(1, node, [], None, None, None))
        board = self._new_board([car], 0.0)
        board.steer(car, Place.standing(node, 0.0), [])
        board.advance(0.0, Changes())
        for party in (1, 2):  # a yes and a no
            rider = Rider("", party, node, node, 9.0, 9.0, Terms(0.0, 0.0, 0.0, None))
            board.dispatcher.request(party, board.spots_of(rider))
        one = np.array([node])
        self._router.pairs(one, one, np.array([np.nan]))
        self._streets.table(one * 0, one * 0)
        return board


def _rider(requests: Requests, at: int, pickup: int, dropoff: int) -> Rider:
    """Of a request, and the two of its spots that it is promised."""
    spots = requests.spots
    opens_s = float(spots.opens_s[pickup]), float(spots.opens_s[dropoff])
    return Rider(
        name=requests.demand.trip[at],
        party=int(requests.demand.party[at]),
        pickup=int(spots.node[pickup]),
        dropoff=int(spots.node[dropoff]),
        pickup_by_s=float(spots.closes_s[pickup]),
        dropoff_by_s=float(spots.closes_s[dropoff]),
        terms=Terms(*opens_s, float(requests.stop_s[at]), finite(requests.max_ride_s[at])),
    )
