"""A day of `serve hub` as a Plan: its pools and taxis as they were when each pool closed."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ridedb.matchers.demand import served_travel_times
from ridedb.matchers.hub.dispatch import Dispatch, DropOff, Matched
from ridedb.matchers.hub.parameters import Parameters
from ridedb.matchers.hub.plan import assembled
from ridedb.matchers.hub.pools import Pools, fetch_pools, find_hub
from ridedb.results.day import Day
from ridedb.results.job import Job
from ridedb.results.plan import Plan


def served_day(job: Job, parameters: Parameters, day: Day) -> tuple[Plan, Parameters]:
    served = {each["request"]: each for each in day.requests if each["vehicle"]}
    joined = {trip: each["state"]["joined_s"] for trip, each in served.items()}
    day.store_trips(job.connection, joined)
    hub = find_hub(job, parameters)
    trips, _ = fetch_pools(job, parameters, hub)
    number = {trip: at for at, trip in enumerate(trips.trip)}
    states = [served[trip]["state"] for trip in trips.trip]
    leaves_s = sorted({float(at_s) for state in states for at_s in state["pools"]})
    pool_at = {at_s: pool for pool, at_s in enumerate(leaves_s)}

    members = defaultdict(list)
    taxis: dict[float, dict[str, list[DropOff]]] = defaultdict(lambda: defaultdict(list))
    for at, (trip, state) in enumerate(zip(trips.trip, states, strict=True)):
        for at_s in state["pools"]:
            members[at_s].append(at)
        stop = DropOff(at, served[trip]["dropoff_node"], state["units"], state["walk_s"])
        taxis[state["pools"][-1]][served[trip]["vehicle"]].append(stop)
    done = Dispatch()
    for at_s in leaves_s:
        shared = [
            sorted(taxi, key=lambda stop: stop.time_units)
            for taxi in taxis[at_s].values()
            if len(taxi) > 1
        ]
        partners = {
            at: number[partner]
            for at in members[at_s]
            if (partner := states[at].get("partner")) in number
        }
        seconds = max(states[at]["seconds"] for at in members[at_s])
        done.matched.append(Matched(np.array(members[at_s]), shared, 0.0, True, partners, seconds))

    travel = served_travel_times(job, parameters)
    pools = Pools(np.array(leaves_s), travel.setting_out(np.array(leaves_s)), np.empty(0, np.int64))
    trips = replace(trips, pool=np.array([pool_at[state["pools"][0]] for state in states]))
    cannot_wait = np.array([not state["can_wait"] for state in states])
    plan = assembled(parameters, hub, trips, pools, done, cannot_wait)
    return replace(plan, optimal=False, gap=None), parameters
