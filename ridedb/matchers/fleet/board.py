"""A served fleet's riders and cars, in the world's terms: names, street nodes and moments.

The board keeps a dispatcher in step with them, and notes what has to be written.
"""

from dataclasses import dataclass
from itertools import count
from math import inf
from typing import TypeAlias

import numpy as np

from ridedb.matchers.fleet.days import KINDS
from ridedb.matchers.fleet.problem import Frame
from ridedb.results.desk import Call, Changes, Duty, Status, VehicleNow
from ridedb.solvers.clock import reading_s
from ridedb.solvers.fleet.calls import DROPOFF, PICKUP, START
from ridedb.solvers.fleet.model import NEVER_S, NOBODY, NOWHERE, SPOT, Records
from ridedb.solvers.fleet.roads import Streets
from ridedb.solvers.fleet.steering import Place, Steered

# Less than this is no lateness, and no change of an expected time worth telling.
NOTICEABLE_S = 1.0


@dataclass
class Terms:
    """What a rider's promise rests on, beside its two latest times."""

    pickup_opens_s: float
    dropoff_opens_s: float
    stop_s: float
    max_ride_s: float | None


@dataclass(eq=False)
class Rider:
    name: str
    party: int
    pickup: int
    dropoff: int
    pickup_by_s: float
    dropoff_by_s: float
    terms: Terms
    picked_up_s: float | None = None
    number: int = NOBODY
    told: tuple[object, float, float] = (None, inf, inf)  # the rest, and the two expected times

    @property
    def due_s(self) -> float:
        """Once its ride has begun, a limit on that is a deadline too."""
        if self.picked_up_s is None or self.terms.max_ride_s is None:
            return self.dropoff_by_s
        return min(self.dropoff_by_s, self.picked_up_s + self.terms.stop_s + self.terms.max_ride_s)


@dataclass
class Shift:
    """None is no limit."""

    seats: int
    start: int  # its node in the set of vehicles
    listed: list[float | None]  # from, until and the longest shift, as in the set of vehicles
    from_s: float | None
    until_s: float | None
    max_shift_s: float | None
    set_out_s: float | None = None
    is_as_listed: bool = True


@dataclass(eq=False)
class Car:
    name: str
    number: int
    end: int  # or NOWHERE
    status: Duty
    shift: Shift
    written: object = None  # its course when it was last written


Route: TypeAlias = list[tuple[Rider, bool]]  # and whether the stop is the pick-up


class Board:
    def __init__(
        self, dispatcher: Steered, streets: Streets, frame: Frame, cars: list[Car]
    ) -> None:
        self.dispatcher, self._streets, self.frame = dispatcher, streets, frame
        self.cars, self.car_named = cars, {car.name: car for car in cars}
        self.riders: dict[str, Rider] = {}
        self.next_shifts: dict[Car, Shift] = {}  # of cars that still have riders of the last
        self.now_s = -inf
        self._numbered: dict[int, Rider] = {}
        self.numbers = count()
        self._to_write: set[int] = set()
        self.count_duties()

    def count_duties(self) -> None:
        self.dispatcher.offer_to([car.number for car in self.cars if car.status == "on_duty"])

    def add(self, rider: Rider, number: int) -> None:
        rider.number = number
        self.riders[rider.name] = self._numbered[number] = rider

    def forget(self, rider: Rider) -> None:
        del self.riders[rider.name], self._numbered[rider.number]

    def car_of(self, rider: Rider) -> Car:
        return self.cars[self.dispatcher.vehicle_of(rider.number)]

    def place_of(self, car: Car) -> Place:
        place = self.dispatcher.place_of(car.number)
        nodes = [node if node < 0 else int(self.frame.nodes[node]) for node in place[:4]]
        return Place._make(
            [*nodes, *self.frame.moments_s(np.array(place[4:8])).tolist(), *place[8:]]
        )

    def route_of(self, car: Car) -> Route:
        return [
            (self._numbered[each], first) for each, first in self.dispatcher.route_of(car.number)
        ]

    def drive_s(self, source: int, target: int) -> float:
        ends = self.frame.numbers(np.array([source, target]))
        return float(
            self._streets.table(ends[:1], ends[1:])[0, 0] * self._streets.roads.time_unit_s
        )

    def steer(self, car: Car, place: Place, route: Route, is_news: bool = True) -> None:
        """Its riders get their promised times back, as far as the route can keep them."""
        shift, limit_s = car.shift, car.shift.max_shift_s
        until_s = inf if shift.until_s is None else shift.until_s
        if limit_s is not None and shift.set_out_s is not None:
            until_s, limit_s = min(until_s, shift.set_out_s + limit_s), None
        closes_s = self._reading_s(until_s) if car.status == "on_duty" else -NEVER_S
        *nodes, end = self.frame.numbers(np.array([*place[:4], car.end])).tolist()
        end = NOWHERE if car.status == "broken_down" else end
        duty = [
            (nodes[0], NOBODY, 0, 0.0, closes_s, 0.0, NEVER_S),
            (end, NOBODY, 0, -NEVER_S, closes_s, 0.0, NEVER_S if limit_s is None else limit_s),
        ]
        self.dispatcher.steer(
            car.number,
            shift.seats,
            np.array(duty, SPOT),
            Place._make([*nodes, *map(self._reading_s, place[4:8]), *place[8:]]),
            shift.set_out_s is not None,
            [(rider.number, is_pickup) for rider, is_pickup in route],
            {rider.number: self.spots_of(rider) for rider, is_pickup in route if not is_pickup},
        )
        if is_news:
            self._to_write.add(car.number)

    def place_again(self, rider: Rider) -> bool:
        """Find a car that keeps the promise to a rider whom no car has."""
        return self.dispatcher.place_again(rider.number, self.spots_of(rider))

    def advance(self, now_s: float, changes: Changes) -> None:
        self.now_s = now_s
        made = self.dispatcher.advance(self._reading_s(now_s))
        if len(resting := self.dispatcher.come_to_rest()):
            made = np.concatenate([made, resting], dtype=made.dtype)
        times_s = (self.frame.moments_s(made[name]).tolist() for name in ("arrive_s", "begin_s"))
        nodes = self.frame.nodes[made["node"]].tolist()
        rows = made[["vehicle", "kind", "trip"]].tolist()
        for (vehicle, kind, trip), *when_and_where in zip(rows, nodes, *times_s, strict=True):
            self.log(self.cars[vehicle], kind, self._numbered.get(trip), changes, *when_and_where)

    def log(
        self,
        car: Car,
        kind: int,
        rider: Rider | None,
        changes: Changes,
        node: int,
        arrive_s: float,
        begin_s: float,
    ) -> None:
        """A call that the car has made."""
        depart_s = begin_s + (rider.terms.stop_s if rider else 0)
        call = _call(kind, rider, node, arrive_s, begin_s, depart_s)
        changes.calls.append(call | {"vehicle": car.name})
        self._to_write.add(car.number)
        if kind == START:
            car.shift.set_out_s = begin_s
        elif rider and kind == PICKUP:
            rider.picked_up_s = begin_s
        elif rider and kind == DROPOFF:
            _tell(rider, car, "dropped_off", rider.picked_up_s or begin_s, begin_s, changes)
            self.forget(rider)

    def late_riders(self, car: Car) -> list[Rider]:
        """Those not yet aboard whom its plan fails: by their times, or for want of a seat."""
        stops = self._stops(car)
        is_overfull = any(stop["aboard"] > car.shift.seats for stop in stops)
        return [
            rider
            for rider, times_s in self._expected(stops).items()
            if rider.picked_up_s is None and (is_overfull or _lateness(rider, *times_s))
        ]

    def write(self, changes: Changes) -> None:
        """The cars whose plans have changed, and the news for their riders."""
        dispatcher = self.dispatcher
        for number in sorted({*dispatcher.changed(), *self._to_write}):
            car = self.cars[number]
            course = dispatcher.course_of(number)
            if number not in self._to_write and course == car.written:
                continue
            car.written, place, stops = course, self.place_of(car), self._stops(car)
            expected = self._expected(stops)
            changes.vehicles[car.name] = VehicleNow(
                status=car.status,
                aboard=sum(rider.party for rider in expected if rider.picked_up_s is not None),
                node=place.node,
                stops=stops,
                state={"place": place._asdict(), "shift": {**vars(car.shift)}},
            )
            for rider, times_s in expected.items():
                status: Status = "accepted" if rider.picked_up_s is None else "picked_up"
                _tell(rider, car, status, *times_s, changes)
        self._to_write.clear()

    def _stops(self, car: Car) -> list[Call]:
        plan = self.dispatcher.plan_of(car.number, self._streets)
        times_s = self.frame.moments_s(np.array([stop[4:] for stop in plan])).tolist()
        return [
            _call(
                stop.kind, self._numbered.get(stop.request), int(self.frame.nodes[stop.node]), *own
            )
            | {"aboard": stop.aboard}
            for stop, own in zip(plan, times_s, strict=True)
        ]

    def _expected(self, stops: list[Call]) -> dict[Rider, tuple[float, float]]:
        pickups_s = {stop["request"]: stop["begin_s"] for stop in stops if stop["kind"] == "pickup"}
        return {
            rider: (rider.picked_up_s or pickups_s[rider.name], stop["begin_s"])
            for stop in stops
            if stop["kind"] == "dropoff" and (rider := self.riders[str(stop["request"])])
        }

    def spots_of(self, rider: Rider) -> Records:
        terms, ends = rider.terms, self.frame.numbers(np.array([rider.pickup, rider.dropoff]))
        is_open = terms.max_ride_s is None or rider.picked_up_s is not None
        windows = (terms.pickup_opens_s, rider.pickup_by_s), (terms.dropoff_opens_s, rider.due_s)
        pickup, dropoff = (map(self._reading_s, window) for window in windows)
        limit_s = NEVER_S if is_open else terms.max_ride_s
        return np.array(
            [
                (ends[0], NOBODY, rider.party, *pickup, terms.stop_s, NEVER_S),
                (ends[1], NOBODY, -rider.party, *dropoff, terms.stop_s, limit_s),
            ],
            SPOT,
        )

    def _reading_s(self, moment_s: float) -> float:
        if moment_s == inf:
            return NEVER_S
        return float(reading_s(self.frame.clock, moment_s - self.frame.zero_s))


def _call(
    kind: int, rider: Rider | None, node: int, arrive_s: float, begin_s: float, depart_s: float
) -> Call:
    return {
        "kind": KINDS[kind],
        "request": rider.name if rider else None,
        "node": node,
        "arrive_s": arrive_s,
        "begin_s": begin_s,
        "depart_s": depart_s,
    }


def _lateness(rider: Rider, pickup_s: float, dropoff_s: float) -> str | None:
    longest_s = inf if rider.terms.max_ride_s is None else rider.terms.max_ride_s
    for late_s, detail in (
        (dropoff_s - rider.dropoff_by_s, "Its drop-off is later than promised."),
        (pickup_s - rider.pickup_by_s, "Its pick-up is later than promised."),
        (
            dropoff_s - pickup_s - rider.terms.stop_s - longest_s,
            "Its ride is longer than promised.",
        ),
    ):
        if late_s > NOTICEABLE_S:
            return detail
    return None


def _tell(
    rider: Rider, car: Car, status: Status, pickup_s: float, dropoff_s: float, changes: Changes
) -> None:
    detail = _lateness(rider, pickup_s, dropoff_s)
    facts, *told_s = rider.told
    moved_s = max(abs(pickup_s - told_s[0]), abs(dropoff_s - told_s[1]))
    if facts != (status, car.name, detail) or moved_s >= NOTICEABLE_S:
        rider.told = (status, car.name, detail), pickup_s, dropoff_s
        changes.tell(
            rider.name,
            status=status,
            reason=detail and "late",
            detail=detail,
            vehicle=car.name,
            pickup_s=pickup_s,
            dropoff_s=dropoff_s,
        )
