"""The hub, and the trips that a run takes up, in their pools."""

from dataclasses import dataclass

import numpy as np

from ridedb.db.queries import columns, rows, value
from ridedb.db.routing import route_costs
from ridedb.db.tasks import Workers
from ridedb.formats.arrays import Columns, Flags, Floats, Ints, Objects, only
from ridedb.matchers.congestion import observed_share, speed_share
from ridedb.matchers.hub.parameters import Parameters
from ridedb.messages import spoken
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.solvers.drives import TICK_S

_HUB = "ridedb_internal.lon_lat(%(lon)s, %(lat)s)"


@dataclass(frozen=True)
class Hub:
    node: int
    is_destination: bool

    def drives(self, workers: Workers, nodes: Ints) -> Ints:
        """The ticks of each node's direct drive."""
        hub = np.full(len(nodes), self.node)
        sources, targets = (nodes, hub) if self.is_destination else (hub, nodes)
        costs = route_costs(workers, "drive", sources, targets)
        return np.round(costs.seconds / TICK_S).astype(np.int64)


@dataclass(frozen=True)
class Trips:
    """In the order of their pools. Limits are each trip's own, or else the options."""

    trip: Objects
    person: Objects
    activity: Objects
    place: Objects
    party: Ints
    door: Ints
    direct: Ints  # ticks
    wished_s: Floats
    walk_m: Floats
    delay_s: Floats
    delay_share: Floats
    is_willing: Flags
    pool: Ints


@dataclass(frozen=True)
class Pools:
    """In the order of matching: by time, or against it for taxis to the hub."""

    leaves_s: Floats
    speed_share: Floats
    last_chance: Ints  # the last pool that its unmatched trips can wait for


def find_hub(job: Job, parameters: Parameters) -> Hub:
    query = f"SELECT node FROM ridedb_internal.locate({_HUB}, 'The hub', 'stop', %(max_snap)s)"
    given = {**parameters.hub._asdict(), "max_snap": parameters.max_snap_m}
    return Hub(value(job.connection, query, given), parameters.to_hub)


def fetch_pools(job: Job, parameters: Parameters, hub: Hub) -> tuple[Trips, Pools]:
    found = _pooled(job, parameters, hub)
    if parameters.sample:
        _, first = np.unique(found["pool"], return_index=True)
        drawn = first[np.argsort(found["sample_draw"][first], kind="stable")[: parameters.sample]]
        is_drawn = np.isin(found["pool"], found["pool"][drawn])
        found = only(found, is_drawn)
    _, first, pool = np.unique(found["pool"], return_index=True, return_inverse=True)

    own_walk_m = np.fmax(found["max_walk_m"], found["max_walk_s"] * parameters.walk_speed_mps)
    usual_walk_m = parameters.max_walk.as_metres(parameters.walk_speed_mps)
    has_own_delay = ~np.isnan(np.fmax(found["max_delay_s"], found["max_delay_share"]))
    delay = parameters.max_delay
    trips = Trips(
        **{name: found[name] for name in ("trip", "person", "activity", "place", "party", "door")},
        direct=hub.drives(job.workers, found["door"]),
        wished_s=found["wished_s"],
        walk_m=np.nan_to_num(own_walk_m, nan=usual_walk_m),
        delay_s=np.where(has_own_delay, np.nan_to_num(found["max_delay_s"]), delay.seconds),
        delay_share=np.where(has_own_delay, np.nan_to_num(found["max_delay_share"]), delay.share),
        is_willing=found["willing_draw"] < parameters.willing_share,
        pool=pool,
    )
    direct_s = trips.direct.astype(np.float64) * TICK_S
    shares = _speed_shares(parameters, direct_s, found["recorded_s"], first)
    return trips, Pools(found["leaves_s"][first], shares, _last_chances(parameters, found, first))


def _pooled(job: Job, parameters: Parameters, hub: Hub) -> Columns:
    given = {
        **parameters.values,
        **parameters.hub._asdict(),
        "set": job.use_set("trips").id,
        "node": hub.node,
        "share": parameters.congestion_share or 1.0,
    }
    found = columns(
        job.connection,
        f"SELECT * FROM ridedb_internal.hub_pools(%(set)s, {_HUB}, %(to_hub)s, %(radius)s,"
        " %(node)s, %(share)s, %(pool)s, %(max_pool_size)s, %(seed)s)",
        given,
    )
    if not len(found["trip"]):
        raise _none_near(job, parameters, given)
    is_pooled = found["pool"] > 0
    lacking = "a time" if parameters.to_hub else "a departure or a destination"
    if not is_pooled.any():
        raise RidedbError(
            f"All {len(is_pooled):,} trips at the hub lack {lacking}, so none can be pooled.",
            "Load a file that has them; --column depart=NAME names the column of times.",
        )
    if left_out := int((~is_pooled).sum()):
        log.warning(f"Left out, as they lack {lacking}: {left_out:,} of the trips at the hub.")
    return only(found, is_pooled)


def _none_near(job: Job, parameters: Parameters, given: dict[str, object]) -> RidedbError:
    (nearest,) = rows(
        job.connection,
        "SELECT min(away_m) FILTER (WHERE is_asked) AS asked_m, min(away_m) AS either_m"
        " FROM (VALUES (true), (false)) AS ways (is_asked),"
        f" ridedb_internal.hub_trips(%(set)s, {_HUB}, is_asked = %(to_hub)s)",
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


def _speed_shares(
    parameters: Parameters, direct_s: Floats, recorded_s: Floats, first: Ints
) -> Floats:
    """A pool in which no time was recorded drives like the run as a whole."""
    overall = speed_share(parameters.congestion_share, direct_s, recorded_s)
    if parameters.congestion_share:
        return np.full(len(first), overall)
    by_pool = zip(np.split(direct_s, first[1:]), np.split(recorded_s, first[1:]), strict=True)
    return np.array([observed_share(*times) or overall for times in by_pool])


def _last_chances(parameters: Parameters, found: Columns, first: Ints) -> Ints:
    """An interval without trips counts as a pool too, so that nobody waits through a lull."""
    opens_s = np.abs(found["opens_s"][first] - found["opens_s"][0])
    latest_s = opens_s + parameters.roll_over * parameters.pool_s + TOLERANCE
    in_time: Ints = np.searchsorted(opens_s, latest_s, side="right") - 1
    return np.minimum(np.arange(len(first)) + parameters.roll_over, in_time)
