"""The locks that keep commands and other clients apart. All end with their transaction.

docs/architecture.md has a table of who holds which.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

import psycopg

from ridedb.db.queries import Connection, value
from ridedb.messages.progress import log

# Held alone while inputs change, and shared by those who need them still. It spells "ridedb".
INPUTS_LOCK = 0x726964656462
# Commands that write wait for their turn here, so that nobody else waits behind them.
TURN_LOCK = INPUTS_LOCK - 1
# Whoever writes to the views of sql/inputs holds this one alone; runs share it.
ROWS_LOCK = INPUTS_LOCK + 2

TableMode = Literal["EXCLUSIVE", "ACCESS EXCLUSIVE"]

_QUIET_PAUSES_S = (0, 0.02, 0.2)
_LONGEST_ATTEMPT_S = 0.4
_BETWEEN_ATTEMPTS_S = 0.1
_QUIET_ATTEMPTS = 2

_LIMITS = """
    SELECT current_setting('statement_timeout'),
        date_part('epoch', current_setting('deadlock_timeout')::interval)
"""


def hold(connection: Connection, lock: int, *, shared: bool) -> None:
    """Take one of the locks above, queueing for it."""
    kind = "xact_lock_shared" if shared else "xact_lock"
    # A connection that has just closed holds its lock a moment longer, which is not worth a word.
    for pause_s in _QUIET_PAUSES_S:
        time.sleep(pause_s)
        if value(connection, f"SELECT pg_try_advisory_{kind}(%s)", [lock]):
            return
    log.info("Waiting for another ridedb command on this database to finish.")
    connection.execute(f"SELECT pg_advisory_{kind}(%s)", [lock])


def hold_inputs_alone(
    connection: Connection, relations: Sequence[str] = (), mode: TableMode = "EXCLUSIVE"
) -> None:
    """Take the lock on the inputs and those relations, all or none, in short attempts.

    An attempt ends before a client that waits for it would look for a deadlock. Whichever lock it
    failed on comes first in the next, so the order becomes that in which the clients take them.
    """
    ((usual_timeout, deadlock_s),) = connection.execute(_LIMITS)
    order: list[str | None] = [None, *relations]
    attempts = 0
    while True:
        ends = time.monotonic() + min(_LONGEST_ATTEMPT_S, deadlock_s / 2)
        wanted = order[0]
        try:
            with connection.transaction():
                for wanted in order:
                    _take(connection, wanted, mode, int((ends - time.monotonic()) * 1000))
                _limit_statements(connection, usual_timeout)
            return
        except (psycopg.errors.QueryCanceled, psycopg.errors.LockNotAvailable):
            order.remove(wanted)
            order.insert(0, wanted)
        if wanted:
            # Autovacuum gives way only to a longer wait. One in this mode holds up no client.
            with connection.transaction(force_rollback=True):
                connection.execute(f"LOCK {wanted} IN SHARE UPDATE EXCLUSIVE MODE")
        if (attempts := attempts + 1) == _QUIET_ATTEMPTS:
            log.info("Waiting for other clients of this database to end their transactions.")
        time.sleep(_BETWEEN_ATTEMPTS_S)


def try_to_hold_alone(connection: Connection, tables: Sequence[str]) -> None:
    """Shut everyone else out of those tables, unless someone is using one."""
    with suppress(psycopg.errors.LockNotAvailable), connection.transaction():
        connection.execute(f"LOCK {', '.join(tables)} NOWAIT")


def _take(connection: Connection, relation: str | None, mode: TableMode, left_ms: int) -> None:
    # Not lock_timeout, which would start anew for each table behind a view.
    _limit_statements(connection, str(max(0, left_ms)))
    if relation:
        connection.execute(f"LOCK {relation} IN {mode} MODE{'' if left_ms > 0 else ' NOWAIT'}")
    elif left_ms > 0:
        connection.execute("SELECT pg_advisory_xact_lock(%s)", [INPUTS_LOCK])
    elif not value(connection, "SELECT pg_try_advisory_xact_lock(%s)", [INPUTS_LOCK]):
        raise psycopg.errors.LockNotAvailable


def _limit_statements(connection: Connection, timeout: str) -> None:
    connection.execute("SELECT set_config('statement_timeout', %s, true)", [timeout])
