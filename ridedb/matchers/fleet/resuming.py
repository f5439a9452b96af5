"""A served fleet as the tables have it, on the set of vehicles and the streets as they are now."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite

from ridedb.matchers.fleet.board import Board, Car, Rider, Route, Shift, Terms
from ridedb.matchers.fleet.reports import go_off_duty, hand_over
from ridedb.matchers.vehicles import Vehicles
from ridedb.results.desk import Changes, Saved, VehicleNow
from ridedb.solvers.fleet.model import NOWHERE
from ridedb.solvers.fleet.steering import Place


def cars_of(listed: Vehicles, saved: Saved, changes: Changes) -> list[Car]:
    """Those of the set, and then any that have left it but still have riders."""
    cars = []
    for at, name in enumerate(listed.vehicle):
        times_s = [finite(each[at]) for each in (listed.from_s, listed.until_s, listed.max_shift_s)]
        from_s, until_s, max_shift_s = times_s
        seats, start = int(listed.seats[at]), int(listed.origin[at])
        shift = Shift(seats, start, times_s, from_s, until_s, max_shift_s)
        cars.append(Car(name, at, int(listed.destination[at]), "on_duty", shift))
    for name in sorted(saved.vehicles.keys() - {*listed.vehicle}):
        was = saved.vehicles[name]
        if any(stop["request"] in saved.answers for stop in was["stops"]):
            cars.append(Car(name, len(cars), NOWHERE, "off_duty", Shift(**was["state"]["shift"])))
        else:
            changes.vehicles[name] = None
    return cars


def resume(
    board: Board, saved: Saved, are_drives_new: bool, now_s: float, changes: Changes
) -> None:
    """The board has the cars of `cars_of`. Unless an input has changed, it goes on exactly."""
    parties = dict(zip(saved.requests["trip"], saved.requests["party"].tolist(), strict=True))
    unlisted = [car for car in board.cars if car.status == "off_duty"]
    changed = []
    for car in board.cars:
        was = saved.vehicles.get(car.name)
        route = _route(board, was, saved, parties) if was else []
        is_new_shift = was is None or _is_new_shift(car.shift, was, saved.are_streets_new)
        if was is None or (is_new_shift and not route):
            _begin_shift(board, car, now_s)
            continue
        if is_new_shift and (old := Shift(**was["state"]["shift"])).set_out_s is not None:
            board.next_shifts[car], car.shift = car.shift, old
        car.status, is_relisted = was["status"], _take_up_shift(car, was)
        stops = was["stops"]
        is_news = (
            is_relisted
            or are_drives_new
            or len(route) != sum(bool(stop["request"]) for stop in stops)
            or any(stop["kind"] == "end" and stop["node"] != car.end for stop in stops)
        )
        board.steer(car, _place(was, are_drives_new), route, is_news)
        if is_news and route:
            changed.append(car)
    board.count_duties()
    board.advance(now_s, changes)
    for car in unlisted:
        go_off_duty(board, car)
    for car in changed:
        hand_over(board, car, board.late_riders(car))
    board.write(changes)


def begin_next_shifts(board: Board) -> None:
    """Of the cars that have set down the last rider of their old shift."""
    for car in [car for car in board.next_shifts if not board.route_of(car)]:
        car.shift, car.status = board.next_shifts.pop(car), "on_duty"
        board.count_duties()
        _begin_shift(board, car, board.now_s)


def finite(limit: float) -> float | None:
    return float(limit) if isfinite(limit) else None


def _is_new_shift(listed: Shift, was: VehicleNow, are_streets_new: bool) -> bool:
    """Once a car has set out, only a later `from` is another shift and not a change of this one."""
    old = Shift(**was["state"]["shift"])
    if old.set_out_s is not None:
        return (listed.listed[0] or 0) > max(old.set_out_s, old.listed[0] or 0)
    return old.listed != listed.listed or (old.start != listed.start and not are_streets_new)


def _begin_shift(board: Board, car: Car, now_s: float) -> None:
    board.steer(car, Place.standing(car.shift.start, max(now_s, car.shift.from_s or now_s)), [])


def _take_up_shift(car: Car, was: VehicleNow) -> bool:
    """The saved one, but for any new limits of the set. Returns whether there are such."""
    listed, old = car.shift, Shift(**was["state"]["shift"])
    if (old.seats, old.listed) == (listed.seats, listed.listed):
        car.shift = replace(old, start=listed.start)
        return False
    car.shift = replace(listed, set_out_s=old.set_out_s, is_as_listed=False)
    return True


def _place(was: VehicleNow, are_drives_new: bool) -> Place:
    """With other drives, it stands where its last plan began and drives that plan from then."""
    place = Place(**was["state"]["place"])
    if not are_drives_new:
        return place
    targets = [stop["node"] for stop in was["stops"] if stop["kind"] == "rebalance"]
    standing = Place.standing(was["node"], place.ready_s, *targets)
    return standing._replace(is_unlogged=place.is_unlogged or place.heading != NOWHERE)


def _route(board: Board, was: VehicleNow, saved: Saved, parties: Mapping[str, int]) -> Route:
    """Of the requests that are still open, which it adds to the board."""
    stops = [(name, stop) for stop in was["stops"] if (name := stop["request"] or "") in parties]
    pickups = {name: stop["node"] for name, stop in stops if stop["kind"] == "pickup"}
    for name, stop in stops:
        if stop["kind"] == "dropoff":
            told = saved.answers[name]
            facts = told["status"], told["vehicle"], told.get("detail")
            rider = Rider(
                name=name,
                party=parties[name],
                pickup=pickups.get(name, NOWHERE),
                dropoff=stop["node"],
                pickup_by_s=told["promised_pickup_s"],
                dropoff_by_s=told["promised_dropoff_s"],
                terms=Terms(**told["state"]["terms"]),
                picked_up_s=None if name in pickups else told["pickup_s"],
                told=(facts, told["pickup_s"], told["dropoff_s"]),
            )
            board.add(rider, next(board.numbers))
    return [(board.riders[name], stop["kind"] == "pickup") for name, stop in stops]
