"""A service's day as a run, and deleting a service."""

import time
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, rows, value
from ridedb.db.routing import route_paths
from ridedb.db.speeds import speeds_for
from ridedb.messages.errors import RidedbError, nearest_names
from ridedb.results.day import Day
from ridedb.results.job import Planned, open_job, store_run
from ridedb.results.matcher import Matcher
from ridedb.service.options import StoreOptions

_TABLES = ("requests", "reports", "service_vehicles", "service_calls", "services")


def find_service(connection: Connection, name: str) -> Any:
    """Its row of ridedb.services."""
    known = {each.service: each for each in rows(connection, "TABLE ridedb.services")}
    if name not in known:
        nearest = f"The nearest are {nearest_names(name, known)}." if known else "There are none."
        raise RidedbError(f"There is no service '{name}'.", nearest)
    return known[name]


def check_service(database: Database, name: str) -> None:
    with database.reading() as connection:
        find_service(connection, name)


def delete_service(database: Database, name: str) -> None:
    """Delete a service with all its requests. The runs made of its days stay."""
    with database.using() as connection:
        find_service(connection, name)
        query = "SELECT pg_try_advisory_xact_lock(ridedb_internal.service_lock(%s))"
        if not value(connection, query, [name]):
            raise RidedbError(f"A worker serves '{name}'.", "Stop it first, and any standby.")
        for table in _TABLES:
            connection.execute(f"DELETE FROM ridedb_internal.{table} WHERE service = %s", [name])


def store_day(
    database: Database, matchers: dict[str, Matcher], name: str, options: StoreOptions
) -> dict[str, Any]:
    """Store what the service did, and has yet to do, for a day's requests. It may be running."""
    started = time.perf_counter()
    with open_job(database, None) as job:
        service = find_service(job.connection, name)
        if service.matcher is None:
            raise RidedbError(f"No worker has run '{name}' yet.", "Start one with `ridedb serve`.")
        matcher = matchers[service.matcher]
        assert matcher.service
        parameters = matcher.parameters(**service.options)
        job.speeds = speeds_for(job.connection, parameters)
        zone = job.region.timezone
        day = _read_day(job.connection, name, options.date or datetime.now(zone).date())
        job.set_name = day.set_name
        plan, parameters = matcher.service.day(job, parameters, day)
        # Reports can have a car arrive sooner than the streets allow. That is for `verify` to say.
        hops = {(a.node, b.node) for ride in plan.rides for a, b in pairwise(ride.stops)}
        sources, targets = np.array([*hops], np.int64).reshape(-1, 2).T
        plan = replace(
            plan,
            known_drives=route_paths(job.workers, plan.metric, sources, targets),
            own_figures={**plan.own_figures, "service": name},
        )
        seconds = time.perf_counter() - started
        planned = Planned(plan, job.set_versions, job.timings, seconds, job.speeds)
        return store_run(job, matcher, parameters, planned)


def _read_day(connection: Connection, name: str, day: date) -> Day:
    query = "SELECT * FROM ridedb_internal.service_day(%s, %s::timestamptz, %s::timestamptz)"
    (found,) = rows(connection, query, [name, day, day + timedelta(1)])
    if not found.requests:
        query = (
            "SELECT max(depart_at)::date FROM ridedb_internal.requests"
            " WHERE service = %s AND state IS NOT NULL AND answered_at IS NOT NULL"
        )
        last = value(connection, query, [name])
        raise RidedbError(
            f"'{name}' has answered no usable request that departs on {day}.",
            f"Give another --date; its last is {last}." if last and last != day else "",
        )
    return Day(name, _free_set_name(connection, f"{name[:170]}-{day}"), *found)


def _free_set_name(connection: Connection, wanted: str) -> str:
    """A day that is stored again gets new sets, so that its earlier runs still verify."""
    query = "SELECT array_agg(name) FROM ridedb_internal.sets WHERE starts_with(name, %s)"
    taken = value(connection, query, [wanted]) or []
    names = [wanted, *(f"{wanted}-{number}" for number in range(2, len(taken) + 2))]
    return next(each for each in names if not {each, f"{each}-vehicles"} & {*taken})
