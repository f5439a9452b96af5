"""One region's database: connecting to it, and the locks that keep commands apart."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

from psycopg import sql

from ridedb.db import named, upgrade, urls
from ridedb.db.queries import Connection
from ridedb.messages.errors import UsageError
from ridedb.messages.progress import bar

DEFAULT_NAME = "ridedb"

_NAME = re.compile(r"\w[\w.-]*")
_LONGEST_NAME_BYTES = 63
_RESERVED_NAMES = ("postgres", "template0", "template1")

# JIT compilation takes longer than our queries do. The check on the client makes the server give
# up a query whose client was killed; Windows servers lack it. A replica is waited for up to the
# log that is on disk, so a commit must be there.
_SESSION_SETTINGS = """
    SELECT set_config('jit', 'off', false),
           set_config('work_mem', '64MB', false),
           set_config('client_min_messages', 'warning', false),
           set_config('DateStyle', 'ISO', false),
           set_config('TimeZone', 'UTC', false),
           (SELECT set_config('synchronous_commit', 'local', false)
            WHERE current_setting('synchronous_commit') = 'off'),
           (SELECT set_config(name, '500', false) FROM pg_settings
            WHERE name = 'client_connection_check_interval' AND version() LIKE '%linux%'),
           (SELECT set_config('search_path', concat_ws(
                       ', ', nullif(current_setting('search_path'), ''),
                       string_agg(DISTINCT extnamespace::regnamespace::text, ', ')), false)
            FROM pg_extension WHERE extname IN ('postgis', 'pgrouting'))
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
        """A connection in autocommit mode, with the schema in place."""
        connection = open_connection(self.url)
        try:
            if not self._is_current:
                upgrade.ensure_current(connection, self.url, may_upgrade=self.is_embedded)
                connection.execute(_SESSION_SETTINGS)
                self._is_current = True
        except BaseException:
            connection.close()
            raise
        return connection

    @contextmanager
    def changing(self) -> Iterator[Connection]:
        """One transaction that changes the inputs, while no other command uses them.

        It ends by calling each ridedb_internal.refresh_NAME(), with which a folder of sql/ keeps
        what it derives from the inputs up to date.
        """
        with self._locked("") as connection:
            yield connection
            for (name,) in connection.execute(
                "SELECT proname FROM pg_proc WHERE pronamespace = 'ridedb_internal'::regnamespace"
                " AND starts_with(proname, 'refresh_') AND pronargs = pronargdefaults ORDER BY 1"
            ):
                with bar(f"Updating the {name.removeprefix('refresh_').replace('_', ' ')}"):
                    function = sql.Identifier("ridedb_internal", name)
                    connection.execute(sql.SQL("SELECT {}()").format(function))

    @contextmanager
    def using(self) -> Iterator[Connection]:
        """One transaction in which the inputs hold still. It may read them and write a run."""
        with self._locked("_shared") as connection:
            yield connection

    @contextmanager
    def _locked(self, mode: str) -> Iterator[Connection]:
        with self.connect() as connection, connection.transaction():
            upgrade.hold_inputs(connection, f"xact_lock{mode}")
            use_local_time(connection)
            yield connection


def use_local_time(connection: Connection) -> None:
    """Have the region's time zone until the transaction ends."""
    connection.execute("SELECT set_config('TimeZone', timezone, true) FROM ridedb_internal.region")


def open_connection(url: str, application_name: str | None = None) -> Connection:
    """Connect without looking at the schema."""
    connection = urls.connect(url, application_name)
    connection.execute(_SESSION_SETTINGS)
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
