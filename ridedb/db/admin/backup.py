"""Backups in pg_dump's custom format, and restoring their rows.

A restore builds the tables itself and copies the rows in, all in one transaction. So it runs no SQL
from the file, keeps the views and grants that users have put on the tables, and does not mind who
owned the original or in which schema that had its extensions.
"""

import csv
import re
import subprocess
from collections.abc import Generator, Iterator
from contextlib import closing
from graphlib import TopologicalSorter
from itertools import takewhile
from pathlib import Path

from psycopg import sql

from ridedb.db import locks, named, sessions, upgrade, urls
from ridedb.db.admin.removal import drop_schemas, own_tables
from ridedb.db.admin.server import schema_state
from ridedb.db.database import Database, open_connection
from ridedb.db.programs import client_program
from ridedb.db.queries import Connection, value
from ridedb.formats.whole_file import written_whole
from ridedb.messages import progress
from ridedb.messages.errors import RidedbError

Table = tuple[str, str]

_INSTALLATION = ("ridedb_internal", "installation")
_REVISION = ("ridedb_internal", "alembic_version")
_LISTED_RELATION = re.compile(
    r"^\d+; \d+ \d+ (?:TABLE|VIEW|MATERIALIZED VIEW) (?!DATA )(\S+) (.+) \S*$", re.MULTILINE
)

_FOREIGN_KEYS = """
    SELECT child.relnamespace::regnamespace::text, child.relname,
        parent.relnamespace::regnamespace::text, parent.relname, conname
    FROM pg_constraint
    JOIN pg_class AS child ON child.oid = conrelid
    JOIN pg_class AS parent ON parent.oid = confrelid AND parent.oid <> child.oid
"""
_SEQUENCES = """
    SELECT relnamespace::regnamespace::text || '.' || relname, relname
    FROM pg_class JOIN pg_depend ON objid = pg_class.oid AND classid = 'pg_class'::regclass
    WHERE relkind = 'S' AND refobjid = ANY(%s::regclass[])
"""


def back_up(database: Database, file: str | Path) -> int:
    """Save a named database whole, or ridedb's schemas of any other; return the file's bytes."""
    if schema_state(database) == "empty":
        raise RidedbError(
            f"{database.label} holds nothing of ridedb's.", "Check --db against `ridedb db status`."
        )
    if sessions.shares_sessions(database.url):
        raise RidedbError(
            f"{database.label} is PgBouncer or another pooler in transaction mode, where pg_dump"
            " would leave its settings to other clients.",
            "Give `db backup` the URL of the server itself, or of a pool in session mode.",
        )
    only = [] if database.is_embedded else [f"--schema={each}" for each in upgrade.SCHEMAS]
    with (
        open_connection(database.url) as connection,
        sessions.transaction(connection),
        written_whole(Path(file)) as draft,
        progress.bar("Backing up"),
    ):
        locks.hold(connection, locks.INPUTS_LOCK, shared=True)
        done = subprocess.run(
            [
                client_program("pg_dump", connection.info.server_version // 10000),
                *("--format=custom", "--encoding=UTF8", "--no-password", f"--file={draft}", *only),
                f"--dbname={urls.without_password(database.url)}",
            ],
            env=urls.client_environment(database.url),
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            raise RidedbError(
                f"The backup failed: {done.stderr.strip() or 'pg_dump was stopped.'}",
                "No file was written. Check that the disk has room, and that your user may read"
                " ridedb's tables.",
            )
        return draft.stat().st_size


class Backup:
    """A file that has been found to be a backup which this ridedb can restore."""

    def __init__(self, file: str | Path) -> None:
        self.path = Path(file)
        with self.path.open("rb") as opened:
            if opened.read(5) != b"PGDMP":
                raise self._unusable("it is not in pg_dump's custom format")
        self._program = client_program("pg_restore")
        listing = b"".join(self._output("--list")).decode(errors="replace")
        self.relations: list[Table] = _LISTED_RELATION.findall(listing)
        self.revision = self._first_value(_REVISION)
        if upgrade.is_newer(self._first_value(_INSTALLATION), self.revision):
            raise RidedbError(f"{self.path} was written by a newer ridedb.", "Upgrade ridedb.")

    def rows(self, table: Table) -> Generator[bytes, None, None]:
        """The table's column names on one line, then its rows in COPY's text format."""
        schema, name = table
        with closing(self._output("--data-only", f"--schema={schema}", f"--table={name}")) as lines:
            start = next((line for line in lines if line.startswith(b"COPY ")), None)
            if start is None:
                raise self._unusable(f"it lacks the table {schema}.{name}")
            yield start[start.index(b"(") + 1 : start.rindex(b")")]
            yield from takewhile(lambda line: line != b"\\.\n", lines)
            list(lines)  # pg_restore reports damage only as it ends

    def counters(self, sequences: list[str]) -> Iterator[tuple[str, int, bool]]:
        """Each sequence's qualified name, its last value, and whether that has been handed out."""
        for line in self._output("--data-only", *(f"--table={name}" for name in sequences)):
            if found := re.match(rb"SELECT pg_catalog.setval\('(.+)', (\d+), (\w+)\)", line):
                yield found[1].decode(), int(found[2]), found[3] == b"true"

    def _first_value(self, table: Table) -> str:
        _, *lines = self.rows(table)
        return b"".join(lines).decode().partition("\t")[0].strip()

    def _output(self, *arguments: str) -> Generator[bytes, None, None]:
        command = [str(self._program), "--file=-", *arguments, str(self.path.absolute())]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            assert process.stdout
            assert process.stderr
            yield from process.stdout
            complaint = process.stderr.read().decode(errors="replace").strip()
        if process.returncode:
            raise self._unusable(complaint.removeprefix("pg_restore: error: ") or "it is damaged")

    def _unusable(self, reason: str) -> RidedbError:
        return RidedbError(
            f"{self.path} cannot be restored: {reason}.",
            "Nothing was changed. Give a complete file from `ridedb db backup`.",
        )


def restore(database: Database, backup: Backup) -> int:
    """Replace all of ridedb's data with the backup's, and return how many rows that has."""
    is_new = database.is_embedded and database.target not in named.listed()
    try:
        with upgrade.changing_schema(database.url) as change:
            connection = change.connection
            query = f"SELECT version_num FROM {'.'.join(_REVISION)}"
            revision = "" if change.found == "empty" else value(connection, query)
            if change.found == "current" and revision == backup.revision:
                change.keep_out_writers()
                copied = _replace_rows(connection, backup, has_readers=True)
            else:
                change.keep_out_readers()
                # Tables cannot go back to an earlier shape, so they are built again.
                if revision > backup.revision:
                    drop_schemas(connection)
                change.migrate(backup.revision)
                copied = _replace_rows(connection, backup, has_readers=False)
                change.migrate()
                change.apply_sql()
            change.index_streets()
            _warn_of_others(connection, backup)
    except BaseException:
        if is_new and schema_state(database) == "empty":
            named.drop(database.target)
        raise
    return copied


def _replace_rows(connection: Connection, backup: Backup, *, has_readers: bool) -> int:
    tables = [each for each in own_tables(connection) if each not in (_INSTALLATION, _REVISION)]
    parents = TopologicalSorter[Table](dict.fromkeys(tables, ()))
    for row in connection.execute(_FOREIGN_KEYS):
        if row[:2] in tables:
            parents.add(row[:2], row[2:4])
        elif row[2:4] in tables:
            raise _held_by_key(connection, row[4], row[:2], row[2:4])
    every = sql.SQL(", ").join(sql.Identifier(*table) for table in tables)
    parents_first = list(parents.static_order())
    if has_readers:
        for table in reversed(parents_first):
            connection.execute(sql.SQL("DELETE FROM {}").format(sql.Identifier(*table)))
    else:
        connection.execute(sql.SQL("TRUNCATE {}").format(every))
    qualified = [".".join(table) for table in tables]
    sequences = {row[0]: row[1] for row in connection.execute(_SEQUENCES, [qualified])}
    for sequence in sequences:
        # The restart also makes the setval calls below part of the transaction.
        connection.execute(f"ALTER SEQUENCE {sequence} RESTART")
    copied = 0
    with progress.bar("Restoring", len(tables)) as bar:
        for table in parents_first:
            copied += _copy(connection, table, backup)
            bar.advance()
    for counter in backup.counters(list(sequences.values())):
        if counter[0] in sequences:
            connection.execute("SELECT setval(%s, %s, %s)", counter)
    connection.execute(sql.SQL("ANALYZE {}").format(every))
    return copied


def _held_by_key(connection: Connection, key: str, child: Table, parent: Table) -> RidedbError:
    dropping = sql.SQL("ALTER TABLE {} DROP CONSTRAINT {}").format(
        sql.Identifier(*child), sql.Identifier(key)
    )
    return RidedbError(
        f"The foreign key {key} of your table {'.'.join(child)} refers to {'.'.join(parent)},"
        " whose rows a restore replaces.",
        "Nothing was changed. Restore into another --db, or drop the key and add it again"
        f" afterwards: {dropping.as_string(connection)};",
    )


def _copy(connection: Connection, table: Table, backup: Backup) -> int:
    with closing(backup.rows(table)) as lines, connection.cursor() as cursor:
        (names,) = csv.reader([next(lines).decode()], skipinitialspace=True)
        columns = sql.SQL(", ").join(map(sql.Identifier, names))
        statement = sql.SQL("COPY {} ({}) FROM STDIN").format(sql.Identifier(*table), columns)
        with cursor.copy(statement) as copy:
            for line in lines:
                copy.write(line)
        return cursor.rowcount


def _warn_of_others(connection: Connection, backup: Backup) -> None:
    exists = "SELECT to_regclass(format('%%I.%%I', %s::text, %s::text))"
    missing = [
        f"{schema}.{name}"
        for schema, name in backup.relations
        if not upgrade.is_ours(schema, name) and not value(connection, exists, [schema, name])
    ]
    if missing:
        progress.log.warning(
            "The file also holds tables or views of your own, which were not restored: %s."
            " `pg_restore --no-owner --table NAME --dbname URL FILE` brings one back.",
            ", ".join(missing),
        )
