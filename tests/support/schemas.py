"""Databases as other versions of ridedb leave them, and what a database consists of."""

import subprocess

import pytest

from ridedb.db import upgrade, urls
from ridedb.db.admin.removal import own_tables
from ridedb.db.database import open_connection
from ridedb.db.programs import client_program
from ridedb.db.queries import value
from ridedb.messages.errors import RidedbError


def execute(database, statement):
    """Run a statement whatever state the schema is in."""
    with open_connection(database.url) as connection:
        connection.execute(statement)


def install_first_revision(database):
    with upgrade.changing_schema(database.url) as change:
        change.migrate("0001")
        change.connection.execute("INSERT INTO ridedb_internal.installation VALUES ('0.1', '')")


def need_client(name, database):
    with open_connection(database.url) as connection:
        try:
            return client_program(name, connection.info.server_version // 10000)
        except RidedbError as error:
            pytest.skip(error.cause)


def definition(database):
    """Each object of both schemas as pg_dump writes it. Their order depends on their history."""
    schemas = [f"--schema={each}" for each in upgrade.SCHEMAS]
    dumped = subprocess.check_output(
        [need_client("pg_dump", database), "-s", *schemas, urls.without_password(database.url)],
        env=urls.client_environment(database.url),
        text=True,
    )
    lines = [line for line in dumped.splitlines() if not line.startswith("\\")]
    return sorted("\n".join(lines).split("-- Name: "))


def contents(database):
    """Every row of every table, as text."""
    with open_connection(database.url) as connection:
        return {
            name: value(
                connection, f"SELECT array_agg(t::text ORDER BY t::text) FROM {schema}.{name} t"
            )
            for schema, name in own_tables(connection)
        }


# What differs when the same command runs twice.
_INCIDENTAL = ["row_id", "created_at", "prepared_at", "version", "summary", "timings", "inputs"]


def digests(database, ignored=()):
    """For each table that has rows, a digest of them without those columns or incidental ones."""
    with open_connection(database.url) as connection:
        found = {
            name: value(
                connection,
                "SELECT md5(string_agg(cells, '' ORDER BY cells)) FROM"
                f" (SELECT (to_jsonb(t) - %s::text[])::text AS cells FROM {schema}.{name} t) r",
                [[*_INCIDENTAL, *ignored]],
            )
            for schema, name in own_tables(connection)
        }
    return {name: digest for name, digest in found.items() if digest}
