"""Where and when each person would go alone, and the problems that this makes for the solver."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ridedb.db.travel_times import TravelTimes
from ridedb.formats.arrays import Flags, Floats
from ridedb.matchers.demand import travel_times
from ridedb.matchers.groups.errands import (
    Area,
    Travellers,
    by_nearest_place,
    fetch_areas,
    fetch_travellers,
    limits_cm,
    list_errands,
)
from ridedb.matchers.groups.parameters import Parameters
from ridedb.results.job import Job
from ridedb.solvers.steiner.model import People, Problem


@dataclass(frozen=True)
class Outings:
    travellers: Travellers
    areas: list[Area]  # whoever is in none has no place to go, or nobody to go there with
    travel: TravelTimes


def find_outings(job: Job, parameters: Parameters) -> Outings:
    travellers = fetch_travellers(job, parameters)
    is_fixed, detour_share = travellers.is_fixed, travellers.max_detour_share.most
    areas_of = partial(fetch_areas, job, parameters, travellers.origin, detour_share)
    errands = [
        errand
        for errand in list_errands(job, parameters, travellers)
        if errand.places and (len(errand.rows) > 1 or not is_fixed[errand.rows[0]])
    ]
    areas = [a for a in areas_of(errands) if len(a.origins)]
    for area in areas:
        rows, nodes, places = area.errand
        if not is_fixed[rows[0]]:
            travellers.solo_node[rows] = nodes[area.nearest[area.origins]]
            travellers.solo_place[rows] = np.array(places, object)[area.nearest[area.origins]]
    if parameters.method == "nearest-place":
        cells = [cell for area in areas for cell in by_nearest_place(area) if len(cell.rows) > 1]
        areas = areas_of(cells)
    recorded_s = travellers.recorded_s
    timed = partial(_free_flow_s, job, travellers, recorded_s > 0)
    travel = travel_times(job, parameters, recorded_s, timed, "shortest")
    return Outings(with_departures(job, travellers, travel), areas, travel)


def with_departures(job: Job, travellers: Travellers, travel: TravelTimes) -> Travellers:
    is_needed = ~np.isnan(travellers.deadline_s)
    wished_s = travellers.departures_s(travel, _free_flow_s(job, travellers, is_needed))
    return replace(travellers, wished_s=wished_s)


def _free_flow_s(job: Job, travellers: Travellers, is_needed: Flags) -> Floats:
    """Of the shortest drive to their own destination, or else to where they would go alone."""
    ends = np.where(travellers.destination >= 0, travellers.destination, travellers.solo_node)
    found, rows = np.full(len(ends), np.nan), is_needed & (ends >= 0)
    shortest = TravelTimes(metric="shortest")
    found[rows] = shortest.drives(job.workers, travellers.origin[rows], ends[rows]).seconds
    return found


def problem_of(area: Area, travellers: Travellers, parameters: Parameters) -> Problem:
    rows, numbers = area.errand.rows, {"": 0}
    people = People(
        node=area.origins,
        limit_cm=limits_cm(
            area.roads.to_place_cm[area.origins], travellers.max_detour_share.most[rows]
        ),
        seats=travellers.party[rows],
        owner=np.array([numbers.setdefault(p, len(numbers)) for p in travellers.person[rows]]),
        depart_s=travellers.wished_s[rows],
        x_m=travellers.x_m[rows],
        y_m=travellers.y_m[rows],
    )
    return Problem(area.roads, people, parameters.seats, parameters.max_shift_s)
