"""One step of the search: ruin a few routes near a stop, and insert their trips again.

Strings of visits are removed, and insertion blinks, as by Christiaens and Vanden Berghe (2020).
Nearness is in space and time at once, and two routes may swap their tails while they are open.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers.compiled import called
from ridedb.solvers.fleet.insertion import chance, cheapest, insert
from ridedb.solvers.fleet.model import NEVER_S, NOBODY, Fleet
from ridedb.solvers.fleet.roads import drive_from_s, drive_to_s
from ridedb.solvers.fleet.schedule import settle


class Tuning(NamedTuple):
    most_routes: int  # ruined in a step
    longest_string: int
    swap_chance: float
    blink: float
    time_weight: float  # of a second apart, against a second's drive
    noise: float  # on nearness


class Work(NamedTuple):
    """Room for a step's lists."""

    ruined: Ints  # vehicles whose routes were saved
    cuts: Ints  # where each of the first few was ruined
    nearness: Floats
    loose: Ints  # trips to insert
    held_by: Ints  # the vehicle that each had
    order: Floats
    counts: Ints  # of ruined vehicles, and of loose trips


def new_work(fleet: Fleet) -> Work:
    # A step frees at most the trips of the routes that it ruins, and adds a few unserved ones.
    size = 16 * fleet.visits.shape[1] + 64
    whole = np.zeros((5, size), np.int64)
    return Work(whole[0], whole[1], np.zeros(size), whole[2], whole[3], np.zeros(size), whole[4])


@called
def step(
    fleet: Fleet, work: Work, tuning: Tuning, among: Ints, unserved: Ints, allowed_s: float
) -> bool:
    """Change the routes of those vehicles, unless that costs more than `allowed_s`.

    Some of the `unserved` trips are tried too. Afterwards `work` lists what was touched.
    """
    work.counts[0] = work.counts[1] = 0
    node, moment_s = _seed(fleet, work, among, unserved)
    routes = min(len(among), 1 + int(chance(fleet) * tuning.most_routes))
    swaps = len(among) > 1 and chance(fleet) < tuning.swap_chance
    routes = max(routes, 2) if swaps else routes
    nearest_routes(fleet, work, tuning, among, node, moment_s, routes)
    is_fit = _ruin(fleet, work, tuning, routes, swaps)
    for at in range(routes):
        vehicle = work.ruined[at]
        allowed_s += fleet.saved_vehicles[vehicle].driving_s - fleet.vehicles[vehicle].driving_s
    is_kept = is_fit and _recreate(fleet, work, tuning, among, allowed_s)
    for at in range(work.counts[0]):
        vehicle = work.ruined[at]
        if not is_kept:
            fleet.vehicles[vehicle] = fleet.saved_vehicles[vehicle]
            for position in range(fleet.vehicles[vehicle].length):
                fleet.visits[vehicle, position] = fleet.saved_visits[vehicle, position]
                trip = fleet.spots[fleet.visits[vehicle, position].spot].trip
                if trip >= 0:
                    fleet.trips[trip].vehicle = vehicle
        fleet.vehicles[vehicle].is_saved = False
    for at in range(0 if is_kept else work.counts[1]):
        fleet.trips[work.loose[at]].vehicle = work.held_by[at]
    return is_kept


def _seed(fleet: Fleet, work: Work, among: Ints, unserved: Ints) -> tuple[int, float]:
    """Where and when to ruin. Unserved trips that begin about then become loose."""
    vehicle = among[int(chance(fleet) * len(among))]
    for _ in range(8):  # longer routes are likelier
        other = among[int(chance(fleet) * len(among))]
        lengths = fleet.vehicles[vehicle].length - 2, fleet.vehicles[other].length - 2
        if chance(fleet) * lengths[0] < lengths[1]:
            vehicle = other
            if lengths[0]:
                break
    visit = fleet.visits[vehicle, int(chance(fleet) * (fleet.vehicles[vehicle].length - 1))]
    node, moment_s = visit.node, visit.earliest_s
    if len(unserved) == 0:
        return node, moment_s
    if chance(fleet) < 0.5 or len(unserved) <= 2:
        trip = unserved[int(chance(fleet) * len(unserved))]
        _loosen(fleet, work, trip)
        if chance(fleet) < 0.6:
            own = fleet.trips[trip]
            spot = fleet.spots[own.pickups if chance(fleet) < 0.7 else own.dropoffs]
            node = spot.node
            moment_s = spot.opens_s + chance(fleet) * (spot.closes_s - spot.opens_s)
    for _ in range(min(len(unserved), 3)):
        best, least_s = NOBODY, np.inf
        for _ in range(min(len(unserved), 8)):
            trip = unserved[int(chance(fleet) * len(unserved))]
            spot = fleet.spots[fleet.trips[trip].pickups]
            apart_s = max(spot.opens_s - moment_s, moment_s - spot.closes_s, 0.0)
            apart_s += drive_from_s(fleet.roads, node, spot.node)
            if apart_s < least_s:
                best, least_s = trip, apart_s
        is_new = True
        for at in range(work.counts[1]):
            is_new &= work.loose[at] != best
        if is_new:
            _loosen(fleet, work, best)
    return node, moment_s


def _loosen(fleet: Fleet, work: Work, trip: int) -> None:
    at = work.counts[1]
    work.loose[at], work.held_by[at] = trip, fleet.trips[trip].vehicle
    fleet.trips[trip].vehicle = NOBODY
    work.counts[1] += 1


@called
def _save(fleet: Fleet, work: Work, vehicle: int) -> None:
    car = fleet.vehicles[vehicle]
    fleet.saved_vehicles[vehicle] = car
    for at in range(car.length):
        fleet.saved_visits[vehicle, at] = fleet.visits[vehicle, at]
    car.is_saved = car.is_changed = True
    work.ruined[work.counts[0]] = vehicle
    work.counts[0] += 1


@called
def nearest_routes(
    fleet: Fleet, work: Work, tuning: Tuning, among: Ints, node: int, moment_s: float, count: int
) -> None:
    """Lists so many vehicles, each with the position of its nearest visit."""
    for at in range(count):
        work.nearness[at] = np.inf
    for vehicle in among:
        route, last = fleet.visits[vehicle], fleet.vehicles[vehicle].length - 1
        noise = 1 + tuning.noise * chance(fleet)
        least_s, cut = work.nearness[count - 1] / noise, -1
        for at in range(last):
            # A car that has nothing more to do stays where it is.
            until_s = route[at].earliest_s if 0 < at < last - 1 else route[at].latest_s
            apart_s = max(route[at].earliest_s - moment_s, moment_s - until_s, 0.0)
            apart_s = min(apart_s, NEVER_S) * tuning.time_weight
            if apart_s < least_s:
                apart_s += drive_to_s(fleet.roads, route[at].node, node)
                if apart_s < least_s:
                    least_s, cut = apart_s, at
        if cut >= 0:
            at = count - 1
            while at > 0 and work.nearness[at - 1] > least_s * noise:
                work.nearness[at] = work.nearness[at - 1]
                work.ruined[at], work.cuts[at] = work.ruined[at - 1], work.cuts[at - 1]
                at -= 1
            work.nearness[at], work.ruined[at], work.cuts[at] = least_s * noise, vehicle, cut


def _ruin(fleet: Fleet, work: Work, tuning: Tuning, routes: int, swaps: bool) -> bool:
    """False if what is left cannot be driven."""
    for index in range(routes):
        vehicle, cut = work.ruined[index], work.cuts[index]
        _save(fleet, work, vehicle)
        route, stops = fleet.visits[vehicle], fleet.vehicles[vehicle].length - 2
        size = min(stops, 1 + int(chance(fleet) * tuning.longest_string))
        first = max(1, min(cut - int(chance(fleet) * size), stops + 1 - size))
        is_cut = swaps and index < 2
        for at in range(1, stops + 1):
            spot = fleet.spots[route[at].spot]
            trip = fleet.trips[spot.trip]
            if spot.boarding > 0:
                trip.boards_at = at
            is_across = is_cut and trip.boards_at < first <= at
            if (first <= at < first + size or is_across) and trip.vehicle != NOBODY:
                if not trip.is_aboard:
                    _loosen(fleet, work, spot.trip)
                elif is_cut:
                    swaps = False
        length, follows_gap = 1, False
        work.cuts[index] = 1
        for at in range(1, stops + 2):
            if at <= stops and fleet.trips[fleet.spots[route[at].spot].trip].vehicle == NOBODY:
                follows_gap = True
                continue
            route[length].spot = route[at].spot
            route[length].drive_s = -1.0 if follows_gap else route[at].drive_s
            length, follows_gap = length + 1, False
            if at < first:
                work.cuts[index] = length
        fleet.vehicles[vehicle].length = length
    if swaps:
        _swap_tails(fleet, work.ruined[0], work.cuts[0], work.ruined[1], work.cuts[1])
    is_fit = True
    for index in range(routes):
        is_fit = is_fit and settle(fleet, work.ruined[index])
    return is_fit


def _swap_tails(fleet: Fleet, one: int, cut: int, other: int, other_cut: int) -> None:
    """Both are empty before those positions."""
    route, other_route = fleet.visits[one], fleet.visits[other]
    tail = fleet.vehicles[one].length - 1 - cut
    other_tail = fleet.vehicles[other].length - 1 - other_cut
    if max(cut + other_tail, other_cut + tail) >= len(route):
        return
    for at in range(max(tail, other_tail)):
        spot = route[cut + at].spot if at < tail else 0
        if at < other_tail:
            route[cut + at].spot = other_route[other_cut + at].spot
        if at < tail:
            other_route[other_cut + at].spot = spot
    for vehicle, first, size in ((one, cut, other_tail), (other, other_cut, tail)):
        fleet.vehicles[vehicle].length = first + size + 1
        fleet.visits[vehicle, first + size].spot = 2 * vehicle + 1
        for at in range(first, first + size + 1):
            fleet.visits[vehicle, at].drive_s = -1.0
            if at < first + size:
                fleet.trips[fleet.spots[fleet.visits[vehicle, at].spot].trip].vehicle = vehicle


def _recreate(fleet: Fleet, work: Work, tuning: Tuning, among: Ints, allowed_s: float) -> bool:
    """Insertions only add driving, so it gives up as soon as the allowance is spent."""
    rule = chance(fleet)
    for at in range(work.counts[1]):
        trip, held_by = work.loose[at], work.held_by[at]
        own = fleet.trips[trip]
        pickup, dropoff = fleet.spots[own.pickups], fleet.spots[own.dropoffs]
        key = chance(fleet)
        if rule < 0.3:
            key = -drive_from_s(fleet.roads, pickup.node, dropoff.node) * (1 + key / 4)
        elif rule < 0.45:
            key = pickup.closes_s
        elif rule < 0.55:
            key = -dropoff.opens_s
        if held_by == NOBODY:
            allowed_s += own.unserved_s
        while at > 0 and work.order[at - 1] > key:
            work.order[at] = work.order[at - 1]
            work.loose[at], work.held_by[at] = work.loose[at - 1], work.held_by[at - 1]
            at -= 1
        work.order[at], work.loose[at], work.held_by[at] = key, trip, held_by
    for at in range(work.counts[1]):
        own = fleet.trips[work.loose[at]]
        added_s, found = cheapest(fleet, work.loose[at], among, allowed_s, tuning.blink)
        vehicle = found[0]
        allowed_s -= own.unserved_s if vehicle == NOBODY else added_s
        if allowed_s < 0:
            return False
        if vehicle != NOBODY:
            if not fleet.vehicles[vehicle].is_saved:
                _save(fleet, work, vehicle)
            insert(fleet, found, vehicle)
            own.vehicle = vehicle
            if not settle(fleet, vehicle):
                return False
    return allowed_s >= 0
