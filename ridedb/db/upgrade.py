"""Installing and upgrading the schema: Alembic for tables, then sql/ for functions and views."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from shlex import quote
from typing import TYPE_CHECKING, Literal

import psycopg
from psycopg import sql

from ridedb.db import locks, sessions, urls
from ridedb.db.queries import Connection, rows, value
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.sql import SHARED_FOLDERS
from ridedb.version import VERSION

if TYPE_CHECKING:
    import sqlalchemy

SCHEMAS = ("ridedb", "ridedb_internal")

State = Literal["empty", "older", "current", "newer"]

_EXTENSIONS = {"postgis": ("PostGIS", (3, 1)), "pgrouting": ("pgRouting", (3, 4))}

# Internal functions may change their signatures, which CREATE OR REPLACE cannot. Those that a
# view or trigger uses stay, so they must keep theirs.
_UNUSED_INTERNAL_FUNCTIONS = """
    SELECT oid::regprocedure::text AS signature FROM pg_proc
    WHERE pronamespace = 'ridedb_internal'::regnamespace
      AND NOT EXISTS (
          SELECT FROM pg_depend WHERE refclassid = 'pg_proc'::regclass AND refobjid = pg_proc.oid)
"""

# The functions by which other clients come in: public ones, and those that a trigger or one of
# our views calls. Each gets its own search path, which holds for all that it calls in turn. The
# rest get none, since a function with a setting is not inlined.
_ENTRY_POINTS = """
    SELECT pronamespace::regnamespace || '.' || proname AS name,
        oid::regprocedure::text AS signature
    FROM pg_proc
    WHERE pronamespace::regnamespace::text = ANY(%(schemas)s)
      AND NOT EXISTS (SELECT FROM unnest(proconfig) AS own WHERE starts_with(own, 'search_path='))
      AND (pronamespace = 'ridedb'::regnamespace OR prorettype = 'trigger'::regtype OR prosecdef
        OR oid IN (
            SELECT refobjid FROM pg_depend
            JOIN pg_rewrite AS rule ON (rule.tableoid, rule.oid) = (classid, objid)
            JOIN pg_class AS view ON view.oid = ev_class
            WHERE refclassid = 'pg_proc'::regclass
              AND relnamespace::regnamespace::text = ANY(%(schemas)s)))
"""
_RELATIONS = """
    SELECT relnamespace::regnamespace::text AS schema, relname AS name FROM pg_class
    WHERE relnamespace::regnamespace::text = ANY(%s) AND relkind::text = ANY(%s)
    ORDER BY relkind, 1, 2
"""


def state(connection: Connection) -> State:
    if not value(connection, "SELECT to_regclass('ridedb_internal.installation')"):
        return "empty"
    ((version, checksum, revision),) = connection.execute(
        "SELECT version, checksum, version_num"
        " FROM ridedb_internal.installation, ridedb_internal.alembic_version"
    )
    if is_newer(version, revision):
        return "newer"
    return "current" if (checksum, revision) == (_checksum(), _revisions()[-1]) else "older"


def is_newer(version: str, revision: str) -> bool:
    return revision not in _revisions() or _numbers(version) > _numbers(VERSION)


@cache
def is_ours(schema: str, relation: str) -> bool:
    """Whether ridedb makes a table or view of that name, rather than someone who works in it."""
    quoted = re.escape(relation)
    return relation == "alembic_version" or bool(
        re.search(rf'\bVIEW {schema}\.{quoted}\b|\btable\(\s*\w+,\s*"{quoted}"', _definitions())
    )


def ensure_current(connection: Connection, url: str, *, may_upgrade: bool) -> None:
    found = state(connection)
    if found == "older" and not may_upgrade:
        raise RidedbError(
            "This database has the schema of an older ridedb.",
            "Back it up, then run `ridedb db upgrade` with the same --db.",
        )
    if found == "newer":
        raise refusal_of_newer()
    if found != "current":
        upgrade(url)


def upgrade(url: str) -> State:
    """Bring the schema up to date in one transaction, and return the state it was in."""
    with changing_schema(url) as change:
        if change.found != "current":
            change.keep_out_readers()
            change.migrate()
            change.apply_sql()
            change.index_streets()
    return change.found


class SchemaChange:
    """The steps of an upgrade, within its transaction."""

    def __init__(self, connection: Connection, bound: "sqlalchemy.Connection") -> None:
        self.connection = connection
        self.found = state(connection)
        self._bound = bound

    def keep_out_writers(self) -> None:
        """For changing rows. Readers see the earlier ones until the commit."""
        locks.hold_inputs_alone(self.connection, self._relations("r"), "EXCLUSIVE")

    def keep_out_readers(self) -> None:
        """For changing tables and views."""
        locks.hold_inputs_alone(self.connection, self._relations("rv"), "ACCESS EXCLUSIVE")

    def _relations(self, kinds: str) -> list[str]:
        listed = rows(self.connection, _RELATIONS, [list(SCHEMAS), list(kinds)])
        return [f"{schema}.{name}" for schema, name in listed if is_ours(schema, name)]

    def migrate(self, revision: str = "head") -> None:
        from alembic import command
        from alembic.config import Config

        _create_extensions(self.connection)
        _create_schemas(self.connection)
        config = Config(attributes={"connection": self._bound})
        config.set_main_option("script_location", "ridedb.migrations:.")
        command.upgrade(config, revision)

    def apply_sql(self) -> None:
        for function in rows(self.connection, _UNUSED_INTERNAL_FUNCTIONS):
            self.connection.execute(f"DROP FUNCTION {function.signature}")
        # Some triggers run with their owner's rights: a caller's temporary types must come last.
        self.connection.execute(
            "SELECT set_config('search_path', current_setting('search_path') || ', pg_temp', true)"
        )
        for script in _scripts():
            self.connection.execute(script.read_text(encoding="utf-8"))
        for name, signature in rows(self.connection, _ENTRY_POINTS, {"schemas": list(SCHEMAS)}):
            if f"FUNCTION {name}(" in _definitions():
                self.connection.execute(f"ALTER FUNCTION {signature} SET search_path FROM CURRENT")
        self.connection.execute("DELETE FROM ridedb_internal.installation")
        self.connection.execute(
            "INSERT INTO ridedb_internal.installation VALUES (%s, %s)", [VERSION, _checksum()]
        )

    def index_streets(self) -> None:
        """Streets that were stored before there was an index get theirs."""
        query = "SELECT source, from_osm FROM ridedb_internal.region WHERE is_indexed IS NULL"
        for source, from_osm in rows(self.connection, query):
            from ridedb.db.drive_index import build_index

            build_index(self.connection)
            if from_osm:
                log.warning(
                    f"These streets were loaded without turns. `ridedb load osm {quote(source)}"
                    " --replace` brings its banned turns and the delays at junctions. Stored runs"
                    " stay as they are, but can then no longer be verified."
                )


@contextmanager
def changing_schema(url: str) -> Iterator[SchemaChange]:
    """One transaction, while no other command uses the database. A newer schema is refused."""
    import sqlalchemy

    with urls.connect(url) as connection:
        connection.autocommit = False
        connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
        engine = sqlalchemy.create_engine(
            "postgresql+psycopg://", creator=lambda: connection, poolclass=sqlalchemy.NullPool
        )
        with engine.connect() as bound, bound.begin():
            try:
                yield _begun_change(connection, bound)
            except KeyboardInterrupt:
                # A query may be half sent, and then no rollback can follow. Closing undoes all.
                bound.invalidate()
                raise


def _begun_change(connection: Connection, bound: "sqlalchemy.Connection") -> SchemaChange:
    sessions.configure_transaction(connection)
    locks.hold(connection, locks.TURN_LOCK, shared=False)
    # Locking any table makes the session catch up with changes to the catalogues.
    connection.execute("SELECT FROM pg_namespace LIMIT 0")
    change = SchemaChange(connection, bound)
    if change.found == "newer":
        raise refusal_of_newer()
    return change


def refusal_of_newer() -> RidedbError:
    return RidedbError(
        "This database was written by a newer ridedb.",
        "Upgrade ridedb, or choose another database with --db.",
    )


def _create_extensions(connection: Connection) -> None:
    major = connection.info.server_version // 10000
    for extension, (title, oldest) in _EXTENSIONS.items():
        offered = rows(
            connection,
            "SELECT installed_version, default_version FROM pg_available_extensions"
            " WHERE name = %s",
            [extension],
        )
        if not offered or _numbers(offered[0][0] or offered[0][1]) < oldest:
            raise RidedbError(
                f"This PostgreSQL server lacks {title} {oldest[0]}.{oldest[1]} or later.",
                f"Install it there (Debian and Ubuntu: apt-get install postgresql-{major}-postgis-3"
                f" postgresql-{major}-pgrouting). Where theirs is too old, as on Ubuntu 22.04, add"
                " the PostgreSQL project's apt repository first.",
            )
        if offered[0].installed_version:
            continue
        try:
            connection.execute(sql.SQL("CREATE EXTENSION {}").format(sql.Identifier(extension)))
        except psycopg.errors.InsufficientPrivilege:
            raise RidedbError(
                f"This database lacks {title}, and your user may not add it.",
                "Have a superuser run there once: CREATE EXTENSION IF NOT EXISTS postgis;"
                " CREATE EXTENSION IF NOT EXISTS pgrouting;",
            ) from None
    connection.execute(
        "SELECT set_config('search_path',"
        " string_agg(DISTINCT extnamespace::regnamespace::text, ', '), true)"
        " FROM pg_extension WHERE extname = ANY(%s)",
        [list(_EXTENSIONS)],
    )


def _create_schemas(connection: Connection) -> None:
    for schema in SCHEMAS:
        if value(connection, "SELECT to_regnamespace(%s)", [schema]):
            continue
        try:
            connection.execute(sql.SQL("CREATE SCHEMA {}").format(sql.Identifier(schema)))
        except psycopg.errors.InsufficientPrivilege:
            raise RidedbError(
                "Your user may not create schemas in this database.",
                f"Have its owner run: GRANT CREATE ON DATABASE {connection.info.dbname}"
                f" TO {connection.info.user};",
            ) from None


def _scripts() -> list[Traversable]:
    root = files("ridedb.sql")
    others = {entry.name for entry in root.iterdir() if entry.is_dir()} - set(SHARED_FOLDERS)
    return [
        script
        for folder in (*SHARED_FOLDERS, *sorted(others))
        for script in sorted((root / folder).iterdir(), key=lambda entry: entry.name)
        if script.name.endswith(".sql")
    ]


@cache
def _checksum() -> str:
    text = "".join(script.read_text(encoding="utf-8") for script in _scripts())
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _revisions() -> list[str]:
    """Read from the file names, since importing Alembic would slow every command."""
    return sorted(entry.name.split("_")[0] for entry in _migration_files("versions"))


def _migration_files(folder: str) -> list[Traversable]:
    entries = (files("ridedb.migrations") / folder).iterdir()
    return [entry for entry in entries if entry.name[0].isalnum() and entry.name.endswith(".py")]


@cache
def _definitions() -> str:
    sources = (*_scripts(), *_migration_files("first"), *_migration_files("versions"))
    return "".join(each.read_text(encoding="utf-8") for each in sources)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".") if part.isdigit())
