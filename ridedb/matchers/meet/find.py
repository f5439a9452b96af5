"""Putting one party's question to the live SQL function."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from psycopg.types.json import Jsonb

from ridedb.db.database import Database
from ridedb.db.queries import Connection, rows, value
from ridedb.db.region import require_region
from ridedb.matchers.meet.parameters import FindOptions, Rules
from ridedb.messages.errors import RidedbError, UsageError
from ridedb.messages.progress import log

Json = dict[str, Any]

_QUESTION = """
    SELECT ridedb.find_meeting_points(
        %(origin)s, %(destination)s, to_timestamp(%(at_s)s), %(doors)s::text[]::geometry[],
        %(max_detour)s, %(max_journey)s, %(wait_tolerance)s,
        coalesce(%(max_walk)s, %(walk_s)s * walk_speed_mps), %(vote)s, %(wait_weight)s, %(top)s,
        %(drop_off)s, %(stops)s, %(delays)s, %(congestion)s, %(among)s, %(max_snap)s)
    FROM ridedb_internal.meet_preparation
"""


class Party(NamedTuple):
    origin: str
    destination: str
    at_s: float
    doors: Sequence[Sequence[float]]  # each passenger's longitude and latitude


def find(database: Database, options: FindOptions) -> Json:
    with database.using() as connection:
        at = _local(options, require_region(connection).timezone)
        day = value(connection, "SELECT ridedb_internal.meet_day(%s)", [at])
        require_prepared(connection, day, options)
        party = Party(options.from_, options.to, at.timestamp(), options.passenger)
        return ask(connection, party, options, top=options.top)


def ask(connection: Connection, party: Party, rules: Rules, **changes: object) -> Json:
    """The live answer. `changes` replace the rules' values, or give `top` and `among`."""
    walk_m, walk_s = rules.max_walk or (None, None)
    arguments = {
        **rules.values,
        "max_walk": None if walk_s else walk_m,
        "walk_s": walk_s,
        **party._asdict(),
        "doors": [f"SRID=4326;POINT({lon!r} {lat!r})" for lon, lat in party.doors],
        "delays": Jsonb(dict(rules.delay)),
        "top": 1,
        "among": None,
    }
    answer: Json = value(connection, _QUESTION, arguments | changes)
    return answer


def require_prepared(connection: Connection, day: date | None, rules: Rules) -> Any:
    """The row of meet_preparation, provided that it is up to date and suits the rules."""
    (prepared,) = rows(connection, "SELECT * FROM ridedb_internal.meet_ready(%s)", [day])
    if rules.walk_speed_mps and not math.isclose(rules.walk_speed_mps, prepared.walk_speed_mps):
        raise RidedbError(
            f"The journeys are prepared for walking at {prepared.walk_speed_mps * 3.6:g}km/h.",
            f"Run `ridedb meet prepare` again with --walk-speed {rules.typed['walk_speed']}.",
        )
    if rules.max_walk and rules.max_walk.as_metres(prepared.walk_speed_mps) < prepared.max_walk_m:
        log.warning(
            "--max-walk limits the walk at the door. Those between vehicles and at the point may be"
            f" {prepared.max_walk_m:.0f} m, unless `meet prepare` gets a lower --max-walk too."
        )
    if rules.drop_off and rules.wait_tolerance_s > 0:
        log.warning("A car that drops people off waits for nobody: --wait-tolerance counts as 0.")
    return prepared


def _local(options: FindOptions, zone: ZoneInfo) -> datetime:
    at = options.at
    if isinstance(at, timedelta):
        day = options.date or datetime.now(zone).date()
        if not options.date:
            log.info(f"--at has no date, so it is taken for today, {day}. --date names another.")
        at = datetime.combine(day, time()) + at
    if at.tzinfo:
        return at
    local = at.replace(tzinfo=zone)
    if local.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != at:
        raise UsageError(f"--at: the clocks skip {at} in {zone.key}.", "Give a time that exists.")
    if local.utcoffset() != (later := local.replace(fold=1)).utcoffset():
        log.warning(f"{at} occurs twice, and the first is taken. The second is '{later}'.")
    return local
