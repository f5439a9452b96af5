"""The limits of `match offers`, checked with none of its code and none of its stored drop-offs."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from statistics import median
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.db.queries import columns, rows, value
from ridedb.db.routing import route_costs
from ridedb.formats.arrays import Columns, only
from ridedb.matchers.allowed_places import nearest_places, place_violations
from ridedb.matchers.offers.checked_ranks import rank_violations
from ridedb.matchers.offers.checked_walks import walk_violations
from ridedb.matchers.offers.parameters import Parameters
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import (
    ROUNDING_S,
    Violation,
    coverage_violations,
    figure_violations,
    share_violations,
    stored_matches,
)

_ROUNDING_M = 0.02

_REQUESTS = """
    SELECT trip, CASE WHEN has_person THEN person END AS person, party, activity, place,
        origin_node, destination_node, max_delay_s, max_delay_share,
        coalesce(max_walk_m, max_walk_s * %(speed)s, %(walk)s) AS max_walk_m,
        date_part('epoch', depart_at) AS wished_s,
        date_part('epoch', coalesce(arrive_by_at, CASE WHEN depart_at IS NULL THEN arrive_at END))
            AS deadline_s,
        date_part('epoch', arrive_at - depart_at) AS recorded_s,
        (SELECT array_agg(category) FROM ridedb_internal.places WHERE place = trips.place)
            AS categories,
        activity IN (SELECT lower(activity) FROM ridedb.activities WHERE fixed_place) AS is_fixed
    FROM ridedb_internal.trips WHERE set_id = %(set)s
    ORDER BY ridedb_internal.draw(%(seed)s, 'sample:' || trip) LIMIT %(sample)s
"""
_OFFERS = """
    SELECT offer, person, seats, days, depart_time, date_part('epoch', depart_at) AS depart_s,
        a.node AS source, b.node AS target,
        ARRAY(SELECT day FROM ridedb.skipped_dates AS skipped WHERE skipped.offer = offers.offer
            AND set_name = (SELECT name FROM ridedb_internal.sets WHERE id = set_id)) AS skipped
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
_BOOKED = "SELECT facts FROM ridedb_internal.run_details WHERE run_id = %s AND kind = 'booked'"
_SUGGESTIONS = """
    SELECT trip, rank, score, offer, place, chosen, delay_s, walk_m, duration_s, ride_m,
        date_part('epoch', pickup_at) AS on_s, date_part('epoch', dropoff_at) AS off_s
    FROM ridedb.suggestions WHERE run_id = %s
"""


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    chosen = {"set": job.use_set("trips").id, "seed": parameters.seed, "sample": parameters.sample}
    speed_mps = parameters.walk_speed_mps
    walking = {"speed": speed_mps, "walk": parameters.max_walk.as_metres(speed_mps)}
    requests = {each.trip: each for each in rows(job.connection, _REQUESTS, chosen | walking)}
    matches = stored_matches(job, run)
    yield from coverage_violations(requests, matches)
    offers_id = job.use_set("offers", parameters.offers).id
    offers = {each.offer: each for each in rows(job.connection, _OFFERS, [offers_id])}
    rides = {each.id: each for each in rows(job.connection, _RIDES, [run.id])}
    seats = rows(job.connection, _SEATS, [run.id])
    declined = value(job.connection, "SELECT ridedb_internal.declined_in(%s)", [run.id]) or {}
    suggested = columns(job.connection, f"{_SUGGESTIONS} ORDER BY trip, rank", [run.id])
    taken = _by_trip(rows(job.connection, f"{_SUGGESTIONS} AND chosen", [run.id]))
    with_options, seats_of = set(suggested["trip"]), _by_trip(seats)

    yield from _ride_violations(rides, offers, job.region.timezone)
    yield from _speed_violations(job, parameters, requests, matches)
    if speeds := RecordedSpeeds.of(run):
        for ride in rides.values():
            due = speeds.share_at(ride.depart_s)
            yield from share_violations(f"ride {ride.id}", ride.speed_share, due)
        for trip in sorted(requests.keys() & matches.keys()):
            due = speeds.share_at(requests[trip].wished_s or requests[trip].deadline_s)
            yield from share_violations(f"trip {trip}", matches[trip].speed_share, due)
    yield from rank_violations(parameters, suggested)
    yield from _option_violations(parameters, suggested, requests, matches, offers, declined)
    for trip in sorted(requests.keys() & matches.keys()):
        own = requests[trip], matches[trip], trip in with_options, taken[trip], seats_of[trip]
        for rule, detail in _broken_by_choice(parameters, *own, rides):
            yield Violation(rule, f"trip {trip}", detail)
    walks_m = {trip: request.max_walk_m for trip, request in requests.items()}
    yield from walk_violations(job, run, parameters, walks_m)
    yield from _place_violations(job, parameters, requests, matches)
    if parameters.allocate:
        booked = value(job.connection, _BOOKED, [run.id]) or []
        yield from _seat_violations(seats, booked, rides, offers, requests)
        yield from figure_violations(run, "allocated", len(seats))
    yield from figure_violations(run, "matched_requests", len(with_options))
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
        runs = day.isoweekday() in offer.days and day not in offer.skipped
        if runs and abs(due_s - moment_s) <= ROUNDING_S:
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
    shares = [s / each.recorded_s for s, each in zip(free_flow_s, timed, strict=True) if s > 0]
    share = median(shares or [0])
    for trip, match in matches.items():
        if abs(match.speed_share - share) > 1e-9:
            yield Violation("congestion", f"trip {trip}", f"The recorded times show {share:.1%}.")


def _option_violations(
    parameters: Parameters,
    suggested: Columns,
    requests: dict[str, Any],
    matches: dict[str, Any],
    offers: dict[str, Any],
    declined: dict[str, list[str]],
) -> Iterator[Violation]:
    limits = {
        trip: (
            _max_delay_s(parameters, each, matches[trip]),
            *(each.max_walk_m, each.wished_s, each.deadline_s),
        )
        for trip, each in requests.items()
        if trip in matches
    }
    own = only(suggested, np.array([trip in limits for trip in suggested["trip"]], np.bool_))
    listed = np.array([*map(limits.get, own["trip"])], np.float64)
    max_delay_s, max_walk_m, wished_s, deadline_s = listed.reshape(-1, 4).T
    pairs = [
        (requests[trip], offers.get(offer))
        for trip, offer in zip(own["trip"], own["offer"], strict=True)
    ]
    is_barred = [
        not offer
        or (asker.person and offer.person == asker.person)
        or offer.offer in declined.get(asker.trip, ())
        for asker, offer in pairs
    ]
    is_full = [offer and offer.seats < asker.party for asker, offer in pairs]
    # Only the sum of a suggestion's walks is stored, which bounds the one to the door.
    last_walk_m = (own["walk_m"] - max_walk_m).clip(min=0), np.minimum(own["walk_m"], max_walk_m)
    most_s, least_s = deadline_s - own["off_s"] - np.array(last_walk_m) / parameters.walk_speed_mps
    early_s = own["delay_s"].clip(least_s.clip(min=0), most_s)
    delay_s = np.where(np.isnan(wished_s), early_s, abs(own["on_s"] - wished_s))
    duration_s = own["walk_m"] / parameters.walk_speed_mps + own["off_s"] - own["on_s"]
    is_short = (own["ride_m"] <= 0) | (own["ride_m"] < parameters.min_ride_m - _ROUNDING_M)
    off_s = np.maximum(abs(delay_s - own["delay_s"]), abs(duration_s - own["duration_s"]))
    for rule, is_broken, detail in (
        ("offer", is_barred, "is on an offer that is unknown, their own or declined."),
        ("seats", is_full, "has too few seats for their party."),
        ("delay", ~(delay_s <= max_delay_s + ROUNDING_S), "is {delay_s:.0f} s off their time."),
        ("deadline", most_s < -ROUNDING_S, "arrives after their deadline."),
        ("max_walk", own["walk_m"] > 2 * max_walk_m + _ROUNDING_M, "walks {walk_m:.0f} m."),
        ("min_ride", is_short, "has a ride of {ride_m:.0f} m."),
        ("features", off_s > ROUNDING_S, "has a delay or duration that its times do not give."),
    ):
        for row in np.flatnonzero(np.array(is_broken, np.bool_)):
            each = {name: column[row] for name, column in (own | {"delay_s": delay_s}).items()}
            told = f"Suggestion {each['rank']} {detail.format(**each)}"
            yield Violation(rule, f"trip {each['trip']}", told)


def _max_delay_s(parameters: Parameters, request: Any, match: Any) -> float:
    if request.max_delay_share is not None and request.destination_node is not None:
        return float(request.max_delay_share * match.solo_s)
    return parameters.max_delay_s if request.max_delay_s is None else float(request.max_delay_s)


def _broken_by_choice(
    parameters: Parameters,
    request: Any,
    match: Any,
    has_options: bool,
    taken: list[Any],
    seats: list[Any],
    rides: dict[int, Any],
) -> Iterator[tuple[str, str]]:
    start = request.origin_node
    if (match.from_node, match.solo_from_node, match.party) != (start, start, request.party):
        yield "request", "Its origin or its party is not that of the request."
    if len(taken) != len(seats) or len(seats) > 1:
        yield "choice", "It does not ride once for one chosen suggestion."
    elif not parameters.allocate and [each.rank for each in taken] != [1] * has_options:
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
    if seats and request.deadline_s is not None:
        early_s = request.deadline_s - match.arrive_s
        if early_s < -ROUNDING_S:
            yield "deadline", f"It reaches the door {-early_s:.0f} s after its deadline."
        elif request.wished_s is None and abs(early_s - match.delay_s) > ROUNDING_S:
            yield "delay", f"It claims to be {match.delay_s:.0f} s early, and is {early_s:.0f} s."
    if not match.shared and (match.reason == "seats_taken") != has_options:
        yield "reason", f"'{match.reason}' does not fit its suggestions."


def _place_violations(
    job: Job, parameters: Parameters, requests: dict[str, Any], matches: dict[str, Any]
) -> Iterator[Violation]:
    wishes = {trip: _wish(requests[trip]) for trip in sorted(requests.keys() & matches.keys())}
    nearest = nearest_places(job, [wish for wish in wishes.values() if wish["node"] is None])
    moves = []
    for trip, wish in wishes.items():
        request, match = requests[trip], matches[trip]
        has_original = request.destination_node is not None
        if match.solo_to_node != nearest.get(trip, (None, request.destination_node))[1]:
            yield Violation("request", f"trip {trip}", "Alone, it would end elsewhere.")
        if has_original and not match.moved and match.place != request.place:
            yield Violation("place", f"trip {trip}", "It is not marked as moved.")
        elif has_original and match.moved and request.is_fixed:
            yield Violation("place", f"trip {trip}", "Its activity is fixed in place.")
        elif match.moved or (match.shared and not has_original):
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


def _wish(request: Any) -> dict[str, Any]:
    same = {name: getattr(request, name) for name in ("person", "activity", "categories", "place")}
    ends = {"node": request.destination_node, "from_node": request.origin_node}
    return {"key": request.trip, **same, **ends}


def _seat_violations(
    seats: list[Any],
    booked: list[Any],
    rides: dict[int, Any],
    offers: dict[str, Any],
    requests: dict[str, Any],
) -> Iterator[Violation]:
    changes: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for seat in seats:
        party = requests[seat.trip].party if seat.trip in requests else 0
        changes[seat.ride_id] += [(seat.on_s, party), (seat.off_s - ROUNDING_S, -party)]
    departures = {(ride.offer, round(ride.depart_s)): ride for ride in rides.values()}
    for name, depart_s, party, *free_flow_s in booked:
        if ride := departures.get((name, round(depart_s))):
            on_s, off_s = (depart_s + each / ride.speed_share for each in free_flow_s)
            changes[ride.id] += [(on_s, party), (off_s - ROUNDING_S, -party)]
    for ride_id, listed in changes.items():
        offer = offers.get(getattr(rides.get(ride_id), "offer", ""))
        most = max(accumulate(change for _, change in sorted(listed)))
        if offer is not None and most > offer.seats:
            yield Violation("seats", f"ride {ride_id}", f"{most} ride in {offer.seats} seats.")
