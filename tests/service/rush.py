"""A service under load: an app that keeps asking, workers as processes, and ways to kill them.

It runs on the embedded cluster of the current RIDEDB_HOME.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from itertools import count, cycle

import psycopg

from ridedb.db import cluster
from ridedb.db.queries import rows
from tests.faults.rounds import kill_server
from tests.support.homes import wait_until

SERVICE = "rush"
FAULTS = ("kill worker", "freeze worker", "kill server")

_ASK = """
    INSERT INTO ridedb.requests (service, request, origin, destination)
    VALUES (%s, %s, ST_Point(%s, %s), ST_Point(%s, %s)) ON CONFLICT DO NOTHING
"""
# Part of each change's own transaction, so that it misses none, as a listener would.
_KEEP_HISTORY = """
    CREATE TABLE history (id bigserial PRIMARY KEY, request text, status text, promise text);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        INSERT INTO public.history (request, status, promise) VALUES (NEW.request, NEW.status,
            (NEW.answered_at, NEW.promised_pickup_at, NEW.promised_dropoff_at));
        RETURN NULL;
    END $$;
    CREATE TRIGGER note AFTER UPDATE ON ridedb_internal.requests FOR EACH ROW
    WHEN (NEW.status <> 'waiting') EXECUTE FUNCTION note()
"""
_ANSWERED_SINCE = """
    SELECT FROM (SELECT request FROM history ORDER BY id DESC LIMIT 300) AS latest
    JOIN ridedb.assignments ON assignments.request = latest.request AND service = 'rush'
    WHERE answered_at > %s LIMIT 1
"""
_POLL_S = 0.05
_LIFE = ["accepted", "picked_up", "dropped_off"]


class Worker:
    _numbers = count()

    def __init__(self, folder, url, line):
        self._log = folder / f"worker-{next(self._numbers)}.log"
        with self._log.open("w") as log:
            command = [sys.executable, "-m", "ridedb", "serve", *line.split(), "--name", SERVICE]
            environment = os.environ | {"RIDEDB_DB": url}
            self.process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)

    def last_said(self, words):
        said = self._log.read_text()
        assert self.process.poll() is None, said
        return words in said.rstrip().rpartition("\n")[2]

    def kill(self):
        self.process.kill()
        self.process.wait()


class Rush:
    """`trips` are an origin's and a destination's lon and lat. Times are `time.monotonic`."""

    def __init__(self, database, folder, line, trips):
        self._url, self._folder, self._line, self._trips = database.url, folder, line, trips
        self.committed, self.answered, self.heard = {}, {}, {}
        self.workers = []
        self._is_over = threading.Event()

    def keep_history(self):
        with self._connect() as connection:
            connection.execute(_KEEP_HISTORY)

    def staff(self, workers):
        """Start so many, and wait until one serves and, if there are others, one stands by."""
        self.workers += [
            Worker(self._folder, self._url, self._line) for _ in range(workers - len(self.workers))
        ]

        def is_staffed():
            time.sleep(_POLL_S)
            self.workers.sort(key=lambda worker: not worker.last_said("Serving"))
            first, *others = self.workers
            has_standby = not others or any(each.last_said("Standing by") for each in others)
            return first.last_said("Serving") and has_standby

        wait_until(is_staffed)

    @contextmanager
    def asking(self, per_second):
        """It ends when every request has its answer."""
        is_enough = threading.Event()
        app = threading.Thread(target=self._ask, args=[per_second, is_enough], daemon=True)
        is_listening = threading.Event()
        threading.Thread(target=self._listen, args=[is_listening], daemon=True).start()
        is_listening.wait()
        app.start()
        try:
            yield
        finally:
            is_enough.set()
            app.join()
        with self._connect() as connection:
            waiting = "SELECT FROM ridedb.services WHERE waiting > 0"
            wait_until(lambda: not connection.execute(waiting).rowcount)

    def strike(self, fault):
        """Returns the seconds until a worker, having resumed, has committed an answer."""
        # One that cannot reach the server when it starts ends with an error, as for a wrong URL.
        while fault == "kill server" and not all(
            each.last_said("Serving") or each.last_said("Standing by") for each in self.workers
        ):
            time.sleep(_POLL_S)
        struck = time.monotonic()
        with ExitStack() as stack:
            if fault == "kill server":
                kill_server()
                cluster.start()
            else:
                victim = self.workers.pop(0)
                stack.callback(victim.kill)
                stop = signal.SIGSTOP if fault == "freeze worker" else signal.SIGKILL
                victim.process.send_signal(stop)
            time.sleep(_POLL_S)
            since, connection = datetime.now(UTC), stack.enter_context(self._connect())

            def is_answering():
                time.sleep(_POLL_S)
                return connection.execute(_ANSWERED_SINCE, [since]).rowcount

            wait_until(is_answering)
            return time.monotonic() - struck

    def faults(self):
        """Requests that were lost, answered twice, or had their yes taken back."""
        with self._connect() as connection:
            now = {row.request: row for row in rows(connection, "TABLE ridedb.assignments")}
            history = defaultdict(list)
            for row in rows(connection, "SELECT * FROM history ORDER BY id"):
                history[row.request].append(row)
        found = {"lost": [], "answered twice": [], "taken back": []}
        for request in self.committed:
            statuses = [row.status for row in history[request]]
            if request not in now or now[request].status == "waiting":
                found["lost"].append(request)
            elif len({row.promise for row in history[request]}) != 1:
                found["answered twice"].append(request)
            elif statuses == ["refused"] and self.heard.get(request, "refused") == "refused":
                continue
            elif now[request].reason or not _only_goes_on([self.heard.get(request), *statuses]):
                found["taken back"].append(request)
        return found

    def close(self):
        self._is_over.set()
        for worker in self.workers:
            worker.kill()

    def _connect(self):
        return psycopg.connect(self._url, autocommit=True)

    def _ask(self, per_second, is_enough):
        started, trips = time.monotonic(), cycle(self._trips)
        trip = next(trips)
        while not is_enough.is_set():
            with _outliving_the_server(), self._connect() as connection:
                while not is_enough.wait(
                    started + len(self.committed) / per_second - time.monotonic()
                ):
                    request = str(len(self.committed))
                    connection.execute(_ASK, [SERVICE, request, *trip])
                    self.committed[request], trip = time.monotonic(), next(trips)

    def _listen(self, is_listening):
        while not self._is_over.is_set():
            with _outliving_the_server(), self._connect() as connection:
                connection.execute("LISTEN ridedb_assignments")
                is_listening.set()
                while not self._is_over.is_set():
                    for each in connection.notifies(timeout=0.2):
                        request, status = map(json.loads(each.payload).get, ("request", "status"))
                        if status != "waiting":
                            self.heard.setdefault(request, status)
                            self.answered.setdefault(request, time.monotonic())


@contextmanager
def _outliving_the_server():
    try:
        yield
    except psycopg.OperationalError:
        time.sleep(0.05)


def _only_goes_on(statuses):
    """But for the first, which is what the app heard first, if it was listening."""
    heard, *stored = statuses
    return (
        heard in (None, *stored)
        and {*stored} <= {*_LIFE}
        and stored == sorted(stored, key=_LIFE.index)
    )
