"""Vehicles as time passes: they set out, turn off where their plan has changed, and make stops.

A route always starts where and when its vehicle is next free to choose. For one that is driving,
that is the next stop node on its way. Nothing is decided there until the car passes it.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Ints, Whole
from ridedb.solvers.compiled import called, compiled_with, inlined
from ridedb.solvers.fleet import calls, paths
from ridedb.solvers.fleet.calls import DROPOFF, PICKUP, START, TURN
from ridedb.solvers.fleet.loops import STEPS
from ridedb.solvers.fleet.model import NEVER_S, NOBODY, NOWHERE, Fleet, Records, record
from ridedb.solvers.fleet.paths import list_turns
from ridedb.solvers.fleet.roads import drive_from_s, drive_to_s
from ridedb.solvers.fleet.schedule import after_s, settle
from ridedb.solvers.fleet.steps import Tuning, Work, nearest_routes
from ridedb.solvers.hub_labels.joins import Paths

_compiled = compiled_with(*STEPS, calls, paths)

# An idle vehicle that has an end sets out for it after this long, if it need not sooner.
PATIENCE_S = 1800.0
TURNS_AT_ONCE = 48

MOTION = record(
    source=np.int32,  # of the drive that it is on
    target=np.int32,  # where it is bound for without a stop to make, if anywhere
    turn=np.int32,  # the listed turn that is its route's start
    turns=np.int32,  # how many are listed
    is_unlogged=np.bool_,  # it has arrived, and no call says so yet
    left_s=float,
    passes_s=float,  # its route's start
    free_s=float,  # since when it has stood with nothing to do
)


class Traffic(NamedTuple):
    motions: Records
    paths: Paths
    chain: Ints
    turn_nodes: Whole  # a row for each vehicle
    turn_units: Whole
    log: Records  # calls, whose `trip` is a trip's row
    logged: Ints  # how many


@_compiled
def advance(fleet: Fleet, traffic: Traffic, now_s: float) -> bool:
    """Do all that is due before then. False if the log is full, and it must be called again."""
    for vehicle in range(len(traffic.motions)):
        car, start = fleet.vehicles[vehicle], fleet.spots[2 * vehicle]
        if start.opens_s >= now_s and car.heading == NOWHERE:
            continue
        while _is_due(fleet, traffic, vehicle, now_s):
            if traffic.logged[0] + 2 > len(traffic.log):
                return False
            if car.heading != NOWHERE:
                _pass_or_arrive(fleet, traffic, vehicle, now_s)
            elif car.length > 2 and fleet.visits[vehicle, 1].node == start.node:
                _make_stop(fleet, traffic, vehicle)
            else:
                _set_out(fleet, traffic, vehicle, now_s)
            fleet.visits[vehicle, 1].drive_s = -1.0
            settle_anyway(fleet, vehicle)
        if start.opens_s < now_s:
            first = fleet.visits[vehicle, 0]
            start.opens_s, first.earliest_s = now_s, max(first.earliest_s, now_s)
    return True


@inlined
def _is_due(fleet: Fleet, traffic: Traffic, vehicle: int, now_s: float) -> bool:
    if fleet.vehicles[vehicle].heading != NOWHERE:
        return bool(traffic.motions[vehicle].passes_s < now_s)
    return next_move(fleet, traffic, vehicle)[1] < now_s


@inlined
def next_move(fleet: Fleet, traffic: Traffic, vehicle: int) -> tuple[int, float]:
    """Where a standing vehicle goes next, and when. An empty one leaves just in time."""
    car, motion = fleet.vehicles[vehicle], traffic.motions[vehicle]
    start, first = fleet.spots[2 * vehicle], fleet.visits[vehicle, 1]
    if car.length > 2:
        waits = car.aboard == 0 or first.node == start.node
        return first.node, max(
            start.opens_s, first.earliest_s - first.drive_s if waits else -np.inf
        )
    if motion.target != NOWHERE:
        return motion.target, start.opens_s
    if car.has_set_out and NOWHERE != first.node != start.node:
        latest_s = fleet.visits[vehicle, 0].latest_s
        return first.node, max(start.opens_s, min(motion.free_s + PATIENCE_S, latest_s))
    return NOWHERE, np.inf


@called
def _log(
    fleet: Fleet, traffic: Traffic, vehicle: int, kind: int, trip: int, begin_s: float
) -> None:
    call, motion = traffic.log[traffic.logged[0]], traffic.motions[vehicle]
    call.vehicle, call.kind, call.trip = vehicle, kind, trip
    call.node, call.aboard = fleet.spots[2 * vehicle].node, fleet.vehicles[vehicle].aboard
    call.left_s = motion.left_s if motion.is_unlogged else begin_s
    call.arrive_s = motion.free_s if motion.is_unlogged else begin_s
    call.begin_s = begin_s
    call.stand_s = fleet.spots[fleet.trips[trip].pickups].stand_s if trip != NOBODY else 0.0
    motion.is_unlogged = False
    traffic.logged[0] += 1


@called
def _begin_shift(fleet: Fleet, traffic: Traffic, vehicle: int, at_s: float) -> None:
    if not fleet.vehicles[vehicle].has_set_out:
        fleet.vehicles[vehicle].has_set_out = True
        _log(fleet, traffic, vehicle, START, NOBODY, at_s)
        _fix_limit(fleet, 2 * vehicle + 1, at_s)


@inlined
def _fix_limit(fleet: Fleet, at: int, since_s: float) -> None:
    """Once a ride or shift has begun, its limit is a deadline."""
    spot = fleet.spots[at]
    if spot.limit_s < NEVER_S:
        spot.closes_s = min(spot.closes_s, after_s(fleet.clock, since_s, spot.limit_s))
        spot.limit_s = NEVER_S


@inlined
def _set_out(fleet: Fleet, traffic: Traffic, vehicle: int, now_s: float) -> None:
    car, motion = fleet.vehicles[vehicle], traffic.motions[vehicle]
    goal, leaves_s = next_move(fleet, traffic, vehicle)
    _begin_shift(fleet, traffic, vehicle, leaves_s)
    if motion.is_unlogged:
        _log(fleet, traffic, vehicle, TURN, NOBODY, motion.free_s)
    motion.target = goal if car.length == 2 else NOWHERE
    motion.source, motion.left_s, car.heading = fleet.spots[2 * vehicle].node, leaves_s, goal
    motion.turn = motion.turns = TURNS_AT_ONCE
    _drive_on(fleet, traffic, vehicle, now_s)


@called
def _drive_on(fleet: Fleet, traffic: Traffic, vehicle: int, now_s: float) -> None:
    """Move the route's start to the first stop node that the car has not passed."""
    car, motion, start = fleet.vehicles[vehicle], traffic.motions[vehicle], fleet.spots[2 * vehicle]
    nodes, units = traffic.turn_nodes[vehicle], traffic.turn_units[vehicle]
    unit_s, stop_units = fleet.roads.time_unit_s, traffic.paths.stop_units
    driven = (now_s - motion.left_s) / unit_s
    arrives_s = motion.left_s + drive_from_s(fleet.roads, motion.source, car.heading)
    while motion.turn < motion.turns and (
        units[motion.turn] - stop_units[nodes[motion.turn]] < driven
    ):
        motion.turn += 1
    if motion.turn == TURNS_AT_ONCE and arrives_s > now_s:
        ends = motion.source, car.heading
        motion.turn = 0
        motion.turns = list_turns(traffic.paths, traffic.chain, *ends, driven, nodes, units)
    start.node, start.opens_s, motion.passes_s = car.heading, arrives_s, arrives_s
    if motion.turn < motion.turns and motion.left_s + units[motion.turn] * unit_s < arrives_s:
        start.node, start.opens_s = nodes[motion.turn], motion.left_s + units[motion.turn] * unit_s
        motion.passes_s = max(now_s, start.opens_s - stop_units[start.node] * unit_s)
    car.heading_s = arrives_s - start.opens_s


@inlined
def _pass_or_arrive(fleet: Fleet, traffic: Traffic, vehicle: int, now_s: float) -> None:
    car, motion, start = fleet.vehicles[vehicle], traffic.motions[vehicle], fleet.spots[2 * vehicle]
    if car.length > 2:
        motion.target = NOWHERE
    goal = fleet.visits[vehicle, 1].node if car.length > 2 else motion.target
    if car.length == 2 and fleet.visits[vehicle, 1].node == car.heading:
        goal = car.heading  # its end lies that way
    if goal == car.heading != start.node:
        _drive_on(fleet, traffic, vehicle, now_s)
        return
    car.heading, motion.free_s, motion.is_unlogged = NOWHERE, start.opens_s, True
    if motion.target == start.node:
        motion.target = NOWHERE


@inlined
def _make_stop(fleet: Fleet, traffic: Traffic, vehicle: int) -> None:
    car, route = fleet.vehicles[vehicle], fleet.visits[vehicle]
    spot, start = fleet.spots[route[1].spot], fleet.spots[2 * vehicle]
    begin_s, trip = max(route[1].earliest_s, start.opens_s), fleet.trips[spot.trip]
    _begin_shift(fleet, traffic, vehicle, begin_s)
    car.aboard += spot.boarding
    _log(fleet, traffic, vehicle, PICKUP if spot.boarding > 0 else DROPOFF, spot.trip, begin_s)
    start.opens_s = traffic.motions[vehicle].free_s = after_s(fleet.clock, begin_s, spot.stand_s)
    traffic.motions[vehicle].target = NOWHERE
    trip.is_aboard, trip.boards_at = spot.boarding > 0, 0
    if trip.is_aboard:
        _fix_limit(fleet, trip.dropoffs, start.opens_s)
    car.length -= 1
    for at in range(1, car.length):
        route[at] = route[at + 1]


@called
def settle_anyway(fleet: Fleet, vehicle: int) -> None:
    """A route that has become impossible is still driven, so its limits give as far as need be."""
    car, route = fleet.vehicles[vehicle], fleet.visits[vehicle]
    if settle(fleet, vehicle) or car.length == 2:
        return
    ready_s = -np.inf
    for at in range(car.length):
        spot = fleet.spots[route[at].spot]
        begin_s = max(spot.opens_s, ready_s + route[at].drive_s)
        spot.closes_s = max(spot.closes_s, begin_s)
        ready_s = after_s(fleet.clock, begin_s, spot.stand_s)
    if settle(fleet, vehicle):
        return
    for at in range(car.length):
        fleet.spots[route[at].spot].limit_s = NEVER_S
    settle(fleet, vehicle)


@_compiled
def resettle(fleet: Fleet, vehicle: int) -> None:
    """After its spots, or their order, have been changed from outside."""
    for at in range(1, fleet.vehicles[vehicle].length):
        fleet.visits[vehicle, at].drive_s = -1.0
    settle_anyway(fleet, vehicle)


@_compiled
def vehicles_near(
    fleet: Fleet, work: Work, tuning: Tuning, trip: int, everyone: Ints, count: int
) -> Ints:
    """Those whose routes come closest to a trip's pick-up, and the one that has the trip."""
    spot, own = fleet.spots[fleet.trips[trip].pickups], fleet.trips[trip].vehicle
    near = np.empty(min(len(everyone), count), np.int64)
    nearest_routes(fleet, work, tuning, everyone, spot.node, spot.opens_s, len(near))
    has_own = own == NOBODY
    for at in range(len(near)):
        near[at] = work.ruined[at]
        has_own |= near[at] == own
    if not has_own:
        near[-1] = own
    return near


@_compiled
def send_idle(
    fleet: Fleet,
    traffic: Traffic,
    node: int,
    now_s: float,
    covered_s: float,
    far_s: float,
    idle_s: float,
) -> None:
    """The nearest idle vehicle goes there, unless one is, or is bound to be, within `covered_s`."""
    best, least_s = NOBODY, far_s
    for vehicle in range(len(traffic.motions)):
        car, target = fleet.vehicles[vehicle], traffic.motions[vehicle].target
        start, end = fleet.spots[2 * vehicle], fleet.spots[2 * vehicle + 1]
        if car.length > 2 or start.opens_s > now_s + covered_s:
            continue
        away_s = drive_to_s(fleet.roads, start.node if target == NOWHERE else target, node)
        back_s = drive_from_s(fleet.roads, node, end.node)
        # It has to be of use there for a while, and a shift with a limit is not begun for this.
        if start.opens_s + away_s + back_s + 2 * covered_s > end.closes_s or end.limit_s < NEVER_S:
            continue
        if away_s <= covered_s:
            return
        is_rested = traffic.motions[vehicle].free_s + idle_s <= now_s
        if target == NOWHERE and is_rested and away_s < least_s:
            best, least_s = vehicle, away_s
    if best != NOBODY:
        traffic.motions[best].target, fleet.vehicles[best].is_changed = node, True
