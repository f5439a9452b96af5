"""Re-checking a stored plan against the streets and its matcher's limits."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import columns, rows, stage_columns, value
from ridedb.db.routing import Metric, route_costs
from ridedb.db.speeds import Speeds
from ridedb.formats.arrays import only
from ridedb.results.chain_checks import broken_by_chain
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.directions import by_direction
from ridedb.results.job import Job, open_job
from ridedb.results.matcher import Matcher
from ridedb.results.parameters import RunParameters
from ridedb.results.plan import Reason
from ridedb.results.runs import LAST, Run, find_run
from ridedb.results.summary import totals

# Stored times are rounded to microseconds and sums of them a little more.
ROUNDING_S = 1e-3


class Violation(NamedTuple):
    rule: str
    subject: str  # "trip 7", "ride 12" or "run 3"
    detail: str


class InputsChanged(Exception):
    """The run's limits cannot be judged on today's inputs. The message says which changed."""


@dataclass(frozen=True)
class Verdict:
    run: int
    violations: list[Violation] = field(default_factory=list)
    unchecked: str | None = None  # what could not be checked, and why

    def as_json(self) -> dict[str, Any]:
        return {
            "run": self.run,
            "violations": len(self.violations),
            "details": [violation._asdict() for violation in self.violations],
            "unchecked": self.unchecked,
        }


def verify(database: Database, matchers: Mapping[str, Matcher], run: str | int = LAST) -> Verdict:
    with open_job(database, None, use_index=False, only_reads=True) as job, job.phase("verifying"):
        stored = find_run(job.connection, run)
        if stored.inputs["streets"] != job.region.streets_version:
            why = "Nothing was checked: the run was made on other streets than those loaded now."
            return Verdict(stored.id, unchecked=why)
        matcher = matchers[stored.matcher]
        parameters = matcher.parameters(**stored.parameters)
        found = list(_common_violations(job, stored, parameters, matcher.changes_speed))
        if matcher.can_be_chained:
            found += map(Violation._make, broken_by_chain(job, stored))
        try:
            reopen(job, stored)
            found += matcher.checks(job, stored, parameters)
        except InputsChanged as changed:
            return Verdict(stored.id, found, f"The matcher's limits were not checked: {changed}")
        return Verdict(stored.id, found)


def reopen(job: Job, run: Run) -> None:
    """Point the job at the run's set, provided that the run's inputs are as they were."""
    now = value(job.connection, "SELECT ridedb_internal.input_versions()")
    for name, about in (("streets", "the streets"), ("places", "the places or activities")):
        if now[name] != run.inputs[name]:
            raise InputsChanged(f"{about} have changed since the run.")
    for name, version in run.inputs["sets"].items():
        if now["sets"].get(name) != version:
            raise InputsChanged(f"the set '{name}' has changed or gone since the run.")
    job.set_name = run.set_name
    if shares := run.inputs.get("speeds"):
        job.speeds = Speeds(shares, job.region.timezone)


def stored_matches(job: Job, run: Run, trips: list[str] | None = None) -> dict[str, Any]:
    """The run's matches by trip, all or those named, with their times in seconds since 1970."""
    listed = rows(
        job.connection,
        "SELECT trip, person, party, ride_id, shared, reason, place, moved, walk_m, delay_s,"
        " solo_m, solo_s, direct_m, speed_share, from_node, to_node, solo_from_node, solo_to_node,"
        " date_part('epoch', depart_at) AS depart_s, date_part('epoch', arrive_at) AS arrive_s"
        " FROM ridedb.matches WHERE run_id = %(run)s"
        " AND (%(trips)s::text[] IS NULL OR trip = ANY(%(trips)s)) ORDER BY id",
        {"run": run.id, "trips": trips},
    )
    return {match.trip: match for match in listed}


def coverage_violations(expected: Iterable[str], stored: Iterable[str]) -> Iterator[Violation]:
    """Every trip that the matcher took up has an outcome, and no other."""
    wanted, found = set(expected), set(stored)
    for trip in sorted(wanted - found):
        yield Violation("coverage", f"trip {trip}", "It has no outcome.")
    for trip in sorted(found - wanted):
        yield Violation("coverage", f"trip {trip}", "It is not one of the trips to be matched.")


def _common_violations(
    job: Job, run: Run, parameters: RunParameters, changes_speed: bool
) -> Iterator[Violation]:
    _route_afresh(job, run)
    speeds = RecordedSpeeds.of(run)
    if parameters.is_hourly != bool(speeds):
        yield Violation("congestion", f"run {run.id}", "Its speeds do not fit its --congestion.")
    if speeds and changes_speed:
        yield from map(Violation._make, speeds.broken_by_rides(job.connection, run))
    share = None if speeds else parameters.congestion_share
    walk_speed_mps = parameters.values.get("walk_speed") or run.summary.get("walk_speed_mps")
    for check, arguments in (
        ("ride_violations(%s, %s, %s)", [share, not (speeds and changes_speed)]),
        ("leg_violations(%s, %s)", [walk_speed_mps]),
        ("match_violations(%s, %s)", [share]),
    ):
        query = f"SELECT * FROM ridedb_internal.{check} ORDER BY subject, rule"
        yield from map(Violation._make, job.connection.execute(query, [run.id, *arguments]))
    for trip, reason in job.connection.execute(
        "SELECT trip, reason FROM ridedb.matches WHERE run_id = %s AND reason <> ALL(%s)",
        [run.id, [each.value for each in Reason]],
    ):
        yield Violation("reason", f"trip {trip}", f"'{reason}' is not a known reason.")
    for name, total in totals(job.connection, run.id, parameters).items():
        yield from figure_violations(run, name, total)


def share_violations(subject: str, stored: float, due: float) -> Iterator[Violation]:
    if abs(stored - due) > 1e-6:
        yield Violation("congestion", subject, f"Cars should drive at {due:.3f} of free flow.")


def figure_violations(
    run: Run, name: str, counted: float | None, rounding: float = 1e-6
) -> Iterator[Violation]:
    """None is the mean, or the worst, of nothing."""
    claimed = run.summary.get(name)
    if isinstance(claimed, int | float) and counted is not None:
        agrees = math.isclose(claimed, counted, abs_tol=rounding)
    else:
        agrees = claimed is None and counted is None
    if not agrees:
        detail = f"Its summary gives {name} as {claimed}; the plan adds up to {counted}."
        yield Violation("summary", f"run {run.id}", detail)


def _route_afresh(job: Job, run: Run) -> None:
    query = "SELECT * FROM ridedb_internal.routes_to_verify(%s, %s)"
    wanted = columns(job.connection, query, [run.id, run.metric])
    # A search within the claimed cost finds the best route, unless the claim is too low.
    claimed = wanted.pop("claimed") + 1
    seconds, metres = np.full((2, len(claimed)), math.inf)
    metrics: list[Metric] = [run.metric, "walk"]
    for limits, metric in product([claimed, np.full(len(claimed), math.nan)], metrics):
        left = np.flatnonzero((wanted["is_walk"] == (metric == "walk")) & (metres == math.inf))
        for part in by_direction(wanted["source"][left], wanted["target"][left]):
            own = left[part]
            ends = wanted["source"][own], wanted["target"][own]
            seconds[own], metres[own] = route_costs(job.workers, metric, *ends, limits[own])
    routed = wanted | {"seconds": seconds, "metres": metres}
    stage_columns(job.connection, "fresh_routes", only(routed, metres < math.inf))
