"""Sending people back to their own places wherever no shared ride needs them elsewhere."""

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.solvers.compiled import compiled
from ridedb.solvers.days.model import Candidates, Choice, Pairs


def settle(candidates: Candidates, pairs: Pairs, chosen_pairs: Ints) -> Choice:
    """The days that hold those pairs with the fewest moves, and then the least driving."""
    paired = np.concatenate([pairs.first[chosen_pairs], pairs.second[chosen_pairs]])
    allowed = ~np.isin(candidates.visit, candidates.visit[paired])
    allowed[paired] = True
    # No day is a million kilometres long, so distance only breaks ties.
    cost = np.where(allowed, candidates.to_moved + candidates.metres * 1e-9, np.inf)
    sites = int(candidates.to_site.max(initial=0)) + 1
    chosen = _cheapest_days(candidates, candidates.first_of_visit(), cost, sites)
    return Choice(np.flatnonzero(chosen), chosen_pairs)


@compiled
def _cheapest_days(trips: Candidates, first: Ints, cost: Floats, sites: int) -> Flags:
    """The cheapest path through each run of consecutive trips."""
    reach = np.full(sites, np.inf)
    by = np.full(sites, -1)
    chosen = np.zeros(len(cost), np.bool_)
    for visit in range(1, len(first) - 2):
        opens_run = first[visit - 1] == first[visit]
        best = -1
        for trip in range(first[visit], first[visit + 1]):
            total = cost[trip] + (0.0 if opens_run else reach[trips.from_site[trip]])
            if total < reach[trips.to_site[trip]]:
                reach[trips.to_site[trip]], by[trips.to_site[trip]] = total, trip
                if best < 0 or total <= reach[trips.to_site[best]]:
                    best = trip
        if first[visit + 1] == first[visit + 2]:
            while best >= 0:
                chosen[best] = True
                best = by[trips.from_site[best]]
    return chosen
