"""Starting, stopping, inspecting and reaching a database."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ridedb.db import cluster, named, upgrade, urls
from ridedb.db.database import Database, open_connection
from ridedb.db.programs import client_program
from ridedb.db.queries import records, value
from ridedb.messages.errors import UsageError

_FACTS = """
    SELECT split_part(current_setting('server_version'), ' ', 1) AS postgresql,
        (SELECT extversion FROM pg_extension WHERE extname = 'postgis') AS postgis,
        (SELECT extversion FROM pg_extension WHERE extname = 'pgrouting') AS pgrouting,
        pg_database_size(current_database()) / 1e6::float8 AS size_mb
"""


def start(database: Database) -> None:
    _require_embedded(database, "start")
    database.connect().close()


def stop(database: Database) -> bool:
    """Stop the embedded cluster, and say whether it was running."""
    _require_embedded(database, "stop")
    return cluster.stop()


def status(database: Database) -> dict[str, object]:
    """What is there, without starting, creating or upgrading anything."""
    found: dict[str, object] = {"database": database.label, "running": True}
    if database.is_embedded:
        if server := named.other_server():
            found["server"] = urls.label(server)
        else:
            found |= {"running": cluster.is_running(), "home": str(cluster.home())}
        if not found["running"]:
            return found
        found["databases"] = names = named.listed()
        if database.target not in names:
            return found | {"schema": "empty"}
    with open_connection(database.url) as connection:
        found |= records(connection, _FACTS)[0]
        found["schema"] = upgrade.state(connection)
        if found["schema"] == "current":
            found["streets"] = value(connection, "SELECT source FROM ridedb_internal.region")
    return found


def schema_state(database: Database) -> upgrade.State:
    """The schema's state, without creating a database to find out."""
    if database.is_embedded and database.target not in named.listed():
        return "empty"
    with open_connection(database.url) as connection:
        return upgrade.state(connection)


def shown_url(database: Database) -> str:
    """Where other programs connect, less any password. A named database is made ready first."""
    if database.is_embedded:
        database.connect().close()
    return urls.without_password(database.url)


def become_psql(database: Database, arguments: Sequence[str]) -> NoReturn:
    """Replace this process, whose own arguments may hold the password, with psql."""
    program = client_program("psql")
    words = [str(program), f"--dbname={shown_url(database)}", *arguments]
    sys.stderr.flush()
    os.execve(program, words, urls.client_environment(database.url))


def _require_embedded(database: Database, verb: str) -> None:
    if not database.is_embedded or named.other_server():
        raise UsageError(
            f"ridedb can {verb} only its embedded cluster, and a URL names another server.",
            f"Use that server's own tools to {verb} it, or leave out the URL (--db, RIDEDB_DB,"
            " RIDEDB_SERVER).",
        )
