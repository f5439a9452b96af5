"""For the matchers' checks: whether a trip ends at a place that was allowed."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection
from ridedb.matchers.alternatives import AlternativeParameters
from ridedb.matchers.other_places import wish_batches
from ridedb.results.job import Job
from ridedb.results.verify import Violation


def place_violations(
    job: Job, parameters: AlternativeParameters, moves: Sequence[tuple[Any, dict[str, object]]]
) -> Iterator[Violation]:
    """`moves` holds each moved match with its wish; see sql/places/2_alternatives.sql."""
    tasks = wish_batches(
        {**wish, "chosen_place": m.place, "chosen_node": m.to_node} for m, wish in moves
    )
    task = partial(_forbidden, arguments=parameters.alternatives_arguments())
    for trip, place, _ in sorted(chain(*job.workers.map(task, tasks, "Checking places"))):
        yield Violation("place", f"trip {trip}", f"The place '{place}' is not among its choices.")


def nearest_places(job: Job, wishes: list[dict[str, Any]]) -> dict[str, tuple[str, int]]:
    """By key, the place and node where a trip that has only an activity would go alone."""
    found = chain(*job.workers.map(_nearest, wish_batches(wishes), "Checking places"))
    return {key: (place, node) for key, place, node in found}


def _nearest(connection: Connection, wishes: list[Any]) -> list[Any]:
    query = "SELECT key, place, node FROM ridedb_internal.alternative_places(%s, 'nearest', 1, 0)"
    return connection.execute(query, [Jsonb(wishes)]).fetchall()


def _forbidden(connection: Connection, wishes: list[Any], arguments: list[object]) -> list[Any]:
    return connection.execute(
        "SELECT * FROM jsonb_to_recordset(%s) AS own (key text, chosen_place text, chosen_node int)"
        " EXCEPT SELECT key, place, node FROM ridedb_internal.alternative_places(%s, %s, %s, %s)",
        [Jsonb(wishes), Jsonb(wishes), *arguments],
    ).fetchall()
