"""Every route that a small problem allows.

A route that can be driven stays so when a trip is left out. So each is found, once, by inserting
its trips in the order of their numbers.
"""

import numpy as np

from ridedb.formats.arrays import Floats, Whole
from ridedb.solvers.compiled import compiled_with
from ridedb.solvers.fleet.annealing import Met, kinds_of
from ridedb.solvers.fleet.insertion import insert
from ridedb.solvers.fleet.loops import STEPS
from ridedb.solvers.fleet.model import Fleet, Problem, new_fleet
from ridedb.solvers.fleet.roads import Roads
from ridedb.solvers.fleet.schedule import fits

MOST_TRIPS = 40
_MOST_TRIALS = 4_000_000
_MOST_ROUTES = 300_000


def every_route(problem: Problem, roads: Roads) -> Met | None:
    """For one vehicle of each kind. None if there are too many."""
    count = len(problem.trips)
    found = Met(np.empty((_MOST_ROUTES, 2 * count + 1), np.int32), np.empty(_MOST_ROUTES))
    listed, trials = 0, _MOST_TRIALS
    for vehicle in np.unique(kinds_of(problem), return_index=True)[1].tolist():
        # A row of routes for each depth of the search.
        copies = problem._replace(vehicles=problem.vehicles[[vehicle] * (count + 1)])
        fleet = new_fleet(copies, roads, 2 * count + 2, 0)
        fleet.visits["spot"][0, :2] = 2 * vehicle, 2 * vehicle + 1
        fleet.visits["drive_s"][0, 1] = -1
        listed, trials = _list(fleet, vehicle, found.routes, found.driving_s, listed, trials)
        if not trials:
            return None
    return Met(found.routes[:listed], found.driving_s[:listed])


@compiled_with(*STEPS)
def _list(
    fleet: Fleet, vehicle: int, routes: Whole, driving_s: Floats, listed: int, trials: int
) -> tuple[int, int]:
    """Returns the routes listed so far and the trials left, which are none if it gave up."""
    count, depth = len(fleet.trips), 0
    trip, tried = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    while depth >= 0:
        if trip[depth] == count:
            depth -= 1
            continue
        own, gaps = fleet.trips[trip[depth]], 2 * depth + 1
        rest, after = divmod(tried[depth], gaps)
        rest, until = divmod(rest, gaps)
        dropoff, pickup = divmod(rest, own.dropoffs - own.pickups)
        pickup, dropoff = own.pickups + pickup, own.dropoffs + dropoff
        tried[depth] += 1
        if dropoff == own.end:
            trip[depth], tried[depth] = trip[depth] + 1, 0
            continue
        is_null = fleet.spots[pickup].node == fleet.spots[dropoff].node
        if until < after or (is_null and own.end - own.pickups > 2):
            continue
        trials -= 1
        if trials == 0 or listed == len(routes):
            return listed, 0
        insert(fleet, (depth, pickup, after, dropoff, until), depth + 1)
        if fits(fleet, depth + 1):
            depth += 1
            trip[depth], tried[depth] = trip[depth - 1] + 1, 0
            routes[listed, 0], driving_s[listed] = vehicle, fleet.vehicles[depth].driving_s
            for at in range(1, routes.shape[1]):
                routes[listed, at] = fleet.visits[depth, at].spot if at <= 2 * depth else -1
            listed += 1
    return listed, trials
