"""Running a matcher: what it is given, and what happens to its plan."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from psycopg.types.json import Jsonb

from ridedb.db import locks
from ridedb.db.database import Database
from ridedb.db.queries import Connection, records, value
from ridedb.db.region import DemandSet, Region, require_region, require_set
from ridedb.db.speeds import Speeds, speeds_for
from ridedb.db.tasks import Workers, open_workers
from ridedb.messages import progress
from ridedb.messages.spoken import listed
from ridedb.options.congestion import HOURLY, traffic
from ridedb.results.matcher import Matcher
from ridedb.results.parameters import RunParameters
from ridedb.results.plan import Plan
from ridedb.results.summary import totals
from ridedb.results.top_line import qualified, set_size
from ridedb.results.write import write_plan

_RIDE_LIMITS = """
    SELECT count(depart_by) AS depart_by, count(arrive_after) AS arrive_after,
        count(max_ride_s) AS max_ride, count(nullif(stop_time_s, 0)) AS stop_time,
        count(coalesce(depart_by, arrive_after))
            FILTER (WHERE depart_at IS NULL AND arrive_at IS NULL) AS untimed
    FROM ridedb.trips WHERE set_name = %s
"""


@dataclass
class Job:
    """The database as a matcher sees it. Its inputs hold still while the job lasts."""

    connection: Connection
    workers: Workers
    region: Region
    set_name: str | None
    set_versions: dict[str, str] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)
    speeds: Speeds | None = None  # if the run follows them

    def use_set(self, kind: str, name: str | None = None) -> DemandSet:
        """The set to be matched, or another by name. The run records its version."""
        found = require_set(self.connection, name or self.set_name or "", kind)
        self.set_versions[found.name] = found.version
        return found

    @contextmanager
    def phase(self, name: str) -> Iterator[progress.Bar]:
        started = time.perf_counter()
        with progress.bar(name.capitalize()) as bar:
            yield bar
        self.timings[name] = self.timings.get(name, 0.0) + time.perf_counter() - started


class Planned(NamedTuple):
    plan: Plan
    set_versions: dict[str, str]
    timings: dict[str, float]
    seconds: float
    speeds: Speeds | None


@contextmanager
def open_job(
    database: Database, set_name: str | None, *, use_index: bool = True, only_reads: bool = False
) -> Iterator[Job]:
    """Without `use_index`, pgRouting answers every question about routes, whoever asks it."""
    with (
        database.using(only_reads=only_reads) as connection,
        open_workers(database, use_index=use_index) as workers,
    ):
        if not use_index:
            connection.execute("SET LOCAL ridedb.use_index = off")
        locks.hold(connection, locks.ROWS_LOCK, shared=True)
        yield Job(connection, workers, require_region(connection), set_name)


def run_matcher(
    database: Database, matcher: Matcher, set_name: str | None, parameters: RunParameters
) -> dict[str, Any]:
    """Make a plan and store it, all or nothing, and return its summary."""
    with open_job(database, set_name) as job:
        warn_of_ignored_limits(job, matcher)
        return store_run(job, matcher, parameters, make_plan(job, matcher, parameters))


def warn_of_ignored_limits(job: Job, matcher: Matcher) -> None:
    if not matcher.ignores_ride_limits:
        return
    (counted,) = records(job.connection, _RIDE_LIMITS, [job.set_name])
    untimed = counted.pop("untimed")
    if names := [name for name, count in counted.items() if count]:
        progress.log.warning(
            f"`match {matcher.name}` does not keep the {listed(names)} of the trips of"
            f" '{job.set_name}'; `match fleet` does."
            + f" That leaves {untimed:,} of them without a time."
            * bool(untimed)
        )


def make_plan(job: Job, matcher: Matcher, parameters: RunParameters) -> Planned:
    plan = matcher.plan  # imported before the clock starts
    started = time.perf_counter()
    job.speeds = speeds_for(job.connection, parameters)
    made = plan(job, parameters)
    return Planned(made, job.set_versions, job.timings, time.perf_counter() - started, job.speeds)


def store_run(
    job: Job, matcher: Matcher, parameters: RunParameters, planned: Planned
) -> dict[str, Any]:
    """Store a plan, which another job may have made, and return its summary."""
    plan, set_versions, job.timings, planning_s, speeds = planned
    inputs: dict[str, object] = {"sets": set_versions, "wait_sign": matcher.wait_sign(parameters)}
    if speeds:
        parameters, inputs["speeds"] = parameters.but(congestion=HOURLY), speeds.shares
    started = time.perf_counter()
    with job.phase("write-back"):
        run_id = value(
            job.connection,
            "INSERT INTO ridedb.runs"
            " (matcher, set_name, parameters, summary, timings, inputs, timezone, metric)"
            " VALUES (%s, %s, %s, '{}', '{}', ridedb_internal.input_versions() || %s, %s, %s)"
            " RETURNING id",
            [
                *(matcher.name, job.set_name, Jsonb(parameters.typed)),
                *(Jsonb(inputs), job.region.timezone.key, plan.metric),
            ],
        )
        write_plan(job.connection, job.workers, run_id, plan)
        figures = totals(job.connection, run_id, parameters)
    seconds = planning_s + time.perf_counter() - started
    summary = {
        "run": run_id,
        "matcher": matcher.name,
        **figures,
        "optimal": plan.optimal,
        "gap": plan.gap,
        "seconds": seconds,
        "traffic": traffic(parameters.typed["congestion"]),
    }
    for name, figure in plan.own_figures.items():
        summary[name] = figure(summary) if callable(figure) else figure
    sampled_from = plan.sampled_from
    if parameters.sample and sampled_from is None:
        sampled_from = set_size(job.connection, matcher, job.set_name)
    summary = qualified(job.connection, matcher, parameters, summary, sampled_from)
    job.connection.execute(
        "UPDATE ridedb.runs SET summary = %s, timings = %s WHERE id = %s",
        [Jsonb(summary), Jsonb(job.timings), run_id],
    )
    return summary
