"""Why the plan treats a trip as it does."""

from collections.abc import Iterator
from typing import Any

from ridedb.matchers.schedules.parameters import Parameters
from ridedb.results.job import Job
from ridedb.results.runs import Run


def remarks(job: Job, run: Run, parameters: Parameters, match: Any) -> Iterator[str]:
    if match.from_node != match.solo_from_node:
        yield "They start from another place than they did, as the activity before was moved."
    if match.moved and not match.shared:
        yield "The move serves a shared ride elsewhere in their day."
    if match.shared:
        aim = "the most pairs" if parameters.objective == "pairs" else "the least driving"
        proof = "has" if run.summary["optimal"] else "is the best that was found in search of"
        yield f"This pair is part of a plan that {proof} {aim} overall."
