"""Asking the database for many routes at once, spread over the workers."""

from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ridedb.db.queries import Connection, array_text, columns, stacked
from ridedb.db.tasks import Workers
from ridedb.formats.arrays import Columns, Floats, Ints

Metric = Literal["drive", "shortest", "walk"]

# A task builds graphs of its own, so it should have many sources; but not more pairs than this.
_SOURCES_PER_TASK = 400
_PAIRS_PER_TASK = 200_000
_PATHS_PER_TASK = 5_000


class Costs(NamedTuple):
    """Free-flow times and lengths; infinite where there is no route. A walk's time is NaN."""

    seconds: Floats
    metres: Floats


class Drive(NamedTuple):
    """A best route, as ridedb_internal.route_paths gives it, with its path as text."""

    source: int
    target: int
    seconds: float
    metres: float
    path: str


class Pairs(NamedTuple):
    """Pairs of nodes, each with the most that its route may cost, or NaN."""

    sources: Ints
    targets: Ints
    limits: Floats

    def as_arguments(self) -> list[str]:
        return [array_text(each) for each in self]


def pair_keys(sources: Ints, targets: Ints) -> Ints:
    """One number for each pair of nodes, which sorts by source."""
    return sources << 32 | targets


def split_by_source(
    sources: Ints, targets: Ints, limits: Floats | None = None, pairs_each: int = _PAIRS_PER_TASK
) -> list[Pairs]:
    """The distinct pairs as tasks. Close node ids lie close together, so a task stays local."""
    keys, pair = np.unique(pair_keys(sources, targets), return_inverse=True)
    widest = np.full(len(keys), np.nan if limits is None else -np.inf)
    if limits is not None:
        with np.errstate(invalid="ignore"):  # NaN, which is no limit, is meant to win
            np.maximum.at(widest, pair, limits)
    starts, ends = keys >> 32, keys & 0xFFFFFFFF
    _, first, source = np.unique(starts, return_index=True, return_inverse=True)
    parts = max(1, round(len(first) / _SOURCES_PER_TASK), -(-len(keys) // pairs_each))
    work = source / max(1, len(first)) + first[source] / max(1, len(keys))
    cuts = np.flatnonzero(np.diff((work * parts / 2).astype(np.int64))) + 1
    split = zip(np.split(starts, cuts), np.split(ends, cuts), np.split(widest, cuts), strict=True)
    return [Pairs(*each) for each in split]


def route_costs(
    workers: Workers, metric: Metric, sources: Ints, targets: Ints, limits: Floats | None = None
) -> Costs:
    """The best route from each source to the target beside it.

    A limit is on the metric's cost, and only saves work: a dearer route may come back as none.
    """
    tasks = split_by_source(sources, targets, limits)
    found = stacked(workers.map(partial(costs_of_pairs, metric=metric), tasks, "Routing"))
    return looked_up(found, sources, targets)


def route_paths(
    workers: Workers, metric: Metric, sources: Ints, targets: Ints, limits: Floats | None = None
) -> list[Drive]:
    """As `route_costs`, but the routes themselves, of the distinct pairs that have one."""
    tasks = split_by_source(sources, targets, limits, _PATHS_PER_TASK)
    found = workers.map(partial(_paths, metric=metric), tasks, "Tracing routes")
    return [route for part in found for route in part]


def costs_along(routes: Sequence[Drive], sources: Ints, targets: Ints) -> Costs:
    """Of the one among those routes from each source to the target beside it."""
    kinds = {"source": np.int64, "target": np.int64, "seconds": float, "metres": float}
    found = {name: np.array([getattr(r, name) for r in routes], kinds[name]) for name in kinds}
    return looked_up(found, sources, targets)


def looked_up(found: Columns, sources: Ints, targets: Ints) -> Costs:
    keys = np.append(pair_keys(found["source"], found["target"]), np.iinfo(np.int64).max)
    order = np.argsort(keys)
    wanted = pair_keys(sources, targets)
    row = order[np.searchsorted(keys, wanted, sorter=order)]
    row[keys[row] != wanted] = len(keys) - 1
    return Costs(np.append(found["seconds"], np.inf)[row], np.append(found["metres"], np.inf)[row])


def _paths(connection: Connection, pairs: Pairs, metric: Metric) -> list[Drive]:
    found = connection.execute(
        "SELECT source, target, seconds, metres, path::text"
        " FROM ridedb_internal.route_paths(%s, %s, %s, %s)",
        [metric, *pairs.as_arguments()],
        binary=True,
    )
    return [Drive(*row) for row in found.fetchall()]


def costs_of_pairs(connection: Connection, pairs: Pairs, metric: Metric) -> Columns:
    return columns(
        connection,
        "SELECT source, target, seconds, metres FROM ridedb_internal.route_costs(%s, %s, %s, %s)",
        [metric, *pairs.as_arguments()],
    )
