"""`match groups`: streets from the database, the solver's trees, and the Plan."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, time
from functools import partial
from typing import NamedTuple

import numpy as np

from ridedb.db.queries import Connection, value
from ridedb.db.travel_times import TravelTimes
from ridedb.matchers.groups.errands import Area, Travellers
from ridedb.matchers.groups.journeys import Branch, Car, cars_of, hops_of, legs_of, timed_rides
from ridedb.matchers.groups.methods import Part, solve_parts
from ridedb.matchers.groups.outings import Outings, find_outings
from ridedb.matchers.groups.parameters import Parameters
from ridedb.messages import spoken
from ridedb.messages.progress import log
from ridedb.results.job import Job
from ridedb.results.plan import CarLeg, Ends, Outcome, Plan, Reason, Ride
from ridedb.solvers.budget import relative_gap
from ridedb.solvers.steiner.model import Tree

Hop = tuple[int, int]


class _Party(NamedTuple):
    cars: list[Car]
    place: str | None  # None where each keeps their own


def plan(job: Job, parameters: Parameters) -> Plan:
    with job.phase("streets"):
        outings = find_outings(job, parameters)
    travellers = outings.travellers
    _note_who_has_nowhere_to_go(travellers)
    parts, partners = solve_parts(job, parameters, outings)
    with job.phase("times"):
        parties = list(_parties(travellers, parts))
        served = travellers.solo_node >= 0
        ends = travellers.origin[served].tolist(), travellers.solo_node[served].tolist()
        solos = list(zip(*ends, strict=True))
        drives = [hop for party in parties for hop in hops_of(party.cars)]
        hop_s, hop_m = _routed(job, solos + drives)
        rides, legs = _rides(job, outings, parties, hop_s)

    _note_unused_seats(parameters, travellers, parties)

    solo_m, driven_m = (math.fsum(hop_m[hop] for hop in hops) for hops in (solos, drives))
    gap, proof = _proof(parameters, parts, len(served), driven_m)
    outcomes = list(_outcomes(parameters, outings, parties, partners, rides, legs, hop_s))
    return Plan(
        rides=rides,
        outcomes=outcomes,
        optimal=gap == 0,
        gap=gap,
        own_figures={
            "parties": len(parties),
            "efficiency": solo_m / driven_m if driven_m else 1.0,
            "moved": sum(each.moved for each in outcomes),
            "without_place": int((~served).sum()),
            **proof,
        },
        metric="shortest",
        passed_over={travellers.trip[own]: travellers.trip[its] for own, its in partners.items()},
        store_details=partial(_store_details, travellers=travellers, meet_at=parameters.meet_at),
    )


def _note_who_has_nowhere_to_go(travellers: Travellers) -> None:
    if stranded := Counter(travellers.activity[travellers.solo_node < 0]):
        named = spoken.listed([f"{name!r} ({count:,})" for name, count in stranded.most_common()])
        log.warning(
            f"Some trips reach no place for their activity: {named}. They have the reason no_place."
            " `ridedb load places FILE` adds places."
        )


def _note_unused_seats(
    parameters: Parameters, travellers: Travellers, parties: list[_Party]
) -> None:
    seats, is_own = travellers.seats
    if differing := int((is_own & (seats != parameters.seats)).sum()):
        cars = [car for party in parties for car in party.cars if is_own[car.driver]]
        overfull = sum(travellers.party[car.rows].sum() > seats[car.driver] for car in cars)
        log.warning(
            "`match groups` does not use the rows' seats: it gives everyone a car for"
            f" {parameters.seats}, though {differing:,} of the rows say otherwise. Cars in this"
            f" plan that are too full, or that their driver does not have: {overfull:,}. Set"
            " --seats to the smallest car and leave out those who have none, or use `match trips`."
        )


def _parties(travellers: Travellers, parts: list[Part]) -> Iterator[_Party]:
    seats, is_alone = travellers.party.tolist(), travellers.solo_node >= 0
    for part in parts:
        for tree, _ in part.solution.parties:
            if tree.branches:
                _, nodes, places = part.area.errand
                place = part.area.nearest[tree.node]
                cars = cars_of(_on_streets(tree, part.area), int(nodes[place]), seats)
                is_alone[cars[-1].rows] = False
                yield _Party(cars, places[place])
    for row in np.flatnonzero(is_alone).tolist():
        ends = [int(travellers.origin[row]), int(travellers.solo_node[row])]
        yield _Party([Car(row, ends, {})], None)


def _on_streets(tree: Tree, area: Area) -> Branch:
    node = int(area.node_ids[tree.node])
    if not tree.branches:
        return Branch(node, int(area.errand.rows[tree.person]))
    return Branch(node, -1, [_on_streets(each, area) for each in tree.branches])


def _routed(job: Job, hops: list[Hop]) -> tuple[dict[Hop, float], dict[Hop, float]]:
    """Each hop's free-flow seconds and metres."""
    if not hops:
        return {}, {}
    costs = TravelTimes(metric="shortest").drives(job.workers, *np.array(hops).T)
    seconds, metres = costs.seconds.tolist(), costs.metres.tolist()
    return dict(zip(hops, seconds, strict=True)), dict(zip(hops, metres, strict=True))


def _rides(
    job: Job, outings: Outings, parties: list[_Party], hop_s: dict[Hop, float]
) -> tuple[list[Ride], dict[int, list[CarLeg]]]:
    wished_s = outings.travellers.wished_s.tolist()
    any_time_s = min((s for s in wished_s if not math.isnan(s)), default=_noon_of_loading_s(job))
    wished_s = np.where(outings.travellers.is_due, np.nan, wished_s).tolist()
    deadline_s = outings.travellers.deadline_s.tolist()
    rides: list[Ride] = []
    legs: dict[int, list[CarLeg]] = {}
    last_cars = [party.cars[-1] for party in parties]
    first_s = [np.fmin.reduce(outings.travellers.wished_s[car.rows]) for car in last_cars]
    travel = outings.travel.setting_out(np.nan_to_num(np.array(first_s), nan=any_time_s))
    for party, (cars, _) in enumerate(parties):
        wishes, deadlines = (
            {row: times_s[row] for row in cars[-1].rows if not math.isnan(times_s[row])}
            for times_s in (wished_s, deadline_s)
        )
        legs |= legs_of(cars, len(rides))
        rides += timed_rides(cars, hop_s, wishes, deadlines, any_time_s, travel[party])
    return rides, legs


def _noon_of_loading_s(job: Job) -> float:
    """A time for a set that has none, and the same in every run."""
    query = "SELECT created_at FROM ridedb_internal.sets WHERE name = %s"
    day = value(job.connection, query, [job.use_set("trips").name]).astimezone(job.region.timezone)
    return datetime.combine(day.date(), time(12), job.region.timezone).timestamp()


def _proof(
    parameters: Parameters, parts: list[Part], trips: int, driven_m: float
) -> tuple[float | None, dict[str, object]]:
    """The gap to the best plan of any method, and how much of this one is proven to be that."""
    if parameters.method in ("solo", "nearest-place") or (
        parameters.method == "grouped" and not all(part.is_closed for part in parts)
    ):
        return None, {"method_used": parameters.method}
    unproven = [part for part in parts if not part.is_proven]
    open_m = sum(part.solution.cost_cm - part.bound_cm for part in unproven) / 100
    return relative_gap(driven_m, max(0.0, driven_m - open_m)), {
        "method_used": "improved" if unproven else "exact",
        "parts": len(parts),
        "proven_parts": len(parts) - len(unproven),
        "proven_trips": trips - sum(len(part.people) for part in unproven),
    }


def _outcomes(
    parameters: Parameters,
    outings: Outings,
    parties: list[_Party],
    partners: dict[int, int],
    rides: list[Ride],
    legs: dict[int, list[CarLeg]],
    hop_s: dict[Hop, float],
) -> Iterator[Outcome]:
    party_of = {row: party for party in parties for row in party.cars[-1].rows}
    names = ("trip", "person", "activity", "party", "origin", "solo_node", "solo_place", "wished_s")
    listed = zip(*(getattr(outings.travellers, name).tolist() for name in names), strict=True)
    for row, (trip, person, activity, size, node, solo_node, place, wished_s) in enumerate(listed):
        original = ends = Ends(node, solo_node if solo_node >= 0 else None)
        reason, delay_s, party = None, 0.0, party_of.get(row)
        travel = TravelTimes(rides[legs[row][0].ride].speed_share) if party else outings.travel
        if party is None:
            reason = Reason.NO_PLACE
        elif party.cars[-1].boarding:
            ends, first = Ends(node, party.cars[-1].nodes[-1]), legs[row][0]
            set_out_s = rides[first.ride].stops[first.board].depart_s
            travel_s = rides[legs[row][-1].ride].stops[-1].arrive_s - set_out_s
            delay_s = max(0.0, round(travel_s - travel.driving_s(hop_s[node, solo_node]), 5))
            place = place if ends == original else party.place
        elif node == solo_node:
            reason = Reason.NO_LENGTH
        elif size >= parameters.seats:
            reason = Reason.NO_ROOM
        else:
            reason = Reason.PARTNER_TAKEN if row in partners else Reason.NO_PARTNER
        yield Outcome(
            trip=trip,
            person=person,
            ends=ends,
            original_ends=original,
            legs=legs.get(row, []),
            reason=reason,
            party=size,
            activity=activity,
            place=place,
            moved=ends != original,
            delay_s=delay_s,
            speed_share=travel.speed_share,
            wished_depart_s=None if math.isnan(wished_s) else wished_s,
        )


def _store_details(
    connection: Connection, run_id: int, travellers: Travellers, meet_at: str | None
) -> None:
    untimed = travellers.trip[np.isnan(travellers.wished_s)].tolist()
    connection.execute("SELECT ridedb_internal.store_untimed(%s, %s)", [run_id, untimed])
    connection.execute("SELECT ridedb_internal.store_group_meetings(%s, %s)", [run_id, meet_at])
    if at_junctions := value(connection, "SELECT ridedb_internal.store_left_cars(%s)", [run_id]):
        log.warning(
            f"Cars left at a junction and not in a car park: {at_junctions:,}. The view"
            " ridedb.left_cars says where. With --meet-at parking, people meet only at car parks."
        )
