"""Column generation, for crowds whose rides are too many to list.

Each trip begins at most one ride. So whatever the duals, their sum and each trip's least negative
reduced cost make a Lagrangian bound, which holds for the rides that were never generated too.
"""

import math
from functools import partial

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.carpools.model import Tours
from ridedb.solvers.carpools.pricing import Pricing, promising_rides
from ridedb.solvers.drives import UNKNOWN
from ridedb.solvers.partition import Groups
from ridedb.solvers.partition.groups import TIED
from ridedb.solvers.partition.relaxation import Relaxation
from ridedb.solvers.rides.loops import cheapest_of_each_set, rides_within
from ridedb.solvers.rides.model import Candidates, Rides, Trips

# Past these, pricing takes too long or too much memory.
_MOST_TRIPS_IN_A_RIDE, _MOST_NODES = 5, 4000
_RIDES_EACH, _MORE_RIDES_EACH, _MOST_RIDES_EACH, _LAST_RIDES_EACH = 3, 12, 96, 150
_CLOSENESS = 2e-3
_MOST_ROUNDS, _DIVE_ROUNDS = 60, 5
_UNUSED, _SURE, _FIXED_SHARE = 0.1, 0.9, 0.1
# These are shares of a trip's mean drive.
_WEIGHT, _NEARLY, _AT_LAST = 0.1, 0.05, 0.25


def can_be_priced(given: Candidates, own: Ints) -> bool:
    """It takes a table of all drives, costs in seconds, and trips with one end each."""
    trips, rules = given.trips.take(own), given.rules
    nodes = len(np.union1d(trips.origin, trips.ends))
    return (
        given.has_all
        and not (len(given.drives.target) or rules.by_distance or rules.ride_cost)
        and 1 < rules.most_trips <= _MOST_TRIPS_IN_A_RIDE
        and len(trips.ends) == len(own)
        and nodes <= _MOST_NODES
    )


def generated_rides(
    given: Candidates, own: Ints, tours: Tours, budget: Budget
) -> tuple[Rides, float]:
    """Among one part's trips: each alone and then the rides worth choosing from; and a bound.

    The dive settles who drives, since the ways there and back are then separate problems.
    """
    master, bound, cost = _Master(given, own, tours), -math.inf, math.inf
    for turn in range(_MOST_ROUNDS):
        bound = max(bound, master.generate(_RIDES_EACH))
        if not budget.left_s or abs(cost - bound) <= _CLOSENESS * abs(bound):
            break
        cost = master.relax(3 + turn // 2)
    master.generate(_MORE_RIDES_EACH, _NEARLY)
    while budget.left_s and master.fix_drivers():
        master.relax(_DIVE_ROUNDS)
        master.generate(_RIDES_EACH)
        master.relax(_DIVE_ROUNDS)
    master.generate(_LAST_RIDES_EACH, _AT_LAST)
    return master.rides, bound


class _Master:
    """The rides so far, and their linear relaxation."""

    def __init__(self, given: Candidates, own: Ints, tours: Tours) -> None:
        trips = given.trips.take(own)
        self._tours, self._pricing = tours, _pricing(given, own, trips)
        any_saving = trips._replace(alone_cost=np.full(len(own), np.inf))
        self._within = partial(rides_within, any_saving, given.drives, given.rules)
        self.rides = Rides.alone(trips, given.rules)
        self._stranding, self._mean_s = (
            tours.stranding(trips.alone_cost, False),
            float(trips.alone_cost.mean()),
        )
        self._duals = np.append(trips.alone_cost / 2, np.zeros(len(tours.links[0])))
        self._fractions = np.zeros(len(self._stranding.costs) + len(own))
        self._effort = np.ones(len(own), np.int64)
        self._drives, self._may_drive = np.zeros(len(own), np.bool_), trips.may_drive.copy()

    @property
    def _groups(self) -> Groups:
        return Groups.joined([self._stranding, self._tours.columns(self.rides)]).compact()

    def generate(self, each: int, below_share: float = 0.0) -> float:
        """Add each driver's best rides, and return the Lagrangian bound."""
        at_wheel, carried = _by_seat(self._tours, self._duals)
        counts = np.maximum(each, self._effort) * self._may_drive
        rows, floors = promising_rides(
            self._pricing,
            at_wheel,
            np.where(self._drives, -np.inf, carried),
            counts,
            below_share * self._mean_s,
        )
        rides = Rides.joined([self.rides, Rides(*self._within(rows))])
        self.rides = rides = rides.only(cheapest_of_each_set(*rides))
        self._fractions = np.pad(
            self._fractions,
            (0, len(self._stranding.costs) + len(rides.costs) - len(self._fractions)),
        )
        gained = at_wheel[rides.trips[:, 0]] + np.append(carried, 0)[rides.trips[:, 1:]].sum(axis=1)
        least = np.zeros(len(counts))
        np.minimum.at(least, rides.trips[:, 0], rides.costs - gained)
        # Where the most promising drives were no rides, look further next time.
        self._effort = np.where(
            floors < least - TIED, np.minimum(2 * counts, _MOST_RIDES_EACH), self._effort
        )
        return float(self._duals.sum() + np.minimum(least, floors).sum())

    def relax(self, rounds: int) -> float:
        """Improve fractions and duals, and return what the fractions cost."""
        groups = self._groups
        Relaxation(groups, self._duals, self._fractions, _WEIGHT * self._mean_s).price(rounds)
        return float(groups.costs @ self._fractions)

    def fix_drivers(self) -> bool:
        """Those who drive most in the relaxation now must. False once nobody else does."""
        tours, skipped = self._tours, len(self._stranding.costs)
        driving = np.zeros(len(self._drives))
        np.add.at(driving, self.rides.trips[:, 0], self._fractions[skipped:])
        driving = np.where(
            self._drives, 0, tours.totals(driving) / np.bincount(tours.tour)[tours.tour]
        )
        if not len(unsettled := np.sort(driving[driving > _UNUSED])[::-1]):
            self._may_drive &= self._drives
            return False
        sure = int((unsettled > _SURE).sum())
        self._drives |= (
            driving >= unsettled[min(len(unsettled) - 1, sure + int(_FIXED_SHARE * len(unsettled)))]
        )
        kept = np.flatnonzero(~np.append(self._drives, False)[self.rides.trips[:, 1:]].any(axis=1))
        self.rides = self.rides.only(kept)
        self._fractions = np.append(self._fractions[:skipped], self._fractions[skipped:][kept])
        return True


def _by_seat(tours: Tours, duals: Floats) -> tuple[Floats, Floats]:
    """What each trip is worth at the wheel, and as a passenger."""
    of_trips, of_links = duals[: len(tours.tour)], np.append(duals[len(tours.tour) :], 0)
    return of_trips + of_links[tours.link_before], of_trips + of_links[tours.link_after]


def _pricing(given: Candidates, own: Ints, trips: Trips) -> Pricing:
    nodes, at, uses = np.unique([trips.origin, trips.ends], return_inverse=True, return_counts=True)
    (origin, end), size = at.reshape(2, -1), len(given.drives.first) - 1
    time_units = given.drives.time_units.reshape(size, size)[np.ix_(nodes, nodes)]
    partners = given.partners
    joiners = [
        np.searchsorted(own, partners.trip[low:high][partners.joins[low:high]]).astype(np.int32)
        for low, high in zip(partners.first[own], partners.first[own + 1], strict=True)
    ]
    return Pricing(
        np.where(time_units == UNKNOWN, np.inf, time_units * given.rules.time_unit_s),
        origin,
        end,
        np.where(uses[origin] <= uses[end], origin, end),
        trips.closes_s - trips.opens_s,
        trips.party,
        trips.seats,
        np.cumsum([0, *map(len, joiners)]),
        np.concatenate(joiners),
        given.rules.most_trips,
    )
