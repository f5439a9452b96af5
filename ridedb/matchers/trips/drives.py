"""The drives between the trips' stops: a table of all, or the pairs that a ride could need."""

from functools import partial

import numpy as np

from ridedb.arrays import Columns
from ridedb.db.queries import Connection, array_text, columns, stacked, value
from ridedb.db.routing import drive_axes, route_costs
from ridedb.db.tasks import batches
from ridedb.matchers.trips.problem import Problem, overlapping_pairs
from ridedb.results.job import Job
from ridedb.solvers.drives import UNKNOWN, Drives
from ridedb.solvers.rides.model import Trips
from ridedb.solvers.rides.screen import Wanted, drives_of_neighbours, drives_on_the_way

# A table of all pairs of this many nodes takes 200 MB for each measure.
MOST_TABLE_NODES = 7000
# Past this many drives, only those between trips that are alike are routed.
MOST_DRIVES = 6_000_000
# Routing the pairs costs about this many rows of a table for any two stops that overlap in time.
_ROWS_PER_PAIR = 6
_FEW_ROWS = 200_000
_ROWS_PER_TASK = 250_000
_TASKS_AT_ONCE = 32
# Links between stops pay where that share of the nodes are stops, unless each has too many.
LINKED_SHARES = (0.15, 0.6)
_MOST_LINKS_EACH = 100
NODES_FOR_LANDMARKS = 100
_ROUNDING_S = 1e-3


def find_drives(job: Job, problem: Problem, *, screen: bool) -> tuple[Drives, bool]:
    """The drives between stops, and whether they are all that any ride could need."""
    trips, nodes = problem.trips, problem.nodes
    share = problem.speed_share
    street_nodes = value(job.connection, "SELECT count(*) FROM ridedb_internal.nodes")
    if len(nodes) <= MOST_TABLE_NODES and street_nodes * len(nodes) <= _rows_for_pairs(trips):
        return _table(job, problem, street_nodes), True

    kinds = ["straight", "from", "to"] if len(nodes) >= NODES_FOR_LANDMARKS else ["straight"]
    position_s, slack_s = drive_axes(job.workers, nodes, kinds if screen else [])
    wanted = drives_on_the_way(
        trips, problem.way_s, position_s / share, slack_s / share, MOST_DRIVES
    )
    if wanted is not None:
        return _routed(job, problem, wanted), True
    # The first and the fifth straight axis point east and north.
    plane_s = drive_axes(job.workers, nodes, ["straight"])[0][:, [1, 5]] / share
    wanted = drives_of_neighbours(trips, plane_s, problem.rules.has_drivers, MOST_DRIVES)
    return _routed(job, problem, wanted), False


def _rows_for_pairs(trips: Trips) -> float:
    """About how many rows of a table cost as much as screening and routing pairs of stops."""
    stops_each = 1 + len(trips.ends) / max(1, len(trips.origin))
    pairs = overlapping_pairs(trips) * stops_each**2
    return _ROWS_PER_PAIR * pairs + _FEW_ROWS


def _table(job: Job, problem: Problem, street_nodes: int) -> Drives:
    nodes, size = problem.nodes, len(problem.nodes)
    ticks = np.full((size, size), UNKNOWN, np.int32)
    lengths = np.full((size, size), UNKNOWN, np.int32) if problem.rules.by_distance else ticks
    measures = "ticks, centimetres" if problem.rules.by_distance else "ticks"
    longest_s = (problem.trips.closes_s - problem.trips.opens_s).max(initial=0)
    limit_s = longest_s * problem.speed_share + _ROUNDING_S
    links = _links(job, problem, street_nodes, limit_s)
    task = partial(_rows, arguments=[limit_s, array_text(nodes), *links], measures=measures)
    parts = batches(size, max(1, _ROWS_PER_TASK // (size if links else street_nodes)))
    tasks = [array_text(nodes[part]) for part in parts if size]

    number = np.zeros(nodes.max(initial=0) + 1, np.int64)
    number[nodes] = np.arange(size)
    # A few tasks at a time, as their answers take several times the room that they fill.
    for some in batches(len(tasks), _TASKS_AT_ONCE):
        for found in job.workers.map(task, tasks[some], "Routing between stops"):
            cells = number[found["source"]], number[found["target"]]
            ticks[cells], lengths[cells] = found["ticks"], found.get("centimetres", found["ticks"])
    np.fill_diagonal(ticks, 0)
    np.fill_diagonal(lengths, 0)
    return Drives(np.arange(size + 1) * size, np.empty(0, np.int32), ticks.ravel(), lengths.ravel())


def _links(job: Job, problem: Problem, street_nodes: int, limit_s: float) -> list[str]:
    """The graph of the stops alone, or nothing if the streets are quicker to search."""
    nodes = problem.nodes
    if not LINKED_SHARES[0] < len(nodes) / street_nodes <= LINKED_SHARES[1]:
        return []
    parts = batches(len(nodes), max(1, 8 * _ROWS_PER_TASK // street_nodes))
    tasks = [[array_text(nodes[part]), array_text(nodes), limit_s] for part in parts]
    found = stacked(job.workers.map(_links_from, tasks, "Linking stops"))
    is_sparse = 0 < len(found["source"]) <= _MOST_LINKS_EACH * len(nodes)
    return [array_text(column) for column in found.values()] if is_sparse else []


def _links_from(connection: Connection, arguments: list[object]) -> Columns:
    return columns(connection, "SELECT * FROM ridedb_internal.stop_links(%s, %s, %s)", arguments)


def _rows(connection: Connection, sources: str, arguments: list[object], measures: str) -> Columns:
    places = ", %s" * len(arguments)
    query = f"SELECT source, target, {measures} FROM ridedb_internal.drive_rows(%s{places})"
    return columns(connection, query, [sources, *arguments])


def _routed(job: Job, problem: Problem, wanted: Wanted) -> Drives:
    nodes, share = problem.nodes, problem.speed_share
    limit_s = wanted.limit_s * share + _ROUNDING_S
    costs = route_costs(job.workers, "drive", nodes[wanted.source], nodes[wanted.target], limit_s)
    drives = Drives.of(wanted.source, wanted.target, *costs, len(nodes))
    return drives if problem.rules.by_distance else drives._replace(lengths=drives.ticks)
