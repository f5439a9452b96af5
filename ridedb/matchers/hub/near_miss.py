"""Which limits keep a trip out of the taxi of its nearest neighbours in the pool."""

import math
from collections.abc import Iterator
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ridedb import spoken
from ridedb.arrays import Floats, Ints
from ridedb.db.queries import columns, rows, value
from ridedb.db.routing import route_costs
from ridedb.matchers.hub.parameters import Parameters
from ridedb.quantities import TOLERANCE, Delay, Walk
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
    Unit,
)
from ridedb.results.plan import Reason
from ridedb.results.runs import Run

_NEIGHBOURS = 4


class _Rider(NamedTuple):
    row: Any  # of ridedb_internal.hub_neighbours
    direct_s: float  # in free flow, like the drives
    points: Ints
    drive_s: Floats
    walk_s: Floats


def near_miss(job: Job, run: Run, parameters: Parameters, question: Question) -> NearMiss:
    own, named = question.match, question.partner
    if own.reason == Reason.NO_LENGTH:
        return OutOfReach("The trip ends where it starts, so there is no way to share.")
    if named is None and own.reason == Reason.PARTNER_TAKEN:
        query = "SELECT ridedb_internal.passed_over(%s, %s)"
        return Possible(Partner(value(job.connection, query, [run.id, own.trip])))
    found = rows(
        job.connection,
        "SELECT * FROM ridedb_internal.hub_neighbours(%s, %s, %s, %s, %s, %s, %s, %s) LIMIT %s",
        [
            *(run.id, job.use_set("trips").id, own.trip, named, parameters.to_hub),
            *(parameters.seats, parameters.seed, parameters.willing_share, _NEIGHBOURS + 1),
        ],
    )
    if len(found) < 2:
        why = "It is in another pool, or needs no taxi." if named else "Nobody else is in its pool."
        return OutOfReach(why, Partner(named) if named else None)

    hub = own.to_node if parameters.to_hub else own.from_node
    this, *others = _riders(job, parameters, hub, found)
    answers = [
        (_fixed_limits(parameters, this, each), *_delay_limits(job, parameters, this, each), each)
        for each in others
    ]
    fixed, delays, late_s, other = min(answers, key=lambda each: (len(each[0]), each[2]))
    if not math.isfinite(late_s):
        why = "No share of a direct drive that takes no time allows a delay."
        return OutOfReach(why, Partner(other.row.trip))
    if not fixed and not delays:
        return Possible(Partner(other.row.trip))
    late = f"On the best route together, they would be {spoken.duration(late_s)} over their delay."
    return Blocked(Partner(other.row.trip), fixed + delays, late if late_s >= 1 else "")


def _drives_s(job: Job, parameters: Parameters, nearer: Ints, further: Ints) -> Floats:
    """From each of the nodes nearer the hub to each of the further ones, or back."""
    ends = [each.ravel() for each in np.meshgrid(nearer, further, indexing="ij")]
    sources, targets = ends[::-1] if parameters.to_hub else ends
    return route_costs(job.workers, "drive", sources, targets).seconds.reshape(len(nearer), -1)


def _riders(job: Job, parameters: Parameters, hub: int, found: list[Any]) -> Iterator[_Rider]:
    speed_mps = parameters.walk_speed_mps
    limits = [
        parameters.max_walk
        if (row.max_walk_m, row.max_walk_s) == (None, None)
        else Walk(row.max_walk_m or 0.0, row.max_walk_s or 0.0)
        for row in found
    ]
    near = columns(
        job.connection,
        "SELECT * FROM ridedb_internal.hub_drop_offs(%s, %s)",
        [[row.door for row in found], [float(limit.as_metres(speed_mps)) for limit in limits]],
    )
    (drive_s,) = _drives_s(job, parameters, np.array([hub]), near["node"])
    walk_s = near["walk_m"] / speed_mps
    for at, row in enumerate(found):
        its = near["door"] == at
        direct_s = float(drive_s[near["node"] == row.door][0])
        yield _Rider(row, direct_s, near["node"][its], drive_s[its], walk_s[its])


def _fixed_limits(parameters: Parameters, *pair: _Rider) -> list[Limit]:
    """Those that no route can help."""
    people = sum(rider.row.party for rider in pair)
    draw = max(rider.row.willing_draw for rider in pair)
    limits = [
        Limit("max_trips", "count", parameters.max_trips, 2),
        Limit("seats", "count", parameters.seats, people),
        Limit("willing", "share", parameters.willing_share, draw),
    ]
    return [limit for limit in limits if limit.needed > limit.allowed]


def _delay_limits(
    job: Job, parameters: Parameters, this: _Rider, other: _Rider
) -> tuple[list[Limit], float]:
    """The least delays that let the two share, and by how many seconds they now miss in all."""
    share = other.row.speed_share
    best: tuple[float, float, list[Limit]] = (math.inf, math.inf, [])
    for first, second in permutations([this, other]):
        onward_s = _drives_s(job, parameters, first.points, second.points)
        first_s = (first.drive_s - first.direct_s) / share + first.walk_s
        arrival_s = first.drive_s[:, None] + onward_s
        second_s = ((arrival_s - second.direct_s) / share + second.walk_s).min(axis=1)
        for delays_s in zip(first_s.tolist(), second_s.tolist(), strict=True):
            misses = [
                miss
                for rider, delay_s in zip([first, second], delays_s, strict=True)
                if (miss := _missed(parameters, rider, delay_s, share))
            ]
            # Where both go by the option, the one who needs more decides.
            by_need = sorted((limit for limit, _ in misses), key=lambda limit: limit.needed)
            limits = list({limit.own_row: limit for limit in by_need}.values())
            steps = sum((limit.needed - limit.allowed) / STEPS[limit.unit] for limit in limits)
            best = min(best, (steps, sum(s for _, s in misses), limits), key=lambda each: each[:2])
    return best[2], best[1] if math.isfinite(best[0]) else math.inf


def _missed(
    parameters: Parameters, rider: _Rider, delay_s: float, speed_share: float
) -> tuple[Limit, float] | None:
    row, direct_s = rider.row, rider.direct_s / speed_share
    is_own = (row.max_delay_share, row.max_delay_s) != (None, None)
    own = Delay(row.max_delay_share or 0.0, row.max_delay_s or 0.0)
    share, seconds = own if is_own else parameters.max_delay
    if (late_s := delay_s - share * direct_s - seconds) <= TOLERANCE:
        return None
    is_share = bool(share) or (not is_own and "%" in str(parameters.typed["max_delay"]))
    needed = delay_s - TOLERANCE / 2
    if is_share:
        needed = needed / direct_s if direct_s else math.inf
    unit: Unit = "share" if is_share else "s"
    return Limit("max_delay", unit, share + seconds, needed, row.trip if is_own else None), late_s
