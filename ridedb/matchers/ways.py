"""The trips' direct drives, and the other places where each may end."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ridedb.db.routing import Drive
from ridedb.db.travel_times import FREE_FLOW, TravelTimes
from ridedb.formats.arrays import Floats, Ints, Objects
from ridedb.matchers.alternatives import AlternativeParameters
from ridedb.matchers.demand import Demand, TimedDemand, travel_times
from ridedb.matchers.other_places import ends_alone, other_places
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.results.parameters import RunParameters


@dataclass(frozen=True)
class Ways:
    """Each trip's possible ends, its original first, and the direct drive there."""

    trip: Ints
    node: Ints
    place: Objects
    seconds: Floats

    def first(self, most: int) -> "Ways":
        """Only so many of each trip's."""
        kept = np.arange(len(self.trip)) - np.searchsorted(self.trip, self.trip) < most
        return Ways(self.trip[kept], self.node[kept], self.place[kept], self.seconds[kept])


def with_direct_drives(
    job: Job, parameters: RunParameters, asked: Demand, travel: TravelTimes | None = None
) -> tuple[TimedDemand, list[Drive]]:
    """The trips, each bound for where it would go alone, and the routes there."""
    destination, place = ends_alone(job.workers, asked)
    ends = np.where(destination < 0, asked.origin, destination)
    direct, routes = FREE_FLOW.routes(job.workers, asked.origin, ends)
    travel = travel or travel_times(job, parameters, asked.recorded_s, lambda: direct.seconds)
    return replace(asked, destination=destination, place=place).timed(travel, direct), routes


def may_share(demand: TimedDemand) -> Ints:
    """The rows that have a length and a time."""
    has_length = (demand.destination >= 0) & (demand.destination != demand.origin)
    return np.flatnonzero(has_length & ~np.isnan(demand.depart_s))


def find_ways(
    job: Job, demand: TimedDemand, parameters: AlternativeParameters, window_s: Floats
) -> Ways:
    """The originals, and after each the other places in reach: the nearest first, one a node."""
    flexible = np.flatnonzero(demand.is_flexible)
    own_s = demand.travel.driving_s(demand.free_flow_s)
    if not len(flexible):
        return Ways(np.arange(len(demand)), demand.destination, demand.place, own_s)
    others = other_places(job.workers, demand, flexible, parameters.alternatives_arguments())
    at, node = others["at"], others["node"]
    first = np.unique(at << 32 | node, return_index=True)[1]
    kept = first[((node != demand.origin[at]) & (node != demand.destination[at]))[first]]
    at, node, place = at[kept], node[kept], others["place"][kept]

    costs = demand.travel.drives(job.workers, demand.origin[at], node, window_s[at])
    fits = np.flatnonzero(costs.seconds <= window_s[at] + TOLERANCE)
    fits = fits[np.argsort(costs.seconds[fits], kind="stable")]
    parts: list[Any] = [
        (np.arange(len(demand.trip)), at[fits]),
        (demand.destination, node[fits]),
        (demand.place, place[fits]),
        (own_s, costs.seconds[fits]),
    ]
    order = np.argsort(np.concatenate(parts[0]), kind="stable")
    return Ways(*(np.concatenate(part)[order] for part in parts))
