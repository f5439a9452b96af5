"""The connections that tasks work on: to the database, or to replicas that have caught up."""

import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import psycopg

from ridedb.db import sessions, urls
from ridedb.db.database import open_connection
from ridedb.db.queries import Connection, value
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_POLL_S = 0.02
_QUIET_WAIT_S = 1
STALLED_AFTER_S = 300

# A replica shares the first two with its primary. One that was promoted no longer follows it.
_IDENTITY = """
    SELECT system_identifier, oid,
        CASE WHEN NOT pg_is_in_recovery() THEN pg_postmaster_start_time() END AS writable_since
    FROM pg_control_system(), pg_database WHERE datname = current_database()
"""
_BEHIND_BYTES = "SELECT CASE WHEN pg_is_in_recovery() THEN %s - pg_last_wal_replay_lsn() ELSE 0 END"


class Connections:
    """Opened on first need and kept for the next task.

    A copy that is sent to another process keeps none, since nobody there would close them.
    """

    def __init__(
        self, url: str, replicas: Sequence[str], use_index: bool = True, name: str | None = None
    ) -> None:
        self.url = url
        self.replicas = replicas
        self._use_index = use_index
        self.on_cancel: list[Callable[[], None]] = []
        self._is_closing = threading.Event()
        self._is_copy = name is not None
        self._name = name or f"ridedb {uuid.uuid4().hex[:12]}"
        self._idle: dict[str, list[Connection]] = defaultdict(list)
        self._open: set[Connection] = set()
        self._is_pooled: dict[str, bool] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Connections, (self.url, self.replicas, self._use_index, self._name)

    @contextmanager
    def borrow(self, url: str) -> Iterator[Connection]:
        if self._is_closing.is_set():
            raise psycopg.errors.QueryCanceled("the command has ended")
        try:
            connection = self._idle[url].pop()
        except IndexError:
            connection = open_connection(url, self._name)
            self._open.add(connection)
            self._is_pooled[url] = sessions.is_pooled(connection)
        is_pooled = self._is_pooled[url]
        try:
            # Behind a pooler, settings hold only within a transaction.
            with sessions.transaction(connection) if is_pooled else nullcontext():
                if not self._use_index:
                    connection.execute(f"SET {'LOCAL' if is_pooled else ''} ridedb.use_index = off")
                yield connection
        finally:
            if self._is_copy or connection.closed:
                self._open.discard(connection)
                connection.close()
            else:
                self._idle[url].append(connection)

    def readers(self) -> Sequence[str]:
        """Where to read all that has been committed by now. It waits for replicas that lag."""
        if not self.replicas:
            return [self.url]
        with self.borrow(self.url) as primary:
            committed = value(primary, "SELECT pg_current_wal_flush_lsn()")
            (own,) = primary.execute(_IDENTITY)
        for url in self.replicas:
            with self.borrow(url) as replica:
                if replica.execute(_IDENTITY).fetchone() not in (own, (*own[:2], None)):
                    raise RidedbError(
                        f"{urls.label(url)} is not a replica of this database.",
                        "Give --read-from the same database on a streaming replica of its server.",
                    )
                self._wait_for(replica, committed, urls.label(url))
        return self.replicas

    def _wait_for(self, replica: Connection, position: str, label: str) -> None:
        started = advanced = time.monotonic()
        least_behind, has_said = None, False
        while (behind := value(replica, _BEHIND_BYTES, [position])) > 0:
            now = time.monotonic()
            if least_behind is None or behind < least_behind:
                least_behind, advanced = behind, now
            if now - advanced > STALLED_AFTER_S or self._is_closing.wait(_POLL_S):
                raise RidedbError(
                    f"The replica {label} lags, and has stood still for {now - advanced:.0f} s.",
                    "Check that it streams from this database's server, or leave it out.",
                )
            if not has_said and now - started > _QUIET_WAIT_S:
                log.info("Waiting for the replica %s to catch up.", label)
                has_said = True

    def cancel(self) -> None:
        """Break off the queries of this process."""
        self._is_closing.set()
        for stop in self.on_cancel:
            stop()
        for connection in list(self._open):
            with suppress(psycopg.Error):
                connection.cancel_safe()

    def end_copies(self) -> None:
        """Cut off the tasks in other processes."""
        for url in (self.url, *self.replicas):
            with suppress(psycopg.Error, RidedbError), urls.connect(url) as connection:
                connection.execute(
                    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
                    " WHERE application_name = %s",
                    [self._name],
                )

    def close(self) -> None:
        for connection in self._open:
            connection.close()
