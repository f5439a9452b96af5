"""The limits of `match hub`, checked one trip at a time and with none of its code."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import groupby
from statistics import median
from typing import Any

import numpy as np

from ridedb.db.queries import records, rows, value
from ridedb.db.routing import route_costs
from ridedb.matchers.hub.parameters import Parameters
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import (
    ROUNDING_S,
    Violation,
    coverage_violations,
    figure_violations,
    stored_matches,
)

_TRIPS = """
    SELECT trip, party, max_walk_m, max_walk_s, max_delay_s, max_delay_share,
        CASE WHEN %(to_hub)s THEN origin_node ELSE destination_node END AS door,
        date_part('epoch', depart_at) AS depart_s, date_part('epoch', arrive_at) AS arrive_s,
        date_part('epoch', coalesce(arrive_by_at, CASE WHEN depart_at IS NULL THEN arrive_at END))
            AS deadline_s,
        ridedb_internal.draw(%(seed)s, 'willing:' || trip) < %(willing)s AS is_willing
    FROM ridedb_internal.trips
    WHERE set_id = %(set)s AND destination IS NOT NULL
        AND (depart_at IS NOT NULL OR arrive_at IS NOT NULL)
        AND ST_DWithin((CASE WHEN %(to_hub)s THEN destination ELSE origin END)::geography,
            ST_Point(%(lon)s, %(lat)s)::geography, %(radius)s + 1e-6)
    ORDER BY seq
"""

_CAR_LEGS = """
    SELECT trip, from_node, to_node, rides.speed_share, a.is_stop AND b.is_stop AS is_at_stops,
        date_part('epoch', legs.depart_at) AS depart_s,
        date_part('epoch', legs.arrive_at) AS arrive_s
    FROM ridedb.legs
    JOIN ridedb.rides ON rides.id = ride_id
    JOIN ridedb_internal.nodes AS a ON a.id = from_node
    JOIN ridedb_internal.nodes AS b ON b.id = to_node
    WHERE legs.run_id = %s
"""


@dataclass
class _Trip:
    trip: str
    party: int
    max_walk_m: float | None
    max_walk_s: float | None
    max_delay_s: float | None
    max_delay_share: float | None
    door: int
    depart_s: float | None
    arrive_s: float | None
    deadline_s: float | None
    is_willing: bool
    free_flow_s: float = 0.0
    wished_s: float = 0.0


@dataclass
class _Pool:
    opens_s: float
    part: int
    at_hub_s: float
    trips: list[_Trip] = field(default_factory=list)
    speed_share: float = 1.0


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    hub = value(
        job.connection,
        "SELECT node FROM ridedb_internal.snap(ridedb_internal.lon_lat(%s, %s))",
        parameters.hub,
    )
    speeds = RecordedSpeeds.of(run)
    trips = _read_trips(job, parameters, hub, speeds)
    if "service" in run.summary:
        pools, choices = _served_pools(job, run, parameters, trips)
    else:
        pools = _read_pools(job, parameters, trips)
        choices = list(_choices(parameters, pools))
    if speeds:
        for pool in (pool for _, allowed in choices for pool in allowed):
            pool.speed_share = speeds.share_at(pool.at_hub_s - parameters.to_hub * ROUNDING_S)
    matches = stored_matches(job, run)
    yield from coverage_violations((trip.trip for trip, _ in choices), matches)
    car_legs = defaultdict(list)
    for leg in rows(job.connection, _CAR_LEGS, [run.id]):
        car_legs[leg.trip].append(leg)
    aboard = defaultdict(list)
    for trip, allowed in choices:
        if match := matches.get(trip.trip):
            aboard[match.ride_id].append((trip, allowed))
            broken = _broken_rules(parameters, hub, trip, match, car_legs[trip.trip], allowed)
            yield from (Violation(rule, f"trip {trip.trip}", detail) for rule, detail in broken)
    aboard.pop(None, None)
    for ride, riders in aboard.items():
        broken = _broken_ride_rules(parameters, riders)
        yield from (Violation(rule, f"ride {ride}", detail) for rule, detail in broken)
    yield from figure_violations(run, "pools", len(pools))
    yield from figure_violations(run, "trip_reduction", 1 - len(aboard) / max(1, len(matches)))
    query = "SELECT sum(trips)::int, sum(taxis)::int FROM ridedb.pools WHERE run_id = %s"
    if job.connection.execute(query, [run.id]).fetchone() != (len(matches), len(aboard)):
        yield Violation("pools", f"run {run.id}", "Its pools do not add up to its trips and rides.")


def _read_trips(
    job: Job, parameters: Parameters, hub: int, speeds: RecordedSpeeds | None
) -> list[_Trip]:
    given = {**parameters.values, **parameters.hub._asdict(), "set": job.use_set("trips").id}
    trips = [_Trip(**record) for record in records(job.connection, _TRIPS, given)]
    doors = np.array([trip.door for trip in trips], np.int64)
    ends = [np.full(len(doors), hub), doors][:: -1 if parameters.to_hub else 1]
    direct = route_costs(job.workers, "drive", ends[0], ends[1])
    for trip, seconds in zip(trips, direct.seconds.tolist(), strict=True):
        trip.free_flow_s, trip.wished_s = seconds, trip.depart_s or 0.0
        if parameters.to_hub:
            driven_s = round(trip.wished_s + seconds / (parameters.congestion_share or 1), 6)
            if speeds:
                driven_s = round(trip.wished_s + speeds.driving_s(trip.wished_s, seconds), 6)
            trip.wished_s = driven_s if trip.arrive_s is None else trip.arrive_s
            trip.wished_s = min(trip.wished_s, trip.deadline_s or trip.wished_s)
    share = parameters.congestion_share or median(_speed_ratios(trips) or [1])
    for trip in trips:
        if trip.depart_s is None and trip.deadline_s and not parameters.to_hub:
            drive_s = trip.free_flow_s / share
            if speeds:
                drive_s = speeds.driving_s(trip.deadline_s, trip.free_flow_s, backwards=True)
            trip.wished_s = round(trip.deadline_s - drive_s - parameters.pool_s, 6)
    return trips


def _choices(parameters: Parameters, pools: list[_Pool]) -> Iterator[tuple[_Trip, list[_Pool]]]:
    """Each trip with the pools that it may leave with, its own first."""
    longest_s = parameters.roll_over * parameters.pool_s + ROUNDING_S
    for number, pool in enumerate(pools):
        later = pools[number : number + 1 + parameters.roll_over]
        allowed = [each for each in later if abs(each.opens_s - pool.opens_s) <= longest_s]
        yield from ((trip, allowed) for trip in pool.trips)


def _served_pools(
    job: Job, run: Run, parameters: Parameters, trips: list[_Trip]
) -> tuple[list[_Pool], list[tuple[_Trip, list[_Pool]]]]:
    """A service cannot foresee a lull, and its pools may be filled by people who then cancel.

    So they are taken as stored, if they end with an interval or may have been full.
    """
    share = parameters.congestion_share or 1.0
    query = "SELECT date_part('epoch', at_hub) FROM ridedb.pools WHERE run_id = %s"
    pools = [_Pool(at_s, 1, at_s, [], share) for (at_s,) in job.connection.execute(query, [run.id])]
    proper = [
        pool
        for pool in pools
        if parameters.max_pool_size
        or _interval(job, parameters, pool.at_hub_s - ROUNDING_S)[1] < pool.at_hub_s + ROUNDING_S
    ]
    choices = []
    for trip in trips:
        opens_s, closes_s = _interval(job, parameters, trip.wished_s + 1e-6)
        last_s = closes_s + parameters.roll_over * parameters.pool_s + ROUNDING_S
        allowed = [pool for pool in proper if trip.wished_s - ROUNDING_S <= pool.at_hub_s <= last_s]
        choices.append((trip, [_Pool(opens_s, 0, closes_s, [], share), *allowed]))
    return pools, choices


def _interval(job: Job, parameters: Parameters, at_s: float) -> tuple[float, float]:
    day = datetime.fromtimestamp(at_s, job.region.timezone).date()
    today, tomorrow = (
        datetime.combine(each, time(), job.region.timezone).timestamp()
        for each in (day, day + timedelta(1))
    )
    opens_s = today + int((at_s - today) / parameters.pool_s) * parameters.pool_s
    return opens_s, min(opens_s + parameters.pool_s, tomorrow)


def _read_pools(job: Job, parameters: Parameters, trips: list[_Trip]) -> list[_Pool]:
    def interval(trip: _Trip) -> tuple[float, float]:
        return _interval(job, parameters, trip.wished_s)

    pools = []
    queue = sorted(trips, key=lambda trip: trip.wished_s, reverse=parameters.to_hub)
    size = parameters.max_pool_size or len(trips) + 1
    for (opens_s, closes_s), found in groupby(queue, interval):
        waiting = list(found)
        for part, start in enumerate(range(0, len(waiting), size)):
            own = waiting[start : start + size]
            at_hub_s = opens_s if parameters.to_hub else closes_s
            if len(own) == size:
                at_hub_s = own[-1].wished_s
            pools.append(_Pool(opens_s, part, at_hub_s, own))
    if parameters.sample:
        drawn = value(
            job.connection,
            "SELECT array_agg(n - 1 ORDER BY ridedb_internal.draw(%s, key))"
            " FROM unnest(%s::text[]) WITH ORDINALITY AS given (key, n)",
            [parameters.seed, [f"sample:{round(p.opens_s * 1000)}:{p.part}" for p in pools]],
        )
        pools = [pools[at] for at in sorted(drawn[: parameters.sample])]
    every_ratio = [ratio for pool in pools for ratio in _speed_ratios(pool.trips)]
    for pool in pools:
        ratios = _speed_ratios(pool.trips) or every_ratio
        pool.speed_share = parameters.congestion_share or median(ratios)
    return pools


def _speed_ratios(trips: list[_Trip]) -> list[float]:
    return [
        trip.free_flow_s / (trip.arrive_s - trip.depart_s)
        for trip in trips
        if trip.free_flow_s and trip.arrive_s and trip.depart_s and trip.arrive_s > trip.depart_s
    ]


def _broken_rules(
    parameters: Parameters, hub: int, trip: _Trip, match: Any, legs: list[Any], pools: list[_Pool]
) -> Iterator[tuple[str, str]]:
    ends = (trip.door, hub) if parameters.to_hub else (hub, trip.door)
    if {(match.from_node, match.to_node), (match.solo_from_node, match.solo_to_node)} != {ends}:
        yield "ends", "It does not run between the hub and its own door."
    if match.party != trip.party:
        yield "party", f"Its party is {trip.party} in the set."
    if len(legs) != 1:
        yield "taxi", "It does not take exactly one taxi."
        return
    (leg,) = legs
    node, at_hub_s = (leg.from_node, leg.depart_s)
    if parameters.to_hub:
        node, at_hub_s = (leg.to_node, leg.arrive_s)
    if node != hub or not leg.is_at_stops:
        yield "taxi", "Its taxi does not take it between the hub and a stop node."
    then = [pool for pool in pools if abs(pool.at_hub_s - at_hub_s) <= ROUNDING_S]
    own_s = None if parameters.to_hub or match.shared else _leaves_by_itself_s(trip, leg, pools[0])
    if own_s is not None:
        then = pools if abs(own_s - at_hub_s) <= ROUNDING_S else []
    # A taxi of its own that leaves at once is the best that can be done.
    is_hopeless = then and own_s is not None and trip.depart_s is not None
    if trip.deadline_s and match.arrive_s > trip.deadline_s + ROUNDING_S and not is_hopeless:
        yield "deadline", f"It arrives {match.arrive_s - trip.deadline_s:.0f} s after its deadline."
    if not then:
        yield "pool", "Its taxi is not at the hub when its pool or its deadline has it there."
    elif not any(
        abs(pool.speed_share - leg.speed_share) + abs(pool.speed_share - match.speed_share) < 1e-6
        for pool in then
    ):
        yield "congestion", f"Its pool should drive at {then[0].speed_share:.3f} of free flow."

    walk_m = parameters.max_walk.as_metres(parameters.walk_speed_mps)
    if (trip.max_walk_m, trip.max_walk_s) != (None, None):
        walk_m = trip.max_walk_m or (trip.max_walk_s or 0) * parameters.walk_speed_mps
    if match.walk_m > walk_m + 1e-3:
        yield "max_walk", f"It walks {match.walk_m:.0f} m, and may walk {walk_m:.0f} m."
    if not match.shared and (leg.from_node, leg.to_node) != ends:
        yield "door", "It rides alone, but not from door to door."

    share, seconds = parameters.max_delay
    if (trip.max_delay_share, trip.max_delay_s) != (None, None):
        share, seconds = trip.max_delay_share or 0, trip.max_delay_s or 0
    direct_s = trip.free_flow_s / leg.speed_share
    delay_s, allowed_s = match.arrive_s - match.depart_s - direct_s, share * direct_s + seconds
    if delay_s > allowed_s + ROUNDING_S:
        yield "max_delay", f"It is delayed by {delay_s:.1f} s, and may be by {allowed_s:.1f} s."
    if abs(delay_s - match.delay_s) > ROUNDING_S:
        yield "delay", f"It claims a delay of {match.delay_s:.1f} s; its legs give {delay_s:.1f} s."
    if match.shared and not trip.is_willing:
        yield "willing", "It shares, though it is not among the willing."


def _leaves_by_itself_s(trip: _Trip, leg: Any, pool: _Pool) -> float | None:
    """When a trip that is alone leaves the hub, if its deadline parts it from its pool."""
    if trip.deadline_s is None:
        return None
    latest_s = float(trip.deadline_s - trip.free_flow_s / leg.speed_share)
    if trip.depart_s is None:
        return latest_s
    is_in_time = pool.at_hub_s + trip.free_flow_s / pool.speed_share <= trip.deadline_s + 1e-6
    return None if is_in_time else trip.depart_s


def _broken_ride_rules(
    parameters: Parameters, riders: list[tuple[_Trip, list[_Pool]]]
) -> Iterator[tuple[str, str]]:
    if len(riders) > parameters.max_trips:
        yield "max_trips", f"It serves {len(riders)} trips."
    if len(riders) > 1 and (people := sum(trip.party for trip, _ in riders)) > parameters.seats:
        yield "seats", f"It carries {people} people."
    in_pool = Counter((pool.opens_s, pool.part) for _, pools in riders for pool in pools)
    if max(in_pool.values()) < len(riders):
        yield "pool", "Its trips have no pool in common."
