"""The limits of `match schedules`, checked one day at a time and with none of its code."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import median
from typing import Any

import numpy as np

from ridedb.db.queries import records, rows
from ridedb.db.routing import route_costs
from ridedb.matchers.allowed_places import place_violations
from ridedb.matchers.schedules.parameters import Parameters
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

_STAYS = """
    SELECT person, trip, activity, place, node, arrival_recorded,
        date_part('epoch', arrive_at) AS arrive_s, date_part('epoch', depart_at) AS depart_s,
        coalesce(stays.fixed_time, usual.fixed_time) AS fixed_time,
        coalesce(stays.fixed_place, usual.fixed_place) AS fixed_place,
        seq > 0 AND (mode IS NULL OR %(modes)s::text[] IS NULL
            OR ARRAY[mode, ridedb_internal.mode_family(mode)] && %(modes)s::text[]) AS counts
    FROM ridedb_internal.stays, ridedb_internal.fixedness_of(activity) AS usual
    WHERE set_id = %(set)s AND person IN (
        SELECT person FROM ridedb_internal.stays WHERE set_id = %(set)s AND seq = 0
        ORDER BY ridedb_internal.draw(%(seed)s, 'sample:' || person) LIMIT %(sample)s)
    ORDER BY person, seq
"""

# The stretch between a pair's second pick-up and first drop-off is its third stop's path.
_RIDES = """
    SELECT rides.id, rides.distance_m, rides.speed_share, (
        SELECT coalesce(sum(edges.length_m), 0)
        FROM ridedb_internal.ride_stops AS stop, unnest(stop.path) AS edge
        JOIN ridedb_internal.edges ON edges.id = abs(edge)
        WHERE stop.ride_id = rides.id AND stop.seq > aboard.last_on AND stop.seq <= aboard.first_off
    ) AS together_m
    FROM ridedb.rides, LATERAL (
        SELECT max(from_stop) AS last_on, min(to_stop) AS first_off
        FROM ridedb.legs WHERE legs.ride_id = rides.id
    ) AS aboard
    WHERE run_id = %s
"""


@dataclass
class _Stay:
    """An activity, and the trip that leads to it."""

    person: str
    trip: str
    activity: str
    place: str | None
    node: int
    arrival_recorded: bool
    arrive_s: float
    depart_s: float
    fixed_time: bool
    fixed_place: bool
    counts: bool
    free_flow_s: float = 0.0
    share: float = 1.0
    opens_s: float = 0.0
    closes_s: float = 0.0
    is_splitter: bool = True

    @property
    def drive_s(self) -> float:
        return self.free_flow_s / self.share


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    days, speeds = _read_days(job, parameters), RecordedSpeeds.of(run)
    matches = stored_matches(job, run)
    yield from coverage_violations((s.trip for day in days for s in day if s.counts), matches)
    moves = []
    for day in days:
        _open_windows(day, parameters, speeds)
        yield from _day_violations(day, matches)
        moves += [
            (matches[stay.trip], _wish(before, stay, after))
            for before, stay, after in zip(day, day[1:], day[2:], strict=False)
            if stay.trip in matches and matches[stay.trip].moved
        ]
    yield from place_violations(job, parameters, moves)
    yield from _pair_violations(job, run, parameters, matches)
    yield from figure_violations(run, "moved", sum(match.moved for match in matches.values()))


def _read_days(job: Job, parameters: Parameters) -> list[list[_Stay]]:
    wanted = {name: parameters.values[name] for name in ("modes", "seed", "sample")}
    found = records(job.connection, _STAYS, {**wanted, "set": job.use_set("schedules").id})
    stays = (_Stay(**record) for record in found)
    days = [list(day) for _, day in groupby(stays, lambda stay: stay.person)]
    trips = [trip for day in days for trip in pairwise(day)]
    ends = np.array([(before.node, stay.node) for before, stay in trips])
    free_flow_s = route_costs(job.workers, "drive", ends[:, 0], ends[:, 1]).seconds.tolist()
    share = parameters.congestion_share or median(
        seconds / (stay.arrive_s - before.depart_s)
        for (before, stay), seconds in zip(trips, free_flow_s, strict=True)
        if stay.counts and stay.arrival_recorded and seconds > 0 and stay.arrive_s > before.depart_s
    )
    for (before, stay), seconds in zip(trips, free_flow_s, strict=True):
        stay.free_flow_s, stay.share = seconds, share
        if not stay.counts:
            before.fixed_time = before.fixed_place = stay.fixed_time = stay.fixed_place = True
    return days


def _open_windows(day: list[_Stay], parameters: Parameters, speeds: RecordedSpeeds | None) -> None:
    for stay in day[1:-1]:
        is_long = stay.depart_s - stay.arrive_s > parameters.split_after_s + 1e-6
        stay.is_splitter = stay.fixed_time or (stay.fixed_place and is_long)
    longest = 1 + parameters.max_detour_share
    cuts = [index for index, stay in enumerate(day) if stay.is_splitter]
    for begin, end in pairwise(cuts):
        first, inner, last = day[begin], day[begin + 1 : end], day[end]
        if speeds:
            for stay in (*inner, last):
                stay.share = speeds.share_at(first.depart_s)
        driving_s = sum(stay.drive_s for stay in (*inner, last))
        staying_s = sum(stay.depart_s - stay.arrive_s for stay in inner)
        span_s = max(driving_s, min(longest * driving_s, parameters.max_chain_time_s)) + staying_s
        clock_s = first.depart_s if first.fixed_time else last.arrive_s - span_s
        end_s = clock_s + span_s if first.fixed_time and not last.fixed_time else last.arrive_s
        clock_s = max(clock_s, first.closes_s) if begin else clock_s
        budget_s = max(end_s - clock_s - staying_s, driving_s)
        for stay in inner:
            length_s = stay.drive_s and stay.drive_s * min(budget_s / driving_s, longest)
            stay.opens_s, stay.closes_s = clock_s, clock_s + length_s
            clock_s = stay.closes_s + stay.depart_s - stay.arrive_s
        last.opens_s, last.closes_s = clock_s, max(end_s, clock_s + last.drive_s)


def _day_violations(day: list[_Stay], matches: dict[str, Any]) -> Iterator[Violation]:
    here = day[0].node
    chain: list[Any] = []
    for before, stay in pairwise(day):
        if (match := matches.get(stay.trip)) is None:
            here, chain = stay.node, []
            continue
        subject = f"trip {stay.trip}"
        if (match.solo_from_node, match.solo_to_node) != (before.node, stay.node):
            yield Violation("original", subject, "Its original ends are not those of the set.")
        if match.from_node != here:
            yield Violation("day", subject, "It does not start where the trip before ended.")
        if match.moved and (stay.fixed_place or stay.is_splitter):
            yield Violation("fixed_place", subject, "It ends elsewhere, though its place is fixed.")
        if match.ride_id is None:
            yield Violation("window", subject, "It has no ride.")
        elif (
            late_s := max(stay.opens_s - match.depart_s, match.arrive_s - stay.closes_s)
        ) > ROUNDING_S:
            yield Violation("window", subject, f"It falls {late_s:.1f} s outside its window.")
        yield from share_violations(subject, match.speed_share, stay.share)
        here = match.to_node
        chain.append(match)
        if not match.moved:
            if len(chain) > 1 and not any(each.shared for each in chain):
                yield Violation("needless_move", subject, "It follows a move that nothing needs.")
            chain = []


def _wish(before: _Stay, stay: _Stay, after: _Stay) -> dict[str, object]:
    own = {name: getattr(stay, name) for name in ("person", "activity", "place", "node")}
    return {**own, "key": stay.trip, "from_node": before.node, "to_node": after.node}


def _pair_violations(
    job: Job, run: Run, parameters: Parameters, matches: dict[str, Any]
) -> Iterator[Violation]:
    aboard = defaultdict(list)
    for match in matches.values():
        aboard[match.ride_id].append(match)
    pairs = adding_km = 0
    for ride in rows(job.connection, _RIDES, [run.id]):
        riders, subject = aboard[ride.id], f"ride {ride.id}"
        slowest = min((rider.speed_share for rider in riders), default=ride.speed_share)
        yield from share_violations(subject, ride.speed_share, slowest)
        if len(riders) < 2:
            continue
        if len(riders) > 2 or riders[0].person == riders[1].person:
            yield Violation("pair", subject, "A shared ride is one trip each of two people.")
        if not ride.together_m or not all(rider.direct_m for rider in riders):
            yield Violation("together", subject, "Its riders cover no distance together.")
        saved_m = sum(rider.direct_m for rider in riders) - ride.distance_m
        if parameters.min_saving_m is not None and saved_m < parameters.min_saving_m - 1e-3:
            yield Violation("min_saving", subject, f"It saves only {saved_m:.0f} m.")
        pairs, adding_km = pairs + 1, adding_km + (saved_m < -1e-3)
    yield from figure_violations(run, "pairs", pairs)
    yield from figure_violations(run, "pairs_adding_km", adding_km)
