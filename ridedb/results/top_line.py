"""What stands beside a run's saving, so that it can be quoted: its costs and what it leaves out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ridedb.db.database import Database
from ridedb.db.queries import Connection, records, rows, value
from ridedb.messages.spoken import duration, listed
from ridedb.results.matcher import Matcher
from ridedb.results.parameters import RunParameters
from ridedb.results.plan import Reason
from ridedb.results.runs import LAST, Run, find_run
from ridedb.results.summary import has_fleet, in_order

_DENSER = "{limits}, or more trips in the same hours"
# Why trips share nothing, and what to try. {limits} are those that the matcher has.
_HINDRANCES: dict[str, tuple[str, str]] = {
    Reason.NO_PARTNER: ("nobody fits the limits", _DENSER),
    Reason.PARTNER_TAKEN: ("a partner fits, but sharing would make the plan no better", _DENSER),
    Reason.NO_DRIVER: ("no driver takes the rider", "more drivers, or {limits}"),
    Reason.NO_VEHICLE: ("no vehicle has time and room", "more --vehicles, or {limits}"),
    Reason.NO_MEETING_POINT: ("no meeting point keeps the limits", "more points, or {limits}"),
    Reason.NO_LENGTH: (
        "the trip ends where it starts",
        "checking the columns of origin and destination",
    ),
    Reason.NO_ROOM: ("the party fills the car", "more --seats"),
    Reason.SEATS_TAKEN: ("the seats are too few", "offers with more seats"),
    Reason.UNWILLING: ("people are unwilling", "a larger --willing"),
    Reason.NO_PLACE: ("no place for the activity is in reach", "`ridedb load places`"),
    Reason.NO_TIME: ("the trip has no time", "loading it with a column depart or arrive"),
}
_FLEET_HINDRANCES: dict[str, tuple[str, str]] = {
    Reason.NO_PARTNER: ("the plan serves the trip alone", _DENSER)
}
_LIMITS = ("max_delay", "max_detour", "max_wait", "max_walk", "max_shift", "max_journey", "pool")
_LONELY_S = 120  # between one departure and the next

_MEANS = """
    SELECT count(ride_id) AS served_trips,
        avg(wait_s::numeric) FILTER (WHERE ride_id IS NOT NULL)::float8 AS mean_wait_s,
        avg(delay_s::numeric) FILTER (WHERE ride_id IS NOT NULL)::float8 AS mean_delay_s
    FROM ridedb.matches WHERE run_id = %s
"""
_MEDIAN_HEADWAY_S = """
    SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY date_part('epoch', apart))
    FROM (
        SELECT depart_at - lag(depart_at) OVER (ORDER BY depart_at) AS apart
        FROM ridedb.matches WHERE run_id = %s
    ) AS departures
"""


def qualified(
    connection: Connection,
    matcher: Matcher,
    parameters: RunParameters,
    summary: Mapping[str, Any],
    sampled_from: int | None,
) -> dict[str, Any]:
    """The summary of a stored plan, with the keys that qualify it."""
    (means,) = records(connection, _MEANS, [summary["run"]])
    summary = {**summary, **{key: each for key, each in means.items() if key not in summary}}
    traffic = ["traffic (times are free-flow)"] * (summary["traffic"] == "free-flow")
    size, sample = parameters.sample, None
    if size and (sampled_from is None or size < sampled_from):
        sample = {"size": size, "of": sampled_from, "unit": matcher.sample_unit}
    return {
        **summary,
        "sample": sample,
        "leaves_out": [*matcher.leaves_out(parameters, summary), *traffic],
        "notes": [*matcher.notes(parameters, summary), *_notes(connection, parameters, summary)],
    }


def set_size(connection: Connection, matcher: Matcher, set_name: str | None) -> int | None:
    """What a sample is drawn from, unless the plan says otherwise."""
    found = records(connection, "SELECT people, trips FROM ridedb.sets WHERE name = %s", [set_name])
    return found[0].get(matcher.sample_unit) if found else None


def find_qualified_run(
    connection: Connection, matchers: Mapping[str, Matcher], run: str | int = LAST
) -> Run:
    """As `find_run`, with those keys also for a run of release 1.0.0, which stored none."""
    found = find_run(connection, run)
    if "leaves_out" in found.summary:
        return found
    matcher = matchers[found.matcher]
    parameters = matcher.parameters(**found.parameters)
    taken = found.summary.get(matcher.sample_unit)
    took_all = taken is not None and taken < (parameters.sample or 0)
    summary = qualified(connection, matcher, parameters, found.summary, taken if took_all else None)
    return replace(found, summary=in_order(summary))


def read_qualified_run(
    database: Database, matchers: Mapping[str, Matcher], run: str | int = LAST
) -> Run:
    with database.reading() as connection:
        return find_qualified_run(connection, matchers, run)


def _notes(
    connection: Connection, parameters: RunParameters, summary: Mapping[str, Any]
) -> Iterator[str]:
    if unserved := summary["trips"] - summary["served_trips"]:
        effect = "save nothing" if has_fleet(summary) else "count as driven alone"
        yield f"Trips without a ride, which {effect}: {unserved:,}."
    if summary["trips"] and not summary["shared_trips"]:
        yield from _why_none_shares(connection, parameters, summary)


def _why_none_shares(
    connection: Connection, parameters: RunParameters, summary: Mapping[str, Any]
) -> Iterator[str]:
    if parameters.values.get("max_trips") == 1:
        yield "Why: --max-trips is 1. Try 2 or more."
        return
    if summary["trips"] == 1 and summary["served_trips"]:
        yield "Why: there is no other trip to share with. Try more trips."
        return
    counted = rows(
        connection,
        "SELECT reason, count(*) AS trips FROM ridedb.matches WHERE run_id = %s"
        " GROUP BY reason ORDER BY trips DESC, reason",
        [summary["run"]],
    )
    hindrances = _HINDRANCES | (_FLEET_HINDRANCES if has_fleet(summary) else {})
    told = [
        (*hindrances.get(reason, (reason.replace("_", " "), "{limits}")), trips)
        for reason, trips in counted
    ]
    why = "; ".join(f"{cause} ({trips:,} trip{'s' * (trips > 1)})" for cause, _, trips in told)
    apart_s = value(connection, _MEDIAN_HEADWAY_S, [summary["run"]]) or 0
    sparse = f" Departures are a median of {duration(apart_s)} apart." * (apart_s >= _LONELY_S)
    yield f"Why: {why}.{sparse}"
    limits = [
        f"--{name.replace('_', '-')} {parameters.typed[name]}"
        for name in _LIMITS
        if parameters.typed.get(name)
    ]
    limits += ["--seats 1"] * (parameters.values.get("seats") == 1)
    remedy = told[0][1].format(limits="wider limits" + f" than {listed(limits)}" * bool(limits))
    whole = "it without --sample, or " * bool(parameters.sample)
    yield f"Try {whole}{remedy}. `ridedb explain TRIP` tells by how much one trip misses."
