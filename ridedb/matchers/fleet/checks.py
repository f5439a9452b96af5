"""The limits of `match fleet`, checked on the stored rows and with none of its code."""

from collections import defaultdict
from collections.abc import Iterator
from math import fsum, inf
from statistics import fmean
from typing import Any

from ridedb.db.queries import rows
from ridedb.matchers.checked_trips import (
    congestion_violations,
    destination_violations,
    trips_taken_up,
)
from ridedb.matchers.fleet.checked_days import Car, StoredDays, day_violations, ride_violations
from ridedb.matchers.fleet.checked_requests import (
    Service,
    of_served,
    of_unserved,
    terms_of,
    why_not_asked,
)
from ridedb.matchers.fleet.parameters import Parameters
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

# Of figures that come from stored times.
_ROUNDING = 1e-4
_MEAN_WAIT_ROUNDING_S = 1e-3  # it is taken from waits that are stored to the millisecond

_LEGS = """
    SELECT trip, mode, ride_id, from_node, to_node, to_stop - from_stop AS hops, distance_m,
        date_part('epoch', depart_at) AS depart_s, date_part('epoch', arrive_at) AS arrive_s
    FROM ridedb.legs WHERE run_id = %s ORDER BY seq
"""
_STORED_CARS = """
    SELECT vehicle, node, nullif(end_node, -1), seats, from_s, until_s, max_shift_s
    FROM ridedb_internal.run_details, jsonb_to_record(facts) AS car (
        vehicle text, node int, end_node int, seats int, from_s float8, until_s float8,
        max_shift_s float8)
    WHERE run_id = %s AND kind = 'vehicle'
"""
_LOADED_CARS = """
    SELECT vehicle, node, end_node, coalesce(seats, %s), date_part('epoch', from_at),
        date_part('epoch', until_at), max_shift_s
    FROM ridedb_internal.vehicles WHERE set_id = %s
"""


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    trips, matches = trips_taken_up(job, parameters), stored_matches(job, run)
    yield from coverage_violations(trips, matches)
    both = [(trip, matches[name]) for name, trip in trips.items() if name in matches]
    yield from destination_violations(job, parameters, both)
    yield from congestion_violations(run, parameters, both)

    cars = _cars(job, _STORED_CARS, [run.id])
    if isinstance(parameters.vehicles, str):
        own_set = job.use_set("vehicles", parameters.vehicles).id
        stored, cars = cars, _cars(job, _LOADED_CARS, [parameters.seats, own_set])
        for name in sorted({name for name, _ in stored.items() ^ cars.items()}):
            yield Violation(
                "vehicle", f"vehicle {name}", "The run does not have it as its set does."
            )
    else:
        yield from _placing_violations(run, parameters, cars, both)

    observed_share = next((match.speed_share for _, match in both), 1.0)
    days = StoredDays.of(job.connection, run, parameters.congestion_share or observed_share)
    parties = {name: trip.party for name, trip in trips.items()}
    yield from day_violations(days, cars, parties, parameters.live)
    yield from ride_violations(job.connection, run, days)

    # A service cannot look ahead, and its cars may have been on their way for reasons of their own.
    is_replay = parameters.live and "service" not in run.summary
    calls, legs, served = days.calls_by_trip(), defaultdict(list), []
    for leg in rows(job.connection, _LEGS, [run.id]):
        legs[leg.trip].append(leg)
    for name in sorted(calls.keys() - matches.keys()):
        yield Violation(
            "coverage", f"trip {name}", "A vehicle stops for it, but it has no outcome."
        )
    for trip, match in both:
        own, reason = calls.get(trip.trip, []), why_not_asked(trip, match)
        is_carried = [each.row.kind for each in own] == ["pickup", "dropoff"]
        if is_carried and own[0].row.vehicle == own[1].row.vehicle and not reason:
            service, terms = (
                Service(own[0], own[1], legs[trip.trip]),
                terms_of(trip, match, parameters),
            )
            served.append((trip, match, service))
            found = of_served(trip, match, terms, service, is_replay)
        else:
            found = of_unserved(match, reason or Reason.NO_VEHICLE, bool(own or legs[trip.trip]))
        for rule, detail in (*found, *_of_row(trip, match)):
            yield Violation(rule, f"trip {trip.trip}", detail)

    figures = _driving_figures(days) | _service_figures(served, both) | {"vehicles": len(cars)}
    for name, counted in figures.items():
        rounding = _MEAN_WAIT_ROUNDING_S if name == "mean_wait_s" else _ROUNDING
        yield from figure_violations(run, name, counted, rounding)


def _cars(job: Job, query: str, arguments: list[int]) -> dict[str, Car]:
    return {name: Car(*rest) for name, *rest in job.connection.execute(query, arguments)}


def _placing_violations(
    run: Run, parameters: Parameters, cars: dict[str, Car], both: list[tuple[Any, Any]]
) -> Iterator[Violation]:
    """Each stands at a trip's origin. Live, each request places one, until all are there."""
    known_s = defaultdict(list)
    for trip, match in both:
        if not why_not_asked(trip, match):
            known_s[trip.origin_node].append(terms_of(trip, match, parameters).known_s)
    count = min(
        int(parameters.vehicles), sum(map(len, known_s.values())) if parameters.live else inf
    )
    if len(cars) != count:
        yield Violation("vehicle", f"run {run.id}", f"It has {len(cars)} vehicles, not {count}.")
    for name, car in cars.items():
        usual = Car(car.node, None, parameters.seats, car.from_s, None, None)
        if car != usual or car.node not in known_s:
            yield Violation("vehicle", f"vehicle {name}", "It is not placed as the options say.")
        elif parameters.live and (car.from_s or -inf) < min(known_s[car.node]) - ROUNDING_S:
            yield Violation(
                "known", f"vehicle {name}", "It is placed before demand there is known."
            )


def _of_row(trip: Any, match: Any) -> Iterator[tuple[str, str]]:
    if (match.party, match.person) != (trip.party, trip.person):
        yield "party", "Its party or person is not that of its row."
    if match.from_node != trip.origin_node or match.solo_from_node != trip.origin_node:
        yield "ends", "It does not start at its origin."


def _driving_figures(days: StoredDays) -> dict[str, float | None]:
    drives = days.drives()
    empty = [drive for drive in drives if not drive.aboard]
    driving_s = fsum(drive.seconds for drive in drives)
    return {
        "used_vehicles": len(days.by_vehicle),
        "vehicle_hours": driving_s / 3600,
        "vehicle_km": fsum(drive.metres for drive in drives) / 1000,
        "empty_hours": fsum(drive.seconds for drive in empty) / 3600,
        "empty_km": fsum(drive.metres for drive in empty) / 1000,
        "occupancy": fsum(drive.aboard * drive.seconds for drive in drives) / (driving_s or 1),
    }


def _service_figures(
    served: list[tuple[Any, Any, Service]], both: list[tuple[Any, Any]]
) -> dict[str, float | None]:
    waits_s = [each for trip, _, service in served if (each := service.wait_s(trip)) is not None]
    delays_s = [service.delay_s(trip, match) for trip, match, service in served]
    return {
        "served_trips": len(served),
        "refused_trips": sum(not why_not_asked(*each) for each in both) - len(served),
        "mean_wait_s": fmean(waits_s) if waits_s else None,
        "worst_wait_s": max(waits_s, default=None),
        "mean_delay_s": fmean(delays_s) if delays_s else None,
        "worst_delay_s": max(delays_s, default=0),
        "moved": sum(match.moved for _, match in both),
    }
