"""A day of `serve fleet` as a Plan: the calls that its vehicles made, and those still planned."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.load.sets import create_set
from ridedb.matchers.demand import fetch_demand
from ridedb.matchers.fleet.cars import loaded_vehicles
from ridedb.matchers.fleet.days import KINDS, days_of
from ridedb.matchers.fleet.outcomes import plan_of
from ridedb.matchers.fleet.parameters import Parameters
from ridedb.matchers.fleet.problem import Frame
from ridedb.matchers.fleet.requests import Requests, requests_of
from ridedb.matchers.ways import with_direct_drives
from ridedb.options.quantities import MOST_SEATS
from ridedb.results.day import Day
from ridedb.results.desk import Call
from ridedb.results.job import Job
from ridedb.results.plan import Plan
from ridedb.solvers.fleet.calls import CALL, START
from ridedb.solvers.fleet.model import NOBODY, Records

_SERVED = ("accepted", "picked_up", "dropped_off")

# A limit that reports or the day's edges have overridden is left out.
_STORE_VEHICLES = """
    INSERT INTO ridedb_internal.vehicles (
        set_id, vehicle, seq, seats, from_at, until_at, max_shift_s, geom, node, snap_m,
        end_geom, end_node, end_snap_m)
    SELECT %(set)s, given.vehicle, given.seq, given.seats, listed.from_at, listed.until_at,
        listed.max_shift_s, nodes.geom, nodes.id, 0, listed.end_geom, listed.end_node,
        listed.end_snap_m
    FROM jsonb_to_recordset(%(vehicles)s)
        AS given (vehicle text, seq int, seats int, first int, last int, is_as_listed boolean)
    JOIN ridedb_internal.nodes ON nodes.id = given.first
    LEFT JOIN ridedb_internal.vehicles AS listed
        ON listed.set_id = (SELECT id FROM ridedb_internal.sets WHERE name = %(listed)s)
            AND listed.vehicle = given.vehicle AND is_as_listed
            AND coalesce(listed.end_node = given.last, true)
"""


def served_day(job: Job, parameters: Parameters, day: Day) -> tuple[Plan, Parameters]:
    kept = [each for each in day.requests if each["status"] in (*_SERVED, "refused")]
    day.store_trips(job.connection, dict.fromkeys(each["request"] for each in kept))
    everyone, _ = with_direct_drives(job, parameters, fetch_demand(job, parameters))
    requests = requests_of(job, everyone, parameters)
    served = {each["request"] for each in kept if each["status"] in _SERVED}
    trip_of = {name: at for at, name in enumerate(requests.demand.trip) if name in served}

    by_vehicle = _calls_by_vehicle(day, trip_of)
    _put_on_spots([call for own in by_vehicle.values() for call in own], requests, trip_of)
    stored = _store_vehicles(job, parameters, day, by_vehicle)
    vehicles = loaded_vehicles(job, stored, parameters.seats)
    days = [_from_its_start(by_vehicle.get(name, [])) for name in vehicles.vehicle]

    nodes = np.unique([*vehicles.origin, *(call["node"] for own in days for call in own)])
    travel = everyone.travel
    frame = Frame(nodes, day.from_s, travel.clock(day.from_s, day.until_s))
    router = travel.router(job.connection, job.workers, nodes)
    calls = _records(days, frame, requests, trip_of)
    # A car that took longer than the streets need is taken to have left later.
    before = np.where(calls["kind"] == START, calls["node"], np.roll(calls["node"], 1))
    drives = router.pairs(nodes[before], nodes[calls["node"]], np.full(len(calls), np.nan))
    calls["left_s"] = calls["arrive_s"] - drives.time_units * travel.time_unit_s
    starts = np.flatnonzero(calls["kind"] == START)
    for name in ("left_s", "arrive_s", "begin_s"):
        calls[name][starts] = calls["left_s"][starts + 1]
    plan = plan_of(everyone, requests, vehicles, days_of(calls, frame, router), False)
    return plan, parameters.but(live=True, vehicles=stored)


def _calls_by_vehicle(day: Day, trip_of: Mapping[str, int]) -> dict[str, list[Call]]:
    """A stop that serves none of the day's trips in the end is only a place where a car turned."""
    planned = [
        stop | {"vehicle": name} for name, each in day.vehicles.items() for stop in each["stops"]
    ]
    calls = [*day.calls, *planned]
    # A report can repeat a pick-up that the plan had taken for granted.
    counting = {(call["request"], call["kind"]): at for at, call in enumerate(calls)}
    found = defaultdict(list)
    for at, call in enumerate(calls):
        serves = call["request"] in trip_of and counting[call["request"], call["kind"]] == at
        is_kept = serves or call["kind"] == "start"
        found[call["vehicle"]].append(
            call if is_kept else call | {"kind": "rebalance", "request": None}
        )
    for own in found.values():
        while own and own[-1]["begin_s"] >= day.until_s and not own[-1]["request"]:
            own.pop()
        if (
            own
            and own[0]["begin_s"] < day.from_s
            and [c["kind"] for c in own[1:2]] in ([], ["start"])
        ):
            del own[0]
    return found


def _put_on_spots(calls: list[Call], requests: Requests, trip_of: Mapping[str, int]) -> None:
    """A stop that new streets or places have made none of its trip's moves to the door."""
    spots, first = requests.spots, requests.first_spot
    for call in calls:
        if call["request"]:
            own = slice(*first[trip_of[call["request"]] :][:2])
            nodes = spots.node[own][spots.is_pickup[own] == (call["kind"] == "pickup")]
            call["node"] = call["node"] if call["node"] in nodes else int(nodes[0])


def _store_vehicles(
    job: Job, parameters: Parameters, day: Day, by_vehicle: Mapping[str, list[Call]]
) -> str:
    """A set of the vehicles where they stood as the day began."""
    listed = []
    for seq, name in enumerate(dict.fromkeys([*day.vehicles, *by_vehicle])):
        now, own = day.vehicles.get(name), by_vehicle.get(name)
        shift = now["state"]["shift"] if now else {}
        if own or now:
            ends = [own[0]["node"], own[-1]["node"]] if own else [now and now["node"], None]
            starts = [call["begin_s"] for call in own or () if call["kind"] == "start"]
            is_whole = not own or np.allclose(starts or 0, shift.get("set_out_s") or 1, 0, 1e-3)
            listed.append(
                # Nothing records the seats of a vehicle that has left the service.
                {"vehicle": name, "seq": seq, "seats": shift.get("seats", MOST_SEATS)}
                | dict(zip(("first", "last"), ends, strict=True))
                | {"is_as_listed": bool(shift.get("is_as_listed") and is_whole)}
            )
    name = f"{day.set_name}-vehicles"
    set_id = create_set(job.connection, name, "vehicles", "service", 500, replace=False)
    given = {"set": set_id, "vehicles": Jsonb(listed), "listed": parameters.vehicles}
    job.connection.execute(_STORE_VEHICLES, given)
    return name


def _from_its_start(calls: list[Call]) -> list[Call]:
    """With one start, where the first call is. A day of nothing else is none."""
    rest = calls[1:] if calls and not calls[0]["request"] else calls
    rest = [call | {"kind": "rebalance"} if call["kind"] == "start" else call for call in rest]
    return [calls[0] | {"kind": "start", "request": None}, *rest] if rest else []


def _records(
    days: list[list[Call]], frame: Frame, requests: Requests, trip_of: Mapping[str, int]
) -> Records:
    listed = [call for own in days for call in own]
    calls, kind_of = np.zeros(len(listed), CALL), {name: kind for kind, name in KINDS.items()}
    calls["vehicle"] = np.repeat(np.arange(len(days)), [len(own) for own in days])
    calls["kind"] = [kind_of[call["kind"]] for call in listed]
    calls["trip"] = trip = np.array([trip_of.get(c["request"] or "", NOBODY) for c in listed], int)
    calls["node"] = frame.numbers(np.array([call["node"] for call in listed], int))
    calls["arrive_s"] = frame.readings_s(np.array([call["arrive_s"] for call in listed]))
    calls["begin_s"] = frame.readings_s(np.array([call["begin_s"] for call in listed]))
    calls["stand_s"] = np.append(requests.stop_s, 0)[trip]
    signs = [{"pickup": 1, "dropoff": -1}.get(call["kind"], 0) for call in listed]
    calls["aboard"] = np.cumsum(np.append(requests.demand.party, 0)[trip] * signs)
    return calls
