"""Where each rider can get out, and the drives from one such point to another.

A rider is a trip in one pool: a trip that may roll over is a rider in each pool that it may wait
for, as their speeds differ. Many pools are searched at once, because building a graph is dear.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ridedb.arrays import Columns, Flags, Floats, Ints, spread
from ridedb.db.queries import Connection, array_text, columns, stacked
from ridedb.db.routing import pair_keys
from ridedb.db.tasks import batches
from ridedb.errors import RidedbError
from ridedb.matchers.hub.parameters import Parameters
from ridedb.matchers.hub.pools import TICK_S, Hub, Pools, Trips
from ridedb.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.solvers.taxis.routes import Hops

_DOORS_PER_TASK = 600
_PAIRS_PER_TASK = 150_000
_SOURCES_PER_TASK = 1500
# Pairs of points that are held at once, each in several arrays.
_PAIRS_PER_ROUND = 15_000_000
_MOST_PAIRS = 20_000_000
_NO_ROUTE = 2**60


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
    near = stacked(job.workers.map(partial(_near, trips=trips), parts, "Finding drop-off points"))
    own_pool = trips.pool[near["trip"]]
    at, pool = spread(own_pool, pools.last_chance[own_pool] - own_pool + 1)
    trip, node = near["trip"][at], near["node"][at]
    walk_s = near["walk_m"][at] / parameters.walk_speed_mps
    spare_s = (trips.delay_s[trip] - walk_s + TOLERANCE) * pools.speed_share[pool]
    deadline = hub.tree[trips.door[trip]] * (1 + trips.delay_share[trip]) + spare_s / TICK_S
    kept = np.flatnonzero(hub.tree[node] <= deadline)
    kept = kept[np.lexsort([node[kept], trip[kept], pool[kept]])]
    trip, pool, node = trip[kept], pool[kept], node[kept]
    rider = np.unique(pair_keys(pool, trip), return_inverse=True)[1]
    latest = deadline[kept].clip(max=2**45).astype(np.int64)
    return Points(rider, trip, pool, node, walk_s[kept], hub.tree[node], latest)


def _near(connection: Connection, chosen: Ints, trips: Trips) -> Columns:
    found = columns(
        connection,
        "SELECT * FROM ridedb_internal.hub_drop_offs(%s, %s)",
        [array_text(trips.door[chosen]), array_text(trips.walk_m[chosen])],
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
    _, starts, rider, counts = np.unique(
        points.rider, return_index=True, return_inverse=True, return_counts=True
    )
    first, second, screened = _screen(job, parameters, trips, points, rider)
    search = partial(_losses, job, hub, not parameters.no_filter, points)

    # One search a rider, from all of their points at once: which points of others can come before?
    slack = points.deadline - points.drive
    most_slack = np.maximum.reduceat(slack, starts)
    handicap = most_slack[rider] - slack
    pair, before = _spread_within_memory(starts[first], counts[first])
    own = np.flatnonzero(np.isin(rider, second))
    lost = search(
        np.concatenate([before, own]), np.concatenate([second[pair], rider[own]]), rider, handicap
    )
    fits = lost[: len(before)] <= most_slack[second[pair]]
    before, after_rider = before[fits], second[pair][fits]

    # For the least delay, a last rider never gets out where staying in gets them home sooner.
    is_useful = np.full(len(rider), parameters.objective == "time")
    is_useful[own[lost[len(fits) :] >= handicap[own]]] = True
    if parameters.max_trips > 2:
        is_useful[before] = True

    # Then one search a node, for the exact drives from those points.
    useful = np.flatnonzero(is_useful)
    useful_counts = np.bincount(rider[useful], minlength=len(starts))
    useful_starts = np.cumsum(useful_counts) - useful_counts
    pair, at = _spread_within_memory(useful_starts[after_rider], useful_counts[after_rider])
    in_time = points.drive[before[pair]] <= points.deadline[useful[at]]
    before, after = before[pair[in_time]], useful[at[in_time]]
    lost = search(before, after)
    kept = np.flatnonzero(lost <= slack[after])
    kept = kept[np.lexsort([after[kept], before[kept]])]
    before, after = before[kept], after[kept]
    return Hops(before, after, lost[kept] + points.drive[after] - points.drive[before]), screened


def _spread_within_memory(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    if counts.sum() > _MOST_PAIRS:
        raise RidedbError(
            f"A pool is too big for memory: it has {counts.sum():,} pairs of drop-off points.",
            "Shorten --pool, --max-walk or --max-delay, or add --max-pool-size 100.",
        )
    return spread(starts, counts)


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


def _losses(
    job: Job,
    hub: Hub,
    is_clipped: bool,
    points: Points,
    before: Ints,
    after: Ints,
    rider: Ints | None = None,
    handicap: Ints | None = None,
) -> Ints:
    """The ticks lost by passing each point of `before` on the way to the one in `after`.

    Given each point's `rider`, `after` holds riders, and a way to a point adds its handicap.
    """
    source = points.node if rider is None else len(hub.tree) + rider
    ends = points.node[after] if rider is None else len(hub.tree) + after
    keys, pair = np.unique(pair_keys(ends, points.node[before]), return_inverse=True)
    ends, starts = keys >> 32, keys & 0xFFFFFFFF
    lost = np.where(ends == starts, 0, _NO_ROUTE)
    sources, first, pairs = np.unique(ends, return_index=True, return_counts=True)

    tasks = []
    for chosen in _tasks(sources, pairs, source, points):
        asked = spread(first[chosen], pairs[chosen])[1]
        own = np.isin(source, sources[chosen])
        joins = [source[:0]] * 2 if handicap is None else [source[own], handicap[own]]
        tasks.append([points.node[own], points.deadline[own], *joins, starts[asked], ends[asked]])
    search = partial(_search, hub=hub, is_clipped=is_clipped)
    for found in job.workers.map(search, tasks, "Searching between drop-off points"):
        lost[np.searchsorted(keys, pair_keys(found["after"], found["before"]))] = found["lost"]
    return lost[pair]


def _tasks(sources: Ints, pairs: Ints, source_of_point: Ints, points: Points) -> list[Ints]:
    """Sources that lie close together, with the far ones apart, as they need a larger graph."""
    if not len(sources):
        return []
    listed, first = np.unique(source_of_point, return_index=True)
    point = first[np.searchsorted(listed, sources)]
    is_far = points.drive[point] > 1.5 * np.median(points.drive[point])
    order = np.lexsort([points.node[point], is_far])
    work = np.cumsum(pairs[order] / _PAIRS_PER_TASK + 1 / _SOURCES_PER_TASK)
    part = (work / work[-1] * np.ceil(work[-1]) * (1 - 1e-9)).astype(np.int64)
    is_cut = (np.diff(part) > 0) | (np.diff(is_far[order]) & (len(sources) > 100))
    return np.split(order, np.flatnonzero(is_cut) + 1)[::-1]


def _search(connection: Connection, task: list[object], hub: Hub, is_clipped: bool) -> Columns:
    return columns(
        connection,
        "SELECT * FROM ridedb_internal.hub_losses(%s, %s, %s, %s, %s, %s, %s, %s, %s, %s)",
        [hub.node, hub.is_destination, hub.tree_text, is_clipped, *map(array_text, task)],
    )
