"""Which limits keep a trip from meeting anybody.

Two people who meet at a node each travel their drive there plus its distance to a place. So the
detours that they need are read off the streets, fetched here for a much wider detour.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ridedb.formats.arrays import Floats, Ints
from ridedb.matchers.demand import travel_times_of
from ridedb.matchers.groups.errands import (
    Area,
    Errand,
    Travellers,
    fetch_areas,
    fetch_travellers,
    limits_cm,
    list_errands,
)
from ridedb.matchers.groups.outings import with_departures
from ridedb.matchers.groups.parameters import Parameters
from ridedb.messages.spoken import distance
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.results.near_miss import (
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

_NEIGHBOURS = 30
_WIDEST_DETOUR_SHARE = 10.0
# A detour that is larger by this share counts as much as doubling another limit.
_DETOUR_UNIT_SHARE = 0.5
_WHY_NOT = {
    "solo": "--method solo lets nobody share.",
    "grouped": "--method grouped lets people share only within their group.",
}


class _Meeting(NamedTuple):
    partner: Partner
    limits: list[Limit]
    why: str

    @property
    def strain(self) -> float:
        return sum(
            (limit.needed - limit.allowed)
            / (_DETOUR_UNIT_SHARE if limit.unit == "share" else max(limit.allowed, 1))
            for limit in self.limits
        )


def near_miss(job: Job, run: Run, parameters: Parameters, question: Question) -> NearMiss:
    own, named = question.match, question.partner
    if named is None and own.reason == Reason.PARTNER_TAKEN:
        partner = passed_over(job.connection, run.id, own.trip)
        return Possible(Partner(partner), _WHY_NOT.get(parameters.method, ""))

    travellers = _travellers(job, run, parameters, own)
    trips = travellers.trip.tolist()
    if named is not None and named not in trips:
        return OutOfReach(f"The run has no trip '{named}'.")
    row = trips.index(own.trip)
    errand = _errand(job, parameters, travellers, row)
    others = _others(
        parameters, travellers, errand, row, None if named is None else trips.index(named)
    )
    if not len(others):
        who = "That is not another person who" if named else "Nobody else"
        same = "nearest place" if parameters.method == "nearest-place" else "places"
        why = f"{who} has to drive, for the same activity and the same {same}."
        return OutOfReach(why, Partner(named) if named else None)

    wide = np.fmax(travellers.max_detour_share.most, _WIDEST_DETOUR_SHARE)
    errand = errand._replace(rows=np.append(row, others))
    (area,) = fetch_areas(job, parameters, travellers.origin, wide, [errand])
    if not (meetings := list(_meetings(parameters, travellers, area))):
        where = f"a place of --meet-at {parameters.meet_at}" if parameters.meet_at else "a node"
        return OutOfReach(
            f"No --max-detour up to {_WIDEST_DETOUR_SHARE:.0%} lets both reach {where} from which"
            " to drive on together.",
            Partner(trips[others[0]]),
        )
    best = min(meetings, key=lambda meeting: meeting.strain)
    if best.limits:
        return Blocked(best.partner, best.limits, best.why)
    return Possible(best.partner, _WHY_NOT.get(parameters.method, ""))


def _travellers(job: Job, run: Run, parameters: Parameters, own: Any) -> Travellers:
    travellers, matches = fetch_travellers(job, parameters), stored_matches(job, run)
    solo_nodes = np.array([matches[trip].solo_to_node or -1 for trip in travellers.trip])
    travellers = replace(travellers, solo_node=solo_nodes)
    return with_departures(job, travellers, travel_times_of(job, own))


def _errand(job: Job, parameters: Parameters, travellers: Travellers, row: int) -> Errand:
    errand = next(each for each in list_errands(job, parameters, travellers) if row in each.rows)
    if parameters.method != "nearest-place":
        return errand
    nodes = travellers.solo_node
    return Errand(errand.rows[nodes[errand.rows] == nodes[row]], nodes[[row]], [None])


def _others(
    parameters: Parameters, travellers: Travellers, errand: Errand, row: int, named: int | None
) -> Ints:
    """The rows to look at: those who live nearest, and the nearest of those whose times fit."""
    can_drive = (travellers.solo_node >= 0) & (travellers.solo_node != travellers.origin)
    rows = errand.rows[(can_drive & (travellers.person != travellers.person[row]))[errand.rows]]
    if named is not None:
        return np.intersect1d(rows, [named])
    x, y, wished_s = (
        each[rows] - each[row] for each in (travellers.x_m, travellers.y_m, travellers.wished_s)
    )
    order = np.argsort(np.hypot(x, y), kind="stable")
    in_time = order[~(np.abs(wished_s[order]) > parameters.max_shift_s)]
    nearest = dict.fromkeys([*order[:_NEIGHBOURS], *in_time[:_NEIGHBOURS]])
    return np.array([rows[at] for at in nearest], np.int64)


def _meetings(parameters: Parameters, travellers: Travellers, area: Area) -> Iterator[_Meeting]:
    """The easiest for the area's first person with each of the others."""
    roads, rows, nodes = area.roads, area.errand.rows, len(area.node_ids)
    starts, heads, length_cm = roads.forward
    # SciPy 1.13's search takes only 32-bit indices.
    indices = heads.astype(np.int32), starts.astype(np.int32)
    graph = csr_array((length_cm.astype(float), *indices), shape=(nodes, nodes))
    travel_cm = dijkstra(graph, indices=area.origins) + roads.to_place_cm
    solo_cm, allowed = roads.to_place_cm[area.origins], travellers.max_detour_share.most[rows]
    needed = travel_cm / np.maximum(solo_cm, 1)[:, None] - 1
    is_within = travel_cm <= limits_cm(solo_cm, allowed)[:, None]
    short = np.where(is_within, 0, needed - allowed[:, None])
    short[:, ~roads.can_meet] = np.inf
    short[needed > np.fmax(allowed, _WIDEST_DETOUR_SHARE)[:, None] + TOLERANCE] = np.inf
    has_own = travellers.max_detour_share.is_own[rows]
    for other in range(1, len(rows)):
        pair = [0, other]
        # One option serves both, and a row's own limit only itself.
        total = short[pair].sum(axis=0) if has_own[pair].any() else short[pair].max(axis=0)
        if np.isfinite(total[node := np.argmin(total)]):
            limits = _detour_limits(travellers, rows[pair], needed[pair, node], short[pair, node])
            worst = pair[int(np.argmax(short[pair, node]))]
            why = (
                f"To meet, trip {travellers.trip[rows[worst]]} would travel"
                f" {distance(travel_cm[worst, node] / 100)}"
                f" instead of {distance(solo_cm[worst] / 100)}."
            )
            partner = Partner(travellers.trip[rows[other]])
            rest = _other_limits(parameters, travellers, rows[pair])
            yield _Meeting(partner, [*limits, *rest], why if limits else "")


def _detour_limits(
    travellers: Travellers, rows: Ints, needed: Floats, short: Floats
) -> list[Limit]:
    by_row: dict[str | None, Limit] = {}
    for at in np.argsort(needed):
        if short[at]:
            row = rows[at]
            own = travellers.trip[row] if travellers.max_detour_share.is_own[row] else None
            allowed = float(travellers.max_detour_share.most[row])
            by_row[own] = Limit("max_detour", "share", allowed, float(needed[at]), own)
    return list(by_row.values())


def _other_limits(parameters: Parameters, travellers: Travellers, rows: Ints) -> Iterator[Limit]:
    if (apart_s := float(np.ptp(travellers.wished_s[rows]))) > parameters.max_shift_s + TOLERANCE:
        yield Limit("max_shift", "s", parameters.max_shift_s, apart_s)
    if (people := int(travellers.party[rows].sum())) > parameters.seats:
        yield Limit("seats", "count", parameters.seats, people)
