"""Which limits keep a trip from sharing: every order of stops is tried with its neighbours."""

from collections.abc import Iterator
from itertools import pairwise, product
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ridedb.db.queries import value
from ridedb.db.travel_times import TravelTimes
from ridedb.matchers.demand import fetch_demand, travel_times_of
from ridedb.matchers.trips.parameters import Parameters
from ridedb.matchers.trips.problem import Problem, problem_of
from ridedb.matchers.trips.tours import Touring, with_tours
from ridedb.matchers.ways import find_ways, with_direct_drives
from ridedb.messages import spoken
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.results.near_miss import (
    HOPELESS,
    Blocked,
    Limit,
    NearMiss,
    OutOfReach,
    Partner,
    Possible,
    Question,
    passed_over,
)
from ridedb.results.runs import Run
from ridedb.results.verify import stored_matches
from ridedb.solvers.clock import later_s, moment_s
from ridedb.solvers.rides import sharing

_NEIGHBOURS = 12
_ENDS_OF_NEIGHBOURS = 8
_ENDS_OF_A_NAMED_TRIP = 100

_OF_THEIR_PEOPLE = """
    SELECT array_agg(trip) FROM ridedb.matches WHERE run_id = %(run)s AND person IN (
        SELECT person FROM ridedb.matches WHERE run_id = %(run)s AND trip = ANY(%(trips)s))
"""
_OTHER_WAY = """
    SELECT facts FROM ridedb_internal.run_details
    WHERE run_id = %s AND kind = 'other_way' AND trip = %s
"""
# Early enough for any ride.
_DAY_S = 86_400

_Hop = tuple[int, int]


class _Ride(NamedTuple):
    """One way for two trips to share."""

    partner: int
    first: int
    second: int
    delays_s: dict[int, float]
    saved_s: float
    saved_m: float
    moves: bool
    too_late: list[int]
    has_room: bool
    misses_deadline: bool  # whatever the limits


def near_miss(job: Job, run: Run, parameters: Parameters, question: Question) -> NearMiss:
    own, named = question.match, question.partner
    set_id = job.use_set("trips").id
    if named := named or passed_over(job.connection, run.id, own.trip):
        if not (found := stored_matches(job, run, [named])):
            return OutOfReach(f"The run has no trip '{named}'.")
        if found[named].reason in HOPELESS:
            return OutOfReach("That trip goes nowhere, or has no time.", Partner(named))
    query = "SELECT ridedb_internal.trip_neighbours(%s, %s, %s, %s)"
    others = (
        [named] if named else value(job.connection, query, [run.id, set_id, own.trip, _NEIGHBOURS])
    )
    if not others:
        return OutOfReach("Nobody else travels.")

    demand = _demand(job, run, parameters, [own.trip, *others], travel_times_of(job, own))
    me = demand.row_of(own.trip)
    most_ends = _ENDS_OF_A_NAMED_TRIP if named else _ENDS_OF_NEIGHBOURS
    rides = list(_rides(job, demand, me, parameters, most_ends))
    if not rides:
        return OutOfReach(_why_never(demand, me, others[0]), Partner(others[0]))
    if not (rides := [ride for ride in rides if not ride.misses_deadline]):
        return OutOfReach("Together, one of them would miss a deadline.", Partner(others[0]))

    best = _closest(demand, me, rides, parameters)
    partner, limits = Partner(demand.trip[best.partner]), _limits(demand, best, parameters)
    why = list(_remarks(demand, best, parameters))
    if limits:
        return Blocked(partner, limits, " ".join(why))
    usable = [r for r in rides if r.partner == best.partner and not _limits(demand, r, parameters)]
    why += _of_tours(job, run, sorted({demand.trip[ride.second] for ride in usable}))
    if parameters.fixed_groups:
        why.append("To share, they would have to be in one fixed group.")
    return Possible(partner, " ".join(why))


def _demand(
    job: Job, run: Run, parameters: Parameters, named: list[str], travel: TravelTimes
) -> Touring:
    """The named trips, whose tours may decide their roles and windows."""
    theirs = named
    if "avoided_km" in run.summary:
        theirs = value(job.connection, _OF_THEIR_PEOPLE, {"run": run.id, "trips": named})
    timed, _ = with_direct_drives(job, parameters, fetch_demand(job, parameters, theirs), travel)
    return with_tours(timed).only(np.isin(timed.trip, named))


def _of_tours(job: Job, run: Run, passengers: list[str]) -> Iterator[str]:
    for trip in passengers:
        for (other,) in job.connection.execute(_OTHER_WAY, [run.id, trip]).fetchall():
            way, name = "way back" if other["is_later"] else "way there", other["trip"]
            if other["has_driver"]:
                yield f"To ride on trip {trip} also takes a ride for the {way}, trip {name}."
            else:
                yield f"The {way} keeps trip {trip} from riding: nobody can take trip {name}."


def _closest(demand: Touring, me: int, rides: list[_Ride], parameters: Parameters) -> _Ride:
    def saved(ride: _Ride) -> float:
        return ride.saved_m if parameters.objective == "distance" else ride.saved_s

    def badness(ride: _Ride) -> tuple[int, float, float]:
        limits = _limits(demand, ride, parameters)
        scale = {"s": 1, "share": demand.direct_s[me], "count": 0}
        loosened = sum((each.needed - each.allowed) * scale[each.unit] for each in limits)
        return len(limits), loosened, -saved(ride)

    closest: dict[int, _Ride] = {}
    for ride in sorted(rides, key=badness):
        closest.setdefault(ride.partner, ride)
    best = next(iter(closest.values()))
    if _limits(demand, best, parameters) and parameters.objective != "rides":
        # Loosening a limit is of no use for a ride that no plan would take.
        return next((ride for ride in closest.values() if saved(ride) > TOLERANCE), best)
    return best


def _rides(
    job: Job, demand: Touring, me: int, parameters: Parameters, most_ends: int
) -> Iterator[_Ride]:
    """Every ride of this trip and one other that people and roles allow, however late it is."""
    ways = find_ways(job, demand, parameters, np.full(len(demand), inf)).first(most_ends)
    problem = problem_of(demand, ways, parameters)
    trips, rules, row = problem.trips, problem.rules, problem.row.tolist()
    origin, own = trips.origin.tolist(), row.index(me)
    ends = [each.tolist() for each in np.split(trips.ends, trips.first_end[1:-1])]
    seconds, metres = _drives(job, problem, {origin[own], *ends[own]})
    # Whoever has only a deadline could leave as early as it takes.
    free = trips._replace(opens_s=trips.opens_s - _DAY_S * demand.is_due[row])
    alone_s = demand.travel.driving_s(demand.free_flow_s)
    for other in np.argsort(row).tolist():
        for (a, b), a_is_last in product([(own, other), (other, own)], [True, False]):
            if not (
                sharing.may_join(trips, a, b) and sharing.first_may_leave(rules, not a_is_last)
            ):
                continue
            one, two = (b, a) if a_is_last else (a, b)
            for one_end, two_end in product(ends[one], ends[two]):
                hops = list(pairwise([origin[a], origin[b], one_end, two_end]))
                times = sharing.setting_out(free, a)
                stops: list[sharing.Times] = []
                for hop in hops:
                    times = sharing.after_drive(rules, times, hop[0] != hop[1], seconds[hop])
                    times = times if stops else sharing.after_pick_up(free, times, b)
                    stops.append(times)
                came_s = later_s(rules.clock, stops[0][1], -rules.stop_s * (origin[a] != origin[b]))
                picked_up_s = {a: came_s - seconds[hops[0]], b: stops[0][1]}
                delays_s, too_late, misses = _delays(
                    demand, problem, picked_up_s, {one: stops[1], two: stops[2]}
                )
                yield _Ride(
                    *(row[other], row[a], row[b], delays_s),
                    alone_s[[row[a], row[b]]].sum() - sum(seconds[hop] for hop in hops),
                    demand.direct_m[[row[a], row[b]]].sum() - sum(metres[hop] for hop in hops),
                    (one_end, two_end) != (ends[one][0], ends[two][0]),
                    too_late,
                    sharing.has_room(trips, a, trips.party[a] + trips.party[b]),
                    misses,
                )


def _delays(
    demand: Touring,
    problem: Problem,
    picked_up_s: dict[int, float],
    dropped: dict[int, sharing.Times],
) -> tuple[dict[int, float], list[int], bool]:
    """From a ride's earliest times: each delay, those too long, and if a deadline is missed."""
    trips, delays_s, too_late, misses = problem.trips, {}, [], False
    spare_s = min(max(0, trips.closes_s[trip] - at[0]) for trip, at in dropped.items())
    for trip, at in dropped.items():
        row = int(problem.row[trip])
        wished_s = demand.depart_s[row] - problem.epoch_s
        arrive_s = moment_s(problem.rules.clock, at[0])
        misses |= arrive_s + problem.epoch_s > demand.latest_s[row] + 2 * TOLERANCE
        if demand.is_due[row]:
            delays_s[row] = wished_s - moment_s(problem.rules.clock, picked_up_s[trip] + spare_s)
            fits = picked_up_s[trip] + spare_s >= trips.opens_s[trip] - TOLERANCE
        else:
            delays_s[row] = arrive_s - wished_s - demand.direct_s[row]
            fits = sharing.is_in_time(trips, at, trip)
        too_late += [] if fits else [row]
    return delays_s, too_late, bool(misses)


def _drives(job: Job, problem: Problem, mine: set[int]) -> list[dict[_Hop, float]]:
    """The seconds and metres of each direct drive, and between one trip's stops and all others."""
    trips, theirs = problem.trips, range(len(problem.nodes))
    direct = zip(trips.origin.repeat(np.diff(trips.first_end)), trips.ends, strict=True)
    wanted: list[Any] = list({*product(mine, theirs), *product(theirs, mine), *direct})
    costs = problem.travel.drives(job.workers, *problem.nodes[np.array(wanted).T])
    return [dict(zip(wanted, each.tolist(), strict=True)) for each in costs]


def _limits(demand: Touring, ride: _Ride, parameters: Parameters) -> list[Limit]:
    limits, usual = [], []
    allowed_s, is_own = demand.max_delay_s(demand.direct_s)
    for trip in ride.too_late:
        delay_s = ride.delays_s[trip]
        if is_own[trip]:
            limits.append(Limit("max_delay", "s", allowed_s[trip], delay_s, demand.trip[trip]))
        elif share := parameters.max_delay.share:
            needed = delay_s / max(demand.direct_s[trip], 1e-3)
            usual.append(Limit("max_delay", "share", share, needed))
        else:
            usual.append(Limit("max_delay", "s", parameters.max_delay.seconds, round(delay_s, 6)))
    if usual:
        limits.append(max(usual, key=lambda limit: limit.needed))
    if not ride.has_room:
        people = int(demand.party[list(ride.delays_s)].sum())
        seats, is_own = demand.seats
        own_row = demand.trip[ride.first] if is_own[ride.first] else None
        limits.append(Limit("seats", "count", int(seats[ride.first]), people, own_row))
    if parameters.max_trips < len(ride.delays_s):
        limits.append(Limit("max_trips", "count", parameters.max_trips, len(ride.delays_s)))
    return limits


def _remarks(demand: Touring, ride: _Ride, parameters: Parameters) -> Iterator[str]:
    for trip in ride.too_late:
        delay = spoken.duration(ride.delays_s[trip])
        cost = f"have to leave {delay} earlier" if demand.is_due[trip] else f"be delayed by {delay}"
        yield f"Trip {demand.trip[trip]} would {cost}."
    if ride.moves:
        yield "To share, one of them would have to use another place."
    if parameters.objective == "time" and ride.saved_s <= TOLERANCE:
        more = spoken.duration(ride.saved_s) if round(ride.saved_s) else "no less and no"
        yield f"Together they would drive {more} longer than apart."
    if parameters.objective == "distance" and ride.saved_m <= TOLERANCE:
        more = spoken.distance(ride.saved_m) if round(ride.saved_m) else "no less and no"
        yield f"Together they would drive {more} further than apart."


def _why_never(demand: Touring, me: int, other: str) -> str:
    if demand.person[demand.row_of(other)] == demand.person[me]:
        return "Both are trips of one person."
    if demand.role[me] == "rider":
        return "Both are riders, and a ride needs a driver."
    return "Both are drivers, who keep to their own cars."
