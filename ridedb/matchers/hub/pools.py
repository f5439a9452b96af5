"""The hub, and the trips that a run takes up, in their pools."""

from dataclasses import dataclass

import numpy as np

from ridedb.db.queries import array_text, columns, rows, value
from ridedb.db.tasks import Workers
from ridedb.db.travel_times import FREE_FLOW, Seconds, TravelTimes
from ridedb.formats.arrays import Columns, Flags, Floats, Ints, only
from ridedb.matchers.demand import Demand, fetch_demand, travel_times
from ridedb.matchers.hub.parameters import Parameters
from ridedb.messages import spoken
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.solvers.drives import TIME_UNIT_S

_HUB = "ridedb_internal.lon_lat(%(lon)s, %(lat)s)"
_MOMENT_S = 1e-3


@dataclass(frozen=True)
class Hub:
    node: int
    is_destination: bool

    def doors(self, trips: Demand) -> Ints:
        return trips.origin if self.is_destination else trips.destination

    def free_flow_s(self, workers: Workers, nodes: Ints) -> Floats:
        """Of each node's direct drive."""
        hub = np.full(len(nodes), self.node)
        sources, targets = (nodes, hub) if self.is_destination else (hub, nodes)
        return FREE_FLOW.drives(workers, sources, targets).seconds

    def drives(self, workers: Workers, nodes: Ints) -> Ints:
        """The same in time units."""
        return np.round(self.free_flow_s(workers, nodes) / TIME_UNIT_S).astype(np.int64)


@dataclass(frozen=True)
class Trips(Demand):
    """In the order of their pools."""

    door: Ints
    direct: Ints  # time units
    wished_s: Floats
    is_willing: Flags
    pool: Ints

    def spare_s(self, pools: "Pools", trip: Ints, pool: Ints) -> Floats:
        """Before their deadlines, if those trips leave the hub with those pools and go direct."""
        arrive_s = pools.leaves_s[pool] + self.direct[trip] * pools.travel[pool].time_unit_s
        return np.nan_to_num(self.deadline_s[trip] - arrive_s, nan=np.inf)


@dataclass(frozen=True)
class Pools:
    """In the order of matching: by time, or against it for taxis to the hub."""

    leaves_s: Floats
    travel: TravelTimes  # by pool
    last_chance: Ints  # the last pool that its unmatched trips can wait for
    sampled_from: int | None = None  # how many there are without --sample


def delay_s(travel: TravelTimes, detour_s: Seconds, walk_s: Seconds) -> Seconds:
    """What --max-delay limits: the drive beyond the direct one, in free flow, and the walk."""
    return travel.driving_s(detour_s) + walk_s


def find_hub(job: Job, parameters: Parameters) -> Hub:
    query = f"SELECT node FROM ridedb_internal.locate({_HUB}, 'The hub', 'stop', %(max_snap)s)"
    given = {**parameters.hub._asdict(), "max_snap": parameters.max_snap_m}
    return Hub(value(job.connection, query, given), parameters.to_hub)


def fetch_pools(job: Job, parameters: Parameters, hub: Hub) -> tuple[Trips, Pools]:
    near, wished_s = _near_the_hub(job, parameters, hub)
    how = [parameters.to_hub, parameters.pool_s, parameters.max_pool_size, parameters.seed]
    query = "SELECT * FROM ridedb_internal.hub_pools(%s, %s, %s, %s, %s)"
    found = columns(job.connection, query, [array_text(wished_s), *how])
    _, first = np.unique(found["pool"], return_index=True)
    count = len(first)
    if parameters.sample:
        drawn = first[np.argsort(found["sample_draw"][first], kind="stable")[: parameters.sample]]
        is_drawn = np.isin(found["pool"], found["pool"][drawn])
        found = only(found, is_drawn)
    _, first, pool = np.unique(found["pool"], return_index=True, return_inverse=True)

    near = near.only(found["seq"])
    trips = Trips(
        **vars(near),
        door=hub.doors(near),
        direct=hub.drives(job.workers, hub.doors(near)),
        wished_s=found["wished_s"],
        is_willing=are_willing(job, parameters, near),
        pool=pool,
    )
    travel = _travel_times(job, parameters, trips, first, found["leaves_s"][first])
    last_chances = _last_chances(parameters, found, first)
    return trips, Pools(found["leaves_s"][first], travel, last_chances, count)


def are_willing(job: Job, parameters: Parameters, trips: Demand) -> Flags:
    query = "SELECT ridedb_internal.draw(%s, 'willing:' || unnest(%b::text[])) AS draw"
    draws = columns(job.connection, query, [parameters.seed, trips.trip.tolist()])["draw"]
    return draws < parameters.willing_share


def _near_the_hub(job: Job, parameters: Parameters, hub: Hub) -> tuple[Demand, Floats]:
    """The trips within the radius that can be pooled, and when each wishes to be at the hub."""
    given = {**parameters.values, **parameters.hub._asdict(), "set": job.use_set("trips").id}
    query = (
        f"SELECT array_agg(trip) FROM ridedb_internal.hub_distances(%(set)s, {_HUB}, %(to_hub)s)"
        " WHERE away_m <= %(radius)s + 1e-6"
    )
    if not (named := value(job.connection, query, given)):
        raise _none_near(job, parameters, given)
    near = fetch_demand(job, parameters, named)
    wished_s = near.own_depart_s
    if parameters.to_hub:
        free_flow_s, is_needed = np.zeros(len(near)), np.isnan(near.own_arrive_s)
        free_flow_s[is_needed] = hub.free_flow_s(job.workers, near.origin[is_needed])
        travel = TravelTimes(parameters.congestion_share or 1.0, speeds=job.speeds)
        wished_s = near.arrivals_s(travel, free_flow_s)
        wished_s = np.fmin(wished_s, near.deadline_s)
    elif near.is_due.any():
        free_flow_s, is_needed = np.zeros(len(near)), near.destination >= 0
        free_flow_s[is_needed] = hub.free_flow_s(job.workers, near.destination[is_needed])
        travel = travel_times(job, parameters, near.recorded_s, lambda: free_flow_s)
        # This puts them in the last pool that leaves in time.
        in_time_s = near.departures_s(travel, free_flow_s) - parameters.pool_s
        wished_s = np.where(near.is_due, in_time_s, wished_s)
    is_pooled = ~np.isnan(wished_s) & (near.destination >= 0)
    lacking = "a time" if parameters.to_hub else "a departure or deadline, or a destination"
    if not is_pooled.any():
        raise RidedbError(
            f"All {len(is_pooled):,} trips at the hub lack {lacking}, so none can be pooled.",
            "Load a file that has them; --column depart=NAME names the column of times.",
        )
    if left_out := int((~is_pooled).sum()):
        log.warning(f"Left out, as they lack {lacking}: {left_out:,} of the trips at the hub.")
    return near.only(is_pooled), wished_s[is_pooled]


def _none_near(job: Job, parameters: Parameters, given: dict[str, object]) -> RidedbError:
    (nearest,) = rows(
        job.connection,
        "SELECT min(away_m) FILTER (WHERE is_asked) AS asked_m, min(away_m) AS either_m"
        " FROM (VALUES (true), (false)) AS ways (is_asked),"
        f" ridedb_internal.hub_distances(%(set)s, {_HUB}, is_asked = %(to_hub)s)",
        given,
    )
    verb, other = ("ends", "start") if parameters.to_hub else ("starts", "end")
    cause = f"No trip of '{job.set_name}' {verb} within {parameters.typed['radius']} of the hub"
    remedy = "Check --hub, or raise --radius."
    if nearest.either_m <= parameters.radius_m:
        remedy = f"Some {other} there: {'drop' if parameters.to_hub else 'add'} --to-hub for those."
    if nearest.asked_m is None:
        return RidedbError(f"{cause}: none has a destination.", remedy)
    return RidedbError(
        f"{cause}; the nearest {verb} {spoken.distance(nearest.asked_m)} away.", remedy
    )


def _travel_times(
    job: Job, parameters: Parameters, trips: Trips, first: Ints, at_hub_s: Floats
) -> TravelTimes:
    """A pool in which no time was recorded drives like the run as a whole."""
    free_flow_s = trips.direct.astype(np.float64) * TIME_UNIT_S
    overall = travel_times(job, parameters, trips.recorded_s, lambda: free_flow_s)
    if parameters.congestion_share:
        # Taxis that reach the hub on the hour have driven in the hour before.
        return overall.setting_out(at_hub_s - parameters.to_hub * _MOMENT_S)
    pools = zip(
        np.split(free_flow_s, first[1:]), np.split(trips.recorded_s, first[1:]), strict=True
    )
    return TravelTimes(np.array([overall.observed(*own, overall).speed_share for own in pools]))


def _last_chances(parameters: Parameters, found: Columns, first: Ints) -> Ints:
    """An interval without trips counts as a pool too, so that nobody waits through a lull."""
    opens_s = np.abs(found["opens_s"][first] - found["opens_s"][0])
    latest_s = opens_s + parameters.roll_over * parameters.pool_s + TOLERANCE
    in_time: Ints = np.searchsorted(opens_s, latest_s, side="right") - 1
    return np.minimum(np.arange(len(first)) + parameters.roll_over, in_time)
