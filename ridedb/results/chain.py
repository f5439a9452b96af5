"""`ridedb chain`: a run's rides, strung into the fewest vehicles and then the least empty time."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import columns, stage, stage_columns, value
from ridedb.db.speeds import Speeds
from ridedb.db.travel_times import FREE_FLOW, TravelTimes
from ridedb.formats.arrays import Columns, Ints
from ridedb.messages.errors import RidedbError
from ridedb.messages.spoken import listed
from ridedb.results.chain_options import ChainOptions
from ridedb.results.job import Job, open_job
from ridedb.results.matcher import Matcher
from ridedb.results.runs import Run, find_run, stored_chain
from ridedb.results.write import compress_quickly
from ridedb.solvers.chains.model import Rides
from ridedb.solvers.chains.solve import next_rides, vehicles_of

_ROUTES = {
    "source": "int4",
    "target": "int4",
    "seconds": "float8",
    "metres": "float8",
    "path": "text",
}


def chain(
    database: Database,
    matchers: Mapping[str, Matcher],
    run: str | int | None,
    options: ChainOptions,
) -> dict[str, Any]:
    """Store the chain of that run, or of the last that can be chained, and return its figures."""
    with open_job(database, None) as job:
        started = time.perf_counter()
        found = _chainable_run(job, matchers, run)
        rides = columns(
            job.connection, "SELECT * FROM ridedb_internal.rides_to_chain(%s)", [found.id]
        )
        if shares := found.inputs.get("speeds"):
            travel = TravelTimes(
                np.ones(len(rides["id"])), speeds=Speeds(shares, job.region.timezone)
            )
        else:
            travel = TravelTimes(rides["speed_share"])
        following = _link(job, rides, travel, options.max_gap_s)
        with job.phase("write-back"):
            _stage_links(job, rides, travel, following)
            compress_quickly(job.connection)
            job.connection.execute(
                "SELECT ridedb_internal.store_chain(%s, %s)", [found.id, options.max_gap_s]
            )
        figures = stored_chain(job.connection, found)
    seconds = time.perf_counter() - started
    return {"run": found.id, **figures, "seconds": seconds, "traffic": found.summary["traffic"]}


def _chainable_run(job: Job, matchers: Mapping[str, Matcher], run: str | int | None) -> Run:
    names = [name for name, matcher in matchers.items() if matcher.can_be_chained]
    remedy = f"Runs of {listed(names)} can be chained. See `ridedb runs` and `ridedb match`."
    if run is None:
        query = "SELECT max(id) FROM ridedb.runs WHERE matcher = ANY(%s)"
        if (run := value(job.connection, query, [names])) is None:
            raise RidedbError("This database has no run that can be chained.", remedy)
    found = find_run(job.connection, run)
    if found.matcher not in names:
        raise RidedbError(f"Run {found.id} is of {found.matcher}, and cannot be chained.", remedy)
    if found.inputs["streets"] != job.region.streets_version:
        raise RidedbError(
            f"Run {found.id} was made on other streets than those loaded now.",
            "Match its set again, and chain the new run.",
        )
    return found


def _link(job: Job, rides: Columns, travel: TravelTimes, max_gap_s: float) -> Ints:
    if not len(rides["id"]):
        return np.zeros(0, np.int64)
    nodes = rides["start_node"], rides["end_node"]
    with job.phase("routing"):
        router = travel.router(job.connection, job.workers, np.concatenate(nodes))
    zero_s = float(np.floor(rides["start_s"].min()))
    timed = Rides(
        *nodes, rides["start_s"] - zero_s, rides["end_s"] - zero_s, np.asarray(travel.time_unit_s)
    )
    clock = travel.clock(zero_s, rides["end_s"].max())
    with job.phase("chaining") as bar:
        return next_rides(
            timed,
            max_gap_s,
            router,
            clock,
            job.workers.compute,
            lambda vehicles: bar.relabel(f"Chaining: {vehicles:,} vehicles"),
        )


def _stage_links(job: Job, rides: Columns, travel: TravelTimes, following: Ints) -> None:
    """The temporary tables that ridedb_internal.store_chain reads."""
    before = np.flatnonzero(following >= 0)
    after = following[before]
    source, empty_s = np.full(len(following), -1), np.zeros(len(following))
    source[after] = rides["end_node"][before]
    free_flow, routes = FREE_FLOW.routes(job.workers, source[after], rides["start_node"][after])
    empty_s[after] = travel[before].drive_from_s(rides["end_s"][before], free_flow.seconds)
    links = {"ride_id": rides["id"], "vehicle": vehicles_of(following), "empty_s": empty_s}
    links |= {"n": np.arange(len(following)), "source": source, "target": rides["start_node"]}
    stage_columns(job.connection, "chain_links", links)
    stage(job.connection, "chain_routes", _ROUTES, routes)
