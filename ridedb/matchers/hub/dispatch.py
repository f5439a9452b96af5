"""Matching pool after pool, with those who roll over."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ridedb.db.queries import Connection
from ridedb.formats.arrays import Flags, Ints
from ridedb.matchers.hub.parameters import Parameters
from ridedb.matchers.hub.pools import Hub, Pools, Trips
from ridedb.matchers.hub.searches import Points, find_hops, rounds
from ridedb.matchers.search import stopped_by_ctrl_c
from ridedb.results.job import Job
from ridedb.solvers.budget import Budget
from ridedb.solvers.taxis.fleet import best_fleet
from ridedb.solvers.taxis.routes import Hops, Pool

# One hard pool may take this share of the time that is left, so that the rest get some too.
_LARGEST_TIME_SHARE = 0.25


class DropOff(NamedTuple):
    trip: int
    node: int
    time_units: int
    walk_s: float


class Matched(NamedTuple):
    """What came of one pool's riders."""

    trips: Ints
    taxis: list[list[DropOff]]  # the shared ones
    absolute_gap: float
    ties_settled: bool
    partners: dict[int, int]  # by trip: the best that it could have paired with
    seconds: float


@dataclass
class Dispatch:
    matched: list[Matched] = field(default_factory=list)  # by pool
    pairs: int = 0
    screened_pairs: int = 0


def dispatch(
    job: Job, parameters: Parameters, hub: Hub, trips: Trips, pools: Pools, points: Points
) -> Dispatch:
    done = Dispatch()
    is_gone = np.zeros(len(trips.trip), np.bool_)
    # The time limit counts only the searches, which routing comes between.
    unlimited, left_s = Budget(gap=parameters.gap_share), parameters.time_limit_s
    job.workers.stop_with_command(unlimited.stop)
    for numbers in rounds(points, pools):
        own = points.only(slice(*np.searchsorted(points.pool, [numbers.start, numbers.stop])))
        own = own.only(~is_gone[own.trip])
        started = time.perf_counter()
        with job.phase("routing"):
            hops, screened = find_hops(job, parameters, hub, trips, own)
        point_s = (time.perf_counter() - started) / max(1, len(own.pool))
        done.pairs += screened.pairs
        done.screened_pairs += screened.dropped
        with job.phase("search"), stopped_by_ctrl_c(unlimited):
            budget = unlimited.part(most_s=left_s)
            given = _Round(parameters, trips.party, trips.direct, pools, own, hops, point_s, budget)
            # Those who roll over tie a pool to the one before.
            for together in [[each] for each in numbers] if parameters.roll_over else [numbers]:
                tasks = [(number, is_gone) for number in together]
                for each in job.workers.map(given.match, tasks, "Filling taxis"):
                    is_gone[[stop.trip for taxi in each.taxis for stop in taxi]] = True
                    done.matched.append(each)
            left_s = budget.left_s
    return done


@dataclass(frozen=True)
class _Round:
    parameters: Parameters
    party: Ints
    direct: Ints
    pools: Pools
    points: Points
    hops: Hops
    routing_s_per_point: float
    budget: Budget

    def match(self, _: Connection, task: tuple[int, Flags]) -> Matched:
        started = time.perf_counter()
        number, is_gone = task
        low, high = np.searchsorted(self.points.pool, [number, number + 1])
        kept = low + np.flatnonzero(~is_gone[self.points.trip[low:high]])
        points = self.points.only(kept)
        members, member = np.unique(points.trip, return_inverse=True)
        pool = Pool(
            self.party[members],
            self.direct[members],
            *(member, points.drive, points.deadline, points.walk_s),
            self._hops_among(kept, low, high),
            self.pools.travel[number].time_unit_s,
        )
        options = self.parameters
        share = max(_LARGEST_TIME_SHARE, 1 / (len(self.pools.leaves_s) - number))
        budget = self.budget.part(share)
        by_driving = options.objective == "time"
        fleet = best_fleet(pool, options.seats, options.max_trips, by_driving, budget)
        taxis = [
            [
                DropOff(
                    int(points.trip[at]), int(points.node[at]), time_units, float(points.walk_s[at])
                )
                for at, time_units in zip(route, arrivals.tolist(), strict=True)
            ]
            for route, arrivals in fleet.shared
        ]
        partners = {int(members[a]): int(members[b]) for a, b in enumerate(fleet.partner) if b >= 0}
        seconds = time.perf_counter() - started + float(high - low) * self.routing_s_per_point
        return Matched(members, taxis, fleet.absolute_gap, fleet.ties_settled, partners, seconds)

    def _hops_among(self, kept: Ints, low: int, high: int) -> Hops:
        own = slice(*np.searchsorted(self.hops.before, [low, high]))
        position = np.full(high - low, -1)
        position[kept - low] = np.arange(len(kept))
        before, after = position[self.hops.before[own] - low], position[self.hops.after[own] - low]
        stays = (before >= 0) & (after >= 0)
        return Hops(before[stays], after[stays], self.hops.time_units[own][stays])
