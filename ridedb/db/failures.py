"""A cause and a remedy for failures that come from the server or the machine."""

import psycopg

from ridedb.messages.errors import RidedbError

_UNCHANGED = "Nothing was changed."


def explained(error: Exception) -> RidedbError:
    return foreseen(error) or RidedbError(
        f"ridedb failed unexpectedly: {type(error).__name__}: {error}",
        f"{_UNCHANGED} Run it again with --debug and report what that prints.",
    )


def foreseen(error: Exception) -> RidedbError | None:
    """None for a mistake in a program, ours or the caller's."""
    if isinstance(error, RidedbError):
        return error
    # SQLAlchemy wraps the driver's errors during an upgrade.
    cause = getattr(error, "orig", None) or error
    if isinstance(cause, psycopg.Error):
        return _from_server(cause)
    if isinstance(error, MemoryError):
        return RidedbError("The machine ran out of memory.", f"{_UNCHANGED} Try a smaller job.")
    if isinstance(error, OSError):
        about = f"{error.filename}: " if error.filename else ""
        return RidedbError(
            f"{about}{error.strerror or error}.",
            "Check the path, its permissions and the room on its disk.",
        )
    return None


def _from_server(error: psycopg.Error) -> RidedbError:
    message = error.diag.message_primary or str(error).splitlines()[0]
    if isinstance(error, psycopg.errors.RaiseException):
        # Our SQL functions raise a cause with the remedy as its hint.
        return RidedbError(message, error.diag.message_hint or "")
    if isinstance(error, psycopg.errors.DiskFull):
        return RidedbError(
            f"The database's disk is full: {message}.", f"{_UNCHANGED} Make room and try again."
        )
    if isinstance(error, psycopg.errors.UndefinedFile) and "$libdir" in message:
        # An extension stays listed after its library is removed or upgraded.
        return RidedbError(
            f"The server lacks the library of PostGIS or pgRouting: {message}.",
            "Install both there (Debian and Ubuntu: postgresql-VERSION-postgis-3 and"
            " postgresql-VERSION-pgrouting). After an upgrade of theirs, run ALTER EXTENSION"
            " postgis UPDATE; ALTER EXTENSION pgrouting UPDATE;",
        )
    if isinstance(error, psycopg.errors.InsufficientPrivilege):
        return RidedbError(
            f"The database refused: {message}.", "Connect as the user who owns ridedb's schemas."
        )
    if isinstance(error, psycopg.errors.QueryCanceled | psycopg.errors.LockNotAvailable):
        return _timed_out(error, message)
    if "query_wait_timeout" in message or "statement pooling" in message:
        return RidedbError(
            f"PgBouncer refused: {message}.",
            f"{_UNCHANGED} ridedb needs a pool in transaction or session mode, with a connection"
            " for the command and two for each of --jobs. Or give --db the server's own URL.",
        )
    if isinstance(error, psycopg.OperationalError):
        return RidedbError(
            f"The database stopped answering: {message}.",
            "Nothing was left half done. Check the server (`ridedb db status`) and try again.",
        )
    return RidedbError(
        f"The database refused: {message}.",
        error.diag.message_hint or f"{_UNCHANGED} Add --debug to see where.",
    )


def _timed_out(error: psycopg.Error, message: str) -> RidedbError:
    if "user request" in message:
        return RidedbError("Someone cancelled ridedb's query on the server.", _UNCHANGED)
    is_lock = isinstance(error, psycopg.errors.LockNotAvailable)
    setting = "lock_timeout" if is_lock else "statement_timeout"
    return RidedbError(
        f"A query ran into the server's {setting}: {message}.",
        f"{_UNCHANGED} Lift it for ridedb's user: ALTER ROLE CURRENT_USER SET {setting} = 0;"
        f" or for one command: PGOPTIONS='-c {setting}=0'.",
    )
