"""A large problem cut into parts: some vehicles that are near each other, with their trips."""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Ints, spread
from ridedb.solvers.fleet.model import NOBODY, Fleet, Problem, Routes, routes_of
from ridedb.solvers.fleet.roads import MOST_TABLE_NODES, Roads, Streets, table_roads

_LEAST_UNSERVED_TRIED = 100


class Part(NamedTuple):
    problem: Problem
    roads: Roads
    routes: Routes
    vehicles: Ints  # the whole problem's numbers for its own
    spots: Ints


def neighbourhoods(
    fleet: Fleet, streets: Streets, count: int, random: np.random.Generator
) -> list[tuple[Ints, Ints]]:
    """So many groups of vehicles, each with its trips and some of the unserved ones."""
    lengths = fleet.vehicles["length"][:-1]
    visits = fleet.visits[:-1, : lengths.max() - 1]
    times_s = np.where(
        np.arange(visits.shape[1]) < lengths[:, None] - 1, visits["earliest_s"], 1e18
    )
    trip = fleet.trips[random.integers(len(fleet.trips))]
    places = []
    for spot in ("pickups", "dropoffs"):
        at = (times_s[:, 1:] <= fleet.spots["closes_s"][trip[spot]]).sum(axis=1)
        places.append(visits["node"][np.arange(len(lengths)), at])
    groups = _halved(np.arange(len(lengths)), count, places, streets, random)
    group_of = np.empty(len(lengths), np.int64)
    for number, vehicles in enumerate(groups):
        group_of[vehicles] = number
    is_served = fleet.trips["vehicle"] != NOBODY
    unserved = random.permutation(np.flatnonzero(~is_served))
    unserved = unserved[: max(int(is_served.sum()), _LEAST_UNSERVED_TRIED * count)]
    owner = np.where(is_served, group_of[fleet.trips["vehicle"]], -1)
    owner[unserved] = (np.arange(len(unserved)) + random.integers(count)) % count
    return [(vehicles, np.flatnonzero(owner == number)) for number, vehicles in enumerate(groups)]


def _halved(
    vehicles: Ints, count: int, places: list[Ints], streets: Streets, random: np.random.Generator
) -> list[Ints]:
    """Along the line between two of them."""
    if count == 1:
        return [vehicles]
    poles, along = random.choice(vehicles, 2, replace=False), np.zeros(len(vehicles))
    for nodes in places:
        from_poles = streets.table(nodes[poles], nodes[vehicles]).astype(float)
        along += from_poles[0] - from_poles[1]
    ordered, cut = vehicles[np.argsort(along, kind="stable")], len(vehicles) * (count // 2) // count
    return [
        *_halved(ordered[:cut], count // 2, places, streets, random),
        *_halved(ordered[cut:], count - count // 2, places, streets, random),
    ]


def part_of(fleet: Fleet, streets: Streets, vehicles: Ints, trips: Ints) -> Part:
    """With a table of its own drives, which is small enough to stay in the processor's cache."""
    own = fleet.trips[trips]
    sizes = (own["end"] - own["pickups"]).astype(np.int64)
    owner, of_trips = spread(own["pickups"].astype(np.int64), sizes)
    kept = np.concatenate([np.column_stack([2 * vehicles, 2 * vehicles + 1]).ravel(), of_trips])
    spots = fleet.spots[kept]
    spots["trip"][2 * len(vehicles) :] = owner
    shift = 2 * len(vehicles) + np.cumsum(sizes) - sizes - own["pickups"]
    for name in ("pickups", "dropoffs", "end"):
        own[name] += shift.astype(np.int32)

    is_somewhere, roads = spots["node"] >= 0, streets.roads
    used, numbered = np.unique(spots["node"][is_somewhere], return_inverse=True)
    if len(used) <= MOST_TABLE_NODES:
        spots["node"][is_somewhere] = numbered
        roads = table_roads(streets.table(used, used), roads.time_unit_s)

    number = np.empty(len(fleet.spots), np.int32)
    number[kept] = np.arange(len(kept))
    lengths = fleet.vehicles["length"][vehicles].tolist()
    routes = [
        number[fleet.visits["spot"][vehicle, 1 : length - 1]]
        for vehicle, length in zip(vehicles.tolist(), lengths, strict=True)
    ]
    problem = Problem(spots, own, fleet.vehicles[vehicles], fleet.clock)
    return Part(problem, roads, Routes.of(routes), vehicles, kept)


def joined(fleet: Fleet, solved: list[tuple[Ints, Ints, Routes]]) -> Routes:
    """The fleet's routes with those of some parts, each given with its vehicles and spots."""
    routes = routes_of(fleet).listed()
    for vehicles, spots, own in solved:
        for vehicle, route in zip(vehicles.tolist(), own.listed(), strict=True):
            routes[vehicle] = spots[route]
    return Routes.of(routes)
