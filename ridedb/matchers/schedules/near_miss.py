"""Which limits keep a trip from pairing.

A larger detour moves windows as well as widening them, and fixed times and the chain's limit cap
it. So nothing is worked out from a shortfall: each value is tried on the neighbours' whole days.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

from ridedb.db.queries import value
from ridedb.matchers.schedules.days import Days
from ridedb.matchers.schedules.neighbours import Neighbours, Pairing
from ridedb.matchers.schedules.parameters import Parameters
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
from ridedb.results.verify import stored_matches

_NEIGHBOURS = 10
_MOST_PLACES = 8
_WIDEST_DETOUR_SHARE = 10.0
_DETOUR_GROWTH = 1.2
_NO_CHAIN_LIMIT_S = 1e6
_NO_LEAST_SAVING_M = -1e6

Trial = Callable[[list[Limit]], Pairing | None]


def near_miss(job: Job, run: Run, parameters: Parameters, question: Question) -> NearMiss:
    own, named = question.match, question.partner
    if named is None and own.reason == Reason.PARTNER_TAKEN:
        return Possible(Partner(passed_over(job.connection, run.id, own.trip)))
    others = _others(job, run, own, named)
    if isinstance(others, OutOfReach):
        return others

    near = Neighbours(job, run, _with_every_place(parameters), own, others)

    def tried(limits: list[Limit]) -> Pairing | None:
        changes = {limit.option: limit.typed(limit.loosened) for limit in limits}
        return near.best_pairing(parameters.but(**changes))

    if named is not None:
        has_all = parameters.alternatives != "all" and parameters.max_places <= _MOST_PLACES
        as_run = near if has_all else Neighbours(job, run, parameters, own, others)
        if pairing := as_run.best_pairing(parameters):
            return Possible(Partner(named), _move(pairing))
    for enough in filter(tried, _loosenings(parameters)):
        limits = _tightened(enough, tried)
        if pairing := tried(limits):
            why = f"{_windows(job, near.days, own.trip, pairing.trip)} {_move(pairing)}".strip()
            return Blocked(Partner(pairing.trip), limits, why)
    closest = others[0].trip
    return OutOfReach(
        f"{_windows(job, near.days, own.trip, closest)} No --max-detour up to"
        f" {max(_WIDEST_DETOUR_SHARE, parameters.max_detour_share):.0%} brings them together,"
        " whatever the other limits"
        + ("." if named else ", and no other trip nearby does better."),
        Partner(closest),
    )


def _others(job: Job, run: Run, own: Any, named: str | None) -> list[Any] | OutOfReach:
    """The matches of the trips to look at, the nearest first."""
    query = "SELECT ridedb_internal.schedule_neighbours(%s, %s, %s)"
    trips = [named] if named else value(job.connection, query, [run.id, own.trip, _NEIGHBOURS])
    found = stored_matches(job, run, trips)
    if not found:
        return OutOfReach(f"The run has no trip '{named}'." if named else "Nobody else travels.")
    if found[trips[0]].person == own.person:
        return OutOfReach("Both are trips of one person.", Partner(trips[0]))
    if found[trips[0]].reason == Reason.NO_LENGTH:
        return OutOfReach("That trip goes nowhere.", Partner(trips[0]))
    return [found[trip] for trip in trips]


def _with_every_place(parameters: Parameters) -> Parameters:
    """Unscreened, as looser limits reach further. Of many places, the first few have to do."""
    if parameters.alternatives == "all":
        return parameters.but(no_filter=True, alternatives="nearest", max_places=_MOST_PLACES)
    return parameters.but(no_filter=True, max_places=min(parameters.max_places, _MOST_PLACES))


def _loosenings(parameters: Parameters) -> Iterator[list[Limit]]:
    """Ever looser limits to try: each alone, and then all together."""
    lifted = [Limit("max_chain_time", "s", parameters.max_chain_time_s, _NO_CHAIN_LIMIT_S)]
    if parameters.min_saving_m is not None:
        lifted.append(Limit("min_saving", "m", parameters.min_saving_m, _NO_LEAST_SAVING_M))
    yield from ([limit] for limit in lifted)
    yield lifted
    for along in ([], lifted):
        detour = allowed = parameters.max_detour_share
        while detour < _WIDEST_DETOUR_SHARE:
            detour = min((1 + detour) * _DETOUR_GROWTH - 1, _WIDEST_DETOUR_SHARE)
            yield [*along, Limit("max_detour", "share", allowed, detour)]


def _tightened(limits: list[Limit], tried: Trial) -> list[Limit]:
    """Limits that do, such that none can be dropped or taken back by a step."""
    for limit in limits:
        rest = [each for each in limits if each is not limit]
        if rest and tried(rest):
            return _tightened(rest, tried)
        step = math.copysign(STEPS[limit.unit], limit.needed - limit.allowed)
        fails, works = math.floor(limit.allowed / step + 1e-7), round(limit.loosened / step)
        if works - 1 <= fails or not tried([*rest, replace(limit, needed=(works - 1) * step)]):
            continue
        works -= 1
        while works - fails > 1:
            middle = (fails + works) // 2
            if tried([*rest, replace(limit, needed=middle * step)]):
                works = middle
            else:
                fails = middle
        return _tightened([*rest, replace(limit, needed=works * step)], tried)
    return limits


def _windows(job: Job, days: Days, own: str, other: str) -> str:
    def window(trip: str) -> list[datetime]:
        visit = days.trip.tolist().index(trip)
        return [
            datetime.fromtimestamp(round(days.epoch_s + each[visit]), job.region.timezone)
            for each in (days.opens_s, days.closes_s)
        ]

    mine, theirs = window(own), window(other)
    between = "between {:%H:%M:%S} and {:%H:%M:%S}".format
    day = "" if mine[0].date() == theirs[0].date() else f" on {theirs[0]:%Y-%m-%d}"
    return f"This trip has to be made {between(*mine)}, and that one {between(*theirs)}{day}."


def _move(pairing: Pairing) -> str:
    return "To share, one of them would have to use another place." if pairing.needs_move else ""
