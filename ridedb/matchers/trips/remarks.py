"""Why the plan treats a trip as it does."""

from collections.abc import Iterator
from typing import Any

from ridedb.db.queries import value
from ridedb.matchers.trips.parameters import Parameters
from ridedb.messages.spoken import listed
from ridedb.results.job import Job
from ridedb.results.runs import Run

_MATES = """
    SELECT array_agg(mate.person ORDER BY mate.person)
    FROM ridedb.fixed_groups AS own JOIN ridedb.fixed_groups AS mate USING (run_id, group_number)
    WHERE run_id = %s AND own.person = %s AND mate.person <> own.person
"""
_AIMS = {
    "time": "the least driving time",
    "distance": "the least distance",
    "rides": "the fewest rides",
}


def remarks(job: Job, run: Run, parameters: Parameters, match: Any) -> Iterator[str]:
    if parameters.fixed_groups and (mates := value(job.connection, _MATES, [run.id, match.person])):
        yield f"They are in a fixed group with {listed(mates)}."
    if not match.shared:
        return
    aim, gap = _AIMS[parameters.objective], run.summary["gap"]
    if run.summary["optimal"]:
        yield f"This ride is part of a plan that has {aim} overall."
    elif gap is None:
        yield f"This ride is part of the best plan that was found in search of {aim}."
    else:
        yield f"This ride is part of a plan that is proven within {gap:.1%} of {aim} overall."
