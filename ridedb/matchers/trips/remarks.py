"""Why the plan treats a trip as it does."""

from collections.abc import Iterator
from typing import Any

from ridedb.matchers.trips.parameters import Parameters
from ridedb.results.job import Job
from ridedb.results.runs import Run

_AIMS = {
    "time": "the least driving time",
    "distance": "the least distance",
    "rides": "the fewest rides",
}


def remarks(job: Job, run: Run, parameters: Parameters, match: Any) -> Iterator[str]:
    if not match.shared:
        return
    aim, gap = _AIMS[parameters.objective], run.summary["gap"]
    if run.summary["optimal"]:
        yield f"This ride is part of a plan that has {aim} overall."
    elif gap is None:
        yield f"This ride is part of the best plan that was found in search of {aim}."
    else:
        yield f"This ride is part of a plan that is proven within {gap:.1%} of {aim} overall."
