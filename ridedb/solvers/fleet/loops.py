"""The compiled loops of the search."""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints, Whole
from ridedb.solvers import clock
from ridedb.solvers.compiled import called, compiled_with
from ridedb.solvers.fleet import insertion, model, roads, schedule, steps
from ridedb.solvers.fleet.insertion import chance, cheapest, insert
from ridedb.solvers.fleet.model import NEVER_S, NOBODY, UNSERVED_S, Fleet, Routes
from ridedb.solvers.fleet.schedule import settle
from ridedb.solvers.fleet.steps import Tuning, Work, step

STEPS = (clock, model, roads, schedule, insertion, steps)
_compiled = compiled_with(*STEPS)


class Pool(NamedTuple):
    """Routes that were met: for each kind of vehicle and set of trips, the one that drives least.

    It is a hash table, in which a new route takes the place of any other.
    """

    kind: Ints  # of each vehicle
    keys: Ints
    driving_s: Floats
    routes: Whole  # a row each: the vehicle, and the spots, padded with -1


class Best(NamedTuple):
    routes: Routes
    figures: Floats  # its cost, and that of the plan at hand


@_compiled
def set_routes(fleet: Fleet, routes: Routes) -> bool:
    """False if one of them cannot be driven."""
    are_fit = True
    for trip in range(len(fleet.trips)):
        fleet.trips[trip].vehicle = NOBODY
    for vehicle in range(len(routes.first) - 1):
        first, route = routes.first[vehicle], fleet.visits[vehicle]
        last = routes.first[vehicle + 1] - first + 1
        route[0].spot, route[0].drive_s = 2 * vehicle, 0.0
        for at in range(1, last):
            route[at].spot, route[at].drive_s = routes.spots[first + at - 1], -1.0
            fleet.trips[fleet.spots[route[at].spot].trip].vehicle = vehicle
        route[last].spot, route[last].drive_s = 2 * vehicle + 1, -1.0
        fleet.vehicles[vehicle].length = last + 1
        are_fit &= settle(fleet, vehicle)
    return are_fit


@_compiled
def insert_each(fleet: Fleet, trips: Ints, among: Ints) -> None:
    """In turn, where it adds least, if it fits anywhere."""
    for trip in trips:
        found = cheapest(fleet, trip, among, NEVER_S, 0.0)[1]
        vehicle = found[0]
        if vehicle != NOBODY:
            insert(fleet, found, vehicle)
            fleet.trips[trip].vehicle, fleet.vehicles[vehicle].is_changed = vehicle, True
            settle(fleet, vehicle)


@_compiled
def anneal(
    fleet: Fleet,
    work: Work,
    tuning: Tuning,
    among: Ints,
    unserved: Ints,
    count: int,
    temperature_s: float,
    best: Best,
    pool: Pool,
    pooled_within_s: float,
) -> None:
    """So many steps. `unserved` lists the trips to be tried, and is padded with NOBODY.

    A `best` or `pool` without room is left alone.
    """
    waiting = 0
    while waiting < len(unserved) and unserved[waiting] != NOBODY:
        waiting += 1
    for _ in range(count):
        allowed_s = -temperature_s * np.log(1 - chance(fleet))
        if not step(fleet, work, tuning, among, unserved[:waiting], allowed_s):
            continue
        for at in range(work.counts[1]):
            trip = work.loose[at]
            was_served, is_served = work.held_by[at] != NOBODY, fleet.trips[trip].vehicle != NOBODY
            if is_served and not was_served:
                place = 0
                while unserved[place] != trip:
                    place += 1
                waiting -= 1
                unserved[place], unserved[waiting] = unserved[waiting], NOBODY
                best.figures[1] -= UNSERVED_S
        for at in range(work.counts[1]):
            if work.held_by[at] != NOBODY and fleet.trips[work.loose[at]].vehicle == NOBODY:
                unserved[waiting] = work.loose[at]
                waiting += 1
                best.figures[1] += UNSERVED_S
        for vehicle in work.ruined[: work.counts[0]]:
            best.figures[1] += fleet.vehicles[vehicle].driving_s
            best.figures[1] -= fleet.saved_vehicles[vehicle].driving_s
        if len(best.routes.first) and best.figures[1] < best.figures[0] - 1e-5:
            _keep(fleet, best)
        if len(pool.keys) and best.figures[1] < best.figures[0] + pooled_within_s:
            for vehicle in work.ruined[: work.counts[0]]:
                _pool(fleet, vehicle, pool)


@called
def _keep(fleet: Fleet, best: Best) -> None:
    best.figures[0], count = best.figures[1], 0
    for vehicle in range(len(best.routes.first) - 1):
        for at in range(1, fleet.vehicles[vehicle].length - 1):
            best.routes.spots[count] = fleet.visits[vehicle, at].spot
            count += 1
        best.routes.first[vehicle + 1] = count


@called
def _pool(fleet: Fleet, vehicle: int, pool: Pool) -> None:
    car, route = fleet.vehicles[vehicle], fleet.visits[vehicle]
    if not 2 < car.length <= pool.routes.shape[1] + 1:
        return
    key = _scattered(-1 - pool.kind[vehicle])
    for at in range(1, car.length - 1):
        key += _scattered(fleet.spots[route[at].spot].trip)
    place = (key >> 20) & (len(pool.keys) - 1)
    if pool.keys[place] != key or car.driving_s < pool.driving_s[place]:
        pool.keys[place], pool.driving_s[place], pool.routes[place, 0] = key, car.driving_s, vehicle
        for at in range(1, pool.routes.shape[1]):
            pool.routes[place, at] = route[at].spot if at < car.length - 1 else -1


@called
def _scattered(number: int) -> int:
    mixed = (number + 0x1234567) * 0x2545F4914F6CDD1D
    mixed = (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D
    return mixed ^ (mixed >> 32)
