"""Where each rider can get out, and the drives from one such point to another.

A rider is a trip in one pool: a trip that may roll over is a rider in each pool that it may wait
for, as their speeds differ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ridedb.db.queries import Connection, array_text, columns, stacked
from ridedb.db.routing import pair_keys
from ridedb.db.tasks import batches
from ridedb.db.travel_times import FREE_FLOW
from ridedb.formats.arrays import Columns, Flags, Floats, Ints, spread
from ridedb.matchers.hub.parameters import Parameters
from ridedb.matchers.hub.pools import Hub, Pools, Trips
from ridedb.messages.errors import RidedbError
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.solvers.drives import TIME_UNIT_S, UNKNOWN, Router
from ridedb.solvers.taxis.routes import Hops

_DOORS_PER_TASK = 600
# Pairs of points that are tried before their pools are matched.
_PAIRS_PER_ROUND = 15_000_000
_MOST_HOPS = 20_000_000


@dataclass(frozen=True)
class Points:
    """The drop-off points that keep their rider's limits on a direct drive, by pool and rider."""

    rider: Ints
    trip: Ints
    pool: Ints
    node: Ints
    walk_s: Floats
    drive: Ints
    deadline: Ints

    def only(self, chosen: Flags | Ints | slice) -> "Points":
        return Points(**{name: values[chosen] for name, values in vars(self).items()})


class Screened(NamedTuple):
    pairs: int  # of riders who have a pool in common and fit a taxi
    dropped: int


def find_points(
    job: Job, parameters: Parameters, hub: Hub, trips: Trips, pools: Pools, sharers: Ints
) -> Points:
    by_door = sharers[np.argsort(trips.door[sharers], kind="stable")]
    parts = [by_door[part] for part in batches(len(sharers), _DOORS_PER_TASK)]
    task = partial(_near, doors=trips.door, walks_m=trips.max_walk_m.most)
    near = stacked(job.workers.map(task, parts, "Finding drop-off points"))
    own_pool = trips.pool[near["trip"]]
    at, pool = spread(own_pool, pools.last_chance[own_pool] - own_pool + 1)
    trip, node = near["trip"][at], near["node"][at]
    walk_s = near["walk_m"][at] / parameters.walk_speed_mps
    travel, direct = pools.travel[pool], trips.direct[trip]
    direct_s = direct.astype(np.float64) * travel.time_unit_s
    most_s = trips.max_delay_s(direct_s, trip).most
    if not hub.is_destination:
        most_s = np.minimum(most_s, trips.spare_s(pools, trip, pool))
    deadline = direct + (most_s - walk_s + TOLERANCE) / travel.time_unit_s
    drive = hub.drives(job.workers, node)
    # Nobody waits for a pool that is too late should they find no partner in it.
    kept = np.flatnonzero((drive <= deadline) & (most_s >= -TOLERANCE))
    kept = kept[np.lexsort([node[kept], trip[kept], pool[kept]])]
    trip, pool, node = trip[kept], pool[kept], node[kept]
    rider = np.unique(pair_keys(pool, trip), return_inverse=True)[1]
    latest = deadline[kept].clip(max=2**45).astype(np.int64)
    return Points(rider, trip, pool, node, walk_s[kept], drive[kept], latest)


def _near(connection: Connection, chosen: Ints, doors: Ints, walks_m: Floats) -> Columns:
    found = columns(
        connection,
        "SELECT * FROM ridedb_internal.stops_within_walk(%s, %s)",
        [array_text(doors[chosen]), array_text(walks_m[chosen])],
    )
    return found | {"trip": chosen[found["door"]]}


def rounds(points: Points, pools: Pools) -> Iterator[range]:
    """Runs of pools whose searches fit in memory together."""
    pairs = np.bincount(points.pool, minlength=len(pools.leaves_s)) ** 2
    cuts = np.flatnonzero(np.diff((np.cumsum(pairs) - pairs) // _PAIRS_PER_ROUND)) + 1
    return map(range, [0, *cuts], [*cuts, len(pairs)])


def find_hops(
    job: Job, parameters: Parameters, hub: Hub, trips: Trips, points: Points
) -> tuple[Hops, Screened]:
    """Every drive from one rider's point to another's that a best plan could use."""
    if not len(points.rider):
        return Hops(*np.empty((3, 0), np.int64)), Screened(0, 0)
    rider = np.unique(points.rider, return_inverse=True)[1]
    first, second, screened = _screen(job, parameters, trips, points, rider)
    router = FREE_FLOW.router(job.connection, job.workers, points.node)
    bounds = np.searchsorted(rider, np.arange(rider[-1] + 2))
    order = np.lexsort([second, first])
    followers = np.split(second[order], np.searchsorted(first[order], np.arange(1, rider[-1] + 1)))
    task = partial(_hops_of_rider, router, hub.is_destination, points, bounds)
    parts, is_useful, count = [], [], 0
    for hops, is_worth_leaving in job.workers.compute(task, enumerate(followers)):
        parts.append(hops)
        is_useful.append(is_worth_leaving)
        if (count := count + len(hops.before)) > _MOST_HOPS:
            raise RidedbError(
                f"A pool is too big for memory, with over {_MOST_HOPS:,} pairs of drop-off points.",
                "Shorten --pool, --max-walk or --max-delay, or add --max-pool-size 100.",
            )
    hops = Hops(*map(np.concatenate, zip(*parts, strict=True)))
    # For the least delay, a last rider never gets out where staying in gets them home sooner.
    may_leave = np.concatenate(is_useful) | (parameters.objective == "time")
    may_leave[hops.before] |= parameters.max_trips > 2
    return Hops(*(column[may_leave[hops.after]] for column in hops)), screened


def _hops_of_rider(
    router: Router, to_hub: bool, points: Points, bounds: Ints, task: tuple[int, Ints]
) -> tuple[Hops, Flags]:
    """From a rider's points to their followers', and at which of them it is worth getting out."""
    rider, followers = task
    own = np.arange(bounds[rider], bounds[rider + 1])
    _, after = spread(bounds[followers], np.diff(bounds)[followers])
    after = after[points.deadline[after] >= points.drive[own].min()]
    ends = np.concatenate([own, after])
    limit_s = (points.deadline[ends].max() - points.drive[own].min()) * TIME_UNIT_S
    if to_hub:
        time_units = router.table(points.node[ends], points.node[own], limit_s).time_units.T
    else:
        time_units = router.table(points.node[own], points.node[ends], limit_s).time_units
    leave_by = np.where(time_units == UNKNOWN, -1, points.deadline[ends] - time_units)
    row, column = np.nonzero(leave_by[:, len(own) :] >= points.drive[own, None])
    hops = Hops(own[row], after[column], time_units[row, len(own) + column].astype(np.int64))
    return hops, leave_by[:, : len(own)].max(axis=1) <= points.deadline[own]


def _screen(
    job: Job, parameters: Parameters, trips: Trips, points: Points, rider: Ints
) -> tuple[Ints, Ints, Screened]:
    given = [rider, points.pool, trips.party[points.trip], trips.door[points.trip], points.node]
    found = columns(
        job.connection,
        "SELECT * FROM ridedb_internal.hub_screen(%s, %s, %s, %s, %s, %s, %s, %s)",
        [*map(array_text, [*given, points.drive, points.deadline]), parameters.seats],
    )
    passes = found["may_follow"] | parameters.no_filter
    first, second = found["first"][passes], found["second"][passes]
    left = len(np.unique(pair_keys(np.minimum(first, second), np.maximum(first, second))))
    return first, second, Screened(len(passes) // 2, len(passes) // 2 - left)
