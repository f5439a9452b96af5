"""The trips to be pooled: where each may end, and between which times it must be made."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridedb.db.queries import columns
from ridedb.db.routing import Drive, costs_along, route_costs, route_paths
from ridedb.formats.arrays import Columns, Flags, Floats, Ints
from ridedb.matchers.congestion import speed_share
from ridedb.matchers.other_places import ends_alone, other_places
from ridedb.matchers.trips.parameters import Parameters
from ridedb.messages.errors import RidedbError
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job

Texts = NDArray[Any]


@dataclass(frozen=True)
class Demand:
    """Trips in the file's order. Nowhere to go is the destination -1, and no time is NaN."""

    trip: Texts
    person: Texts
    party: Ints
    role: Texts
    activity: Texts
    place: Texts
    is_flexible: Flags
    origin: Ints
    destination: Ints
    depart_s: Floats
    direct_s: Floats
    direct_m: Floats
    # The limit in the trip's own row, or NaN.
    own_delay_s: Floats

    def only(self, trips: Ints) -> "Demand":
        return Demand(*(getattr(self, each.name)[trips] for each in fields(self)))

    @property
    def may_share(self) -> Flags:
        has_length = (self.destination >= 0) & (self.destination != self.origin)
        found: Flags = has_length & ~np.isnan(self.depart_s)
        return found

    def delay_s(self, parameters: Parameters) -> Floats:
        usual = parameters.max_delay.seconds + parameters.max_delay.share * self.direct_s
        return np.where(np.isnan(self.own_delay_s), usual, self.own_delay_s)


@dataclass(frozen=True)
class Ways:
    """Each trip's possible ends, its original first, and the direct drive there."""

    trip: Ints
    node: Ints
    place: Texts
    seconds: Floats

    def first(self, most: int) -> "Ways":
        """Only so many of each trip's."""
        kept = np.arange(len(self.trip)) - np.searchsorted(self.trip, self.trip) < most
        return Ways(self.trip[kept], self.node[kept], self.place[kept], self.seconds[kept])


def fetch_trips(job: Job, parameters: Parameters) -> Columns:
    """The rows of ridedb_internal.trips_to_pool, in the file's order."""
    found = job.use_set("trips")
    query = "SELECT * FROM ridedb_internal.trips_to_pool(%s, %s, %s) ORDER BY seq"
    rows = columns(job.connection, query, [found.id, parameters.sample, parameters.seed])
    if np.isnan(rows["depart_s"]).all() and np.isnan(rows["arrive_s"]).all():
        raise RidedbError(
            f"The trips of '{found.name}' have no times, so none can be said to travel together.",
            "Load them with a column depart or arrive, or with --column depart=NAME --replace.",
        )
    return rows


def demand_of(job: Job, rows: Columns, share: float | None) -> tuple[Demand, float, list[Drive]]:
    """The trips, the share of free-flow speed (None is observed), and the direct routes."""
    origin = rows["origin_node"]
    destination, place = ends_alone(job.workers, rows)
    end = np.where(destination < 0, origin, destination)
    routes = route_paths(job.workers, "drive", origin, end)
    direct = costs_along(routes, origin, end)
    share = speed_share(share, direct.seconds, rows["arrive_s"] - rows["depart_s"])
    direct_s = direct.seconds / share
    demand = Demand(
        **{name: rows[name] for name in ("trip", "person", "party", "role", "activity")},
        place=place,
        is_flexible=rows["is_flexible"],
        origin=origin,
        destination=destination,
        depart_s=np.where(
            np.isnan(rows["depart_s"]), rows["arrive_s"] - direct_s, rows["depart_s"]
        ),
        direct_s=direct_s,
        direct_m=direct.metres,
        own_delay_s=np.fmax(rows["max_delay_s"], rows["max_delay_share"] * direct_s),
    )
    return demand, share, routes


def find_ways(job: Job, demand: Demand, parameters: Parameters, share: float) -> Ways:
    """The originals, and after each the other places in reach: the nearest first, one a node."""
    wishing = {
        "trip": demand.trip,
        "person": demand.person,
        "activity": demand.activity,
        "place": demand.place,
        "origin_node": demand.origin,
        "destination_node": demand.destination,
    }
    flexible = np.flatnonzero(demand.is_flexible)
    others = other_places(job.workers, wishing, flexible, parameters.alternatives_arguments())
    at, node = others["at"], others["node"]
    first = np.unique(at << 32 | node, return_index=True)[1]
    kept = first[((node != demand.origin[at]) & (node != demand.destination[at]))[first]]
    at, node, place = at[kept], node[kept], others["place"][kept]

    window_s = (demand.direct_s + demand.delay_s(parameters))[at] + parameters.max_early_s
    costs = route_costs(job.workers, "drive", demand.origin[at], node, window_s * share + 1e-3)
    fits = np.flatnonzero(costs.seconds / share <= window_s + TOLERANCE)
    fits = fits[np.argsort(costs.seconds[fits], kind="stable")]
    parts: list[Any] = [
        (np.arange(len(demand.trip)), at[fits]),
        (demand.destination, node[fits]),
        (demand.place, place[fits]),
        (demand.direct_s, costs.seconds[fits] / share),
    ]
    order = np.argsort(np.concatenate(parts[0]), kind="stable")
    return Ways(*(np.concatenate(part)[order] for part in parts))
