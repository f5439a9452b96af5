"""What a plan in people's own cars really saves, and what `explain` needs to know of its tours."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ridedb.formats.arrays import Flags, Ints, Whole
from ridedb.matchers.trips.problem import Problem
from ridedb.matchers.trips.tours import Touring
from ridedb.results.plan import CarLeg, Outcome, Reason
from ridedb.solvers.rides.model import Partners


def carpool_figures(everyone: Touring, outcomes: list[Outcome]) -> dict[str, object]:
    rides = np.array([any(_is_ridden(leg) for leg in each.legs) for each in outcomes])
    never_driven_km = float(everyone.direct_m[rides & ~everyone.has_car].sum()) / 1000

    def avoided_km(summary: Mapping[str, Any]) -> float:
        return float(summary["saved_km"] - never_driven_km)

    driven = everyone.has_car & ~rides
    return {
        "avoided_km": avoided_km,
        "cars_off_road": len(np.setdiff1d(everyone.tour[everyone.has_car], everyone.tour[driven])),
        "parking_spaces_freed": _spaces(everyone, everyone.has_car) - _spaces(everyone, driven),
        "people_without_ride": len({e.person for e in outcomes if e.reason == Reason.NO_DRIVER}),
    }


def _is_ridden(leg: object) -> bool:
    return isinstance(leg, CarLeg) and leg.mode == "ride"


def _spaces(everyone: Touring, is_driven: Flags) -> int:
    """The most cars that stand at each destination at once, by the times that people wished."""
    due_s = everyone.depart_s + everyone.direct_s
    parked = np.flatnonzero(is_driven & (everyone.parked_until_s > due_s))
    node, change = np.tile(everyone.destination[parked], 2), np.repeat([1, -1], len(parked))
    order = np.lexsort((change, np.append(due_s[parked], everyone.parked_until_s[parked]), node))
    firsts = np.unique(node[order], return_index=True)[1]
    return int(np.maximum.reduceat(np.cumsum(change[order]), firsts).sum())


def other_ways(demand: Touring, problem: Problem, partners: Partners) -> dict[str, object]:
    """For each linked trip, another of its tour: one that nobody can take, if there is one."""
    count, tour = len(problem.row), problem.tours.tour
    owner = np.repeat(np.arange(count), np.diff(partners.first))
    has_driver = np.isin(np.arange(count), owner[partners.leads])
    order = np.lexsort((has_driver, tour))
    order = order[np.bincount(tour)[tour[order]] > 1]
    first = np.searchsorted(tour[order], tour[order])
    other = order[first + (first == np.arange(len(order)))]
    names = demand.trip[problem.row]
    return {
        names[own]: {"trip": names[its], "is_later": its > own, "has_driver": bool(has_driver[its])}
        for own, its in zip(order.tolist(), other.tolist(), strict=True)
    }


def fixed_groups(demand: Touring, problem: Problem, shared: Whole) -> dict[str, object]:
    """For one trip of each person who ever shares, the number of their group."""
    person: Ints = problem.trips.person
    ride, seat = np.nonzero(shared >= 0)
    people, size = person[shared[ride, seat]], len(person)
    together = coo_array((np.ones(len(ride)), (person[shared[ride, 0]], people)), (size, size))
    first = np.unique(people, return_index=True)[1]
    group = connected_components(together, directed=False)[1][people[first]]
    numbers = (np.unique(group, return_inverse=True)[1] + 1).tolist()
    names = demand.trip[problem.row[shared[ride, seat][first]]]
    return {name: {"group": number} for name, number in zip(names, numbers, strict=True)}
