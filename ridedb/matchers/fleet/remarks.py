"""Which vehicle serves a trip, and how long they wait for it."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from ridedb.db.queries import rows
from ridedb.matchers.fleet.parameters import Parameters
from ridedb.messages.spoken import duration
from ridedb.results.job import Job
from ridedb.results.runs import Run

_PICKUP = """
    SELECT vehicle, date_part('epoch', begin_at) AS begin_s FROM ridedb.vehicle_stops
    WHERE run_id = %s AND trip = %s AND kind = 'pickup'
"""
_NOTICEABLE_S = 0.5


def pickup_of(job: Job, run: Run, match: Any) -> Any:
    """None unless it is served."""
    found = rows(job.connection, _PICKUP, [run.id, match.trip]) if match.ride_id else []
    return found[0] if found else None


def clock_time(run: Run, moment_s: float) -> str:
    return f"{datetime.fromtimestamp(round(moment_s), ZoneInfo(run.timezone)):%H:%M:%S}"


def remarks(job: Job, run: Run, parameters: Parameters, match: Any) -> Iterator[str]:
    if (pickup := pickup_of(job, run, match)) is None:
        return
    sets_out_s = min(match.depart_s, pickup.begin_s)
    # A delay is the wait and the journey, less the direct drive. Where a nearer place or a walk
    # makes up for all of it, the run does not hold the wait.
    wait_s = match.delay_s + match.solo_s - (match.arrive_s - sets_out_s)
    wait = f", after a wait of {duration(wait_s)}" if wait_s > _NOTICEABLE_S else ", with no wait"
    wait = wait if match.delay_s or wait_s <= _NOTICEABLE_S else ""
    yield f"Vehicle {pickup.vehicle} picks them up at {clock_time(run, pickup.begin_s)}{wait}."
    if match.shared and run.summary["empty_km"]:
        yield "Their saving leaves out the fleet's empty driving, which the run's total counts."
