"""One region's database: connecting to it, and the kinds of transaction that commands run in."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

from psycopg import sql

from ridedb.db import locks, named, sessions, upgrade, urls
from ridedb.db.queries import Connection, value
from ridedb.messages.errors import UsageError
from ridedb.messages.progress import bar, log

DEFAULT_NAME = "ridedb"

_NAME = re.compile(r"\w[\w.-]*")
_LONGEST_NAME_BYTES = 63
_RESERVED_NAMES = ("postgres", "template0", "template1")

# An upgrade locks this table, and LOCK comes before the transaction takes its snapshot.
_ONE_SNAPSHOT = """
    SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;
    LOCK ridedb_internal.installation IN ACCESS SHARE MODE
"""


class Database:
    """A name in the embedded cluster, or the URL of the user's own server."""

    def __init__(
        self,
        name_or_url: str | None = None,
        jobs: int | None = None,
        cluster: str | None = None,
        read_from: Sequence[str] = (),
    ) -> None:
        self.target = name_or_url or os.environ.get("RIDEDB_DB") or DEFAULT_NAME
        self.is_embedded = "://" not in self.target
        self.jobs = jobs or _cores()
        self.cluster = cluster
        self._read_from = [urls.checked(each, "--read-from") for each in read_from]
        self._is_current = False
        if self.is_embedded:
            _check_name(self.target)
        else:
            self.target = urls.checked(self.target)

    @property
    def label(self) -> str:
        """What to call it in output: never with a password."""
        return self.target if self.is_embedded else urls.label(self.target)

    @cached_property
    def url(self) -> str:
        """Where to connect. For a name, this starts the cluster and creates the database."""
        return named.ensure(self.target) if self.is_embedded else self.target

    @property
    def replicas(self) -> list[str]:
        return [urls.with_password_of(each, self.url) for each in self._read_from]

    def reopened(self) -> "Database":
        """The same database with nothing known about it, as after it was dropped."""
        return Database(self.target, self.jobs, self.cluster, self._read_from)

    def connect(self) -> Connection:
        """A connection in autocommit mode, with the schema in place.

        Behind a pooler it has ridedb's settings only within `sessions.transaction`.
        """
        connection = open_connection(self.url)
        try:
            if not self._is_current:
                upgrade.ensure_current(connection, self.url, may_upgrade=self.is_embedded)
                sessions.configure_session(connection)
                self._is_current = True
        except BaseException:
            connection.close()
            raise
        return connection

    @contextmanager
    def changing(self, *, streets_first: bool = False) -> Iterator[Connection]:
        """One transaction that changes the inputs, while no other command uses them.

        It ends by calling each ridedb_internal.refresh_NAME(), with which a folder of sql/ keeps
        what it derives from the inputs up to date; any text that it returns is a warning. With
        `streets_first`, other clients write on until `store_streets` has the new streets ready.
        """
        with self.transaction() as connection:
            locks.hold(connection, locks.TURN_LOCK, shared=False)
            if not streets_first:
                locks.hold_inputs_alone(connection)
            use_local_time(connection)
            yield connection
            for (name,) in connection.execute(
                "SELECT proname FROM pg_proc WHERE pronamespace = 'ridedb_internal'::regnamespace"
                " AND starts_with(proname, 'refresh_') AND pronargs = pronargdefaults ORDER BY 1"
            ):
                with bar(f"Updating the {name.removeprefix('refresh_').replace('_', ' ')}"):
                    function = sql.Identifier("ridedb_internal", name)
                    if warning := value(connection, sql.SQL("SELECT {}()").format(function)):
                        log.warning(warning)

    @contextmanager
    def using(self, *, only_reads: bool = False) -> Iterator[Connection]:
        """One transaction in which the inputs hold still for all connections. It may write a run.

        One that `only_reads` goes ahead of a load that waits.
        """
        with self.transaction() as connection:
            locks.hold(
                connection, locks.INPUTS_LOCK if only_reads else locks.TURN_LOCK, shared=True
            )
            use_local_time(connection)
            yield connection

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One transaction that sees the data as it was at its start, and waits for no load."""
        with self.connect() as connection, connection.transaction():
            connection.execute(_ONE_SNAPSHOT)
            sessions.configure_transaction(connection)
            use_local_time(connection)
            yield connection

    @contextmanager
    def transaction(self, *, force_rollback: bool = False) -> Iterator[Connection]:
        """One transaction that holds nothing still, as any other client's."""
        with (
            self.connect() as connection,
            sessions.transaction(connection, force_rollback=force_rollback),
        ):
            yield connection


def use_local_time(connection: Connection) -> None:
    """Have the region's time zone until the transaction ends."""
    connection.execute("SELECT set_config('TimeZone', timezone, true) FROM ridedb_internal.region")


def open_connection(url: str, application_name: str | None = None) -> Connection:
    """Connect without looking at the schema."""
    connection = urls.connect(url, application_name)
    sessions.configure_session(connection)
    return connection


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check_name(name: str) -> None:
    if not _NAME.fullmatch(name) or len(name.encode()) > _LONGEST_NAME_BYTES:
        # The text is not repeated: it may be a connection string with a password.
        raise UsageError(
            "--db is neither a name nor a URL.",
            f"Give up to {_LONGEST_NAME_BYTES} letters, digits, '_', '.' and '-', or a URL like"
            " postgresql://user@host/database.",
        )
    if name in _RESERVED_NAMES:
        raise UsageError(f"PostgreSQL keeps the name '{name}' for itself.", "Choose another --db.")
