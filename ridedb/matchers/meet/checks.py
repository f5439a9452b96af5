"""The limits, scores and figures of a simulated run, checked against the feeds and the streets.

Nothing here calls the planner, or reads the connections, walks and drives that it prepared.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from ridedb.db.queries import rows, value
from ridedb.matchers.meet.checked_journeys import Facts, Fault, Journeys
from ridedb.matchers.meet.parameters import Parameters
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import (
    ROUNDING_S,
    InputsChanged,
    Violation,
    coverage_violations,
    figure_violations,
    share_violations,
    stored_matches,
)

_SUMMED_ROUNDING_S = 0.01

_DETAILS = (
    "SELECT facts FROM ridedb_internal.run_details WHERE (run_id, kind) = (%s, %s) ORDER BY id"
)
_RIDE_STOPS = """
    SELECT ride_id, node, duration_s AS driving_s, date_part('epoch', stops.arrive_at) AS arrive_s,
        date_part('epoch', stops.depart_at) AS depart_s
    FROM ridedb_internal.ride_stops AS stops JOIN ridedb.rides ON rides.id = ride_id
    WHERE stops.run_id = %s ORDER BY ride_id, seq
"""


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    prepared = value(job.connection, _DETAILS, [run.id, "meet_preparation"])
    if value(job.connection, "SELECT ridedb_internal.feeds_version()") != prepared["feeds_version"]:
        raise InputsChanged("the feeds have changed since the run.")
    parties = [row.facts for row in rows(job.connection, _DETAILS, [run.id, "meet_party"])]
    matches = stored_matches(job, run)
    yield from coverage_violations((trip for party in parties for trip in _trips(party)), matches)
    claims = {
        trip: passenger["legs"]
        for party in parties
        if "point" in party
        for trip, passenger in zip(_trips(party)[1:], party["point"]["passengers"], strict=False)
    }
    journeys, speeds = Journeys(job, run, parameters, prepared, claims), RecordedSpeeds.of(run)
    listed = rows(job.connection, _RIDE_STOPS, [run.id])
    rides = {ride: list(stops) for ride, stops in groupby(listed, lambda stop: stop.ride_id)}
    for party in parties:
        driver, *passengers = map(matches.get, _trips(party))
        if driver is None or driver.ride_id not in rides:
            yield Violation("driver", f"party {party['party']}", "Its driver has no ride.")
            continue
        if speeds:
            due = speeds.share_at(party["at_s"])
            yield from share_violations(f"trip {driver.trip}", driver.speed_share, due)
        stops = rides[driver.ride_id]
        faults = {f"trip {driver.trip}": _drive_faults(party, driver, stops, parameters)}
        riding = []
        for match, door in zip(passengers, party["doors"], strict=True):
            subject = f"trip {match and match.trip}"
            if match and match.ride_id != (driver.ride_id if "point" in party else None):
                yield Violation("party", subject, "It does not ride with its party.")
            elif match and match.ride_id and not journeys.is_whole(match.trip):
                yield Violation("journey", subject, "It does not lead between door and car.")
            elif match and match.ride_id:
                faults[subject] = journeys.faults(match.trip, door, stops)
                riding.append(match)
        if len(riding) == len(passengers):
            scores = _score_faults(party, driver, riding, journeys, parameters)
            faults[f"party {party['party']}"] = scores
        for subject, found in faults.items():
            yield from (Violation(rule, subject, detail) for rule, detail in found)
    yield from _figure_violations(job, run, parameters, parties)


def _trips(party: Facts) -> list[str]:
    """The driver's, then the passengers'."""
    return [f"{party['party']}-{who}" for who in ("driver", *range(1, len(party["doors"]) + 1))]


def _names(point: Facts | None) -> list[str]:
    return [point["name"], *_names(point.get("then"))] if point else []


def _drive_faults(
    party: Facts, driver: Any, stops: list[Any], rules: Parameters
) -> Iterator[Fault]:
    first, *met, last = stops
    if abs(first.depart_s - party["at_s"]) > ROUNDING_S or [first.node, last.node] != party["ends"]:
        yield "driver", "It does not run between the party's inlets at the party's time."
    names = _names(party.get("point"))
    if len(met) > rules.stops or len(met) != len(names):
        yield "stops", f"It stops at {len(met)} points."
    delays = {name.lower(): seconds for name, seconds in rules.delay}
    at_inlets_s = sum(delays.get(party[end].lower(), 0) for end in ("origin", "destination"))
    detour_s = last.arrive_s - first.depart_s - driver.solo_s - at_inlets_s
    if detour_s > rules.max_detour_s + ROUNDING_S:
        yield "max_detour", f"Its detour takes {detour_s:.1f} s."
    if abs(detour_s - driver.delay_s) > _SUMMED_ROUNDING_S:
        yield "delay", f"It claims a detour of {driver.delay_s:.1f} s, not {detour_s:.1f} s."
    waits_s = [stop.depart_s - stop.arrive_s for stop in met]
    if max(waits_s, default=0) > max(rules.wait_tolerance_s, 0) + ROUNDING_S:
        yield "wait_tolerance", f"The car waits {max(waits_s):.1f} s."
    held_s = last.arrive_s - first.depart_s - first.driving_s - sum(waits_s)
    asked_s = at_inlets_s + sum(delays.get(name.lower(), 0) for name in names)
    if abs(held_s - asked_s) > _SUMMED_ROUNDING_S:
        yield "delay", f"It is held up for {held_s:.1f} s, where --delay gives {asked_s:.1f} s."


def _score_faults(
    party: Facts, driver: Any, passengers: list[Any], journeys: Journeys, rules: Parameters
) -> Iterator[Fault]:
    point = party["point"]
    total_s, worst_s = driver.arrive_s - driver.depart_s, driver.delay_s
    compared = [("detour_s", point["detour_s"], driver.delay_s)]
    for match, claim in zip(passengers, point["passengers"], strict=False):
        travel_s, wait_s, aboard_s = journeys.seconds(match.trip)
        total_s += travel_s + rules.wait_weight * wait_s + aboard_s
        worst_s = max(worst_s, travel_s + rules.wait_weight * wait_s)
        compared += [
            (f"travel_s of {match.trip}", claim["travel_s"], travel_s),
            (f"wait_s of {match.trip}", claim["wait_s"], wait_s),
            (f"delay_s of {match.trip}", match.delay_s, travel_s + wait_s),
        ]
    compared += [("total_s", point["total_s"], total_s), ("worst_s", point["worst_s"], worst_s)]
    for name, claimed, counted in compared:
        if abs(claimed - counted) > _SUMMED_ROUNDING_S:
            yield "score", f"It gives {name} as {claimed:.1f}; the legs make it {counted:.1f}."
    score = "total_s" if rules.vote == "range" else "worst_s"
    if party["other_vote"][score] < point[score] - _SUMMED_ROUNDING_S:
        yield "vote", f"The other vote's point is better by --vote {rules.vote}."


def _figure_violations(
    job: Job, run: Run, parameters: Parameters, parties: list[Facts]
) -> Iterator[Violation]:
    met = [party for party in parties if "point" in party]
    passengers = [each for party in met for each in party["point"]["passengers"]]
    uses = Counter(name for party in met for name in _names(party["point"]))
    split = [party for party in met if _names(party["point"]) != _names(party["other_vote"])]
    ranged, fair = ("point", "other_vote")[:: 1 if parameters.vote == "range" else -1]
    averaged = {
        "success_rate": ["point" in party for party in parties],
        "mean_detour_s": [party["point"]["detour_s"] for party in met],
        "mean_travel_s": [each["travel_s"] for each in passengers],
        "mean_wait_s": [each["wait_s"] for each in passengers],
        "votes_agree_share": [0] * len(split) + [1] * (len(met) - len(split)),
        "minimax_adds_s": [party[fair]["total_s"] - party[ranged]["total_s"] for party in split],
        "worst_by_range_s": [party[ranged]["worst_s"] for party in split],
        "worst_by_minimax_s": [party[fair]["worst_s"] for party in split],
    }
    for name, values in averaged.items():
        if values:
            yield from figure_violations(run, name, sum(values) / len(values))
    for count in {len(parties), min(parameters.parties, parameters.sample or parameters.parties)}:
        yield from figure_violations(run, "parties", count)
    yield from figure_violations(run, "points_used", len(uses))
    query = "SELECT name, uses FROM ridedb.meeting_points WHERE run_id = %s"
    listed = {point.name: point.uses for point in rows(job.connection, query, [run.id])}
    for name in sorted(listed.keys() | uses.keys()):
        if listed.get(name) != uses[name]:
            detail = f"It claims {listed.get(name, 0)} uses, not {uses[name]}."
            yield Violation("uses", f"point {name}", detail)
