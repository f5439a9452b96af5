"""For `verify`: a run's chain against fresh routes, with none of the code that made it."""

from collections.abc import Iterator

import numpy as np

from ridedb.db.queries import columns, stage_columns
from ridedb.db.routing import route_costs
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.job import Job
from ridedb.results.runs import Run


def broken_by_chain(job: Job, run: Run) -> Iterator[tuple[str, str, str]]:
    """The rule, its subject and what is wrong. A run without a chain breaks none."""
    query = "SELECT * FROM ridedb_internal.empty_drives_to_verify(%s)"
    drives = columns(job.connection, query, [run.id])
    speeds = RecordedSpeeds.of(run)
    # A drive that is not found within its time is too slow, whatever it takes.
    top_share = max(run.inputs["speeds"]) if speeds else drives["speed_share"]
    limits_s = np.fmin(drives["gap_s"], drives["claimed_s"]).clip(min=0) * top_share + 1
    free_flow_s, metres = route_costs(
        job.workers, "drive", drives["source"], drives["target"], limits_s
    )
    seconds = free_flow_s / drives["speed_share"]
    if speeds:
        found = np.isfinite(free_flow_s)
        seconds[found] = list(map(speeds.driving_s, drives["left_s"][found], free_flow_s[found]))
    fresh = {
        "ride_id": drives["ride_id"],
        "gap_s": drives["gap_s"],
        "seconds": seconds,
        "metres": metres,
    }
    stage_columns(
        job.connection,
        "fresh_empty_drives",
        fresh | {name: drives[name] for name in ("source", "target")},
    )
    yield from job.connection.execute(
        "SELECT * FROM ridedb_internal.chain_violations(%s) ORDER BY subject, rule", [run.id]
    )
