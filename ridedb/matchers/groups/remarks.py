"""The tree of a traveller's party, and how far the plan is proven."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from ridedb.db.queries import rows, value
from ridedb.matchers.groups.parameters import Parameters
from ridedb.messages.spoken import distance, listed
from ridedb.results.job import Job
from ridedb.results.runs import Run

_IS_UNTIMED = """
    SELECT true FROM ridedb_internal.run_details WHERE (run_id, kind, trip) = (%s, 'untimed', %s)
"""
_LEFT_CAR = "SELECT spot, name FROM ridedb.left_cars WHERE run_id = %s AND trip = %s"
_SPOTS = {
    "home": "Their car stays at home.",
    "car_park": "They leave their car in a car park: {}.",
    "place": "They leave their car at {}.",
    "junction": "They leave their car at a junction, not in a car park: {}. See --meet-at parking.",
}
_TRAVELLED_M = "SELECT sum(distance_m) FROM ridedb.legs WHERE run_id = %s AND trip = %s"


def remarks(job: Job, run: Run, parameters: Parameters, match: Any) -> Iterator[str]:
    if match.ride_id is None:
        return
    if value(job.connection, _IS_UNTIMED, [run.id, match.trip]):
        yield "Their row gives no time, so theirs follow the others', or are only an example."
    if not match.shared:
        return
    for car in rows(job.connection, _LEFT_CAR, [run.id, match.trip]):
        yield _SPOTS[car.spot].format(car.name)
    yield "The whole party:"
    steps = rows(job.connection, "SELECT * FROM ridedb_internal.party_steps(%s)", [match.ride_id])
    for step in steps:
        at = datetime.fromtimestamp(round(step.step_at.timestamp()), run.zone)
        yield f"  {at:%H:%M:%S}  {_told(step)}"
    travelled_m = value(job.connection, _TRAVELLED_M, [run.id, match.trip])
    if travelled_m - match.solo_m >= 0.5:
        yield (
            f"They travel {distance(travelled_m)}, which is"
            f" {travelled_m / match.solo_m - 1:.0%} further than alone."
        )
    if run.summary["optimal"]:
        yield "No plan within the limits drives less in all."
    elif run.summary["gap"] is not None:
        yield f"No plan within the limits drives over {run.summary['gap']:.2%} less in all."


def _told(step: Any) -> str:
    if not step.joining:
        return f"Trip {step.driver} sets out from {step.name}"
    left = f", leaving {_cars(step.cars_left)} there" if step.cars_left else ""
    who = (
        f"trips {listed(step.joining)} get" if step.joining[1:] else f"trip {step.joining[0]} gets"
    )
    return f"At {step.name}, {who} into the car of {step.driver}{left}"


def _cars(trips: list[str]) -> str:
    return f"the car{'s' * (len(trips) > 1)} of {listed(trips)}"
