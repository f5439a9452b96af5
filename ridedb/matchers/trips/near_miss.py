"""Which limits keep a trip from sharing: every order of stops is tried with its neighbours."""

from collections.abc import Iterator
from itertools import pairwise, product
from math import inf
from typing import NamedTuple

import numpy as np

from ridedb.db.queries import value
from ridedb.db.travel_times import TravelTimes
from ridedb.matchers.demand import TimedDemand, fetch_demand
from ridedb.matchers.trips.parameters import Parameters
from ridedb.matchers.trips.ways import find_ways, with_direct_drives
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
)
from ridedb.results.runs import Run
from ridedb.results.verify import stored_matches

_NEIGHBOURS = 12
_ENDS_OF_NEIGHBOURS = 8
_ENDS_OF_A_NAMED_TRIP = 100


class _Ride(NamedTuple):
    """One way for two trips to share."""

    partner: int
    delays_s: dict[int, float]
    saved_s: float
    saved_m: float
    moves: bool


def near_miss(job: Job, run: Run, parameters: Parameters, question: Question) -> NearMiss:
    own, named = question.match, question.partner
    set_id = job.use_set("trips").id
    query = "SELECT ridedb_internal.passed_over(%s, %s)"
    if named := named or value(job.connection, query, [run.id, own.trip]):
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

    asked = fetch_demand(job, parameters, [own.trip, *others])
    demand, _ = with_direct_drives(job, parameters, asked, TravelTimes(own.speed_share))
    me = demand.row_of(own.trip)
    most_ends = _ENDS_OF_A_NAMED_TRIP if named else _ENDS_OF_NEIGHBOURS
    rides = list(_rides(job, demand, me, parameters, most_ends))
    if not rides:
        return OutOfReach(_why_never(demand, me, others[0]), Partner(others[0]))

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
        best = next((ride for ride in closest.values() if saved(ride) > TOLERANCE), best)
    partner, limits = Partner(demand.trip[best.partner]), _limits(demand, best, parameters)
    why = " ".join(_remarks(demand, best, parameters))
    return Blocked(partner, limits, why) if limits else Possible(partner, why)


def _rides(
    job: Job, demand: TimedDemand, me: int, parameters: Parameters, most_ends: int
) -> Iterator[_Ride]:
    """Every ride of this trip and one other that people and roles allow, however late it is."""
    ways = find_ways(job, demand, parameters, np.full(len(demand), inf)).first(most_ends)
    ends = [ways.node[ways.trip == trip].tolist() for trip in range(len(demand.trip))]
    origin = demand.origin.tolist()
    mine, theirs = {origin[me], *ends[me]}, {*origin, *ways.node.tolist()}
    own_ways = zip(demand.origin[ways.trip].tolist(), ways.node.tolist(), strict=True)
    wanted = list({*product(mine, theirs), *product(theirs, mine), *own_ways})
    costs = demand.travel.drives(job.workers, *np.array(wanted).T)
    seconds = dict(zip(wanted, costs.seconds.tolist(), strict=True))
    metres = dict(zip(wanted, costs.metres.tolist(), strict=True))

    opens_s, due_s, _ = demand.windows()
    for other in np.flatnonzero(demand.person != demand.person[me]).tolist():
        for (a, b), a_is_last in product([(me, other), (other, me)], [True, False]):
            if demand.role[a] == "rider" or demand.role[b] == "driver":
                continue
            if demand.role[a] and not a_is_last:
                continue
            one, two = (b, a) if a_is_last else (a, b)
            for one_end, two_end in product(ends[one], ends[two]):
                hops = list(pairwise([origin[a], origin[b], one_end, two_end]))
                ready_s = leave_s = opens_s[a]
                times_s = []
                for source, target in hops:
                    if source != target:
                        ready_s = leave_s + seconds[source, target]
                        leave_s = ready_s + parameters.stop_time_s
                    ready_s, leave_s = max(ready_s, opens_s[b]), max(leave_s, opens_s[b])
                    times_s.append(ready_s)
                yield _Ride(
                    other,
                    {one: times_s[1] - due_s[one], two: times_s[2] - due_s[two]},
                    demand.direct_s[[a, b]].sum() - sum(seconds[hop] for hop in hops),
                    demand.direct_m[[a, b]].sum() - sum(metres[hop] for hop in hops),
                    (one_end, two_end) != (ends[one][0], ends[two][0]),
                )


def _limits(demand: TimedDemand, ride: _Ride, parameters: Parameters) -> list[Limit]:
    limits, usual = [], []
    allowed_s, is_own = demand.max_delay_s(demand.direct_s)
    for trip, delay_s in ride.delays_s.items():
        if delay_s <= allowed_s[trip] + TOLERANCE:
            continue
        if is_own[trip]:
            limits.append(Limit("max_delay", "s", allowed_s[trip], delay_s, demand.trip[trip]))
        elif share := parameters.max_delay.share:
            needed = delay_s / max(demand.direct_s[trip], 1e-3)
            usual.append(Limit("max_delay", "share", share, needed))
        else:
            usual.append(Limit("max_delay", "s", parameters.max_delay.seconds, round(delay_s, 6)))
    if usual:
        limits.append(max(usual, key=lambda limit: limit.needed))
    if (people := int(demand.party[list(ride.delays_s)].sum())) > parameters.seats:
        limits.append(Limit("seats", "count", parameters.seats, people))
    if parameters.max_trips < len(ride.delays_s):
        limits.append(Limit("max_trips", "count", parameters.max_trips, len(ride.delays_s)))
    return limits


def _remarks(demand: TimedDemand, ride: _Ride, parameters: Parameters) -> Iterator[str]:
    allowed_s = demand.max_delay_s(demand.direct_s).most
    for trip, delay_s in ride.delays_s.items():
        if delay_s > allowed_s[trip] + TOLERANCE:
            yield f"Trip {demand.trip[trip]} would be delayed by {spoken.duration(delay_s)}."
    if ride.moves:
        yield "To share, one of them would have to use another place."
    if parameters.objective == "time" and ride.saved_s <= TOLERANCE:
        more = spoken.duration(ride.saved_s) if round(ride.saved_s) else "no less and no"
        yield f"Together they would drive {more} longer than apart."
    if parameters.objective == "distance" and ride.saved_m <= TOLERANCE:
        more = spoken.distance(ride.saved_m) if round(ride.saved_m) else "no less and no"
        yield f"Together they would drive {more} further than apart."


def _why_never(demand: TimedDemand, me: int, other: str) -> str:
    if demand.person[demand.row_of(other)] == demand.person[me]:
        return "Both are trips of one person."
    if demand.role[me] == "rider":
        return "Both are riders, and a ride needs a driver."
    return "Both are drivers, who keep to their own cars."
