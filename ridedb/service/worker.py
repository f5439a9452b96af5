"""`serve`: standing by, serving, and starting again from the tables whatever has gone wrong."""

import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

import psycopg

from ridedb.db.database import Database
from ridedb.db.queries import value
from ridedb.db.sessions import shares_sessions
from ridedb.db.tasks import Workers, open_workers
from ridedb.db.urls import Unreachable
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import hidden, log
from ridedb.results.matcher import Matcher
from ridedb.service.options import WorkerOptions
from ridedb.service.session import Session, open_session
from ridedb.service.shift import MOST_IN_A_STEP, Outdated, Shift

_TICK_S = 0.5
_RETRY_S = 0.1
_STANDBY_LOOKS_AT_INPUTS_S = 1.0

# Failures of the server or the way there, and a server that has become a replica.
_LOST = (
    Unreachable,
    psycopg.OperationalError,
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.IdleInTransactionSessionTimeout,
)

_LEFT = """
    SELECT EXISTS (
        SELECT FROM ridedb_internal.requests
        WHERE service = %(name)s AND status IN ('waiting', 'accepted', 'picked_up')
            AND (status = 'waiting' OR %(until)s = 'ended')
    ) OR EXISTS (SELECT FROM ridedb_internal.reports WHERE service = %(name)s)
"""


def serve(
    database: Database,
    matcher: Matcher,
    options: WorkerOptions,
    stop: threading.Event | None = None,
) -> dict[str, Any]:
    """Run until a signal, `stop` or the options end it. Returns what this worker answered."""
    database.connect().close()
    if shares_sessions(database.url):
        raise RidedbError(
            f"{database.label} is PgBouncer or another pooler in transaction mode, where a worker"
            " can neither hold its lock nor listen.",
            "Give `serve` the URL of the server itself, or of a pool in session mode. Apps may use"
            " this one.",
        )
    worker = _Worker(database, matcher, options, stop or threading.Event())
    with _stopped_by_signals(worker), hidden():
        worker.run()
    answered = {name: worker.answered[name] for name in ("accepted", "refused")}
    return {"service": options.name, "matcher": matcher.name, **answered}


class _Worker:
    def __init__(
        self, database: Database, matcher: Matcher, options: WorkerOptions, stop: threading.Event
    ) -> None:
        self._database, self._matcher, self._options, self._stop = database, matcher, options, stop
        self.answered = Counter[str]()
        self.is_done = False
        self._ends = inf  # counted from when it is first ready
        self._said = ""
        self._is_wary = False  # a step has failed, so reports and requests are taken one at a time

    @property
    def _is_over(self) -> bool:
        return self.is_done or self._stop.is_set() or time.monotonic() >= self._ends

    def run(self) -> None:
        while not self._is_over:
            try:
                with (
                    open_session(self._database.url, self._options.name) as session,
                    open_workers(self._database) as workers,
                ):
                    self._work(session, workers)
            except _LOST as error:
                if self._said != "lost":
                    cause = str(error).splitlines()[0].rstrip(".")
                    log.warning(f"Lost the database ({cause}). Trying again until it is back.")
                self._said = "lost"
                time.sleep(_RETRY_S)

    def _work(self, session: Session, workers: Workers) -> None:
        culprit: tuple[Exception, list[int]] | None = None
        while not self._is_over:
            shift = None
            try:
                shift = Shift(session.connection, workers, self._matcher, self._options)
                if self._ends == inf and self._options.stop_after_s is not None:
                    self._ends = time.monotonic() + self._options.stop_after_s
                if self._stand_by(session, shift):
                    shift.resume()
                    if culprit:
                        shift.give_up(*culprit)
                        culprit, self._is_wary = None, False
                    self._serve(session, shift)
            except Outdated:
                log.info("The inputs have changed. Carrying on with the new ones.")
            except Exception as error:
                if isinstance(error, _LOST) or session.connection.closed:
                    raise psycopg.OperationalError(str(error)) from error
                if not (shift and shift.taken):
                    self._bear_missing_inputs(session, error)
                elif self._is_wary:
                    culprit = error, shift.taken_ids
                else:
                    self._is_wary = True
            finally:
                self.answered += shift.answered if shift else Counter()

    def _bear_missing_inputs(self, session: Session, error: Exception) -> None:
        """A service that has run waits for inputs that were deleted. Any other failure ends it."""
        if not (self._said and isinstance(error, RidedbError)):
            raise error
        if self._said != error.cause:
            log.warning(f"{error.cause} Requests wait until that is mended. {error.remedy}")
        self._said = error.cause
        session.wait(_TICK_S)

    def _stand_by(self, session: Session, shift: Shift) -> bool:
        looked_at = time.monotonic()
        while not session.try_lock():
            self._say(f"Another worker serves '{self._options.name}'. Standing by.")
            if self._is_over or self._has_nothing_left(session):
                return False
            time.sleep(_RETRY_S)
            if time.monotonic() - looked_at > _STANDBY_LOOKS_AT_INPUTS_S:
                shift.check_inputs()
                looked_at = time.monotonic()
        return True

    def _serve(self, session: Session, shift: Shift) -> None:
        self._say(f"Serving '{self._options.name}'. Stop with Ctrl-C.")
        while True:
            most = 1 if self._is_wary else MOST_IN_A_STEP
            if self._is_wary:
                shift.step(0)  # if this fails, no request is to blame
            started = time.monotonic()
            shift.step(most)
            self._is_wary &= shift.taken > 0
            if self._is_over or self._has_nothing_left(session):
                return
            if shift.taken < most:
                due_in_s = shift.desk.due_s - shift.now_s - (time.monotonic() - started)
                session.wait(max(0.0, min(_TICK_S, due_in_s)))

    def _has_nothing_left(self, session: Session) -> bool:
        if self._options.until and not value(session.connection, _LEFT, self._options.values):
            self.is_done = True
        return self.is_done

    def _say(self, news: str) -> None:
        if news != self._said:
            log.info(news)
        self._said = news


@contextmanager
def _stopped_by_signals(worker: _Worker) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM lets the step end; the next acts as it usually does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = {each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for each, handler in usual.items():
            signal.signal(each, handler)

    def stop(*_: object) -> None:
        worker.is_done = True
        restore()

    for each in usual:
        signal.signal(each, stop)
    try:
        yield
    finally:
        restore()
