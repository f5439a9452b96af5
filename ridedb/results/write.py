"""Write-back: a Plan into the result tables, with the streets between its stops."""

from itertools import pairwise
from math import inf, nan

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, stage
from ridedb.db.routing import Drive, Metric, route_costs, route_paths
from ridedb.db.tasks import Workers
from ridedb.db.travel_times import TravelTimes
from ridedb.results.directions import by_direction
from ridedb.results.plan import CarLeg, Leg, Plan, WalkLeg

# The temporary tables that ridedb_internal.store_plan reads.
_ROUTES = "is_walk bool, source int4, target int4, seconds float8, metres float8, path text"
_RIDES = "ride int4, speed_share float8, offer text"
_STOPS = "ride int4, seq int4, node int4, arrive_s float8, depart_s float8"
_OUTCOMES = (
    "outcome int4, trip text, person text, party int4, activity text, reason text, place text,"
    " moved bool, delay_s float8, speed_share float8, wished_depart_s float8, wait_s float8,"
    " from_node int4, to_node int4, solo_from_node int4, solo_to_node int4"
)
_LEGS = (
    "outcome int4, seq int4, mode text, ride int4, from_stop int4, to_stop int4, from_node int4,"
    " to_node int4, depart_s float8, arrive_s float8, distance_m float8, label text, line bytea"
)

# Long lines are compressed as they are stored, which takes most of the time unless LZ4 does it.
_COMPRESS_QUICKLY = """
    SELECT set_config(name, 'lz4', true) FROM pg_settings
    WHERE name = 'default_toast_compression' AND 'lz4' = ANY(enumvals)
"""

# By pair of nodes, the most that its route may cost, or NaN.
_Limits = dict[tuple[int, int], float]


def write_plan(connection: Connection, workers: Workers, run_id: int, plan: Plan) -> None:
    walks = {
        (leg.from_node, leg.to_node): nan
        for outcome in plan.outcomes
        for leg in outcome.legs
        if isinstance(leg, WalkLeg)
    }
    known = {drive[:2]: drive for drive in plan.known_drives}
    drives = [*known.values(), *_routes(workers, plan.metric, _drives(plan))]
    drives += _direct_drives(workers, plan, {drive[:2] for drive in drives})
    routes = [(False, *drive) for drive in drives]
    routes += [(True, *walk) for walk in _routes(workers, "walk", walks)]
    rides = [(index, ride.speed_share, ride.offer) for index, ride in enumerate(plan.rides)]
    stops = [
        (index, seq, *stop)
        for index, ride in enumerate(plan.rides)
        for seq, stop in enumerate(ride.stops, 1)
    ]
    outcomes = [
        (
            *(index, each.trip, each.person, each.party, each.activity, each.reason, each.place),
            *(each.moved, each.delay_s, each.speed_share, each.wished_depart_s, each.wait_s),
            *(*each.ends, *each.original_ends),
        )
        for index, each in enumerate(plan.outcomes)
    ]
    legs = [
        (index, seq, *_leg_row(plan, leg))
        for index, outcome in enumerate(plan.outcomes)
        for seq, leg in enumerate(outcome.legs, 1)
    ]
    compress_quickly(connection)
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
    partners = {trip: {"partner": partner} for trip, partner in plan.passed_over.items()}
    facts = Jsonb({"passed_over": partners, **plan.trip_facts})
    connection.execute("SELECT ridedb_internal.store_trip_facts(%s, %s)", [run_id, facts])
    if plan.store_details:
        plan.store_details(connection, run_id)


def compress_quickly(connection: Connection) -> None:
    connection.execute(_COMPRESS_QUICKLY)


def _drives(plan: Plan) -> _Limits:
    """Every drive to be traced, with the most it can cost where the plan's times tell."""
    ends = {each.original_ends for each in plan.outcomes}
    limits: _Limits = {(start, end): nan for start, end in ends if end is not None}
    for ride in plan.rides:
        travel = TravelTimes(max(ride.speed_share, plan.top_speed_share))
        for before, after in pairwise(ride.stops):
            free_flow_s = travel.search_limit_s(after.arrive_s - before.depart_s)
            hop, limit = (before.node, after.node), free_flow_s if plan.metric == "drive" else nan
            # A hop that several rides drive has to fit the quickest of them.
            if not limits.get(hop, nan) < limit:
                limits[hop] = limit
    for drive in plan.known_drives:
        limits.pop(drive[:2], None)
    return limits


def _direct_drives(workers: Workers, plan: Plan, traced: set[tuple[int, int]]) -> list[Drive]:
    """To the places that trips have moved to. Only their lengths are stored, not their paths."""
    ends = {(start, end) for start, end in (each.ends for each in plan.outcomes) if end is not None}
    sources, targets = np.array([*ends - traced], np.int64).reshape(-1, 2).T
    found = []
    for part in by_direction(sources, targets):
        costs = route_costs(workers, plan.metric, sources[part], targets[part])
        rows = zip(*(each.tolist() for each in (sources[part], targets[part], *costs)), strict=True)
        found += [Drive(a, b, s, m, "{}") for a, b, s, m in rows if m < inf]
    return found


def _routes(workers: Workers, metric: Metric, wanted: _Limits) -> list[Drive]:
    sources, targets = np.array([*wanted], np.int64).reshape(-1, 2).T
    limits = np.array([*wanted.values()])
    return [
        route
        for part in by_direction(sources, targets)
        for route in route_paths(workers, metric, sources[part], targets[part], limits[part])
    ]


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
