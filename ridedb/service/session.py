"""A worker's connection. It holds the service's lock, and all the worker's writes go through it.

So a worker that has lost the lock can write nothing more, and two never serve at once.
"""

import selectors
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psycopg
from psycopg import sql

from ridedb.db import sessions, upgrade, urls
from ridedb.db.queries import Connection, value

# The server ends the session of a worker that has been silent for this long, as when its process
# is frozen or its machine cut off. That frees the lock for a standby.
SILENCE_S = 3
_PULSE_S = 0.5

# The worker in turn gives up a server that has gone without a word.
_PATIENCE = {
    "connect_timeout": "3",
    "keepalives_idle": "2",
    "keepalives_interval": "1",
    "keepalives_count": "3",
    "tcp_user_timeout": "5000",
}
_SETTINGS = f"""
    SELECT set_config(name, setting, false)
    FROM (VALUES ('idle_session_timeout', '{SILENCE_S}s'),
        ('idle_in_transaction_session_timeout', '{SILENCE_S}s'),
        ('tcp_user_timeout', '{SILENCE_S}s'), ('lock_timeout', '0'), ('statement_timeout', '0'),
        ('default_transaction_isolation', 'read committed')) AS wanted (name, setting)
    WHERE current_setting(name, true) IS NOT NULL
"""


class Session:
    def __init__(self, connection: Connection, service: str) -> None:
        self.connection = connection
        self.has_lock = False
        self._service = service
        self._is_called = False

    def try_lock(self) -> bool:
        query = "SELECT pg_try_advisory_lock(ridedb_internal.service_lock(%s))"
        if not self.has_lock and value(self.connection, query, [self._service]):
            self.has_lock = True
            query = "SELECT ridedb_internal.worker_channel(%s)"
            channel = sql.Identifier(value(self.connection, query, [self._service]))
            self.connection.add_notify_handler(self._hear)
            self.connection.execute(sql.SQL("LISTEN {}").format(channel))
        return self.has_lock

    def wait(self, most_s: float) -> None:
        """Until there is news in the tables, which alone are the record."""
        with self.connection.lock, selectors.DefaultSelector() as selector:
            if not self._is_called:
                selector.register(self.connection.fileno(), selectors.EVENT_READ)
                selector.select(most_s)
        # What was heard by the end of this query has been committed, so the next step sees it.
        self.connection.execute("")
        self._is_called = False

    def _hear(self, _: psycopg.Notify) -> None:
        self._is_called = True


@contextmanager
def open_session(url: str, service: str) -> Iterator[Session]:
    with urls.connect(urls.with_defaults(url, _PATIENCE), "ridedb serve") as connection:
        sessions.configure_session(connection, is_own=True)
        upgrade.ensure_current(connection, url, may_upgrade=False)
        connection.execute(_SETTINGS)
        is_over = threading.Event()

        def keep_alive() -> None:
            while not is_over.wait(_PULSE_S):
                with suppress(psycopg.Error):
                    connection.execute("")

        pulse = threading.Thread(target=keep_alive, daemon=True)
        pulse.start()
        try:
            yield Session(connection, service)
        finally:
            is_over.set()
            pulse.join()
