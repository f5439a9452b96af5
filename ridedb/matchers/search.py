"""A matcher's search for its plan, within the user's time limit and on the progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ridedb.results.job import Job
from ridedb.results.parameters import SearchParameters
from ridedb.solvers.budget import Budget, relative_gap


@contextmanager
def searching(
    job: Job, parameters: SearchParameters, describe: Callable[[float], str]
) -> Iterator[Budget]:
    """`describe` puts an objective's value into words."""
    with job.phase("search") as bar:

        def report(best: float, bound: float | None) -> None:
            gap = relative_gap(best, bound)
            bar.relabel(f"Search: {describe(best)}" + ("" if gap is None else f", gap {gap:.1%}"))

        yield Budget(parameters.time_limit_s, parameters.gap_share, report)
