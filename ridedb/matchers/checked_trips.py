"""For the checks of matchers that take trips from door to door, with none of the planners' code.

`both` pairs each trip's row with its stored match.
"""

from collections.abc import Iterator
from statistics import median
from typing import Any

from ridedb.db.queries import rows
from ridedb.matchers.allowed_places import nearest_places, place_violations
from ridedb.matchers.alternatives import AlternativeParameters
from ridedb.options.quantities import Delay
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.job import Job
from ridedb.results.parameters import RunParameters
from ridedb.results.runs import Run
from ridedb.results.verify import ROUNDING_S, Violation

_TRIPS = """
    SELECT trip, person, party, activity, place, origin_node, destination_node,
        CASE WHEN car_seats = 0 THEN 'rider' ELSE role END AS role, car_seats AS seats,
        date_part('epoch', coalesce(arrive_by_at, CASE WHEN depart_at IS NULL THEN arrive_at END))
            AS deadline_s,
        date_part('epoch', depart_at) AS depart_s, date_part('epoch', arrive_at) AS arrive_s,
        date_part('epoch', depart_by_at) AS depart_by_s, date_part('epoch', booked_at) AS booked_s,
        date_part('epoch', arrive_after_at) AS arrive_after_s,
        max_delay_s, max_delay_share, max_walk_m, max_walk_s, max_ride_s, stop_s,
        EXISTS (SELECT FROM ridedb_internal.trips
            WHERE set_id = %(set)s AND (role IS NOT NULL OR car_seats IS NOT NULL)) AS has_roles,
        CASE WHEN activity IS NOT NULL
            THEN (SELECT NOT fixed_place FROM ridedb_internal.fixedness_of(activity))
        END AS is_flexible
    FROM ridedb_internal.trips
    WHERE set_id = %(set)s
    ORDER BY ridedb_internal.draw(%(seed)s, 'sample:' || trip), seq LIMIT %(sample)s
"""


def trips_taken_up(job: Job, parameters: RunParameters) -> dict[str, Any]:
    asked = {"set": job.use_set("trips").id, "seed": parameters.seed, "sample": parameters.sample}
    return {each.trip: each for each in rows(job.connection, _TRIPS, asked)}


def allowed_delay_s(trip: Any, match: Any, option: Delay) -> float:
    if trip.max_delay_s is not None:
        return float(trip.max_delay_s)
    if trip.max_delay_share is not None:
        return float(trip.max_delay_share * match.solo_s)
    return float(option.seconds + option.share * match.solo_s)


def destination_violations(
    job: Job, parameters: AlternativeParameters, both: list[tuple[Any, Any]]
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


def congestion_violations(
    run: Run, parameters: RunParameters, both: list[tuple[Any, Any]]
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
