"""Why a request got the option that it did."""

from collections.abc import Iterator
from typing import Any

from ridedb.db.queries import rows
from ridedb.matchers.offers.parameters import Parameters
from ridedb.messages.spoken import distance, duration
from ridedb.results.job import Job
from ridedb.results.runs import Run

_SHOWN = 3
_IS_DUE = """
    SELECT depart_at IS NULL AS is_due FROM ridedb_internal.trips
    WHERE set_id = (SELECT id FROM ridedb_internal.sets WHERE name = %s) AND trip = %s
"""


def remarks(job: Job, run: Run, parameters: Parameters, match: Any) -> Iterator[str]:
    suggestions = rows(
        job.connection,
        "SELECT * FROM ridedb.suggestions WHERE run_id = %s AND trip = %s ORDER BY rank",
        [run.id, match.trip],
    )
    if not suggestions:
        return
    taken = next((each for each in suggestions if each.chosen), None)
    if taken and taken.rank == 1:
        yield "This is their best option by delay, walk, duration and length."
    elif taken:
        yield f"This is their option {taken.rank}: the seats of the better ones serve others."
    if not parameters.allocate:
        yield "Seats were not counted, so others may have the same one. --allocate gives them out."
    is_due = any(row.is_due for row in rows(job.connection, _IS_DUE, [run.set_name, match.trip]))
    off = "before their deadline" if is_due else "off their time"
    yield f"Of {len(suggestions)} stored suggestion{'s' * (len(suggestions) > 1)}:"
    for each in suggestions:
        if each.rank <= _SHOWN or each.chosen:
            place = "their destination" if each.place is None else f"place {each.place}"
            yield (
                f"  {each.rank}. Offer {each.offer} to {place}, score {each.score:.2f}:"
                f" {duration(each.delay_s)} {off}, {distance(each.walk_m)} on foot,"
                f" {distance(each.ride_m)} in the car, {duration(each.duration_s)} in all"
            )
