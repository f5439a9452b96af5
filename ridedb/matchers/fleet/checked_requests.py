"""For `verify`: what each trip asked of the fleet, against its stored rows and legs."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

from ridedb.matchers.checked_trips import allowed_delay_s
from ridedb.matchers.fleet.checked_days import Call
from ridedb.matchers.fleet.parameters import Parameters
from ridedb.results.plan import Reason
from ridedb.results.verify import ROUNDING_S

_ROUNDING_M = 0.01


class Terms(NamedTuple):
    """The windows bind the start of service. An open end is infinite."""

    depart_s: float
    depart_by_s: float
    arrive_after_s: float
    arrive_by_s: float
    stop_s: float
    max_ride_s: float
    max_walk_m: float
    known_s: float


class Service(NamedTuple):
    pickup: Call
    dropoff: Call
    legs: list[Any]

    @property
    def sets_out_s(self) -> float:
        walks = self.legs and self.legs[0].mode == "walk"
        return float(self.legs[0].depart_s if walks else self.pickup.row.begin_s)

    @property
    def arrives_s(self) -> float:
        walks = self.legs and self.legs[-1].mode == "walk"
        return float(self.legs[-1].arrive_s if walks else self.dropoff.row.begin_s)

    def wait_s(self, trip: Any) -> float | None:
        """Nobody waits who names no departure, or may not arrive before some time."""
        if trip.depart_s is None or trip.arrive_after_s is not None:
            return None
        return float(max(0, self.sets_out_s - trip.depart_s))

    def delay_s(self, trip: Any, match: Any) -> float:
        taken_s = (self.wait_s(trip) or 0) + self.arrives_s - self.sets_out_s
        return float(max(0, taken_s - match.solo_s))


def why_not_asked(trip: Any, match: Any) -> Reason | None:
    if match.solo_to_node is None:
        return Reason.NO_PLACE
    times = {trip.depart_s, trip.depart_by_s, trip.arrive_after_s, trip.deadline_s}
    return Reason.NO_TIME if times == {None} else None


def terms_of(trip: Any, match: Any, parameters: Parameters) -> Terms:
    """Of a trip that has a time."""
    leaves_s, due_s, wait_s = trip.depart_s, trip.deadline_s, parameters.max_wait_s
    longest_s = match.solo_s + allowed_delay_s(trip, match, parameters.max_delay)
    if (trip.depart_by_s, trip.arrive_after_s) != (None, None) or None not in (leaves_s, due_s):
        pickup = _given(leaves_s, -inf), _given(trip.depart_by_s, inf)
        dropoff = _given(trip.arrive_after_s, -inf), _given(due_s, inf)
    elif due_s is None:
        pickup, dropoff = (leaves_s, leaves_s + wait_s), (-inf, leaves_s + longest_s)
    else:
        pickup, dropoff = (due_s - longest_s, inf), (due_s - wait_s, due_s)
    stop_s, max_ride_s = _given(trip.stop_s, parameters.stop_time_s), _given(trip.max_ride_s, inf)
    walk_m = parameters.max_walk.as_metres(parameters.walk_speed_mps)
    if trip.max_walk_s is not None:
        walk_m = trip.max_walk_s * parameters.walk_speed_mps
    soonest_s = max(pickup[0], dropoff[0] - max_ride_s - stop_s)
    known_s = _given(trip.booked_s, _given(leaves_s, soonest_s))
    return Terms(*pickup, *dropoff, stop_s, max_ride_s, _given(trip.max_walk_m, walk_m), known_s)


def _given(own: float | None, or_else: float) -> float:
    return or_else if own is None else own


def of_unserved(match: Any, reason: Reason, has_rows: bool) -> Iterator[tuple[str, str]]:
    if has_rows:
        yield "served", "It has legs or rows, but not a pick-up and then a drop-off by one vehicle."
    if match.reason != reason:
        yield "reason", f"No vehicle serves it, so its reason should be {reason.value}."
    if match.moved or match.delay_s:
        yield "served", "It is moved or delayed, though no vehicle serves it."


def of_served(
    trip: Any, match: Any, terms: Terms, service: Service, is_replay: bool
) -> Iterator[tuple[str, str]]:
    pickup, dropoff = service.pickup.row, service.dropoff.row
    for rule, over_s, detail in (
        ("early", terms.depart_s - service.sets_out_s, "It sets out {} s too early."),
        ("wait", pickup.begin_s - terms.depart_by_s, "It is picked up {} s too late."),
        ("arrive_after", terms.arrive_after_s - dropoff.begin_s, "It is dropped {} s too early."),
        ("late", service.arrives_s - terms.arrive_by_s, "It arrives {} s after its deadline."),
        (
            "max_ride",
            dropoff.begin_s - pickup.begin_s - terms.stop_s - terms.max_ride_s,
            "Its ride takes {} s too long.",
        ),
        (
            "stop_time",
            max(row.begin_s + terms.stop_s - row.depart_s for row in (pickup, dropoff)),
            "Its vehicle leaves a stop {} s too soon.",
        ),
        (
            "known",
            terms.known_s - _fetched_from_s(service.pickup) if is_replay else 0,
            "Its vehicle sets out for it {} s before it is known.",
        ),
    ):
        if over_s > ROUNDING_S:
            yield rule, detail.format(f"{over_s:.1f}")
    if abs(match.delay_s - service.delay_s(trip, match)) > ROUNDING_S:
        yield "delay", f"It claims a delay of {match.delay_s} s, unlike its times."
    if match.reason not in (None, Reason.NO_PARTNER):
        yield "reason", f"It is served, so its reason cannot be {match.reason}."
    if match.moved and not trip.is_flexible:
        yield "moved", "It is moved, though its place is fixed."
    yield from _of_legs(match, terms, service)


def _fetched_from_s(pickup: Call) -> float:
    row, before = pickup
    return float(row.begin_s if before.node == row.node else before.depart_s)


def _of_legs(match: Any, terms: Terms, service: Service) -> Iterator[tuple[str, str]]:
    pickup, dropoff = service.pickup.row, service.dropoff.row
    walks_first, walks_last = pickup.node != match.from_node, dropoff.node != match.to_node
    modes = ["walk"] * walks_first + ["ride"] + ["walk"] * walks_last
    if [leg.mode for leg in service.legs] != modes:
        yield "legs", f"Its rows call for the legs: {', '.join(modes)}."
        return
    ride = service.legs[walks_first]
    is_same = (ride.ride_id, ride.from_node, ride.to_node, ride.hops) == (
        *(dropoff.ride_id, pickup.node, dropoff.node),
        dropoff.seq - pickup.seq,
    )
    off_s = [ride.depart_s - pickup.depart_s, ride.arrive_s - dropoff.begin_s]
    off_s += [service.legs[0].arrive_s - pickup.begin_s] * walks_first
    off_s += [service.legs[-1].depart_s - dropoff.begin_s] * walks_last
    if not is_same or max(map(abs, off_s)) > ROUNDING_S:
        yield "legs", "Its legs are not where and when its vehicle is."
    for leg in service.legs:
        if leg.mode == "walk" and leg.distance_m > terms.max_walk_m + _ROUNDING_M:
            yield "max_walk", f"It walks {leg.distance_m:.0f} m at one end."
