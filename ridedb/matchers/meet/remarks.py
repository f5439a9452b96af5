"""Why a party meets where it does."""

from collections.abc import Iterator
from typing import Any

from ridedb.matchers.meet.find import Json
from ridedb.matchers.meet.parameters import Parameters
from ridedb.matchers.meet.stored import party_of, stored_parties, visits
from ridedb.messages.spoken import duration
from ridedb.results.job import Job
from ridedb.results.runs import Run

_AIMS = {"range": "the least time in all", "minimax": "the least time for whoever is worst off"}


def remarks(job: Job, run: Run, parameters: Parameters, match: Any) -> Iterator[str]:
    (party,) = stored_parties(job.connection, run.id, party_of(match.trip)[0])
    yield f"The party's driver goes from {party['origin']} to {party['destination']}."
    if "point" not in party:
        return
    point, other = party["point"], party["other_vote"]
    yield f"The vote '{parameters.vote}' takes {_AIMS[parameters.vote]}: {_told(point)}."
    is_same = _where(point) == _where(other)
    yield "The other vote agrees." if is_same else f"The other vote would take {_told(other)}."


def _where(point: Json) -> str:
    return ", then ".join(visit["name"] for visit in visits(point))


def _told(point: Json) -> str:
    return (
        f"{_where(point)}, with a detour of {duration(point['detour_s'])},"
        f" {duration(point['total_s'])} in all and {duration(point['worst_s'])} at worst"
    )
