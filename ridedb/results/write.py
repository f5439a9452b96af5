"""Write-back: a Plan into the result tables, with the streets between its stops."""

from collections.abc import Iterator
from itertools import pairwise
from math import nan
from typing import Any

import numpy as np

from ridedb.db.queries import Connection, stage
from ridedb.db.routing import Metric, route_paths
from ridedb.db.tasks import Workers
from ridedb.results.plan import CarLeg, Leg, Plan, WalkLeg

# The temporary tables that ridedb_internal.store_plan reads.
_ROUTES = "is_walk bool, source int4, target int4, seconds float8, metres float8, path text"
_RIDES = "ride int4, speed_share float8, offer text"
_STOPS = "ride int4, seq int4, node int4, arrive_s float8, depart_s float8"
_OUTCOMES = (
    "outcome int4, trip text, person text, party int4, activity text, reason text, place text,"
    " moved bool, delay_s float8, speed_share float8, wished_depart_s float8,"
    " from_node int4, to_node int4, solo_from_node int4, solo_to_node int4"
)
_LEGS = (
    "outcome int4, seq int4, mode text, ride int4, from_stop int4, to_stop int4, from_node int4,"
    " to_node int4, depart_s float8, arrive_s float8, distance_m float8, label text, line bytea"
)

# Times since 1970 are rounded to a fraction of a microsecond; this is far above that.
_ROUNDING_S = 0.01


def write_plan(connection: Connection, workers: Workers, run_id: int, plan: Plan) -> None:
    walks = [
        (leg.from_node, leg.to_node, nan)
        for outcome in plan.outcomes
        for leg in outcome.legs
        if isinstance(leg, WalkLeg)
    ]
    known = {drive[:2]: (False, *drive) for drive in plan.known_drives}
    drives = [drive for drive in _drives(plan) if drive[:2] not in known]
    routes = _routes(workers, plan.metric, drives) + _routes(workers, "walk", walks)
    routes += known.values()
    rides = [(index, ride.speed_share, ride.offer) for index, ride in enumerate(plan.rides)]
    stops = [
        (index, seq, *stop)
        for index, ride in enumerate(plan.rides)
        for seq, stop in enumerate(ride.stops, 1)
    ]
    outcomes = [
        (
            *(index, each.trip, each.person, each.party, each.activity, each.reason, each.place),
            *(each.moved, each.delay_s, each.speed_share, each.wished_depart_s),
            *(*each.ends, *each.original_ends),
        )
        for index, each in enumerate(plan.outcomes)
    ]
    legs = [
        (index, seq, *_leg_row(plan, leg))
        for index, outcome in enumerate(plan.outcomes)
        for seq, leg in enumerate(outcome.legs, 1)
    ]
    for name, layout, rows in (
        ("plan_routes", _ROUTES, routes),
        ("plan_rides", _RIDES, rides),
        ("plan_stops", _STOPS, stops),
        ("plan_outcomes", _OUTCOMES, outcomes),
        ("plan_legs", _LEGS, legs),
    ):
        types = dict(column.split() for column in layout.split(","))
        stage(connection, name, types, rows, refill=True)
    connection.execute("SELECT ridedb_internal.store_plan(%s)", [run_id])
    if plan.store_details:
        plan.store_details(connection, run_id)


def _drives(plan: Plan) -> Iterator[tuple[int, int, float]]:
    """Every drive to be found, with the most it can cost where the plan's times tell."""
    for ride in plan.rides:
        for before, after in pairwise(ride.stops):
            free_flow_s = (after.arrive_s - before.depart_s) * ride.speed_share + _ROUNDING_S
            yield before.node, after.node, free_flow_s if plan.metric == "drive" else nan
    for outcome in plan.outcomes:
        for from_node, to_node in {outcome.ends, outcome.original_ends}:
            if to_node is not None:
                yield from_node, to_node, nan


def _routes(
    workers: Workers, metric: Metric, wanted: list[tuple[int, int, float]]
) -> list[tuple[Any, ...]]:
    if not wanted:
        return []
    sources, targets, limits = np.array(wanted).T
    found = route_paths(workers, metric, sources.astype(np.int64), targets.astype(np.int64), limits)
    return [(metric == "walk", *route) for route in found]


def _leg_row(plan: Plan, leg: Leg) -> tuple[object, ...]:
    if isinstance(leg, CarLeg):
        first, last = (plan.rides[leg.ride].stops[stop] for stop in (leg.board, leg.alight))
        return (
            *(leg.mode, leg.ride, leg.board + 1, leg.alight + 1, first.node, last.node),
            *(first.depart_s, last.arrive_s, None, None, None),
        )
    if isinstance(leg, WalkLeg):
        return ("walk", None, None, None, *leg, None, None, None)
    return (
        *(leg.mode, leg.ride, None, None, None, None),
        *(leg.depart_s, leg.arrive_s, leg.distance_m, leg.label, leg.line),
    )
