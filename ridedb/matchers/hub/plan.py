"""`match hub`: pools and drop-off points from the database, full taxis, and the Plan."""

from functools import partial
from typing import Any

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, array_text
from ridedb.db.travel_times import TravelTimes
from ridedb.formats.arrays import Flags, Floats
from ridedb.matchers.hub.dispatch import Dispatch, DropOff, Matched, dispatch
from ridedb.matchers.hub.parameters import Parameters
from ridedb.matchers.hub.pools import Hub, Pools, Trips, delay_s, fetch_pools, find_hub
from ridedb.matchers.hub.searches import find_points
from ridedb.messages.progress import log
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.results.plan import CarLeg, Ends, Leg, Outcome, Plan, Reason, Ride, Stop, WalkLeg
from ridedb.solvers.budget import relative_gap
from ridedb.solvers.drives import TIME_UNIT_S

Taxi = list[DropOff]


def plan(job: Job, parameters: Parameters) -> Plan:
    with job.phase("pools"):
        hub = find_hub(job, parameters)
        trips, pools = fetch_pools(job, parameters, hub)
    spare_s = trips.spare_s(pools, np.arange(len(trips)), trips.pool)
    cannot_wait = (spare_s < -TOLERANCE) & (not hub.is_destination)
    barred = barred_from_sharing(parameters, hub, trips, cannot_wait)
    sharers = np.flatnonzero([not reason and parameters.max_trips > 1 for reason in barred])
    with job.phase("drop-off points"):
        points = find_points(job, parameters, hub, trips, pools, sharers)
    done = dispatch(job, parameters, hub, trips, pools, points)
    return assembled(parameters, hub, trips, pools, done, cannot_wait)


def assembled(
    parameters: Parameters, hub: Hub, trips: Trips, pools: Pools, done: Dispatch, cannot_wait: Flags
) -> Plan:
    """The shared taxis, and one for everyone else."""
    barred = barred_from_sharing(parameters, hub, trips, cannot_wait)
    spare_s = trips.spare_s(pools, np.arange(len(trips)), trips.pool)
    taxis = _all_taxis(trips, done.matched)
    partners = {trip: other for each in done.matched for trip, other in each.partners.items()}
    alone = [
        reason or (Reason.PARTNER_TAKEN if trip in partners else Reason.NO_PARTNER)
        for trip, reason in enumerate(barred)
    ]
    rides: list[Ride] = []
    outcomes: dict[int, Outcome] = {}
    waits_s = []
    own_s = _own_times_s(hub, trips, pools, taxis)
    goes_by_itself = cannot_wait | (trips.is_due & (not hub.is_destination))
    for pool, taxi in ((pool, taxi) for pool, own in enumerate(taxis) for taxi in own):
        is_apart = len(taxi) == 1 and goes_by_itself[taxi[0].trip]
        at_hub_s = float(own_s[taxi[0].trip] if is_apart else pools.leaves_s[pool])
        ride, journeys = _ride(hub, trips, at_hub_s, pools.travel[pool], taxi, len(rides))
        rides.append(ride)
        for stop, legs in zip(taxi, journeys, strict=True):
            reason = alone[stop.trip] if len(taxi) == 1 else None
            wait_s = abs(at_hub_s - float(own_s[stop.trip]))
            waits_s.append(wait_s)
            travel = pools.travel[pool]
            outcomes[stop.trip] = _outcome(hub, trips, stop, legs, reason, travel, wait_s)

    cost = float(len(rides))
    if parameters.objective == "time":
        cost = sum(ride.stops[-1].arrive_s - ride.stops[0].depart_s for ride in rides)
    # The best plan for each pool in turn may leave the wrong trips for the next.
    is_tied = parameters.roll_over > 0 and len(taxis) > 1
    gap = relative_gap(
        cost, None if is_tied else cost - sum(each.absolute_gap for each in done.matched)
    )
    passed_over = {
        trips.trip[trip]: trips.trip[other]
        for trip, other in partners.items()
        if outcomes[trip].reason
    }
    facts = _pool_facts(trips, pools, taxis, done.matched)
    if late := int(
        (cannot_wait & (own_s - pools.leaves_s[trips.pool] > spare_s + TOLERANCE)).sum()
    ):
        log.warning(
            f"Late even in a taxi of their own that leaves at once: {late:,} of the trips."
            " Give them an earlier depart or a later arrive_by."
        )
    return Plan(
        rides=rides,
        outcomes=[outcomes[trip] for trip in range(len(barred))],
        optimal=gap == 0 and all(each.ties_settled for each in done.matched),
        gap=gap,
        own_figures={
            "pools": len(taxis),
            "trip_reduction": 1 - len(rides) / len(outcomes),
            "screened_share": done.screened_pairs / max(1, done.pairs),
            "seconds_per_pool": lambda summary: summary["seconds"] / len(taxis),
            "mean_wait_s": float(np.mean(waits_s)),
        },
        sampled_from=pools.sampled_from,
        passed_over=passed_over,
        store_details=partial(_store, hub=hub, trips=trips, pools=facts),
    )


def barred_from_sharing(
    parameters: Parameters, hub: Hub, trips: Trips, cannot_wait: Flags
) -> list[Reason | None]:
    """For each trip, what keeps it from sharing with anyone at all."""
    reasons = [Reason.NO_LENGTH, Reason.NO_ROOM, Reason.UNWILLING, Reason.NO_PARTNER, None]
    applies = [trips.door == hub.node, trips.party >= parameters.seats, ~trips.is_willing]
    return [reasons[at] for at in np.select([*applies, cannot_wait], range(4), 4)]


def _own_times_s(hub: Hub, trips: Trips, pools: Pools, taxis: list[list[Taxi]]) -> Floats:
    """When each would be at the hub but for the pools: for a deadline, at its taxi's speed."""
    if hub.is_destination:
        return trips.wished_s
    left_with = {stop.trip: at for at, own in enumerate(taxis) for taxi in own for stop in taxi}
    trip, pool = np.array(sorted(left_with.items())).T
    latest_s = pools.leaves_s[pool] + trips.spare_s(pools, trip, pool)
    return np.where(trips.is_due, latest_s, trips.wished_s)


def _all_taxis(trips: Trips, matched: list[Matched]) -> list[list[Taxi]]:
    """By pool. Whoever is left goes to their door, with the last pool that they waited for."""
    last_pool = trips.pool.copy()
    for pool, each in enumerate(matched):
        last_pool[each.trips] = pool
    taxis = [list(each.taxis) for each in matched]
    sharing = {stop.trip for own in taxis for taxi in own for stop in taxi}
    for trip, door in enumerate(trips.door.tolist()):
        if trip not in sharing:
            taxis[last_pool[trip]].append([DropOff(trip, door, int(trips.direct[trip]), 0.0)])
    return taxis


def _ride(
    hub: Hub, trips: Trips, at_hub_s: float, travel: TravelTimes, taxi: Taxi, index: int
) -> tuple[Ride, list[list[Leg]]]:
    """The ride, and the legs of each of its trips."""
    onward = -1 if hub.is_destination else 1
    calls = list(dict.fromkeys((stop.node, stop.time_units) for stop in taxi))
    stops = []
    for node, time_units in [(hub.node, 0), *calls]:
        at_s = at_hub_s + onward * time_units * travel.time_unit_s
        stops.append(Stop(node, at_s, at_s))
    journeys = []
    for stop in taxi:
        call, door = calls.index((stop.node, stop.time_units)) + 1, int(trips.door[stop.trip])
        at_s = stops[call].arrive_s
        legs: list[Leg]
        if hub.is_destination:
            legs = [CarLeg(index, len(calls) - call, len(calls))]
            legs += [WalkLeg(door, stop.node, at_s - stop.walk_s, at_s)]
        else:
            legs = [CarLeg(index, 0, call), WalkLeg(stop.node, door, at_s, at_s + stop.walk_s)]
        journeys.append(legs[:1] if stop.node == door else legs[::onward])
    return Ride(stops[::onward], travel.speed_share), journeys


def _outcome(
    hub: Hub,
    trips: Trips,
    stop: DropOff,
    legs: list[Leg],
    reason: Reason | None,
    travel: TravelTimes,
    wait_s: float,
) -> Outcome:
    door = int(trips.door[stop.trip])
    ends = Ends(door, hub.node) if hub.is_destination else Ends(hub.node, door)
    return Outcome(
        trip=trips.trip[stop.trip],
        person=trips.person[stop.trip],
        ends=ends,
        original_ends=ends,
        legs=legs,
        reason=reason,
        party=int(trips.party[stop.trip]),
        activity=trips.activity[stop.trip],
        place=trips.place[stop.trip],
        delay_s=delay_s(
            travel, (stop.time_units - int(trips.direct[stop.trip])) * TIME_UNIT_S, stop.walk_s
        ),
        speed_share=travel.speed_share,
        wait_s=wait_s,
    )


def _pool_facts(
    trips: Trips, pools: Pools, taxis: list[list[Taxi]], matched: list[Matched]
) -> list[dict[str, Any]]:
    """In the order of time. `trips` names all who were in a pool, for `explain`."""
    facts = []
    for pool, (own, each) in enumerate(zip(taxis, matched, strict=True)):
        leaving = [stop.trip for taxi in own for stop in taxi]
        present = np.union1d(each.trips, np.array(leaving, np.int64))
        facts.append(
            {
                "leaves_s": pools.leaves_s[pool],
                "speed_share": pools.travel[pool].speed_share,
                "trips": trips.trip[present].tolist(),
                "rolled_over": len(present) - len(leaving),
                "taxis": len(own),
                "seconds": each.seconds,
            }
        )
    return sorted(facts, key=lambda pool: pool["leaves_s"])


def _store(
    connection: Connection, run_id: int, hub: Hub, trips: Trips, pools: list[dict[str, Any]]
) -> None:
    connection.execute(
        "SELECT ridedb_internal.store_hub_pools(%(run)s, %(hub)s, %(pools)s),"
        " ridedb_internal.store_walk_areas(%(run)s, %(trips)s, %(doors)s, %(walks_m)s)",
        {
            "run": run_id,
            "hub": hub.node,
            "pools": Jsonb(pools),
            "trips": trips.trip.tolist(),
            "doors": array_text(trips.door),
            "walks_m": array_text(trips.max_walk_m.most),
        },
    )
