"""From the vehicles' days to the Plan.

A ride runs from a pick-up into an empty vehicle until it is empty again. Each empty drive is a ride
too, with nobody in it, so that every total and map counts it.
"""

from functools import partial

import numpy as np

from ridedb.db.queries import Connection, stage_columns
from ridedb.db.travel_times import TravelTimes
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.matchers.demand import TimedDemand
from ridedb.matchers.fleet.days import KINDS, Days
from ridedb.matchers.fleet.requests import Requests
from ridedb.matchers.vehicles import Vehicles
from ridedb.results.plan import CarLeg, Ends, Leg, Outcome, Plan, Reason, Ride, Stop, WalkLeg
from ridedb.solvers.fleet.calls import DROPOFF, PICKUP, START


def plan_of(
    everyone: TimedDemand, requests: Requests, vehicles: Vehicles, days: Days, is_proven: bool
) -> Plan:
    ride_of, spans = _rides(days)
    rides = [_ride(days, first, last, everyone.travel) for first, last in spans.tolist()]
    served = _Served(requests, days)
    outcomes = _outcomes(everyone, served, ride_of, spans)
    return Plan(
        rides=rides,
        outcomes=outcomes,
        optimal=is_proven,
        gap=0.0 if is_proven else None,
        own_figures=_figures(days, served, outcomes, len(vehicles)),
        top_speed_share=max(everyone.travel.shares),
        store_details=partial(
            _store, vehicles=_vehicle_rows(vehicles), calls=_call_rows(days, requests, ride_of)
        ),
    )


class _Served:
    """For each served request: its two calls, its two spots, its wait and its delay."""

    def __init__(self, requests: Requests, days: Days) -> None:
        self.requests, self.days = requests, days
        self.pickup, self.dropoff = (self._calls(kind) for kind in (PICKUP, DROPOFF))
        self.trip = days.trip[self.pickup]
        self.start, self.end = self._spots(self.pickup, True), self._spots(self.dropoff, False)
        demand, walk_s = requests.demand.only(self.trip), requests.spots.walk_s
        self.sets_out_s = days.begin_s[self.pickup] - walk_s[self.start]
        self.arrives_s = days.begin_s[self.dropoff] + walk_s[self.end]
        # Whoever may not arrive before some time is not kept waiting by a later pick-up.
        ready_s = np.where(np.isnan(demand.own_arrive_after_s), demand.own_depart_s, np.nan)
        self.wait_s: Floats = np.maximum(self.sets_out_s - ready_s, 0)
        since_s = np.where(np.isnan(ready_s), self.sets_out_s, ready_s)
        self.delay_s: Floats = np.maximum(self.arrives_s - since_s - demand.direct_s, 0).round(5)

    def _calls(self, kind: int) -> Ints:
        found = np.flatnonzero(self.days.kind == kind)
        return found[np.argsort(self.days.trip[found])]

    def _spots(self, calls: Ints, is_pickup: bool) -> Ints:
        """Of a trip's spots at one node, the first that is open."""
        spots = self.requests.spots
        call_of = np.full(len(self.requests.row), -1)
        call_of[self.trip] = calls
        call = call_of[spots.trip]
        at = np.flatnonzero((call >= 0) & (spots.is_pickup == is_pickup))
        at = at[spots.node[at] == self.days.node[call[at]]]
        is_closed = self.days.begin_s[call[at]] > spots.closes_s[at] + 1e-4
        at = at[np.lexsort((is_closed, spots.trip[at]))]
        found: Ints = at[np.unique(spots.trip[at], return_index=True)[1]]
        return found


def _rides(days: Days) -> tuple[Ints, Ints]:
    """The ride that leads to each call, or -1; and each ride's first and last call."""
    is_occupied = (np.roll(days.aboard, 1) > 0) & (days.kind != START)
    is_driven = is_occupied | ((np.roll(days.node, 1) != days.node) & (days.kind != START))
    begins = is_driven & ~(is_occupied & np.roll(is_occupied, 1))
    ride_of = np.where(is_driven, np.cumsum(begins) - 1, -1)
    first = np.flatnonzero(begins) - 1
    return ride_of, np.column_stack([first, first + np.bincount(ride_of[is_driven])])


def _ride(days: Days, first: int, last: int, travel: TravelTimes) -> Ride:
    calls, hops = slice(first, last + 1), slice(first + 1, last + 1)
    # A leg ends with its stop's arrival, and nobody gets out before the drop-off begins.
    arrive_s = np.where(days.kind[calls] == DROPOFF, days.begin_s[calls], days.arrive_s[calls])
    times_s = arrive_s.tolist(), days.depart_s[calls].tolist()
    times_s[0][0], times_s[1][-1] = times_s[1][0], times_s[0][-1]
    share = travel.mean_share(days.free_flow_s[hops].sum(), days.driving_s[hops].sum())
    return Ride(list(map(Stop, days.node[calls].tolist(), *times_s)), share)


def _outcomes(everyone: TimedDemand, served: _Served, ride_of: Ints, spans: Ints) -> list[Outcome]:
    requests, spots, days = served.requests, served.requests.spots, served.days
    ride = ride_of[served.dropoff]
    is_shared = np.bincount(ride)[ride] > 1
    place_among_served = dict(
        zip(requests.row[served.trip].tolist(), range(len(ride)), strict=True)
    )
    is_asked = np.isin(np.arange(len(everyone)), requests.row)
    wished_s = np.where(np.isnan(everyone.depart_s), everyone.own_depart_by_s, everyone.depart_s)
    outcomes = []
    for row, trip in enumerate(everyone.trip):
        origin, destination = int(everyone.origin[row]), int(everyone.destination[row])
        ends = original = Ends(origin, None if destination < 0 else destination)
        legs: list[Leg] = []
        place, delay_s, wait_s = everyone.place[row], 0.0, np.nan
        unasked = Reason.NO_PLACE if destination < 0 else Reason.NO_TIME
        reason: Reason | None = Reason.NO_VEHICLE if is_asked[row] else unasked
        if (at := place_among_served.get(row)) is not None:
            pickup, dropoff, first = served.pickup[at], served.dropoff[at], spans[ride[at], 0]
            ends, place = Ends(origin, int(spots.door[served.end[at]])), spots.place[served.end[at]]
            boards, alights = int(days.node[pickup]), int(days.node[dropoff])
            if boards != origin:
                legs.append(WalkLeg(origin, boards, served.sets_out_s[at], days.begin_s[pickup]))
            legs.append(CarLeg(int(ride[at]), int(pickup - first), int(dropoff - first)))
            if ends.to_node not in (None, alights):
                door = int(spots.door[served.end[at]])
                legs.append(WalkLeg(alights, door, days.begin_s[dropoff], served.arrives_s[at]))
            reason, delay_s = None if is_shared[at] else Reason.NO_PARTNER, served.delay_s[at]
            wait_s = served.wait_s[at]
        outcomes.append(
            Outcome(
                trip=trip,
                person=everyone.person[row],
                ends=ends,
                original_ends=original,
                legs=legs,
                reason=reason,
                party=int(everyone.party[row]),
                activity=everyone.activity[row],
                place=place,
                moved=ends != original,
                delay_s=float(delay_s),
                speed_share=everyone.travel.mean_share(
                    everyone.free_flow_s[row], everyone.direct_s[row]
                ),
                wished_depart_s=None if legs or np.isnan(wished_s[row]) else float(wished_s[row]),
                wait_s=None if np.isnan(wait_s) else float(wait_s),
            )
        )
    return outcomes


def _figures(days: Days, served: _Served, outcomes: list[Outcome], cars: int) -> dict[str, object]:
    aboard, driving_s = np.roll(days.aboard, 1), float(days.driving_s.sum())
    waits_s = served.wait_s[~np.isnan(served.wait_s)]
    return {
        "refused_trips": sum(each.reason == Reason.NO_VEHICLE for each in outcomes),
        "vehicles": cars,
        "used_vehicles": int(np.count_nonzero(days.kind == START)),
        "vehicle_hours": driving_s / 3600,
        "vehicle_km": float(days.metres.sum()) / 1000,
        "empty_hours": float(days.driving_s[aboard == 0].sum()) / 3600,
        "empty_km": float(days.metres[aboard == 0].sum()) / 1000,
        "occupancy": float(aboard @ days.driving_s) / driving_s if driving_s else 0.0,
        "worst_wait_s": float(waits_s.max()) if len(waits_s) else None,
        "worst_delay_s": float(served.delay_s.max(initial=0)),
        "moved": sum(each.moved for each in outcomes),
    }


def _vehicle_rows(vehicles: Vehicles) -> Columns:
    return {
        "number": np.arange(len(vehicles)),
        "node": vehicles.origin,
        "end_node": vehicles.destination,
        "seats": vehicles.seats.astype(np.int64),
        **{
            name: getattr(vehicles, name)
            for name in ("vehicle", "from_s", "until_s", "max_shift_s")
        },
    }


def _call_rows(days: Days, requests: Requests, ride_of: Ints) -> Columns:
    at = np.arange(len(days.kind))
    return {
        "number": days.vehicle,
        "seq": 1 + at - np.searchsorted(days.vehicle, days.vehicle),
        "kind": np.array([KINDS[kind] for kind in sorted(KINDS)], object)[days.kind],
        "trip": np.append(requests.demand.trip, np.array([None]))[days.trip],
        "ride": ride_of,
        **{
            name: getattr(days, name)
            for name in ("node", "aboard", "arrive_s", "begin_s", "depart_s")
        },
    }


def _store(connection: Connection, run_id: int, vehicles: Columns, calls: Columns) -> None:
    stage_columns(connection, "plan_vehicles", vehicles, refill=True)
    stage_columns(connection, "plan_calls", calls, refill=True)
    connection.execute("SELECT ridedb_internal.store_fleet(%s)", [run_id])
