"""The server for tests: RIDEDB_TEST_DB, else a container, else an embedded cluster of their own."""

import os
import uuid
from contextlib import contextmanager
from unittest import mock
from urllib.parse import urlsplit

import psycopg

from ridedb.db import cluster
from ridedb.db.database import Database

IMAGE = "pgrouting/pgrouting:16-3.5-3.8"


@contextmanager
def real_server(home):
    if url := os.environ.get("RIDEDB_TEST_DB"):
        yield url
    elif _docker_answers():
        from testcontainers.postgres import PostgresContainer

        with PostgresContainer(IMAGE, driver=None) as container:
            yield container.get_connection_url()
    else:
        with mock.patch.dict(os.environ, RIDEDB_HOME=str(home)):
            cluster.start()
            with cluster.administer() as connection:
                # Tests that crash a server start their own, so this one may be careless.
                connection.execute("ALTER SYSTEM SET fsync = off")
                # Or each of thousands of connections would load it anew.
                connection.execute("ALTER SYSTEM SET shared_preload_libraries = 'postgis-3'")
            cluster.stop()
            cluster.start()
            try:
                yield cluster.url("postgres")
            finally:
                cluster.stop()


def _docker_answers():
    import docker

    try:
        return docker.from_env(timeout=2).ping()
    except (docker.errors.DockerException, OSError):
        return False


class Server:
    """Makes throwaway databases, as copies of one that has the schema."""

    def __init__(self, url):
        self.url = url
        self._admin = psycopg.connect(url, autocommit=True)
        self._template = self._create("template0")
        Database(self.url_of(self._template)).connect().close()

    def url_of(self, name):
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}".rstrip("?")

    @contextmanager
    def database(self, with_schema=True):
        name = self._create(self._template if with_schema else "template0")
        try:
            yield Database(self.url_of(name))
        finally:
            self._drop(name)

    def close(self):
        self._drop(self._template)
        self._admin.close()

    def _create(self, template):
        name = f"ridedb_test_{uuid.uuid4().hex[:12]}"
        self._admin.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return name

    def _drop(self, name):
        self._admin.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
