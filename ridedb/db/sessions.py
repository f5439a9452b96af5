"""The settings that ridedb works under. Behind a pooler they last one transaction at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

from ridedb.db import urls
from ridedb.db.queries import Connection, value

# JIT compilation takes longer than our queries do. A connection is idle while Python searches, so
# the server must not hang up on it; the check on the client makes it give up a query whose client
# was killed, and Windows servers lack that. A replica is waited for up to the log that is on disk,
# so a commit must be there.
_SETTINGS = """
    SELECT set_config(name, setting, %s)
    FROM (
        VALUES ('jit', 'off'), ('work_mem', '64MB'), ('client_min_messages', 'warning'),
            ('DateStyle', 'ISO'), ('TimeZone', 'UTC'), ('idle_session_timeout', '0'),
            ('idle_in_transaction_session_timeout', '0'), ('transaction_timeout', '0'),
            ('client_connection_check_interval', (SELECT '500' WHERE version() ~ 'linux')),
            ('synchronous_commit', (
                SELECT 'local' WHERE current_setting('synchronous_commit') = 'off')),
            ('search_path', (
                SELECT concat_ws(', ', nullif(nullif(current_setting('search_path'), ''), '""'),
                    string_agg(DISTINCT extnamespace::regnamespace::text, ', '))
                FROM pg_extension WHERE extname IN ('postgis', 'pgrouting')))
    ) AS wanted (name, setting)
    WHERE setting IS NOT NULL AND current_setting(name, true) IS NOT NULL
"""


def is_pooled(connection: Connection) -> bool:
    """A pooler such as PgBouncer tells its client of a process other than the server's."""
    return bool(value(connection, "SELECT pg_backend_pid()") != connection.info.backend_pid)


def configure_session(connection: Connection, *, is_own: bool = False) -> None:
    """A pooler would hand the settings on to its other clients, unless the session `is_own`."""
    if is_own or not is_pooled(connection):
        connection.execute(_SETTINGS, [False])


def configure_transaction(connection: Connection) -> None:
    connection.execute(_SETTINGS, [True])


@contextmanager
def transaction(connection: Connection, *, force_rollback: bool = False) -> Iterator[None]:
    """Each statement sees what is committed by then, whatever the server's default."""
    with connection.transaction(force_rollback=force_rollback):
        connection.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
        configure_transaction(connection)
        yield


def shares_sessions(url: str) -> bool:
    """Whether a pooler lends a server's session to one client after another."""
    with urls.connect(url) as one:
        if not is_pooled(one):
            return False
        with urls.connect(url) as other:
            # Unevenly, in case the pooler hands out its connections in turn.
            seen = {
                (each is one, value(each, "SELECT pg_backend_pid()"))
                for each in (one, other, other) * 3
            }
    return len(seen) > 2 or len({pid for _, pid in seen}) < 2
