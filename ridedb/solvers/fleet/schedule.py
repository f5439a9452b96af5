"""Whether a route can be driven, and the earliest and latest time of each visit.

Windows and drives push visits later along the route. A limit on a ride or shift pushes the other
way: if the drop-off cannot be sooner, the pick-up has to wait. Both are repeated until nothing
moves. No push is ever more than is forced, so the test is exact (Firat and Woeginger, 2011).
"""

from ridedb.solvers.clock import Clock, later_s
from ridedb.solvers.compiled import called
from ridedb.solvers.fleet.model import NEVER_S, SLACK_S, Fleet
from ridedb.solvers.fleet.roads import drive_from_s

# At one speed, a round for each limit is enough. With hourly speeds a ride may creep towards an
# hour in which it is short enough, and one that needs more rounds than this is given up.
_MOST_ROUNDS = 2000


def after_s(clock: Clock, reading_s: float, real_s: float) -> float:
    """The reading so many real seconds on."""
    if real_s == 0 or len(clock.moments_s) == 0:
        return reading_s + real_s
    return _after_changes_s(clock, reading_s, real_s)


@called
def _after_changes_s(clock: Clock, reading_s: float, real_s: float) -> float:
    return later_s(clock, reading_s, real_s)


def leg_s(fleet: Fleet, vehicle: int, position: int, source: int, target: int) -> float:
    """The drive on from the visit at that position."""
    car = fleet.vehicles[vehicle]
    if position == 0 and target == car.heading and target >= 0:
        return float(car.heading_s)
    return drive_from_s(fleet.roads, source, target)


@called
def fits(fleet: Fleet, vehicle: int) -> bool:
    """Fills in the route from its spots, but for the latest times. False if it cannot be driven."""
    car, route, spots = fleet.vehicles[vehicle], fleet.visits[vehicle], fleet.spots
    aboard, driving_s, limits, is_overfull = car.aboard, 0.0, 0, False
    for at in range(car.length):
        visit, spot = route[at], spots[route[at].spot]
        visit.node, visit.since, visit.spare_s = spot.node, -1, NEVER_S
        if visit.drive_s < 0:
            visit.drive_s = leg_s(fleet, vehicle, at - 1, route[at - 1].node, spot.node)
        driving_s += visit.drive_s
        aboard += spot.boarding
        is_overfull |= aboard > car.seats
        visit.aboard, visit.stand_s = aboard, spot.stand_s * fleet.slowest
        visit.earliest_s, visit.latest_s = spot.opens_s, spot.closes_s
        if spot.boarding > 0:
            fleet.trips[spot.trip].boards_at = at
        elif spot.limit_s < NEVER_S:
            visit.since = fleet.trips[spot.trip].boards_at if spot.trip >= 0 else 0
            limits += 1
    car.driving_s = driving_s if car.length > 2 or car.has_set_out else 0.0
    car.has_limits = limits > 0
    if is_overfull or (limits > 0 and not _keeps_limits_without_waiting(fleet, vehicle)):
        return False

    moved = 0
    for _ in range(_MOST_ROUNDS):
        for at in range(moved, car.length):
            visit = route[at]
            if at > moved:
                stand_s = spots[route[at - 1].spot].stand_s
                ready_s = after_s(fleet.clock, route[at - 1].earliest_s, stand_s)
                visit.earliest_s = max(visit.earliest_s, ready_s + visit.drive_s)
            if visit.earliest_s > visit.latest_s + SLACK_S:
                return False
        moved = car.length
        for at in range(car.length - 1 if limits else 0, 0, -1):
            since = route[at].since
            if since >= 0:
                span_s = spots[route[at].spot].limit_s + spots[route[since].spot].stand_s
                needed_s = after_s(fleet.clock, route[at].earliest_s, -span_s)
                if needed_s > route[since].earliest_s + SLACK_S:
                    route[since].earliest_s, moved = needed_s, min(moved, since)
        if moved == car.length:
            return True
    return False


def _keeps_limits_without_waiting(fleet: Fleet, vehicle: int) -> bool:
    route = fleet.visits[vehicle]
    for last in range(fleet.vehicles[vehicle].length):
        since = route[last].since
        if since >= 0:
            spare_s = fleet.spots[route[last].spot].limit_s * fleet.fastest + route[last].stand_s
            for at in range(since + 1, last + 1):
                spare_s -= route[at].drive_s + route[at].stand_s
            if spare_s < -SLACK_S:
                return False
            for at in range(since + 1, last + 1):
                route[at].spare_s = min(route[at].spare_s, spare_s)
    return True


@called
def settle(fleet: Fleet, vehicle: int) -> bool:
    """As `fits`, and the latest times too. A vehicle that stays at home always fits."""
    car, route, spots = fleet.vehicles[vehicle], fleet.visits[vehicle], fleet.spots
    if not fits(fleet, vehicle):
        for at in range(car.length):
            route[at].latest_s = -2 * NEVER_S  # so that nothing is inserted
        return bool(car.length == 2 and not car.has_set_out)
    moved = car.length - 1
    for _ in range(_MOST_ROUNDS):
        for at in range(moved - 1, -1, -1):
            leaves_s = route[at + 1].latest_s - route[at + 1].drive_s
            begins_s = after_s(fleet.clock, leaves_s, -spots[route[at].spot].stand_s)
            route[at].latest_s = min(route[at].latest_s, begins_s)
        moved = 0
        for at in range(1, car.length):
            since = route[at].since
            if since >= 0:
                span_s = spots[route[at].spot].limit_s + spots[route[since].spot].stand_s
                allowed_s = after_s(fleet.clock, route[since].latest_s, span_s)
                if allowed_s < route[at].latest_s - SLACK_S:
                    route[at].latest_s, moved = allowed_s, at
        if not moved:
            break
    return True
