"""The drives between the trips' stops: a table of all, or the pairs that a ride could need."""

from functools import partial

import numpy as np

from ridedb.db.queries import array_text, columns
from ridedb.db.tasks import batches
from ridedb.matchers.trips.problem import Problem
from ridedb.results.job import Job
from ridedb.solvers.drives import Drives, Measures, Router
from ridedb.solvers.rides.screen import drives_of_neighbours, drives_on_the_way

# A table of all pairs of this many nodes takes 200 MB for each measure.
MOST_TABLE_NODES = 7000
# Past this many drives, only those between trips that are alike are routed.
MOST_DRIVES = 6_000_000
_ROWS_PER_TASK = 500

_PLANE_S = """
    SELECT x / rate AS east_s, y / rate AS north_s
    FROM ridedb_internal.nodes, ridedb_internal.straight_line_bounds
    WHERE id = ANY(%s::int[]) AND metric = 'drive' ORDER BY id
"""


def find_drives(job: Job, problem: Problem) -> tuple[Drives, bool]:
    """The drives between stops, and whether they are all that any ride could need."""
    trips, nodes, travel = problem.trips, problem.nodes, problem.travel
    router = travel.router(job.connection, job.workers, nodes)
    if len(nodes) <= MOST_TABLE_NODES:
        return _table(job, problem, router), True

    given = (trips, problem.way_s, problem.rules.time_unit_s, router, nodes)
    wanted = drives_on_the_way(*given, MOST_DRIVES, job.workers.compute)
    has_all = wanted is not None
    if wanted is None:
        plane_s = np.column_stack(
            [*columns(job.connection, _PLANE_S, [array_text(nodes)]).values()]
        )
        wanted = drives_of_neighbours(
            trips, travel.driving_s(plane_s), problem.rules.has_drivers, MOST_DRIVES
        )
    limits_s = travel.search_limit_s(wanted.limit_s)
    found = router.pairs(nodes[wanted.source], nodes[wanted.target], limits_s)
    first = np.searchsorted(wanted.source, np.arange(len(nodes) + 1))
    return Drives(first, wanted.target.astype(np.int32), *_wanted(problem, found)), has_all


def _table(job: Job, problem: Problem, router: Router) -> Drives:
    nodes, size = problem.nodes, len(problem.nodes)
    longest_s = (problem.trips.closes_s - problem.trips.opens_s).max(initial=0)
    task = partial(router.table, targets=nodes, limit_s=problem.travel.search_limit_s(longest_s))
    time_units, lengths = _wanted(problem, Measures(*np.empty((2, size, size), np.int32)))
    parts = batches(size, _ROWS_PER_TASK)
    for part, found in zip(
        parts, job.workers.compute(task, (nodes[p] for p in parts)), strict=True
    ):
        time_units[part], lengths[part] = _wanted(problem, found)
    return Drives(
        np.arange(size + 1) * size, np.empty(0, np.int32), time_units.ravel(), lengths.ravel()
    )


def _wanted(problem: Problem, found: Measures) -> Measures:
    """Where only time matters, the time units serve as lengths too."""
    return found if problem.rules.by_distance else Measures(found.time_units, found.time_units)
