"""The limits of `match trips`, checked on the stored stops and with none of its code."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import Any

from ridedb.db.queries import rows, value
from ridedb.matchers.checked_trips import (
    allowed_delay_s,
    congestion_violations,
    destination_violations,
    trips_taken_up,
)
from ridedb.matchers.trips import tour_checks
from ridedb.matchers.trips.parameters import Parameters
from ridedb.results.job import Job
from ridedb.results.plan import Reason
from ridedb.results.runs import Run
from ridedb.results.verify import (
    ROUNDING_S,
    Violation,
    coverage_violations,
    figure_violations,
    stored_matches,
)

_LEGS = "SELECT trip, ride_id, mode, from_stop, to_stop FROM ridedb.legs WHERE run_id = %s"
_DRIVEN = "SELECT coalesce(sum(distance_m), 0) FROM ridedb.rides WHERE run_id = %s"
_STANDS = """
    SELECT ride_id, array_agg(date_part('epoch', depart_at - arrive_at) ORDER BY seq)
    FROM ridedb_internal.ride_stops WHERE run_id = %s GROUP BY ride_id ORDER BY ride_id
"""


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    trips = trips_taken_up(job, parameters)
    matches = stored_matches(job, run)
    yield from coverage_violations(trips, matches)
    both = [(trip, matches[name]) for name, trip in trips.items() if name in matches]
    days = tour_checks.days_of([each for each in both if each[0].has_roles])
    tours = [tour for day in days for tour in tour_checks.tours_of(day)]
    for tour in tours:
        for name, role in tour_checks.roles_in(tour).items():
            trips[name] = trips[name]._replace(role=role)
    both = [(trips[trip.trip], match) for trip, match in both]

    yield from destination_violations(job, parameters, both)
    yield from congestion_violations(run, parameters, both)
    legs_of, riders = defaultdict(list), defaultdict(list)
    for leg in rows(job.connection, _LEGS, [run.id]):
        legs_of[leg.trip].append(leg)
        if leg.trip in trips and leg.trip in matches and leg.from_stop is not None:
            riders[leg.ride_id].append((trips[leg.trip], leg))
    windows = {trip.trip: _window(trip, match, parameters) for trip, match in both}
    for trip, match in both:
        for rule, detail in _of_trip(trip, match, len(legs_of[trip.trip]), windows[trip.trip]):
            yield Violation(rule, f"trip {trip.trip}", detail)
    for ride, stands_s in job.connection.execute(_STANDS, [run.id]).fetchall():
        for rule, detail in _of_ride(riders[ride], stands_s, windows, parameters):
            yield Violation(rule, f"ride {ride}", detail)
    modes = {name: legs[0].mode for name, legs in legs_of.items() if legs}
    for tour in tours:
        yield from tour_checks.tour_violations(tour, modes, parameters)
    if parameters.fixed_groups:
        cars = [{trip.person for trip, _ in aboard} for aboard in riders.values()]
        yield from tour_checks.group_violations(cars, parameters.fixed_groups)
    # Runs of release 1.0.0 do not have these figures.
    if "avoided_km" in run.summary:
        driven_m = value(job.connection, _DRIVEN, [run.id])
        yield from tour_checks.saving_violations(run, days, modes, driven_m)
    yield from _summary_violations(run, list(matches.values()))


def _summary_violations(run: Run, stored: list[Any]) -> Iterator[Violation]:
    for name, counted in (
        ("moved", sum(match.moved for match in stored)),
        ("unserved_riders", sum(match.reason == Reason.NO_DRIVER for match in stored)),
        ("worst_delay_s", max((match.delay_s for match in stored), default=0)),
    ):
        yield from figure_violations(run, name, counted)


def _window(trip: Any, match: Any, parameters: Parameters) -> tuple[float, float, float]:
    """The earliest pick-up, the arrival of a direct drive, and the latest arrival."""
    depart_s = tour_checks.wished_s(trip, match) or 0
    allowed_s = allowed_delay_s(trip, match, parameters.max_delay)
    due_s = depart_s + match.solo_s
    if trip.depart_s is None:
        return depart_s - allowed_s, due_s, due_s
    return depart_s - parameters.max_early_s, due_s, min(due_s + allowed_s, trip.deadline_s or inf)


def _of_trip(
    trip: Any, match: Any, legs: int, window: tuple[float, float, float]
) -> Iterator[tuple[str, str]]:
    opens_s, due_s, closes_s = window
    if (match.party, match.person) != (trip.party, trip.person):
        yield "party", "Its party or person is not that of its row."
    if match.from_node != trip.origin_node or match.solo_from_node != trip.origin_node:
        yield "ends", "It does not start at its origin."
    if match.moved and not (match.shared and trip.is_flexible):
        yield "moved", "It is moved, though it does not share or its place is fixed."
    is_timed = (trip.depart_s, trip.arrive_s) != (None, None)
    is_unserved = trip.role == "rider" and not match.shared
    if legs != int(is_timed and match.solo_to_node is not None and not is_unserved):
        yield "legs", f"It has {legs} legs."
    is_unserved &= is_timed and match.solo_to_node not in (None, match.solo_from_node)
    if is_unserved != (match.reason == Reason.NO_DRIVER):
        yield "reason", "The reason no_driver is for exactly those riders whom nobody takes."
    if match.arrive_s is None:
        return
    if match.depart_s < opens_s - ROUNDING_S:
        yield "early", f"It is picked up {opens_s - match.depart_s:.1f} s too early."
    if match.arrive_s > closes_s + ROUNDING_S:
        yield "late", f"It arrives {match.arrive_s - closes_s:.1f} s after its deadline."
    # Whoever has only a deadline pays by leaving earlier.
    early_s, late_s = due_s - match.solo_s - match.depart_s, match.arrive_s - due_s
    if abs(match.delay_s - max(0, early_s if trip.depart_s is None else late_s)) > ROUNDING_S:
        yield "delay", f"It claims a delay of {match.delay_s} s, unlike its times."


def _of_ride(
    riders: list[tuple[Any, Any]],
    stands_s: list[float],
    windows: dict[str, tuple[float, float, float]],
    parameters: Parameters,
) -> Iterator[tuple[str, str]]:
    last, driving = len(stands_s), [(trip, leg) for trip, leg in riders if leg.mode == "drive"]
    seats = min(
        (trip.seats for trip, _ in driving if trip.seats is not None), default=parameters.seats
    )
    if len(riders) > parameters.max_trips:
        yield "max_trips", f"It serves {len(riders)} trips."
    if len({trip.person for trip, _ in riders}) < len(riders):
        yield "person", "It serves two trips of one person."
    if min(stands_s[1:-1], default=parameters.stop_time_s) < parameters.stop_time_s - ROUNDING_S:
        yield "stop_time", "It leaves a stop before its stop time is over."
    for stop in range(1, last):
        aboard = [trip for trip, leg in riders if leg.from_stop <= stop < leg.to_stop]
        before = [trip for trip, leg in riders if leg.from_stop < stop <= leg.to_stop]
        # Where all get out and others in, one of each must be able to be there at the same time.
        if not aboard or (
            before
            and min(windows[trip.trip][0] for trip in aboard)
            > max(windows[trip.trip][2] for trip in before) + ROUNDING_S
        ):
            yield "empty", f"It is empty at or after stop {stop}."
        if len(riders) > 1 and (seated := sum(trip.party for trip in aboard)) > seats:
            yield "seats", f"It carries {seated} people after stop {stop}."

    if len(driving) != any(trip.has_roles for trip, _ in riders):
        yield "driver", f"It has {len(driving)} of its travellers at the wheel."
    if any((leg.from_stop, leg.to_stop) != (1, last) for _, leg in driving):
        yield "driver", "Its driver is not the first in and the last out."
    for trip, leg in riders:
        if trip.role == ("rider" if leg.mode == "drive" else "driver"):
            yield "role", f"Trip {trip.trip} is a {trip.role}, but not in this ride."
