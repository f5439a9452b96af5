"""For `verify`: each passenger's way between door and car, on the streets and in the feeds."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise, product
from typing import Any, TypeAlias

import numpy as np

from ridedb.db.queries import rows
from ridedb.db.routing import route_costs
from ridedb.matchers.meet.checked_timetable import Seat, StoredFeeds, is_same_spot
from ridedb.matchers.meet.parameters import Parameters
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import ROUNDING_S

Facts: TypeAlias = Mapping[str, Any]
Fault: TypeAlias = tuple[str, str]

_ROUNDING_M = 0.05
_USUAL_DOOR_WALK_M = 800


class Journeys:
    """`claims` has by trip the legs that the answer named, whose trip ids lead into the feeds."""

    def __init__(
        self, job: Job, run: Run, rules: Parameters, prepared: Facts, claims: dict[str, list[Facts]]
    ) -> None:
        self._rules, self._prepared, self._claims = rules, prepared, claims
        query = "SELECT * FROM ridedb_internal.meet_legs_to_verify(%s) ORDER BY trip, seq"
        listed = rows(job.connection, query, [run.id])
        self._legs = {trip: list(legs) for trip, legs in groupby(listed, lambda leg: leg.trip)}
        ids = {leg["trip"] for legs in claims.values() for leg in legs if "trip" in leg}
        self._feeds = StoredFeeds(job.connection, sorted(ids), listed)
        walks = [
            leg
            for trip, claimed in claims.items()
            for leg, claim in zip(self._parts(trip)[1], claimed, strict=False)
            if leg.mode == "walk" and "straight" not in claim
        ]
        nodes = np.array([(leg.from_node, leg.to_node) for leg in walks], np.int64).reshape(-1, 2)
        streets_m = route_costs(job.workers, "walk", nodes[:, 0], nodes[:, 1]).metres
        self._street_m = {
            (leg.trip, leg.seq): leg.steps_m + metres
            for leg, metres in zip(walks, streets_m.tolist(), strict=True)
        }

    def is_whole(self, trip: str) -> bool:
        """Whether it leads between door and car, by the legs that were claimed."""
        ride, own = self._parts(trip)
        modes = [leg.mode for leg in own]
        return (
            modes[:1] == modes[-1:] == ["walk"]
            and ride.mode == "ride"
            and ride.from_stop is not None
            and modes == [claim["mode"] for claim in self._claims.get(trip, [])]
        )

    def seconds(self, trip: str) -> tuple[float, float, float]:
        """Those of travelling, of waiting at the point, and in the car."""
        ride, own = self._parts(trip)
        earlier, later = (ride, own[0]) if self._rules.drop_off else (own[-1], ride)
        travel_s = own[-1].arrive_s - own[0].depart_s
        return travel_s, later.depart_s - earlier.arrive_s, ride.arrive_s - ride.depart_s

    def faults(self, trip: str, door: list[float], stops: list[Any]) -> Iterator[Fault]:
        rules, (ride, own) = self._rules, self._parts(trip)
        at_door = own[-1] if rules.drop_off else own[0]
        if not is_same_spot(at_door.ends[rules.drop_off], door):
            yield "journey", "It does not reach the passenger's door."
        met_at = ride.to_stop if rules.drop_off else ride.from_stop
        if not 1 < met_at < len(stops):
            yield "journey", "It does not meet the car at a point."
            return
        car_s = stops[met_at - 1].arrive_s
        if rules.drop_off:
            whole_s, late_s = own[-1].arrive_s - car_s, car_s - own[0].depart_s
        else:
            whole_s, late_s = car_s - own[0].depart_s, own[-1].arrive_s - car_s
        if whole_s > rules.max_journey_s + ROUNDING_S:
            yield "max_journey", f"Its journey spans {whole_s:.1f} s."
        if late_s > rules.wait_tolerance_s + ROUNDING_S:
            yield "wait_tolerance", f"It is at the point {late_s:+.1f} s from the car's time."
        for leg in own[:1] + own[1:][-1:]:
            metres = self._walk_m(leg)
            most_m = self._most_at_door_m() if leg is at_door else self._prepared["max_walk_m"]
            if metres > most_m + _ROUNDING_M:
                yield "max_walk", f"Leg {leg.seq} is a walk of {metres:.0f} m."
            if abs(leg.distance_m - metres) > _ROUNDING_M:
                yield "distance", f"Leg {leg.seq} measures {metres:.1f} m on the streets."
        yield from self._transit_faults(own, self._claims[trip])

    def _parts(self, trip: str) -> tuple[Any, list[Any]]:
        """The leg in the car, and the others."""
        legs = self._legs.get(trip) or [None]
        return (legs[0], legs[1:]) if self._rules.drop_off else (legs[-1], legs[:-1])

    def _walk_m(self, leg: Any) -> float:
        return float(self._street_m.get((leg.trip, leg.seq), math.inf))

    def _most_at_door_m(self) -> float:
        if self._rules.max_walk:
            return self._rules.max_walk.as_metres(self._prepared["walk_speed_mps"])
        return float(min(_USUAL_DOOR_WALK_M, self._prepared["max_walk_m"]))

    def _transit_faults(self, own: list[Any], claims: list[Facts]) -> Iterator[Fault]:
        seats = {
            at: self._feeds.seats(leg, claims[at], goes_on="stays_seated" in claims[at + 1])
            for at, leg in enumerate(own)
            if leg.mode == "transit"
        }
        for at, found in seats.items():
            seq = own[at].seq
            if not found:
                yield "timetable", f"No vehicle of the feeds takes passengers as leg {seq} says."
            if "stays_seated" in claims[at] and at - 1 not in seats:
                yield "stays_seated", f"Leg {seq} follows no vehicle to stay seated in."
        for before, at in pairwise(seats):
            if not (pairs := list(product(seats[before], seats[at]))):
                continue
            seq, gap_s = own[at].seq, own[at].depart_s - own[before].arrive_s
            if "stays_seated" not in claims[at]:
                walk_m = sum(map(self._walk_m, own[before + 1 : at]))
                yield from self._change_faults(seq, *pairs[0], walk_m, gap_s)
            elif not any(self._feeds.may_stay(*pair) for pair in pairs):
                yield "stays_seated", f"The feed lets nobody stay seated into leg {seq}."

    def _change_faults(
        self, seq: int, one: Seat, other: Seat, walk_m: float, gap_s: float
    ) -> Iterator[Fault]:
        if rule := self._feeds.transfer(one, other):
            walk_m = self._feeds.straight_m(one, other)
        elif walk_m > self._prepared["max_walk_m"] + _ROUNDING_M:
            yield "max_walk", f"The change before leg {seq} has no walk within the limit."
        needed_s = max(self._prepared["change_s"], walk_m / self._prepared["walk_speed_mps"])
        if rule and not rule.is_untimed:
            needed_s = math.inf if rule.seconds is None else rule.seconds
        if gap_s + ROUNDING_S < needed_s:
            yield "change", f"The change before leg {seq} is forbidden or too quick."
