"""Leading the simplex method to the optimum: good links first, and vehicles ever dearer."""

from collections.abc import Callable

import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.solvers.chains.model import Followers, Rides, Tables
from ridedb.solvers.chains.simplex import Shortlists, Tree, price_all, price_shortlisted
from ridedb.solvers.clock import Clock
from ridedb.solvers.drives import TIME_UNIT_S, Router
from ridedb.solvers.spreading import Spread

# These change only how soon the optimum is found.
SHORTLISTED = 32
FRESH_EACH_ROUND = 12
_PASSES_EACH_ROUND = 300
# The first shortlists have the links whose drive and gap are least, with these weights on the gap.
_GAP_WEIGHTS = (0.1, 1.0)
# What a vehicle costs in the first rounds, in seconds of driving. Starting with its full cost
# takes over twice as long, as potentials then say little about which links are good.
_EARLY_VEHICLE_S = (600, 1800, 5400, 16200)
# More than any drive that a router can give takes, at the least of speeds.
_LONGEST_DRIVE = 2**38


def next_rides(
    rides: Rides,
    max_gap_s: float,
    router: Router,
    clock: Clock,
    spread: Spread = map,
    tell_vehicles: Callable[[int], object] = lambda count: None,
) -> Ints:
    """The ride that follows each in its vehicle, or -1. Empty time is least to 0.1 ms a drive."""
    count = len(rides.start_s)
    followers = Followers.of(rides, max_gap_s, clock)
    tables = Tables(rides, followers, router, spread)
    top_share = max(np.diff(clock.readings_s) / np.diff(clock.moments_s), default=1.0)
    lists = Shortlists.empty(count, SHORTLISTED)

    def price(tree: Tree, fresh: int, pivots: bool) -> int:
        given = (followers, clock, float(top_share), fresh, pivots)
        return sum(price_all(tree, lists, table, *given) for table in tables)

    tree = Tree.unchained(count)
    for weight in _GAP_WEIGHTS:
        potential = np.zeros_like(tree.potential)
        potential[count:-1] = rides.start_s * weight / TIME_UNIT_S
        price(tree._replace(potential=potential), SHORTLISTED // len(_GAP_WEIGHTS), False)

    # No sum of empty drives outweighs a vehicle.
    full_cost = count * min(int(max_gap_s / TIME_UNIT_S) + 2, _LONGEST_DRIVE) + 1
    early_costs = (int(each / TIME_UNIT_S) for each in _EARLY_VEHICLE_S)
    while True:
        tree = tree.with_vehicles_at(min(next(early_costs, full_cost), full_cost))
        is_settled = any(not price_shortlisted(tree, lists) for _ in range(_PASSES_EACH_ROUND))
        tell_vehicles(int((tree.next_rides() < 0).sum()))
        if (
            not price(tree, FRESH_EACH_ROUND, True)
            and is_settled
            and tree.vehicle_cost == full_cost
        ):
            return tree.next_rides()


def vehicles_of(following: Ints) -> Ints:
    """Each ride's vehicle, from 1 in the order of their first rides."""
    first = np.arange(len(following))
    first[following[following >= 0]] = np.flatnonzero(following >= 0)
    while (first[first] != first).any():
        first = first[first]
    return np.unique(first, return_inverse=True)[1] + 1
