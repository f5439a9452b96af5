"""Trips as the solvers take them, and the drives between their stops."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ridedb.arrays import Columns, Floats, Ints
from ridedb.db.queries import Connection, array_text, columns, value
from ridedb.db.routing import drive_axes, route_costs
from ridedb.db.tasks import batches
from ridedb.matchers.trips.demand import Demand, Ways
from ridedb.matchers.trips.parameters import Parameters
from ridedb.results.job import Job
from ridedb.solvers.rides.model import RIDE_S, TICK_S, UNKNOWN, Drives, Rules, Trips
from ridedb.solvers.rides.screen import Wanted, drives_of_neighbours, drives_on_the_way

# A table of all pairs of this many nodes takes 200 MB for each measure.
MOST_TABLE_NODES = 7000
# Past this many drives, only those between trips that are alike are routed.
MOST_DRIVES = 6_000_000
# Routing the pairs costs about this many rows of a table for any two stops that overlap in time.
_ROWS_PER_PAIR = 4
_FEW_ROWS = 200_000
_ROWS_PER_TASK = 250_000
_TASKS_AT_ONCE = 32
NODES_FOR_LANDMARKS = 100


@dataclass(frozen=True)
class Problem:
    """The solvers' trip t is the demand's row[t], end e is way[e], and node n is nodes[n]."""

    trips: Trips
    rules: Rules
    row: Ints
    way: Ints
    nodes: Ints
    way_s: Floats  # the direct drive to each end
    epoch_s: float
    speed_share: float


def problem_of(demand: Demand, ways: Ways, parameters: Parameters, share: float) -> Problem:
    """Every trip of the demand must have a length."""
    row = np.argsort(demand.depart_s, kind="stable")
    way = np.argsort(np.argsort(row)[ways.trip], kind="stable")
    nodes = np.union1d(demand.origin, ways.node)
    epoch_s = float(np.floor(demand.depart_s.min())) if len(row) else 0.0
    depart_s = demand.depart_s - epoch_s
    by_distance = parameters.objective == "distance"
    ride_cost = RIDE_S if parameters.objective == "rides" else 0.0
    people: dict[str, int] = {}
    trips = Trips(
        origin=np.searchsorted(nodes, demand.origin[row]),
        first_end=np.concatenate([[0], np.cumsum(np.bincount(ways.trip)[row])]),
        ends=np.searchsorted(nodes, ways.node[way]),
        opens_s=depart_s[row] - parameters.max_early_s,
        closes_s=(depart_s + demand.direct_s + demand.delay_s(parameters))[row],
        party=demand.party[row],
        person=np.array([people.setdefault(each, len(people)) for each in demand.person[row]], int),
        may_drive=demand.role[row] != "rider",
        may_ride=demand.role[row] != "driver",
        alone_cost=ride_cost + (demand.direct_m if by_distance else demand.direct_s)[row],
    )
    rules = Rules(
        seats=parameters.seats,
        most_trips=parameters.max_trips,
        stop_s=parameters.stop_time_s,
        tick_s=TICK_S / share,
        has_drivers=any(demand.role[:1]),
        by_distance=by_distance,
        ride_cost=ride_cost,
    )
    return Problem(trips, rules, row, way, nodes, ways.seconds[way], epoch_s, share)


def find_drives(job: Job, problem: Problem, *, screen: bool) -> tuple[Drives, bool]:
    """The drives between stops, and whether they are all that any ride could need."""
    trips, nodes = problem.trips, problem.nodes
    share = problem.speed_share
    street_nodes = value(job.connection, "SELECT count(*) FROM ridedb_internal.nodes")
    if len(nodes) <= MOST_TABLE_NODES and street_nodes * len(nodes) <= _rows_for_pairs(trips):
        return _table(job, problem, max(1, _ROWS_PER_TASK // street_nodes)), True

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


def overlapping_pairs(trips: Trips) -> int:
    """How many pairs of trips have windows that overlap."""
    begun = np.searchsorted(trips.opens_s, trips.closes_s, side="right")
    return int((begun - np.arange(len(begun)) - 1).sum())


def _rows_for_pairs(trips: Trips) -> float:
    """About how many rows of a table cost as much as screening and routing pairs of stops."""
    stops_each = 1 + len(trips.ends) / max(1, len(trips.origin))
    pairs = overlapping_pairs(trips) * stops_each**2
    return _ROWS_PER_PAIR * pairs + _FEW_ROWS


def _table(job: Job, problem: Problem, sources_per_task: int) -> Drives:
    nodes, size = problem.nodes, len(problem.nodes)
    longest_s = (problem.trips.closes_s - problem.trips.opens_s).max(initial=0)
    limit_s = longest_s * problem.speed_share + 1e-3
    ticks = np.full((size, size), UNKNOWN, np.int32)
    lengths = np.full((size, size), UNKNOWN, np.int32) if problem.rules.by_distance else ticks
    measures = "ticks, centimetres" if problem.rules.by_distance else "ticks"
    task = partial(_rows, targets=array_text(nodes), limit_s=limit_s, measures=measures)
    number = np.zeros(nodes.max(initial=0) + 1, np.int64)
    number[nodes] = np.arange(size)
    tasks = [array_text(nodes[part]) for part in batches(size, sources_per_task) if size]
    # A few tasks at a time, as their answers take several times the room that they fill.
    for some in batches(len(tasks), _TASKS_AT_ONCE):
        for found in job.workers.map(task, tasks[some], "Routing between stops"):
            cells = number[found["source"]], number[found["target"]]
            ticks[cells], lengths[cells] = found["ticks"], found.get("centimetres", found["ticks"])
    np.fill_diagonal(ticks, 0)
    np.fill_diagonal(lengths, 0)
    first = np.arange(size + 1) * size
    return Drives(first, np.empty(0, np.int32), ticks.ravel(), lengths.ravel())


def _rows(
    connection: Connection, sources: str, targets: str, limit_s: float, measures: str
) -> Columns:
    query = f"SELECT source, target, {measures} FROM ridedb_internal.drive_rows(%s, %s, %s)"
    return columns(connection, query, [sources, targets, limit_s])


def _routed(job: Job, problem: Problem, wanted: Wanted) -> Drives:
    nodes, share = problem.nodes, problem.speed_share
    limit_s = wanted.limit_s * share + 1e-3
    costs = route_costs(job.workers, "drive", nodes[wanted.source], nodes[wanted.target], limit_s)
    known = costs.seconds < UNKNOWN * TICK_S
    ticks = np.round(costs.seconds[known] / TICK_S).astype(np.int32)
    return Drives(
        np.searchsorted(wanted.source[known], np.arange(len(nodes) + 1)),
        wanted.target[known].astype(np.int32),
        ticks,
        np.round(costs.metres[known] * 100).astype(np.int32)
        if problem.rules.by_distance
        else ticks,
    )
