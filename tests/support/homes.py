"""Embedded clusters that a test may stop and crash, and ridedb as a process of its own."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest

from ridedb.db import cluster
from ridedb.db.programs import server_programs
from ridedb.messages.errors import RidedbError

ROOT = Path(__file__).parents[2]
PATIENCE_S = 120


@contextmanager
def own_home(folder):
    """RIDEDB_HOME is that folder within the block, and its cluster stops afterwards."""
    try:
        server_programs()
    except RidedbError as error:
        pytest.skip(error.cause)
    with mock.patch.dict(os.environ, RIDEDB_HOME=str(folder), PYTHONPATH=str(ROOT)):
        for name in ("RIDEDB_DB", "RIDEDB_SERVER"):
            os.environ.pop(name, None)
        try:
            yield folder
        finally:
            cluster.stop()
            if folder not in cluster.socket_folder().parents and cluster.socket_folder().exists():
                shutil.rmtree(cluster.socket_folder())  # a killed server leaves its socket


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def launch(*arguments, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "ridedb", *map(str, arguments)],
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def answer(process):
    """The JSON of a launched command that must succeed."""
    output, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    return json.loads(output)
