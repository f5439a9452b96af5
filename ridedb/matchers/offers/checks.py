"""The limits of `match offers`, checked with none of its code and none of its stored drop-offs."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.db.queries import rows, value
from ridedb.db.routing import route_costs
from ridedb.matchers.allowed_places import place_violations
from ridedb.matchers.congestion import observed_share
from ridedb.matchers.offers.checked_walks import walk_violations
from ridedb.matchers.offers.parameters import Parameters
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import (
    ROUNDING_S,
    Violation,
    coverage_violations,
    figure_violations,
    stored_matches,
)

_ROUNDING_M = 0.02

_REQUESTS = """
    SELECT trip, person, party, activity, place, origin_node, destination_node, max_delay_s,
        max_delay_share, coalesce(max_walk_m, max_walk_s * %(speed)s, %(walk)s) AS max_walk_m,
        date_part('epoch', depart_at) AS wished_s,
        date_part('epoch', arrive_at - depart_at) AS recorded_s,
        (SELECT array_agg(category) FROM ridedb_internal.places WHERE place = trips.place)
            AS categories,
        activity IN (SELECT lower(activity) FROM ridedb.activities WHERE fixed_place) AS is_fixed
    FROM ridedb_internal.trips WHERE set_id = %(set)s
    ORDER BY ridedb_internal.draw(%(seed)s, 'sample:' || trip) LIMIT %(sample)s
"""
_OFFERS = """
    SELECT offer, person, seats, days, depart_time, date_part('epoch', depart_at) AS depart_s,
        a.node AS source, b.node AS target
    FROM ridedb_internal.offers, ridedb_internal.snap(origin) AS a,
        ridedb_internal.snap(destination) AS b
    WHERE set_id = %s
"""
_RIDES = """
    SELECT id, offer, speed_share, date_part('epoch', depart_at) AS depart_s,
        ARRAY(SELECT node FROM ridedb_internal.ride_stops WHERE ride_id = rides.id ORDER BY seq)
            AS nodes
    FROM ridedb.rides WHERE run_id = %s
"""
_SEATS = """
    SELECT trip, ride_id, distance_m, date_part('epoch', depart_at) AS on_s,
        date_part('epoch', arrive_at) AS off_s
    FROM ridedb.legs WHERE run_id = %s AND mode <> 'walk'
"""
_SUGGESTIONS = """
    SELECT trip, rank, score, offer, place, chosen, delay_s, walk_m, duration_s, ride_m,
        date_part('epoch', pickup_at) AS on_s, date_part('epoch', dropoff_at) AS off_s
    FROM ridedb.suggestions WHERE run_id = %s ORDER BY trip, rank
"""


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    chosen = {"set": job.use_set("trips").id, "seed": parameters.seed, "sample": parameters.sample}
    walking = {"speed": parameters.walk_speed_mps, "walk": parameters.max_walk_m}
    requests = {each.trip: each for each in rows(job.connection, _REQUESTS, chosen | walking)}
    matches = stored_matches(job, run)
    yield from coverage_violations(requests, matches)
    offers_id = job.use_set("offers", parameters.offers).id
    offers = {each.offer: each for each in rows(job.connection, _OFFERS, [offers_id])}
    rides = {each.id: each for each in rows(job.connection, _RIDES, [run.id])}
    seats = rows(job.connection, _SEATS, [run.id])
    declined = value(job.connection, "SELECT ridedb_internal.declined_in(%s)", [run.id]) or {}
    suggested, seats_of = _by_trip(rows(job.connection, _SUGGESTIONS, [run.id])), _by_trip(seats)

    yield from _ride_violations(rides, offers, job.region.timezone)
    yield from _speed_violations(job, parameters, requests, matches)
    for trip in sorted(requests.keys() & matches.keys()):
        request, match, own = requests[trip], matches[trip], suggested[trip]
        for rule, detail in (
            *_broken_by_list(parameters, own),
            *_broken_by_options(parameters, request, match, own, offers, declined.get(trip, ())),
            *_broken_by_choice(parameters, request, match, own, seats_of[trip], rides),
        ):
            yield Violation(rule, f"trip {trip}", detail)
    walks_m = {trip: request.max_walk_m for trip, request in requests.items()}
    yield from walk_violations(job, run, parameters, walks_m)
    yield from _place_violations(job, parameters, requests, matches)
    if parameters.allocate:
        yield from _seat_violations(seats, rides, offers, requests)
        yield from figure_violations(run, "allocated", len(seats))
    yield from figure_violations(run, "matched_requests", sum(map(bool, suggested.values())))
    yield from figure_violations(run, "ridden_km", sum(seat.distance_m for seat in seats) / 1000)


def _by_trip(listed: list[Any]) -> dict[str, list[Any]]:
    found = defaultdict(list)
    for each in listed:
        found[each.trip].append(each)
    return found


def _ride_violations(
    rides: dict[int, Any], offers: dict[str, Any], zone: ZoneInfo
) -> Iterator[Violation]:
    seen = set()
    for ride in rides.values():
        subject, offer = f"ride {ride.id}", offers.get(ride.offer)
        if offer is None or ride.nodes != [offer.source, offer.target]:
            yield Violation("detour", subject, "It is not an offer's own drive.")
        elif not _leaves_at(offer, ride.depart_s, zone):
            yield Violation("departure", subject, f"Offer {offer.offer} does not leave then.")
        if (departure := (ride.offer, round(ride.depart_s))) in seen:
            yield Violation("departure", subject, "Another ride is the same departure.")
        seen.add(departure)


def _leaves_at(offer: Any, moment_s: float, zone: ZoneInfo) -> bool:
    if offer.days is None:
        return bool(abs(offer.depart_s - moment_s) <= ROUNDING_S)
    today = datetime.fromtimestamp(moment_s, UTC).astimezone(zone).date()
    for day in (today, today - timedelta(1)):
        # A time that the clocks skip or repeat counts as the later of its two readings.
        local = datetime.combine(day, offer.depart_time, zone)
        due_s = max(local.timestamp(), local.replace(fold=1).timestamp())
        if day.isoweekday() in offer.days and abs(due_s - moment_s) <= ROUNDING_S:
            return True
    return False


def _speed_violations(
    job: Job, parameters: Parameters, requests: dict[str, Any], matches: dict[str, Any]
) -> Iterator[Violation]:
    if parameters.congestion_share:
        return
    timed = [each for each in requests.values() if each.recorded_s and each.destination_node]
    ends = np.array([(r.origin_node, r.destination_node) for r in timed], np.int64).reshape(-1, 2)
    free_flow_s = route_costs(job.workers, "drive", ends[:, 0], ends[:, 1]).seconds
    share = observed_share(free_flow_s, np.array([each.recorded_s for each in timed])) or 0
    for trip, match in matches.items():
        if abs(match.speed_share - share) > 1e-9:
            yield Violation("congestion", f"trip {trip}", f"The recorded times show {share:.1%}.")


def _broken_by_list(parameters: Parameters, own: list[Any]) -> Iterator[tuple[str, str]]:
    if [each.rank for each in own] != list(range(1, min(len(own), parameters.top) + 1)):
        yield "rank", f"Its suggestions are not ranked 1, 2, 3 up to at most {parameters.top}."
    scores: dict[str, list[float]] = defaultdict(list)
    order = []
    for each in own:
        scores[each.offer].append(each.score)
        order.append((len(scores[each.offer]), -each.score))
    rises = any(b > a + 1e-9 for each in scores.values() for a, b in pairwise([1, *each, 0]))
    if order != sorted(order) or rises:
        yield (
            "rank",
            "Its suggestions do not go by score, with each offer's best before any second.",
        )
    if len({(each.offer, each.place) for each in own}) < len(own):
        yield "rank", "It has a suggestion twice."


def _broken_by_options(
    parameters: Parameters,
    request: Any,
    match: Any,
    own: list[Any],
    offers: dict[str, Any],
    declined: list[str],
) -> Iterator[tuple[str, str]]:
    max_delay_s = parameters.max_delay_s if request.max_delay_s is None else request.max_delay_s
    if request.max_delay_share is not None and request.destination_node is not None:
        max_delay_s = request.max_delay_share * match.solo_s
    for each in own:
        offer, which = offers.get(each.offer), f"Suggestion {each.rank}"
        delay_s = abs(each.on_s - (request.wished_s or 0))
        duration_s = each.walk_m / parameters.walk_speed_mps + each.off_s - each.on_s
        if offer is None or offer.person == request.person or each.offer in declined:
            yield "offer", f"{which} is on an offer that is unknown, their own or declined."
        elif offer.seats < request.party:
            yield "seats", f"{which} has too few seats for their party."
        if delay_s > max_delay_s + ROUNDING_S:
            yield "delay", f"{which} passes {delay_s:.0f} s off their time."
        if each.walk_m > 2 * request.max_walk_m + _ROUNDING_M:
            yield "max_walk", f"{which} has {each.walk_m:.0f} m of walking."
        if each.ride_m <= 0 or each.ride_m < parameters.min_ride_m - _ROUNDING_M:
            yield "min_ride", f"{which} has a ride of {each.ride_m:.0f} m."
        if max(abs(delay_s - each.delay_s), abs(duration_s - each.duration_s)) > ROUNDING_S:
            yield "features", f"{which} has a delay or duration that its times do not give."


def _broken_by_choice(
    parameters: Parameters,
    request: Any,
    match: Any,
    own: list[Any],
    seats: list[Any],
    rides: dict[int, Any],
) -> Iterator[tuple[str, str]]:
    start, end = request.origin_node, request.destination_node or match.to_node
    stored = (match.from_node, match.solo_from_node, match.solo_to_node, match.party)
    if stored != (start, start, end, request.party):
        yield "request", "Its ends or its party are not those of the request."
    taken = [each for each in own if each.chosen]
    if len(taken) != len(seats) or len(seats) > 1:
        yield "choice", "It does not ride once for one chosen suggestion."
    elif not parameters.allocate and taken != own[:1]:
        yield "choice", "It does not take its best option."
    elif taken:
        (option,), (seat,) = taken, seats
        offer = getattr(rides.get(seat.ride_id), "offer", None)
        times = (option.on_s - seat.on_s, option.off_s - seat.off_s, option.delay_s - match.delay_s)
        lengths = (option.ride_m - seat.distance_m, option.walk_m - match.walk_m)
        if (
            option.offer != offer
            or option.place not in (None, match.place)
            or max(map(abs, times)) > ROUNDING_S
            or max(map(abs, lengths)) > _ROUNDING_M
        ):
            yield "choice", "Its journey is not that of its chosen suggestion."
    if not match.shared and (match.reason == "seats_taken") != bool(own):
        yield "reason", f"'{match.reason}' does not fit its suggestions."


def _place_violations(
    job: Job, parameters: Parameters, requests: dict[str, Any], matches: dict[str, Any]
) -> Iterator[Violation]:
    moves = []
    for trip in sorted(requests.keys() & matches.keys()):
        request, match = requests[trip], matches[trip]
        has_original = request.destination_node is not None
        if has_original and not match.moved and match.place != request.place:
            yield Violation("place", f"trip {trip}", "It is not marked as moved.")
        elif has_original and match.moved and request.is_fixed:
            yield Violation("place", f"trip {trip}", "Its activity is fixed in place.")
        elif match.moved or (match.shared and not has_original):
            wish = {"key": trip, "person": request.person, "activity": request.activity}
            wish |= {"categories": request.categories, "place": request.place}
            wish |= {"node": request.destination_node, "from_node": request.origin_node}
            moves.append((match, wish))
    if parameters.alternatives != "all":
        yield from place_violations(job, parameters, moves)
        return
    # Every place for every request would be too many to list.
    places = set(job.connection.execute("SELECT place, node, category FROM ridedb_internal.places"))
    query = "SELECT ARRAY(SELECT ridedb_internal.categories_of(%s))"
    served = {
        activity: value(job.connection, query, [activity])
        for activity in {wish["activity"] for _, wish in moves}
    }
    for match, wish in moves:
        categories = wish["categories"] or served[wish["activity"]]
        if not any((match.place, match.to_node, each) in places for each in categories):
            detail = f"The place '{match.place}' is not among its choices."
            yield Violation("place", f"trip {match.trip}", detail)


def _seat_violations(
    seats: list[Any], rides: dict[int, Any], offers: dict[str, Any], requests: dict[str, Any]
) -> Iterator[Violation]:
    changes: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for seat in seats:
        party = requests[seat.trip].party if seat.trip in requests else 0
        changes[seat.ride_id] += [(seat.on_s, party), (seat.off_s - ROUNDING_S, -party)]
    for ride_id, listed in changes.items():
        offer = offers.get(getattr(rides.get(ride_id), "offer", ""))
        most = max(accumulate(change for _, change in sorted(listed)))
        if offer is not None and most > offer.seats:
            yield Violation("seats", f"ride {ride_id}", f"{most} ride in {offer.seats} seats.")
