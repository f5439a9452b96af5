"""For `explain`: the stored routes of the vehicles near a trip, as they stood when it was asked."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ridedb.db.queries import array_text, columns, rows
from ridedb.db.routing import Costs, route_costs
from ridedb.db.travel_times import TravelTimes
from ridedb.matchers.demand import TimedDemand, fetch_demand, travel_times_of
from ridedb.matchers.fleet.parameters import Parameters
from ridedb.matchers.fleet.requests import Requests, known_times_s, requests_of
from ridedb.matchers.fleet.room import NO_BOUND, NOWHERE, Bound, Choices, Route, Timing, Visit
from ridedb.matchers.fleet.terms import Terms
from ridedb.matchers.vehicles import Vehicles, fetch_vehicles
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import stored_matches

_NEAREST = 16
# The trip is not tried between stops whose windows are further than this from its own.
_HORIZON_S = 1800.0
_ROUNDING_M = 0.5

_ROWS = """
    SELECT vehicle, seq, kind, trip, aboard, node, date_part('epoch', arrive_at) AS arrive_s,
        date_part('epoch', begin_at) AS begin_s, date_part('epoch', depart_at) AS depart_s,
        coalesce((
            SELECT date_part('epoch', walk.arrive_at - walk.depart_at) FROM ridedb.legs AS walk
            WHERE (walk.run_id, walk.trip, mode) = (stop.run_id, stop.trip, 'walk')
                AND (walk.seq = 1) = (kind = 'pickup')
        ), 0) AS walk_s
    FROM ridedb_internal.vehicle_stops AS stop
    WHERE run_id = %s AND vehicle = ANY(%s)
    ORDER BY vehicle, seq
"""
_TABLE = """
    SELECT source_seq, target_seq, seconds
    FROM ridedb_internal.route_table('drive', %s, %s, 'Infinity')
"""
_PLACED = """
    SELECT vehicle, node AS origin, -1 AS destination, NULL::float8 AS seats, from_s,
        NULL::float8 AS until_s, NULL::float8 AS max_shift_s
    FROM ridedb_internal.run_details,
        jsonb_to_record(facts) AS (vehicle text, node int, from_s float8)
    WHERE run_id = %s AND kind = 'vehicle'
"""


class Situation(NamedTuple):
    routes: list[Route]  # the nearest first
    choices: Choices
    timing: Timing
    known_s: float | None  # in a live run


def situation_of(
    job: Job, run: Run, parameters: Parameters, match: Any, vehicle: str | None
) -> Situation:
    """With the one vehicle that is named, or else those nearest."""
    own = requests_of(job, _demand(job, run, parameters, [match.trip]), parameters)
    known_s = float(own.known_s[0]) if parameters.live else None
    names = [vehicle] if vehicle is not None else _nearest(job, run, own, known_s)
    days = defaultdict(list)
    for row in rows(job.connection, _ROWS, [run.id, names]):
        days[row.vehicle].append(row)
    riders = {row.trip for day in days.values() for row in day if row.trip is not None}
    demand = _demand(job, run, parameters, [match.trip, *riders])
    terms, vehicles = Terms(demand, parameters, run.timezone), _vehicles(job, run, parameters)
    spots = zip(
        own.spots.node.tolist(), own.spots.walk_s.tolist(), own.spots.is_pickup, strict=True
    )
    choices = Choices([], [])
    for node, walk_s, is_pickup in spots:
        make = terms.pickup if is_pickup else terms.dropoff
        choices[not is_pickup].append(make(match.trip, node, walk_s))

    timing = Timing({}, RecordedSpeeds.of(run), demand.travel.driving_s)
    place_of = {name: at for at, name in enumerate(vehicles.vehicle)}
    routes = [terms.day_off(vehicles, place_of[name]) for name in names if name in place_of]
    if known_s is None:
        routes = [_with_stops(each, days[each.vehicle], terms) for each in routes]
    else:
        in_turn = list(demand.trip[np.argsort(known_times_s(demand, parameters), kind="stable")])
        then = _Moment(job, run, terms, timing, known_s, set(in_turn[: in_turn.index(match.trip)]))
        if not isinstance(parameters.vehicles, str):  # later requests have placed some
            routes = [each for each in routes if each.visits[0].opens.value <= known_s]
        routes = [then.route(each, days[each.vehicle]) for each in routes]
    drives = _drives(job, routes, choices)
    return Situation(routes, choices, replace(timing, free_flow_s=drives), known_s)


def _demand(job: Job, run: Run, parameters: Parameters, trips: list[str]) -> TimedDemand:
    asked, stored = fetch_demand(job, parameters, trips), stored_matches(job, run, trips)
    matches = [stored[trip] for trip in asked.trip]
    free_flow_s = [TravelTimes(each.speed_share).free_flow_s(each.solo_s) for each in matches]
    asked = replace(asked, destination=np.array([each.solo_to_node for each in matches]))
    direct = Costs(np.array(free_flow_s), np.array([each.solo_m for each in matches]))
    return asked.timed(travel_times_of(job, matches[0]), direct)


def _vehicles(job: Job, run: Run, parameters: Parameters) -> Vehicles:
    if isinstance(parameters.vehicles, str):
        return fetch_vehicles(job.connection, job.use_set("vehicles", parameters.vehicles).id)
    return Vehicles(**columns(job.connection, _PLACED, [run.id]))


def _nearest(job: Job, run: Run, own: Requests, known_s: float | None) -> list[str]:
    opens_s, closes_s = own.spots.opens_s[0], own.spots.closes_s[0]
    # Live, where a vehicle went afterwards says little: it may have gone for a later request.
    if known_s is not None and known_s >= opens_s:
        opens_s = closes_s = known_s
    found = job.connection.execute(
        "SELECT ridedb_internal.vehicles_near(%s, %s, %s, %s, %s)",
        [run.id, int(own.spots.node[0]), float(opens_s), float(closes_s), _NEAREST],
    )
    return [name for (name,) in found]


def _visit(row: Any, terms: Terms) -> Visit:
    return (terms.pickup if row.kind == "pickup" else terms.dropoff)(row.trip, row.node, row.walk_s)


def _with_stops(route: Route, day: list[Any], terms: Terms) -> Route:
    start, end = route.visits
    stops = [_visit(row, terms) for row in day if row.trip is not None]
    return route._replace(visits=[start, *stops, end])


@dataclass(frozen=True)
class _Moment:
    """When a live request is made. A vehicle has those of its trips that were asked for earlier."""

    job: Job
    run: Run
    terms: Terms
    timing: Timing
    now_s: float
    earlier: set[str]

    def route(self, day_off: Route, day: list[Any]) -> Route:
        start, end = day_off.visits
        done = [row for row in day if row.begin_s < self.now_s]
        ahead = [row for row in day[len(done) :] if row.trip in self.earlier]
        visits = [*(_visit(row, self.terms) for row in ahead), end]
        if not done:
            start = start._replace(opens=start.opens._replace(least=self.now_s))
            return day_off._replace(visits=[start, *visits])
        since_s = {row.trip: row.begin_s for row in done if row.kind in ("start", "pickup")}
        visits = [_begun(visit, since_s.get(visit.trip)) for visit in visits]
        start = self._free_to_choose(done[-1], next(iter(day[len(done) :]), None))
        return day_off._replace(aboard=done[-1].aboard, visits=[start, *visits])

    def _free_to_choose(self, last: Any, following: Any) -> Visit:
        """Where it stands, or else the next stop node on its way."""
        if following is None or last.depart_s >= self.now_s:
            done_s = last.begin_s + (_visit(last, self.terms).stand_s if last.trip else 0)
            return Visit(last.node, Bound(max(self.now_s, done_s)), NO_BOUND)
        if following.arrive_s > self.now_s:
            query = "SELECT * FROM ridedb_internal.stops_passed(%s, %s, %s)"
            way = columns(self.job.connection, query, [self.run.id, last.vehicle, following.seq])
            sources = np.full(len(way["node"]), last.node)
            best = route_costs(self.job.workers, "drive", sources, way["node"])
            # Because of turns, the best way to stop at a node may not be the way that passes it.
            for at in np.flatnonzero(np.abs(best.metres - way["metres"]) < _ROUNDING_M):
                there_s = self.timing.arrives_s(last.depart_s, float(best.seconds[at]))
                passes_s = there_s - self.timing.driving_s(way["stop_s"][at])
                if passes_s >= self.now_s and there_s < following.arrive_s:
                    heading = following.node, following.arrive_s
                    return Visit(int(way["node"][at]), Bound(there_s), NO_BOUND, heading=heading)
        return Visit(following.node, Bound(max(self.now_s, following.arrive_s)), NO_BOUND)


def _begun(visit: Visit, since_s: float | None) -> Visit:
    """Once a ride or shift has begun, its limit is a deadline."""
    if since_s is None:
        return visit
    deadline = visit.longest._replace(value=since_s + visit.stand_s + visit.longest.value)
    return visit._replace(longest=NO_BOUND, deadline=deadline)


def _drives(job: Job, routes: list[Route], choices: Choices) -> dict[tuple[int, int], float]:
    """Along the routes, and between the trip's spots and the stops at about its time."""
    spots = sorted({visit.node for visit in (*choices.pickups, *choices.dropoffs)})
    from_s = choices.pickups[0].opens.value - _HORIZON_S
    until_s = choices.dropoffs[0].closes.value + _HORIZON_S
    near, hops = set(spots), []
    for route in routes:
        gaps = list(pairwise(route.visits))
        hops += [(a.node, b.node) for a, b in gaps if b.node != NOWHERE]
        first = next(
            (at for at, (_, b) in enumerate(gaps) if b.closes.value >= from_s), len(gaps) - 1
        )
        last = max((at for at, (a, _) in enumerate(gaps) if a.opens.value <= until_s), default=0)
        near.update(visit.node for visit in route.visits[min(first, last) : max(first, last) + 2])
    along = route_costs(job.workers, "drive", *np.array(hops, np.int64).reshape(-1, 2).T)
    found = dict(zip(hops, along.seconds.tolist(), strict=True))
    others = sorted(near - {NOWHERE})
    for sources, targets in ((spots, others), (others, spots)):
        table = job.connection.execute(_TABLE, [array_text(sources), array_text(targets)])
        found |= {(sources[a - 1], targets[b - 1]): seconds for a, b, seconds in table}
    return found
