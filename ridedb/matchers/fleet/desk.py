"""`serve fleet`: the dispatcher of `match fleet --live`, on the real clock."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, isnan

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
from ridedb.matchers.fleet.reports import go_off_duty, hand_over, hear
from ridedb.matchers.fleet.requests import requests_of
from ridedb.matchers.other_places import ends_alone
from ridedb.messages.errors import UsageError
from ridedb.results.desk import Changes, Report, Saved, VehicleNow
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
        open_ones = {None, *saved.answers}
        known = {
            name: each | {"stops": [s for s in each["stops"] if s["request"] in open_ones]}
            for name, each in saved.vehicles.items()
        }
        cars = self._cars(known, changes)
        self._board = board = self._new_board(cars, now_s)
        parties = dict(zip(saved.requests["trip"], saved.requests["party"].tolist(), strict=True))
        to_look_at = []
        for car in cars:
            was = known.get(car.name)
            for rider in _riders(was, saved, parties):
                board.add(rider, next(board.numbers))
            route = [
                (board.riders[stop["request"]], stop["kind"] == "pickup")
                for stop in (was["stops"] if was else ())
                if stop["request"]
            ]
            place, is_news = self._place(car, was, bool(route), are_drives_new, now_s)
            is_news = is_news or was != saved.vehicles.get(car.name)
            board.steer(car, place, route, is_news)
            to_look_at += [car] * (is_news and bool(route))
        board.advance(now_s, changes)
        for car in cars[len(self._listed) :]:
            go_off_duty(board, car)
        for car in to_look_at:
            hand_over(board, car, board.late_riders(car))
        board.write(changes)

    def step(
        self, now_s: float, reports: Sequence[Report], requests: Columns | None, changes: Changes
    ) -> None:
        self._board.advance(now_s, changes)
        for report in reports:
            hear(self._board, report, changes)
        if requests:
            self._answer(Demand(self._parameters.values, **requests), changes)
        self._board.write(changes)

    def _answer(self, asked: Demand, changes: Changes) -> None:
        board = self._board
        requests = requests_of(self._job, self._timed(asked), self._parameters)
        for trip in asked.trip:
            changes.tell(trip, state={"known_s": board.now_s})
        for trip in np.delete(asked.trip, requests.row):
            changes.refuse(trip, Reason.NO_PLACE, "No loaded place suits its activity.")
        # Nobody sets out for a stop before they have been told of it.
        given = requests.spots
        ready_s = np.where(given.is_pickup, board.now_s + given.walk_s, -inf)
        given = given._replace(opens_s=np.maximum(given.opens_s, ready_s))
        spots, first = board.frame.trip_spots(replace(requests, spots=given)), requests.first_spot
        for at, trip in enumerate(requests.demand.trip):
            number, own = next(board.numbers), slice(first[at], first[at + 1])
            if requests.demand.own_depart_s[at] <= given.closes_s[own.start] < board.now_s:
                changes.refuse(trip, "too_late", "Its time had passed when it was seen.")
            elif (yes := board.dispatcher.request(number, spots[own])) is None:
                changes.refuse(
                    trip, Reason.NO_VEHICLE, "No vehicle can serve it within its limits."
                )
            else:
                ends = [own.start + yes.pickup, own.start + yes.dropoff]
                nodes, closes_s = given.node[ends].tolist(), given.closes_s[ends].tolist()
                terms = Terms(
                    *(float(given.opens_s[ends[0]]), float(given.opens_s[ends[1]])),
                    *(float(requests.stop_s[at]), _or_none(requests.max_ride_s[at])),
                )
                party = int(requests.demand.party[at])
                board.add(Rider(trip, party, *nodes, *closes_s, terms), number)
                changes.tell(
                    trip,
                    promised_pickup_s=closes_s[0],
                    promised_dropoff_s=closes_s[1],
                    pickup_node=nodes[0],
                    dropoff_node=nodes[1],
                    state={"terms": vars(terms)},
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
        return asked.timed(
            self._travel, Costs(direct.time_units * TIME_UNIT_S, direct.centimetres / 100)
        )

    def _cars(self, known: dict[str, VehicleNow], changes: Changes) -> list[Car]:
        """Those of the set, and then any that have left it but still have riders."""
        listed, cars = self._listed, []
        for number, name in enumerate(listed.vehicle):
            times_s = [
                _or_none(each[number])
                for each in (listed.from_s, listed.until_s, listed.max_shift_s)
            ]
            shift = Shift(int(listed.seats[number]), times_s, *times_s)
            cars.append(Car(name, number, int(listed.destination[number]), "on_duty", shift))
        for name in known.keys() - {*listed.vehicle}:
            if any(stop["request"] for stop in known[name]["stops"]):
                shift = Shift(**known[name]["state"]["shift"])
                cars.append(Car(name, len(cars), NOWHERE, "off_duty", shift))
            else:
                changes.vehicles[name] = None
        return cars

    def _place(
        self, car: Car, was: VehicleNow | None, has_riders: bool, are_drives_new: bool, now_s: float
    ) -> tuple[Place, bool]:
        """Gives the car its saved shift, unless the set has a new one for it. Also returns
        whether anything differs from what was saved."""
        listed = car.shift
        if was:
            shift, place = Shift(**was["state"]["shift"]), Place(**was["state"]["place"])
            is_relisted = (shift.seats, shift.listed) != (listed.seats, listed.listed)
        if not was or (
            is_relisted
            and not has_riders
            and (shift.set_out_s is None or (listed.from_s or 0) > now_s)
        ):
            start = int(self._listed.origin[car.number])
            return Place.standing(start, max(now_s, listed.from_s or now_s)), True
        car.status = was["status"]
        car.shift = (
            replace(listed, set_out_s=shift.set_out_s, is_as_listed=False) if is_relisted else shift
        )
        if are_drives_new:
            # It stands where its last plan began, and drives that plan again from then.
            targets = [stop["node"] for stop in was["stops"] if stop["kind"] == "rebalance"]
            is_unlogged = place.is_unlogged or place.heading != NOWHERE
            place = Place.standing(was["node"], place.ready_s, *targets)._replace(
                is_unlogged=is_unlogged
            )
        ends = [stop["node"] for stop in was["stops"] if stop["kind"] == "end"]
        return place, is_relisted or are_drives_new or ends not in ([], [car.end])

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
        car = Car("", 0, NOWHERE, "on_duty", Shift(1, [], None, None, None))
        board = self._new_board([car], 0.0)
        board.steer(car, Place.standing(node, 0.0), [])
        board.advance(0.0, Changes())
        for party in (1, 2):  # a yes and a no
            rider = Rider("", party, node, node, 9.0, 9.0, Terms(0.0, 0.0, 0.0, None))
            board.dispatcher.request(party, board.spots_of(rider))
        for ask in (self._router.pairs, self._router.table):
            ask(np.array([node]), np.array([node]), np.array([np.nan]))
        return board


def _riders(was: VehicleNow | None, saved: Saved, parties: dict[str, int]) -> list[Rider]:
    stops, riders = was["stops"] if was else [], []
    pickups = {stop["request"]: stop["node"] for stop in stops if stop["kind"] == "pickup"}
    for stop in stops:
        if stop["kind"] == "dropoff":
            name = str(stop["request"])
            told = saved.answers[name]
            riders.append(
                Rider(
                    *(name, parties[name], pickups.get(name, NOWHERE), stop["node"]),
                    *(told["promised_pickup_s"], told["promised_dropoff_s"]),
                    Terms(**told["state"]["terms"]),
                    picked_up_s=None if name in pickups else told["pickup_s"],
                    told=(
                        (told["status"], told["vehicle"], told.get("detail")),
                        told["pickup_s"],
                        told["dropoff_s"],
                    ),
                )
            )
    return riders


def _or_none(limit: float) -> float | None:
    return None if isnan(limit) or limit == inf else float(limit)
