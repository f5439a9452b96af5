"""Where and when each person would go alone, and the problems that this makes for the solver."""

from dataclasses import dataclass

import numpy as np

from ridedb.db.routing import route_costs
from ridedb.formats.arrays import Columns, Floats
from ridedb.matchers.congestion import speed_share
from ridedb.matchers.groups.errands import (
    Area,
    by_nearest_place,
    fetch_areas,
    limits_cm,
    list_errands,
)
from ridedb.matchers.groups.parameters import Parameters
from ridedb.results.job import Job
from ridedb.solvers.steiner.model import People, Problem


@dataclass(frozen=True)
class Demand:
    # With solo_node and solo_place, where they would go alone (-1 and None if nowhere), and
    # wished_s, when they would leave (NaN for any time).
    travellers: Columns
    areas: list[Area]  # whoever is in none has no place to go, or nobody to go there with
    speed_share: float


def find_demand(job: Job, parameters: Parameters, travellers: Columns) -> Demand:
    is_fixed = travellers["is_fixed"]
    solo_node = np.where(is_fixed, travellers["destination_node"], -1)
    solo_place = np.where(is_fixed, travellers["place"], np.array(None))
    errands = [
        errand
        for errand in list_errands(job, parameters, travellers)
        if errand.places and (len(errand.rows) > 1 or not is_fixed[errand.rows[0]])
    ]
    areas = [a for a in fetch_areas(job, parameters, travellers, errands) if len(a.origins)]
    for area in areas:
        rows, nodes, places = area.errand
        if not is_fixed[rows[0]]:
            solo_node[rows] = nodes[area.nearest[area.origins]]
            solo_place[rows] = np.array(places, object)[area.nearest[area.origins]]
    if parameters.method == "nearest-place":
        cells = [cell for area in areas for cell in by_nearest_place(area) if len(cell.rows) > 1]
        areas = fetch_areas(job, parameters, travellers, cells)
    travellers = travellers | {"solo_node": solo_node, "solo_place": solo_place}
    wished_s, share = departures(job, travellers, parameters.congestion_share)
    return Demand(travellers | {"wished_s": wished_s}, areas, share)


def departures(job: Job, travellers: Columns, chosen_share: float | None) -> tuple[Floats, float]:
    """The wished departures and the share of free-flow speed, which is observed if not chosen.

    Someone with only an arrival would leave in time to drive there alone.
    """
    depart_s, arrive_s = travellers["depart_s"], travellers["arrive_s"]
    own = travellers["destination_node"]
    ends = np.where(own >= 0, own, travellers["solo_node"])
    is_needed = np.isnan(depart_s) | (chosen_share is None)
    free_flow_s = np.full(len(ends), np.nan)
    if len(rows := np.flatnonzero(is_needed & ~np.isnan(arrive_s) & (ends >= 0))):
        starts = travellers["node"][rows]
        free_flow_s[rows] = route_costs(job.workers, "shortest", starts, ends[rows]).seconds
    share = speed_share(chosen_share, free_flow_s, arrive_s - depart_s)
    return np.where(np.isnan(depart_s), arrive_s - free_flow_s / share, depart_s), share


def problem_of(area: Area, travellers: Columns, parameters: Parameters) -> Problem:
    rows, numbers = area.errand.rows, {"": 0}
    people = People(
        node=area.origins,
        limit_cm=limits_cm(area.roads.to_place_cm[area.origins], travellers["detour_share"][rows]),
        seats=travellers["party"][rows],
        owner=np.array([numbers.setdefault(p, len(numbers)) for p in travellers["person"][rows]]),
        depart_s=travellers["wished_s"][rows],
        x_m=travellers["x"][rows],
        y_m=travellers["y"][rows],
    )
    return Problem(area.roads, people, parameters.seats, parameters.max_shift_s)
