"""Putting one party's question to what answers the live SQL function."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from psycopg.types.json import Jsonb

from ridedb.db.database import Database
from ridedb.db.queries import Connection, rows, value
from ridedb.db.region import require_region
from ridedb.db.speeds import speeds_for
from ridedb.db.travel_times import TravelTimes
from ridedb.matchers.meet.parameters import FindOptions, Rules
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.options.congestion import HOURLY, traffic
from ridedb.options.moments import on_clocks

Json = dict[str, Any]

_QUESTION = """
    SELECT ridedb_internal.meet_answer(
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
    with database.reading() as connection:
        at = on_clocks(options.at, options.date, require_region(connection).timezone)
        day = value(connection, "SELECT ridedb_internal.meet_day(%s)", [at])
        require_prepared(connection, day, options)
        party = Party(options.from_, options.to, at.timestamp(), options.passenger)
        travel = TravelTimes(options.congestion_share, speeds=speeds_for(connection, options))
        share = travel.setting_out(party.at_s).speed_share
        answer = ask(connection, party, options, top=options.top, congestion=share)
        return {
            **answer,
            "traffic": traffic(HOURLY if travel.speeds else options.typed["congestion"]),
        }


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
