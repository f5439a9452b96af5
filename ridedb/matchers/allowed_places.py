"""For the matchers' checks: whether a moved trip ends at a place that was allowed."""

from collections.abc import Iterator, Sequence
from typing import Any

from psycopg.types.json import Jsonb

from ridedb.matchers.alternatives import AlternativeParameters
from ridedb.results.job import Job
from ridedb.results.verify import Violation


def place_violations(
    job: Job, parameters: AlternativeParameters, moves: Sequence[tuple[Any, dict[str, object]]]
) -> Iterator[Violation]:
    """`moves` holds each moved match with its wish; see sql/places/2_alternatives.sql."""
    chosen = [{"key": wish["key"], "place": m.place, "node": m.to_node} for m, wish in moves]
    forbidden = job.connection.execute(
        "SELECT key, place, node FROM jsonb_to_recordset(%s) AS c (key text, place text, node int)"
        " EXCEPT SELECT key, place, node FROM ridedb_internal.alternative_places(%s, %s, %s, %s)"
        " ORDER BY key",
        [Jsonb(chosen), Jsonb([wish for _, wish in moves]), *parameters.alternatives_arguments()],
    )
    for trip, place, _ in forbidden:
        yield Violation("place", f"trip {trip}", f"The place '{place}' is not among its choices.")
