"""One round: break a command off at a random moment, and look at what is left."""

import os
import signal
import subprocess
import time
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from ridedb.db import cluster, named
from ridedb.db.database import Database, open_connection
from ridedb.db.queries import value
from tests.support.homes import PATIENCE_S, launch, wait_until
from tests.support.schemas import digests, install_first_revision
from tests.support.town import Town

FAULTS = ("kill client", "ctrl-c", "kill server")
# By name: the database that the command starts from, and the command.
COMMANDS = {
    "load": ("empty", "load osm {folder}/town.osm.pbf"),
    "replace": ("town", "load osm {folder}/other.osm.pbf --replace"),
    "match": ("town", "match schedules days --alternatives none"),
    "prepare": ("town", "meet prepare --date 2026-03-10"),
    "upgrade": ("older", "db upgrade"),
}
KINDS = list(product(COMMANDS, FAULTS))

_NAME = "round"
_AT_WORK = """
    SELECT count(*) FROM pg_locks JOIN pg_database ON pg_database.oid = database
    WHERE locktype = 'advisory' AND datname = 'round'
"""
_CONNECTED = "SELECT count(*) FROM pg_stat_activity WHERE datname = 'round' AND usename IS NOT NULL"

_COUNTERS = """
    SELECT format('%I.%I', schemaname, sequencename), coalesce(last_value, start_value),
        last_value IS NOT NULL
    FROM pg_sequences
"""


class Outcomes(NamedTuple):
    before: dict
    complete: dict
    working_s: float  # how long the command holds its lock when left alone


def make_town(folder, name="town"):
    """A small town with a feed and days in the embedded cluster, and other streets for it."""
    town = Town(Database(name), folder)
    town.run(f"generate town {folder}/town.osm.pbf --size 2km")
    town.run(f"generate town {folder}/other.osm.pbf --size 2km --seed 1")
    town.run(f"load osm {folder}/town.osm.pbf")
    town.run("generate schedules --people 150 --date 2026-03-10")
    return town


def kill_server():
    """Kill the server and all its processes at once, as a crash of the machine would."""
    pid = int((cluster.data_folder() / "postmaster.pid").read_text().split()[0])
    os.kill(pid, signal.SIGSTOP)
    children = subprocess.run(["ps", "-o", "pid=", "--ppid", str(pid)], capture_output=True)
    for each in (pid, *map(int, children.stdout.split())):
        with suppress(ProcessLookupError):
            os.kill(each, signal.SIGKILL)


def _rewind_counters(database, original):
    """A rollback does not give back the ids it drew, so a second try would number rows higher."""
    with open_connection(original.url) as before, open_connection(database.url) as after:
        for counter in before.execute(_COUNTERS):
            after.execute("SELECT setval(%s, %s, %s)", counter)


class Rounds:
    """Plays rounds on the embedded cluster of the current RIDEDB_HOME."""

    def __init__(self, folder):
        self._folder = folder
        self._outcomes = {}
        make_town(folder).run(f"load gtfs {folder}/town-gtfs.zip")
        Database("empty").connect().close()
        install_first_revision(Database("older"))

    def play(self, command, fault, random):
        """Returns 'before' or 'complete', after checking that it is one of them."""
        expected = self._outcomes.get(command) or self._learn(command)
        with self._started(command) as process:
            time.sleep(random.uniform(0, 1.1) * expected.working_s)
            if fault == "kill server":
                kill_server()
            else:
                process.send_signal(signal.SIGKILL if fault == "kill client" else signal.SIGINT)
            said = process.communicate(timeout=PATIENCE_S)[1]
        assert "Traceback" not in said, said
        assert "ridedb failed unexpectedly" not in said, said

        # Asking starts the server again, as the user's next command would.
        database = Database(_NAME)
        left = digests(database)
        with cluster.administer() as watcher:
            wait_until(lambda: not value(watcher, _CONNECTED))
        assert left in (expected.before, expected.complete)
        if left == expected.before:
            assert process.returncode != 0
            _rewind_counters(database, Database(COMMANDS[command][0]))
            Town(database, self._folder).run(self._line(command))
            differing = dict(digests(database).items() ^ expected.complete.items())
            assert not differing, list(differing)
            return "before"
        Town(database, self._folder).run("sets")
        return "complete"

    def _learn(self, command):
        # Twice, since the first time may also compile code.
        for _ in range(1 + (command in ("match", "prepare"))):
            with self._started(command) as process, cluster.administer() as watcher:
                started = time.monotonic()
                wait_until(lambda: not value(watcher, _AT_WORK))
                working_s = time.monotonic() - started
                said = process.communicate()[1]
                assert process.returncode == 0, said
        before, complete = digests(Database(COMMANDS[command][0])), digests(Database(_NAME))
        assert before != complete
        self._outcomes[command] = Outcomes(before, complete, working_s)
        return self._outcomes[command]

    def _line(self, command):
        return COMMANDS[command][1].format(folder=self._folder)

    def _started(self, command):
        """The command on a fresh copy of its database, once it has begun to work there."""
        named.drop(_NAME)
        with cluster.administer() as admin:
            admin.execute(f"CREATE DATABASE {_NAME} TEMPLATE {COMMANDS[command][0]}")
            process = launch(*self._line(command).split(), RIDEDB_DB=_NAME)
            wait_until(lambda: value(admin, _AT_WORK) or process.poll() is not None)
        return process
