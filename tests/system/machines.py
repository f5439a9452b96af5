"""A deployment on loopback: a server with passwords, its replica, and a Dask cluster."""

import json
import os
import pwd
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg
import pytest
from distributed import Client

from ridedb.db.programs import server_programs
from ridedb.messages.errors import RidedbError
from tests.support.homes import ROOT, wait_until

PASSWORD = "s3cret-word"


class Server:
    """`admin` is a superuser's connection through its socket. Over TCP it wants a password."""

    def __init__(self, folder, name):
        self.folder, self.data = folder, folder / name
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]

    def url(self, database="rides", login=f"analyst:{PASSWORD}@"):
        return f"postgresql://{login}127.0.0.1:{self.port}/{database}"

    def admin(self, database="rides"):
        return psycopg.connect(
            host=str(self.folder), port=self.port, user="admin", dbname=database, autocommit=True
        )

    @contextmanager
    def running(self):
        settings = f"-p {self.port} -k {self.folder} -h 127.0.0.1 -c fsync=off"
        _run("pg_ctl", "start", "-D", self.data, "-l", f"{self.data}.log", "-o", settings)
        try:
            yield self
        finally:
            _run("pg_ctl", "stop", "-D", self.data, "-m", "immediate")


@contextmanager
def primary_and_replica():
    """Their database `rides` has both extensions, and `analyst` may create schemas in it."""
    try:
        server_programs()
    except RidedbError as error:
        pytest.skip(error.cause)
    with tempfile.TemporaryDirectory(dir="/tmp") as name, ExitStack() as stack:
        folder = Path(name)
        os.chown(folder, _server_user() or -1, -1)
        primary = Server(folder, "primary")
        auth = ("--auth-local=trust", "--auth-host=scram-sha-256")
        _run("initdb", "-D", primary.data, "-U", "admin", "-E", "UTF8", "--no-sync", *auth)
        stack.enter_context(primary.running())
        with primary.admin("postgres") as admin:
            admin.execute(f"CREATE ROLE analyst LOGIN PASSWORD '{PASSWORD}'")
            admin.execute("CREATE DATABASE rides")
            admin.execute("GRANT CREATE ON DATABASE rides TO analyst")
        with primary.admin() as admin:
            admin.execute("CREATE EXTENSION pgrouting CASCADE")
        replica = Server(folder, "replica")
        source = ("-h", folder, "-p", primary.port, "-U", "admin")
        _run("pg_basebackup", *source, "-D", replica.data, "-R", "-c", "fast", "--no-sync")
        yield primary, stack.enter_context(replica.running())


def _server_user():
    return pwd.getpwnam("nobody").pw_uid if os.geteuid() == 0 else None


def _run(program, *arguments):
    done = subprocess.run(
        [server_programs() / program, *map(str, arguments)],
        user=_server_user(),
        cwd="/",
        env={"LC_ALL": "C"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


class Cluster:
    """A `dask scheduler` and its `dask worker` processes. Workers that die stay dead."""

    def __init__(self, folder):
        self.log = folder / "dask.log"
        self.workers = []
        self._folder, self._stack = folder, ExitStack()

    def __enter__(self):
        file = self._folder / "scheduler.json"
        with ExitStack() as self._stack:
            self._start("scheduler", "--port=0", "--dashboard-address=127.0.0.1:0", file)
            wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            self.address = json.loads(file.read_text())["address"]
            self.client = self._stack.enter_context(Client(self.address, set_as_default=False))
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *failure):
        self._stack.close()

    def have_workers(self, count):
        self.workers = [each for each in self.workers if each.poll() is None]
        while len(self.workers) < count:
            options = ("--no-nanny", "--nthreads=1", "--dashboard-address=127.0.0.1:0")
            self.workers.append(self._start("worker", *options, self._folder / "scheduler.json"))
        wait_until(lambda: len(self.client.nthreads()) == count)

    def _start(self, role, *options_and_file):
        *options, file = options_and_file
        common = ("--host=127.0.0.1", "--no-dashboard", f"--scheduler-file={file}")
        with self.log.open("a") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", role, *common, *options],
                cwd=self._folder,
                env=os.environ | {"PYTHONPATH": str(ROOT)},
                stdout=log,
                stderr=log,
            )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process
