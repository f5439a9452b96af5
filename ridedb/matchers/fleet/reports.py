"""What cancellations and drivers' reports do to a served fleet's plan."""

from ridedb.matchers.fleet.board import Board, Car, Rider, Route
from ridedb.results.desk import Changes, Report
from ridedb.solvers.fleet.calls import DROPOFF, PICKUP, START, TURN
from ridedb.solvers.fleet.model import NOWHERE
from ridedb.solvers.fleet.steering import Place

# A stop counts as passed if it adds less than this to the drive between two positions.
_ON_THE_WAY_S = 15.0


def hear(board: Board, report: Report, changes: Changes) -> None:
    rider = board.riders.get(report.request or "")
    car = board.car_named.get(report.vehicle or "")
    if rider and report.kind in ("cancel", "no_show"):
        own = board.car_of(rider)
        board.steer(own, board.place_of(own), _without(board.route_of(own), rider))
        board.forget(rider)
        rider = None
    if car is None:
        return
    if rider and report.kind in ("pickup", "dropoff"):
        _take_over(board, car, rider)
        if rider.picked_up_s is not None and report.node is not None:
            rider.pickup = report.node  # which is not saved once it is behind
        if report.kind == "pickup" or rider.picked_up_s is None:
            _stop_now(board, car, rider, True, changes)
        if report.kind == "dropoff":
            _stop_now(board, car, rider, False, changes)
    elif report.node is not None:
        _move(board, car, report.node, report.kind == "position", changes)
    if report.kind == "on_duty":
        _go_on_duty(board, car)
    elif report.kind == "off_duty" and car.status == "on_duty":
        go_off_duty(board, car)
    elif report.kind == "breakdown":
        _break_down(board, car, changes)
    hand_over(board, car, board.late_riders(car))


def hand_over(board: Board, car: Car, riders: list[Rider]) -> None:
    """To any car that can keep the promise. Whom none can take stays, late or not."""
    for rider in riders:
        place, route = board.place_of(car), board.route_of(car)
        board.steer(car, place, _without(route, rider))
        if not board.place_again(rider):
            board.steer(car, place, route)


def go_off_duty(board: Board, car: Car) -> None:
    car.status, car.shift.is_as_listed = "off_duty", False
    board.count_duties()
    route = board.route_of(car)
    board.steer(car, board.place_of(car)._replace(target=NOWHERE), route)
    hand_over(board, car, [rider for rider, is_pickup in route if is_pickup])


def _go_on_duty(board: Board, car: Car) -> None:
    """From now, and until its listed end unless that has passed."""
    shift, now_s, place = car.shift, board.now_s, board.place_of(car)
    _, until_s, max_shift_s = shift.listed
    ends_s = [shift.until_s]
    if shift.set_out_s is not None and shift.max_shift_s is not None:
        ends_s.append(shift.set_out_s + shift.max_shift_s)
    is_early = shift.from_s is not None and shift.from_s > now_s
    if car.status == "on_duty" and not is_early and all(s is None or s > now_s for s in ends_s):
        return
    car.status, shift.is_as_listed, shift.from_s = "on_duty", False, now_s
    shift.until_s = until_s if until_s is not None and until_s > now_s else None
    if shift.set_out_s is not None and max_shift_s is not None:
        shift.max_shift_s = now_s + max_shift_s - shift.set_out_s
    board.count_duties()
    board.steer(car, Place.standing(place.node, now_s) if is_early else place, board.route_of(car))


def _break_down(board: Board, car: Car, changes: Changes) -> None:
    car.status, car.shift.is_as_listed = "broken_down", False
    board.count_duties()
    place, route = board.place_of(car), board.route_of(car)
    if place.heading != NOWHERE:
        board.log(car, TURN, None, changes, place.node, place.ready_s, place.ready_s)
    board.steer(car, Place.standing(place.node, max(place.ready_s, board.now_s)), [])
    for rider in (rider for rider, is_pickup in route if not is_pickup):
        if rider.picked_up_s is not None:
            detail = "Its vehicle broke down on the way. Ask again from where it stands."
        elif not board.place_again(rider):
            detail = "Its vehicle broke down, and no other can keep the promised times."
        else:
            continue
        changes.tell(rider.name, status="failed", reason="breakdown", detail=detail)
        board.forget(rider)


def _move(board: Board, car: Car, node: int, may_pass: bool, changes: Changes) -> None:
    place = board.place_of(car)
    is_driving = place.heading != NOWHERE
    if node == place.node and not is_driving:
        return
    last = place.source if is_driving else place.node
    # A car that is ahead of its plan, and reports no stops, must not be sent back to them.
    while may_pass and (route := board.route_of(car)):
        rider, is_pickup = route[0]
        stop = rider.pickup if is_pickup else rider.dropoff
        opens_s = rider.terms.pickup_opens_s if is_pickup else rider.terms.dropoff_opens_s
        via_s = board.drive_s(last, stop) + board.drive_s(stop, node)
        is_behind = board.drive_s(last, stop) < board.drive_s(last, node)
        if (
            opens_s > board.now_s
            or not is_behind
            or via_s > board.drive_s(last, node) + _ON_THE_WAY_S
        ):
            break
        _stop_now(board, car, rider, is_pickup, changes)
        last = stop
    from_s = car.shift.from_s if car.shift.set_out_s is None else None
    ready_s = max(board.now_s, from_s or board.now_s)
    moved = Place.standing(node, ready_s, place.target)
    board.steer(car, moved._replace(free_s=min(place.free_s, ready_s)), board.route_of(car))


def _take_over(board: Board, car: Car, rider: Rider) -> None:
    """The plan may have given a rider to another car while the report was on its way."""
    if (other := board.car_of(rider)) is not car:
        stops = [stop for stop in board.route_of(other) if stop[0] is rider]
        board.steer(other, board.place_of(other), _without(board.route_of(other), rider))
        board.steer(car, board.place_of(car), stops + board.route_of(car))


def _stop_now(board: Board, car: Car, rider: Rider, is_pickup: bool, changes: Changes) -> None:
    """Also for a pick-up that the plan has taken to have happened earlier."""
    now_s, node = board.now_s, rider.pickup if is_pickup else rider.dropoff
    route = [stop for stop in board.route_of(car) if stop != (rider, is_pickup)]
    if car.shift.set_out_s is None:
        board.log(car, START, None, changes, board.place_of(car).node, now_s, now_s)
    board.log(car, PICKUP if is_pickup else DROPOFF, rider, changes, node, now_s, now_s)
    board.steer(car, Place.standing(node, now_s + rider.terms.stop_s), route)


def _without(route: Route, rider: Rider) -> Route:
    return [stop for stop in route if stop[0] is not rider]
