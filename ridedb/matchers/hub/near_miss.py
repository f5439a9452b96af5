"""Which limits keep a trip out of the taxi of its nearest neighbours in the pool."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ridedb.db.queries import array_text, columns, rows
from ridedb.db.travel_times import FREE_FLOW, TravelTimes
from ridedb.formats.arrays import Floats, Ints
from ridedb.matchers.demand import Demand, fetch_demand
from ridedb.matchers.hub.parameters import Parameters
from ridedb.matchers.hub.pools import Hub, delay_s
from ridedb.messages import spoken
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.results.near_miss import (
    STEPS,
    Blocked,
    Limit,
    NearMiss,
    OutOfReach,
    Partner,
    Possible,
    Question,
    passed_over,
)
from ridedb.results.plan import Reason
from ridedb.results.runs import Run

_NEIGHBOURS = 4
_USUAL_BLOCK_S = 120
_NO_LIMIT_S = 1e9


class _Rider(NamedTuple):
    row: Any  # of ridedb_internal.hub_neighbours
    trip: Demand  # of this one trip
    direct_s: float  # in free flow, like the drives
    points: Ints
    drive_s: Floats
    walk_s: Floats


class _Miss(NamedTuple):
    steps: float  # by which the limits have to give, in all
    late_s: float
    limits: list[Limit]
    partner: _Rider


def near_miss(job: Job, run: Run, parameters: Parameters, question: Question) -> NearMiss:
    own, named = question.match, question.partner
    if named is None and own.reason == Reason.PARTNER_TAKEN:
        return Possible(Partner(passed_over(job.connection, run.id, own.trip)))
    found = rows(
        job.connection,
        "SELECT * FROM ridedb_internal.hub_neighbours(%s, %s, %s, %s, %s, %s, %s, %s) LIMIT %s",
        [
            *(run.id, job.use_set("trips").id, own.trip, named, parameters.to_hub),
            *(parameters.seats, parameters.seed, parameters.willing_share, _NEIGHBOURS + 1),
        ],
    )
    if len(found) < 2:
        return _in_another_pool(job, run, parameters, question)

    hub = own.to_node if parameters.to_hub else own.from_node
    this, *others = _riders(job, parameters, hub, found)
    fewest = min(len(_fixed_limits(parameters, this, other)) for other in others)
    best = _Miss(math.inf, 0.0, [], others[0])
    for other in others:
        if len(_fixed_limits(parameters, this, other)) == fewest:
            for order in permutations(sorted([this, other], key=lambda rider: rider.direct_s)):
                misses = _misses(job, parameters, order, other, best.steps)
                best = min([best, *misses], key=lambda miss: miss.steps)
    partner = Partner(best.partner.row.trip)
    if not math.isfinite(best.steps):
        if why := _missed_deadline(parameters, this, best.partner):
            return OutOfReach(why, partner)
        return OutOfReach("No share of a drive that takes no time allows a delay.", partner)
    if not (limits := _fixed_limits(parameters, this, best.partner) + best.limits):
        return Possible(partner)
    late = f"On their best route together, the delay is {spoken.duration(best.late_s)} too long."
    return Blocked(partner, limits, late if best.late_s >= 1 else "")


def _spare_s(parameters: Parameters, rider: _Rider, pool: Any) -> float:
    """The delay that a deadline leaves room for. Taxis to the hub are in time whatever it is."""
    arrive_s = pool.leaves_s + TravelTimes(pool.speed_share).driving_s(rider.direct_s)
    spare_s = float(rider.trip.deadline_s[0] - arrive_s) + TOLERANCE
    return math.inf if parameters.to_hub or math.isnan(spare_s) else spare_s


def _missed_deadline(parameters: Parameters, this: _Rider, partner: _Rider) -> str:
    spare_s = {each.row.trip: _spare_s(parameters, each, partner.row) for each in (this, partner)}
    if hurried := [trip for trip, seconds in spare_s.items() if seconds < 0]:
        return f"Trip {hurried[0]} would miss its deadline if it waited for the pool."
    pressed = " or ".join(trip for trip, seconds in spare_s.items() if seconds < math.inf)
    return pressed and f"On any route together, trip {pressed} would miss its deadline."


def _in_another_pool(job: Job, run: Run, parameters: Parameters, question: Question) -> NearMiss:
    named = question.partner
    found = rows(
        job.connection,
        "SELECT * FROM ridedb_internal.hub_nearest_in_time(%s, %s, %s, %s, %s)",
        [run.id, job.use_set("trips").id, question.match.trip, named, parameters.to_hub],
    )
    alone = "" if named else "Nobody else is in its pool. "
    if not found:
        return OutOfReach(alone.strip() or f"The run has no trip '{named}' that needs a taxi.")
    other, later_s = found[0]
    return OutOfReach(
        f"{alone}Trip {other} is {spoken.duration(later_s)} {'later' if later_s > 0 else 'earlier'}"
        " and in another pool. --pool and --roll-over decide who meets.",
        Partner(other),
    )


def _drives_s(
    job: Job, parameters: Parameters, nearer: Ints, further: Ints, limits_s: Floats
) -> Floats:
    """From each of the nodes nearer the hub, within its limit, to each of the further ones."""
    ends = [each.ravel() for each in np.meshgrid(nearer, further, indexing="ij")]
    sources, targets = ends[::-1] if parameters.to_hub else ends
    found = FREE_FLOW.drives(job.workers, sources, targets, limits_s.repeat(len(further)))
    return found.seconds.reshape(len(nearer), -1)


def _riders(job: Job, parameters: Parameters, hub: int, found: list[Any]) -> Iterator[_Rider]:
    trips = fetch_demand(job, parameters, [row.trip for row in found])
    trips = trips.only(np.array([trips.row_of(row.trip) for row in found]))
    doors = Hub(hub, parameters.to_hub).doors(trips)
    query = "SELECT * FROM ridedb_internal.stops_within_walk(%s, %s)"
    near = columns(job.connection, query, [array_text(doors), array_text(trips.max_walk_m.most)])
    walk_s = near["walk_m"] / parameters.walk_speed_mps
    # Few points lie much further than their door by car, and a search with a limit is quicker.
    drive_s = np.full(len(walk_s), np.inf)
    for limit_s in (max(row.solo_s for row in found) + _USUAL_BLOCK_S, _NO_LIMIT_S):
        if (left := np.isinf(drive_s)).any():
            (drive_s[left],) = _drives_s(
                job, parameters, np.array([hub]), near["node"][left], np.array([limit_s])
            )
    for at, row in enumerate(found):
        its = near["door"] == at
        direct_s = float(drive_s[near["node"] == doors[at]][0])
        yield _Rider(
            row, trips.only(np.array([at])), direct_s, near["node"][its], drive_s[its], walk_s[its]
        )


def _fixed_limits(parameters: Parameters, *pair: _Rider) -> list[Limit]:
    """Those that no route can help."""
    people = sum(int(rider.trip.party[0]) for rider in pair)
    draw = max(rider.row.willing_draw for rider in pair)
    limits = [
        Limit("max_trips", "count", parameters.max_trips, 2),
        Limit("seats", "count", parameters.seats, people),
        Limit("willing", "share", parameters.willing_share, draw),
    ]
    return [limit for limit in limits if limit.needed > limit.allowed]


def _misses(
    job: Job, parameters: Parameters, order: Sequence[_Rider], partner: _Rider, most_steps: float
) -> Iterator[_Miss]:
    """One for each point of the first rider. Those worse than `most_steps` may be infinite."""
    first, second = order
    travel = TravelTimes(partner.row.speed_share)
    allowed = [_delay_limit(parameters, rider, travel) for rider in order]
    limit, unit_s = allowed[1]
    most_s = (limit.allowed + most_steps * STEPS[limit.unit]) * unit_s
    latest_s = second.direct_s + travel.free_flow_s(most_s)
    within_s = np.fmin(latest_s - first.drive_s, _NO_LIMIT_S).clip(min=0)
    onward_s = _drives_s(job, parameters, first.points, second.points, within_s)
    first_s = delay_s(travel, first.drive_s - first.direct_s, first.walk_s)
    second_s = delay_s(travel, first.drive_s[:, None] + onward_s - second.direct_s, second.walk_s)
    spare_s = np.array([_spare_s(parameters, rider, partner.row) for rider in order])
    delays = np.column_stack([first_s, second_s.min(axis=1)])
    for delays_s in delays[(delays.clip(min=0) <= spare_s).all(axis=1)].tolist():
        broken, late_s = [], 0.0
        for (limit, unit_s), delayed_s in zip(allowed, delays_s, strict=True):
            if (over_s := delayed_s - limit.allowed * unit_s) > TOLERANCE:
                needed = (delayed_s - TOLERANCE / 2) / unit_s if unit_s else math.inf
                broken.append(replace(limit, needed=needed))
                late_s = max(late_s, over_s)
        # Where both go by the option, the one who needs more decides.
        limits = {each.own_row: each for each in sorted(broken, key=lambda each: each.needed)}
        steps = sum((each.needed - each.allowed) / STEPS[each.unit] for each in limits.values())
        yield _Miss(steps, late_s, list(limits.values()), partner)


def _delay_limit(parameters: Parameters, rider: _Rider, travel: TravelTimes) -> tuple[Limit, float]:
    """The rider's limit as it stands, and the seconds in one of its units."""
    # Of a drive of one second, a share and a time both come out as they were written.
    allowed, is_own = (each.item() for each in rider.trip.max_delay_s(np.ones(1)))
    is_share = "%" in str(parameters.typed["max_delay"])
    if is_own:
        is_share = math.isnan(rider.trip.own_delay_s[0])
    own_row = rider.row.trip if is_own else None
    limit = Limit("max_delay", "share" if is_share else "s", allowed, allowed, own_row)
    return limit, travel.driving_s(rider.direct_s) if is_share else 1.0
