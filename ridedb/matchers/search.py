"""A matcher's search for its plan, within the user's time limit and on the progress bar."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ridedb.messages.progress import log
from ridedb.results.job import Job
from ridedb.solvers.budget import Budget, relative_gap


@contextmanager
def searching(
    job: Job, limit_s: float, gap_share: float, describe: Callable[[float], str]
) -> Iterator[Budget]:
    """`describe` puts an objective's value into words."""
    with job.phase("search") as bar:

        def report(best: float, bound: float | None) -> None:
            gap = relative_gap(best, bound)
            bar.relabel(f"Search: {describe(best)}" + ("" if gap is None else f", gap {gap:.1%}"))

        budget = Budget(limit_s, gap_share, report)
        job.workers.stop_with_command(budget.stop)
        with stopped_by_ctrl_c(budget):
            yield budget


@contextmanager
def stopped_by_ctrl_c(budget: Budget) -> Iterator[None]:
    """The first Ctrl-C ends the search in good order; the next interrupts as it usually does."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        budget.stop()
        log.info("Keeping the best plan so far. Press Ctrl-C again to store nothing.")

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
