"""One traveller's plan, read from the result tables, and the matcher's word on a near miss."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from ridedb.db.database import Database
from ridedb.db.queries import Connection, records, value
from ridedb.messages import spoken
from ridedb.messages.errors import RidedbError, UsageError, nearest_names
from ridedb.results.explain_words import Explanation, lines
from ridedb.results.job import Job, open_job
from ridedb.results.matcher import Matcher
from ridedb.results.near_miss import HOPELESS, Blocked, NearMiss, OutOfReach, Possible, Question
from ridedb.results.parameters import RunParameters
from ridedb.results.runs import LAST, Run, find_run
from ridedb.results.verify import InputsChanged, reopen, stored_matches

_MATCH = """
    SELECT trip, person, party, activity, shared, reason, place, moved, depart_at, arrive_at,
        walk_m, delay_s, solo_m, solo_s, direct_m, cost_share,
        (SELECT min(name) FROM ridedb_internal.places WHERE place = matches.place) AS place_name,
        (SELECT ST_Length(geom::geography) FROM ridedb_internal.run_details AS move
            WHERE (move.run_id, kind, move.trip) = (matches.run_id, 'move', matches.trip)
        ) AS moved_m
    FROM ridedb.matches WHERE run_id = %s AND trip = %s
"""


def explain(
    database: Database,
    matchers: Mapping[str, Matcher],
    trip: str,
    run: str | int = LAST,
    partner: str | None = None,
) -> dict[str, Any]:
    """The facts, with `text` as their telling. `partner` asks why it does not share with that."""
    with open_job(database, None, only_reads=True) as job:
        stored = find_run(job.connection, run)
        matcher = matchers[stored.matcher]
        if partner == trip and not matcher.assigns_vehicles:
            raise UsageError("A trip cannot share with itself.", "Name another with --with.")
        parameters = matcher.parameters(**stored.parameters)
        found = records(job.connection, _MATCH, [stored.id, trip])
        if not found:
            raise _unknown_trip(job.connection, stored, trip)
        match = stored_matches(job, stored, [trip])[trip]
        legs = _legs(job.connection, stored, trip)
        told = Explanation(
            stored, parameters, found[0], legs, matcher.baseline, matcher.assigns_vehicles
        )
        told = replace(told, remarks=list(matcher.remarks(job, stored, parameters, match)))
        if matcher.assigns_vehicles:
            is_answered = bool(legs) and not partner
        else:
            is_answered = partner in told.shares_with + told.offers if partner else match.shared
        if not is_answered:
            told = _with_near_miss(job, matcher, parameters, told, Question(match, partner))
        return _as_json(told)


def _legs(connection: Connection, run: Run, trip: str) -> list[dict[str, Any]]:
    return records(connection, "SELECT * FROM ridedb_internal.journey_of(%s, %s)", [run.id, trip])


def _with_near_miss(
    job: Job, matcher: Matcher, parameters: RunParameters, told: Explanation, question: Question
) -> Explanation:
    if why := HOPELESS.get(question.match.reason):
        return replace(told, near_miss=OutOfReach(why))
    try:
        reopen(job, told.run)
        with job.phase("looking for a near miss"):
            miss = matcher.near_miss(job, told.run, parameters, question)
    except InputsChanged as changed:
        return replace(told, unchecked=f"No near miss was looked for: {changed}")
    instead = None
    if isinstance(miss, Possible) and miss.partner.kind == "trip":
        legs = _legs(job.connection, told.run, miss.partner.name)
        instead = replace(told, legs=legs).shares_with
    return replace(told, near_miss=miss, partner_shares_with=instead)


def _unknown_trip(connection: Connection, run: Run, trip: str) -> RidedbError:
    cause = f"Run {run.id} has no trip '{trip}'."
    if elsewhere := value(
        connection,
        "SELECT max(id) FROM ridedb.runs"
        " WHERE EXISTS (SELECT FROM ridedb.matches WHERE run_id = runs.id AND trip = %s)",
        [trip],
    ):
        return RidedbError(cause, f"Run {elsewhere} has one: add --run {elsewhere}.")
    if own := value(
        connection,
        "SELECT array_agg(trip ORDER BY id) FROM ridedb.matches WHERE run_id = %s AND person = %s",
        [run.id, trip],
    ):
        named = spoken.listed([f"'{each}'" for each in own], most=12)
        return RidedbError(cause, f"That is a person, who makes {named}.")
    for file, line, reason in connection.execute(
        "SELECT file, line, reason FROM ridedb.rejected_rows"
        " WHERE name = %s AND strpos(content || ',', '=' || %s || ',') > 0 ORDER BY id LIMIT 1",
        [run.set_name, trip],
    ):
        return RidedbError(cause, f"Line {line} of {file} has it, and was set aside: {reason}.")
    known = value(
        connection,
        "SELECT array_agg(trip) FROM ridedb_internal.trips_like(%s, %s) AS trip",
        [run.id, trip],
    )
    alike = [each for each in known or [] if trip.lower() in each.lower()] or known
    nearest = f"The nearest are {nearest_names(trip, alike)}. " if alike else ""
    return RidedbError(cause, f"{nearest}A run holds only the trips that its matcher took up.")


def _as_json(told: Explanation) -> dict[str, Any]:
    return {
        "run": told.run.id,
        "matcher": told.run.matcher,
        **told.match,
        "shares_with": told.shares_with,
        "saved_m": told.saved_m,
        "legs": told.legs,
        "remarks": told.remarks,
        "near_miss": told.near_miss and _miss_as_json(told.near_miss, told.partner_shares_with),
        "unchecked": told.unchecked,
        "text": "\n".join(lines(told)),
    }


def _miss_as_json(miss: NearMiss, partner_shares_with: list[str] | None) -> dict[str, Any]:
    limits = miss.limits if isinstance(miss, Blocked) else []
    return {
        "outcome": {Possible: "possible", Blocked: "blocked"}.get(type(miss), "out_of_reach"),
        "partner": miss.partner.name if miss.partner else None,
        "partner_kind": miss.partner.kind if miss.partner else None,
        "partner_shares_with": partner_shares_with,
        "limits": [{**asdict(each), "value": each.typed(each.loosened)} for each in limits],
        "why": miss.why or None,
    }
