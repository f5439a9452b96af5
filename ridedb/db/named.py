"""Databases that go by a name, which ridedb creates and drops itself.

They live in the embedded cluster, unless RIDEDB_SERVER gives the URL of a server to use in its
place, as it does under Docker.
"""

import os
from contextlib import suppress

from psycopg import errors, sql

from ridedb.db import cluster, urls
from ridedb.db.queries import Connection, rows


def other_server() -> str | None:
    given = os.environ.get("RIDEDB_SERVER")
    return urls.checked(given) if given else None


def url(name: str) -> str:
    server = other_server()
    return urls.with_database(server, name) if server else cluster.url(name)


def listed() -> list[str]:
    """The names in use. A cluster that exists is started, but none is created."""
    if not other_server() and not cluster.data_folder().exists():
        return []
    with _administer() as connection:
        return _names(connection)


def ensure(name: str) -> str:
    """Start the cluster and create the database if need be, and return its URL."""
    with _administer() as connection:
        if name not in _names(connection):
            # Not from template1, which cannot be copied while anyone is connected to it.
            create = sql.SQL("CREATE DATABASE {} TEMPLATE template0")
            # Another command may be creating it too.
            with suppress(errors.DuplicateDatabase, errors.UniqueViolation):
                connection.execute(create.format(sql.Identifier(name)))
    return url(name)


def drop(name: str) -> None:
    with _administer() as connection:
        statement = sql.SQL("DROP DATABASE IF EXISTS {} WITH (FORCE)")
        connection.execute(statement.format(sql.Identifier(name)))


def _administer() -> Connection:
    if server := other_server():
        return urls.connect(server)
    cluster.start()
    return cluster.administer()


def _names(connection: Connection) -> list[str]:
    query = "SELECT datname FROM pg_database WHERE NOT datistemplate AND datname <> 'postgres'"
    return sorted(row.datname for row in rows(connection, query))
