"""One desk's time at a service: a series of steps, each of which is one transaction."""

import json
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, columns, records, rows, value
from ridedb.db.region import require_region
from ridedb.db.speeds import speeds_for
from ridedb.db.tasks import Workers
from ridedb.formats.arrays import Columns
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.results.desk import Changes, Report, Saved
from ridedb.results.job import Job
from ridedb.results.matcher import Matcher
from ridedb.service.options import WorkerOptions, matchers_part

# Of reports, and of requests, so that a backlog is answered piece by piece.
MOST_IN_A_STEP = 50
_LOOK_AT_INPUTS_S = 1.0

_ENROL = """
    INSERT INTO ridedb_internal.services AS own (service, matcher, options) VALUES (%s, %s, %s)
    ON CONFLICT (service) DO UPDATE SET options = excluded.options, step = own.step + 1
    RETURNING step, date_part('epoch', clock_at), state
"""
_OPEN_REQUESTS = """
    SELECT id, request, jsonb_strip_nulls(jsonb_build_object(
        'status', status, 'detail', detail, 'vehicle', vehicle,
        'promised_pickup_s', date_part('epoch', promised_pickup_at),
        'promised_dropoff_s', date_part('epoch', promised_dropoff_at),
        'pickup_s', date_part('epoch', expected_pickup_at),
        'dropoff_s', date_part('epoch', expected_dropoff_at)
    )) || jsonb_build_object('state', state) AS answer
    FROM ridedb_internal.requests
    WHERE service = %s AND NOT is_new AND status IN ('waiting', 'accepted', 'picked_up')
"""
_VEHICLES = """
    SELECT vehicle, status, aboard, node, stops, state FROM ridedb_internal.service_vehicles
    WHERE service = %s ORDER BY id
"""
_DEMAND = "SELECT * FROM ridedb_internal.requests_to_match(%s::bigint[])"
_GIVE_UP = """
    UPDATE ridedb_internal.requests SET is_new = false WHERE id = ANY(%s) AND is_new
    RETURNING request
"""
_WRITE = """
    WITH kept AS (
        UPDATE ridedb_internal.services SET state = %(state)s
        WHERE service = %(name)s AND %(state)s::jsonb IS NOT NULL)
    SELECT ridedb_internal.write_answers(%(name)s, %(answers)s),
        ridedb_internal.write_vehicles_now(%(name)s, %(vehicles)s),
        ridedb_internal.write_calls(%(name)s, %(calls)s)
"""


class Outdated(Exception):
    """The desk's memory no longer fits the tables or the inputs. Nothing was committed."""


class Shift:
    """After any exception it is of no more use, as its desk may be ahead of the tables.

    It locks no input, so a load never waits for it. Instead a step is rolled back if the streets
    have changed by its end. `now_s` stands in for the server's clock.
    """

    def __init__(
        self, connection: Connection, workers: Workers, matcher: Matcher, options: WorkerOptions
    ) -> None:
        assert matcher.service
        self._connection, self._matcher, self._options = connection, matcher, options
        self._given = matchers_part(matcher, options)
        self._parameters = matcher.parameters(**self._given)
        self._streets = self._streets_now()
        self._step = -1
        self._looked_at = time.monotonic()
        self.now_s = 0.0
        self.taken = 0  # reports and requests in the last step, even if it failed
        self.taken_ids: list[int] = []  # of those requests
        self.answered = Counter[str]()
        self._no_demand = columns(connection, _DEMAND, [[]])
        self._earlier_options()
        with self._transaction():
            self._speeds = speeds_for(connection, self._parameters)
            job = Job(connection, workers, require_region(connection), None, speeds=self._speeds)
            self.desk = matcher.service.desk(job, self._parameters)

    def check_inputs(self) -> None:
        self._looked_at = time.monotonic()
        speeds = speeds_for(self._connection, self._parameters)
        if (
            self._streets_now() != self._streets
            or speeds != self._speeds
            or self.desk.is_outdated()
        ):
            raise Outdated

    def resume(self, now_s: float | None = None) -> None:
        """Take the service over from the tables. The caller has its lock."""
        connection, name = self._connection, self._options.name
        with self._transaction():
            if self._earlier_options() not in (None, self._given):
                log.warning(
                    f"'{name}' had other options before. What it has promised stands, but a stored"
                    " day is verified by the latest."
                )
            enrolled = [name, self._matcher.name, Jsonb(self._given)]
            ((self._step, clock_s, state),) = connection.execute(_ENROL, enrolled)
            query = "SELECT ridedb_internal.move_to_streets(%s, %s)"
            are_streets_new = value(connection, query, [name, self._options.max_snap_m])
            listed = rows(connection, _OPEN_REQUESTS, [name])
            saved = Saved(
                *(clock_s, are_streets_new, self._demand([each.id for each in listed])),
                {each.request: each.answer for each in listed},
                {each.pop("vehicle"): each for each in records(connection, _VEHICLES, [name])},  # type: ignore[misc]
                state,
            )
            self._begin(0, now_s)
            self.desk.resume(saved, self.now_s, changes := Changes())
            self._write(changes)

    def step(self, most: int = MOST_IN_A_STEP, now_s: float | None = None) -> None:
        self.taken = 0
        if time.monotonic() - self._looked_at > _LOOK_AT_INPUTS_S:
            self.check_inputs()
        changes, requests = Changes(), None
        with self._transaction():
            reports, ids = self._begin(most, now_s)
            if ids:
                query = "SELECT ridedb_internal.locate_requests(%s, %s)"
                self._connection.execute(query, [ids, self._options.max_snap_m])
                requests = self._demand(ids)
            usable = len(requests["trip"]) if requests else 0
            self.desk.step(self.now_s, reports, requests if usable else None, changes)
            self._write(changes)
        self.answered["refused"] += len(ids) - usable
        for answer in changes.answers.values():
            self.answered["refused"] += answer.get("status") == "refused"
            self.answered["accepted"] += "promised_pickup_s" in answer

    def give_up(self, error: Exception, ids: list[int]) -> None:
        """Refuse the requests that made a step fail, or if it had none, drop the first report."""
        changes, cause = Changes(), f"{type(error).__name__}: {error}"
        with self._transaction():
            reports, _ = self._begin(0 if ids else 1, None)
            for report in reports:
                log.warning(f"A report of {report.kind} made the worker fail ({cause}).")
            for (request,) in self._connection.execute(_GIVE_UP, [ids]):
                log.warning(f"The request '{request}' made the worker fail ({cause}).")
                changes.refuse(
                    request, "error", "It made the worker fail, whose log has the cause."
                )
            self._write(changes)
        self.answered["refused"] += len(changes.answers)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._connection.transaction():
                yield
                if self._streets_now() != self._streets:
                    raise Outdated
        except Exception as error:
            # Nodes of two sets of streets can make any mistake.
            if not self._connection.closed and self._streets_now() != self._streets:
                raise Outdated from error
            raise

    def _streets_now(self) -> object:
        return value(self._connection, "SELECT ridedb_internal.served_inputs()")

    def _earlier_options(self) -> object:
        name, query = (
            self._options.name,
            "SELECT * FROM ridedb_internal.services WHERE service = %s",
        )
        for known in rows(self._connection, query, [name]):
            if known.matcher != self._matcher.name:
                raise RidedbError(
                    f"The service '{name}' belongs to `serve {known.matcher}`.",
                    "Choose another --name, or delete it with `ridedb delete service NAME`.",
                )
            return known.options
        return None

    def _begin(self, most: int, now_s: float | None) -> tuple[list[Report], list[int]]:
        query = "SELECT * FROM ridedb_internal.begin_step(%s, %s, %s, %s)"
        found = self._connection.execute(query, [self._options.name, self._step, most, now_s])
        for self.now_s, reports, ids in found:
            self._step += 1
            self.taken, self.taken_ids = len(reports) + len(ids), ids
            return [Report(*each) for each in reports], ids
        raise Outdated

    def _demand(self, ids: list[int]) -> Columns:
        """For a row or two this is much quicker than `columns`."""
        found = self._connection.execute(_DEMAND, [ids], binary=True).fetchall()
        return {
            name: np.array([row[at] for row in found], none.dtype)
            for at, (name, none) in enumerate(self._no_demand.items())
        }

    def _write(self, changes: Changes) -> None:
        given = {name: json.dumps(each) if each else None for name, each in vars(changes).items()}
        if any(given.values()):
            self._connection.execute(_WRITE, {**given, "name": self._options.name})
