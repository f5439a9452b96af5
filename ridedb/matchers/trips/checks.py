"""The limits of `match trips`, checked on the stored stops and with none of its code."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from statistics import median
from typing import Any

from ridedb.db.queries import rows, value
from ridedb.matchers.allowed_places import nearest_places, place_violations
from ridedb.matchers.trips import tour_checks
from ridedb.matchers.trips.parameters import Parameters
from ridedb.results.checked_speeds import RecordedSpeeds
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

_TRIPS = """
    SELECT trip, person, party, activity, place, origin_node, destination_node,
        CASE WHEN car_seats = 0 THEN 'rider' ELSE role END AS role, car_seats AS seats,
        date_part('epoch', coalesce(arrive_by_at, CASE WHEN depart_at IS NULL THEN arrive_at END))
            AS deadline_s,
        date_part('epoch', depart_at) AS depart_s, date_part('epoch', arrive_at) AS arrive_s,
        max_delay_s, max_delay_share,
        EXISTS (SELECT FROM ridedb_internal.trips
            WHERE set_id = %(set)s AND (role IS NOT NULL OR car_seats IS NOT NULL)) AS has_roles,
        CASE WHEN activity IS NOT NULL
            THEN (SELECT NOT fixed_place FROM ridedb_internal.fixedness_of(activity))
        END AS is_flexible
    FROM ridedb_internal.trips
    WHERE set_id = %(set)s
    ORDER BY ridedb_internal.draw(%(seed)s, 'sample:' || trip), seq LIMIT %(sample)s
"""
_LEGS = "SELECT trip, ride_id, mode, from_stop, to_stop FROM ridedb.legs WHERE run_id = %s"
_DRIVEN = "SELECT coalesce(sum(distance_m), 0) FROM ridedb.rides WHERE run_id = %s"
_STANDS = """
    SELECT ride_id, array_agg(date_part('epoch', depart_at - arrive_at) ORDER BY seq)
    FROM ridedb_internal.ride_stops WHERE run_id = %s GROUP BY ride_id ORDER BY ride_id
"""


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    asked = {"set": job.use_set("trips").id, "seed": parameters.seed, "sample": parameters.sample}
    trips = {each.trip: each for each in rows(job.connection, _TRIPS, asked)}
    matches = stored_matches(job, run)
    yield from coverage_violations(trips, matches)
    both = [(trip, matches[name]) for name, trip in trips.items() if name in matches]
    days = tour_checks.days_of([each for each in both if each[0].has_roles])
    tours = [tour for day in days for tour in tour_checks.tours_of(day)]
    for tour in tours:
        for name, role in tour_checks.roles_in(tour).items():
            trips[name] = trips[name]._replace(role=role)
    both = [(trips[trip.trip], match) for trip, match in both]

    yield from _place_violations(job, parameters, both)
    yield from _congestion_violations(run, parameters, both)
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
    allowed_s = parameters.max_delay.seconds + parameters.max_delay.share * match.solo_s
    if trip.max_delay_s is not None:
        allowed_s = trip.max_delay_s
    elif trip.max_delay_share is not None:
        allowed_s = trip.max_delay_share * match.solo_s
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


def _place_violations(
    job: Job, parameters: Parameters, both: list[tuple[Any, Any]]
) -> Iterator[Violation]:
    def wish(trip: Any, place: str | None, node: int | None) -> dict[str, object]:
        needs = {"key": trip.trip, "person": trip.person, "activity": trip.activity}
        return {**needs, "place": place, "node": node, "from_node": trip.origin_node}

    anywhere = [wish(trip, None, None) for trip, _ in both if trip.destination_node is None]
    nearest = nearest_places(job, anywhere)
    moves = []
    for trip, match in both:
        place, node = nearest.get(trip.trip, (trip.place, trip.destination_node))
        if match.solo_to_node != node or (not match.moved and match.place != place):
            yield Violation("ends", f"trip {trip.trip}", "Its original place is not its own.")
        if match.moved:
            moves.append((match, wish(trip, place, node)))
    yield from place_violations(job, parameters, moves)


def _congestion_violations(
    run: Run, parameters: Parameters, both: list[tuple[Any, Any]]
) -> Iterator[Violation]:
    if speeds := RecordedSpeeds.of(run):
        for trip, match in both:
            due_s = _hourly_drive_s(speeds, trip, match.solo_s * match.speed_share)
            if abs(match.solo_s - due_s) > ROUNDING_S:
                yield Violation("congestion", f"trip {trip.trip}", f"Alone it takes {due_s:.1f} s.")
    if parameters.congestion_share is not None:
        return
    observed = median(
        [
            match.solo_s * match.speed_share / (trip.arrive_s - trip.depart_s)
            for trip, match in both
            if None not in (trip.depart_s, trip.arrive_s)
            and trip.arrive_s > trip.depart_s
            and match.solo_s > 0
        ]
        or [0]
    )
    if any(abs(match.speed_share - observed) > 1e-6 for _, match in both):
        detail = f"The recorded times show {observed:.1%} of free-flow speed."
        yield Violation("congestion", f"run {run.id}", detail)


def _hourly_drive_s(speeds: RecordedSpeeds, trip: Any, free_flow_s: float) -> float:
    """From its departure, or up to its deadline if it has to leave sooner for that."""
    if trip.deadline_s is not None:
        before_s = speeds.driving_s(trip.deadline_s, free_flow_s, backwards=True)
        if trip.depart_s is None or trip.deadline_s - before_s < trip.depart_s:
            return before_s
    return free_flow_s if trip.depart_s is None else speeds.driving_s(trip.depart_s, free_flow_s)
