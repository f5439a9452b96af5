"""The best route for every set of trips that one taxi can serve.

Where a rider gets out decides when the later ones do, so no point can be chosen on its own. Routes
grow a drop-off at a time, with label dominance: of those that have served the same trips and stand
at the same point, one is kept unless another is both no later and no more delayed. For the least
driving, only the earliest is.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints, spread
from ridedb.solvers.budget import Budget

_STEPS_AT_ONCE = 500_000
_MOST_ROUTES = 1_500_000
# So few give all their pairs whatever the time limit.
_FEW_HOPS = 20_000


class Hops(NamedTuple):
    """Drives from one drop-off point to another, in the order of `before`."""

    before: Ints
    after: Ints
    time_units: Ints


class Pool(NamedTuple):
    """Trips, and the points where they can get out. Drives are in whole `time_unit_s`."""

    party: Ints  # by trip
    direct: Ints
    trip: Ints  # by point
    drive: Ints
    deadline: Ints
    walk_s: Floats
    hops: Hops
    time_unit_s: float


class Routes(NamedTuple):
    """Routes with the same number of drop-offs, a row each."""

    points: Ints
    arrivals: Ints
    delay_s: Floats  # of all riders together

    def only(self, rows: Ints) -> "Routes":
        return Routes(self.points[rows], self.arrivals[rows], self.delay_s[rows])


def best_routes(
    pool: Pool, seats: int, most_trips: int, by_driving: bool, budget: Budget
) -> tuple[list[Routes], bool]:
    """The routes for two trips, three and so on, and whether all of them could be listed."""
    every = np.arange(len(pool.trip))
    routes = Routes(every[:, None], pool.drive[:, None], _delay_s(pool, every, pool.drive))
    found: list[Routes] = []
    while len(found) + 1 < most_trips and len(routes.delay_s):
        is_quick = not found and len(pool.hops.before) <= _FEW_HOPS
        longer = _extended(pool, routes, seats, by_driving, None if is_quick else budget)
        if longer is None:
            return found or _hurried_pairs(pool, seats, by_driving), False
        routes = longer
        served, arrival = _served(pool, routes.points), routes.arrivals[:, -1]
        ranks = [routes.delay_s, arrival] if by_driving else [arrival, routes.delay_s]
        order = np.lexsort([*ranks, served])
        found.append(routes.only(order[np.diff(served[order], prepend=-1) > 0]))
    return found, True


def _hurried_pairs(pool: Pool, seats: int, by_driving: bool) -> list[Routes]:
    """Each trip keeps only its point nearest the hub, and that with the most time to spare."""
    is_kept = np.zeros(len(pool.trip), np.bool_)
    for rank in (pool.drive, pool.drive - pool.deadline):
        order = np.lexsort([rank, pool.trip])
        is_kept[order[np.diff(pool.trip[order], prepend=-1) > 0]] = True
    kept = np.flatnonzero(is_kept[pool.hops.before] & is_kept[pool.hops.after])
    thinned = pool._replace(hops=Hops(*(column[kept] for column in pool.hops)))
    return best_routes(thinned, seats, 2, by_driving, Budget())[0]


def _delay_s(pool: Pool, points: Ints, arrivals: Ints) -> Floats:
    return (arrivals - pool.direct[pool.trip[points]]) * pool.time_unit_s + pool.walk_s[points]


def _served(pool: Pool, points: Ints) -> Ints:
    """One number for each set of trips."""
    trips = np.sort(pool.trip[points], axis=1)
    return trips @ len(pool.party) ** np.arange(points.shape[1])


def _extended(
    pool: Pool, routes: Routes, seats: int, by_driving: bool, budget: Budget | None
) -> Routes | None:
    """The routes with one more drop-off; None if time or memory runs out."""
    bounds = np.searchsorted(pool.hops.before, np.arange(len(pool.trip) + 1))
    starts, counts = bounds[routes.points[:, -1]], np.diff(bounds)[routes.points[:, -1]]
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _STEPS_AT_ONCE)) + 1
    free_seats = seats - pool.party[pool.trip[routes.points]].sum(axis=1)
    most_routes = _MOST_ROUTES if routes.points.shape[1] > 1 else np.inf
    parts: list[Routes] = []
    for rows in np.split(np.arange(len(counts)), cuts):
        if budget and (not budget.left_s or sum(len(p.delay_s) for p in parts) > most_routes):
            return None
        at, hop = spread(starts[rows], counts[rows])
        row, point = rows[at], pool.hops.after[hop]
        arrival = routes.arrivals[row, -1] + pool.hops.time_units[hop]
        fits = (arrival <= pool.deadline[point]) & (pool.party[pool.trip[point]] <= free_seats[row])
        row, point, arrival = row[fits], point[fits], arrival[fits]
        is_new = (pool.trip[routes.points[row]] != pool.trip[point, None]).all(axis=1)
        before, point, arrival = routes.only(row[is_new]), point[is_new], arrival[is_new]
        longer = Routes(
            np.column_stack([before.points, point]),
            np.column_stack([before.arrivals, arrival]),
            before.delay_s + _delay_s(pool, point, arrival),
        )
        parts.append(_undominated(pool, longer, by_driving))
    if len(parts) == 1:
        return parts[0]
    return _undominated(pool, Routes(*map(np.concatenate, zip(*parts, strict=True))), by_driving)


def _undominated(pool: Pool, routes: Routes, by_driving: bool) -> Routes:
    served, last = _served(pool, routes.points), routes.points[:, -1]
    delay = np.unique(routes.delay_s, return_inverse=True)[1]
    order = np.lexsort([delay, routes.arrivals[:, -1], last, served])
    is_first = (np.diff(served[order], prepend=-1) > 0) | (np.diff(last[order], prepend=-1) != 0)
    if by_driving:
        return routes.only(order[is_first])
    # Each state's delays are moved below those before, so one running minimum serves all states.
    ranked = delay[order] - np.cumsum(is_first) * len(order)
    return routes.only(order[np.diff(np.minimum.accumulate(ranked), prepend=1) < 0])
