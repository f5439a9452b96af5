"""One trip and a few others, routed once, so that any limits can be tried on them quickly."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ridedb.db.travel_times import FREE_FLOW, TravelTimes
from ridedb.formats.arrays import Columns, Floats
from ridedb.matchers.demand import travel_times_of
from ridedb.matchers.schedules.days import Days, fetch_visits, with_windows
from ridedb.matchers.schedules.parameters import Parameters
from ridedb.matchers.schedules.sites import find_sites
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import stored_matches
from ridedb.solvers.days.model import without_dead_ends
from ridedb.solvers.days.pairing import Journeys, list_pairs
from ridedb.solvers.drives import KnownDrives


class Pairing(NamedTuple):
    trip: str
    saved_m: float
    needs_move: bool


class Neighbours:
    """Each way to make the trips of their chains is a candidate, whether it fits or not."""

    def __init__(
        self, job: Job, run: Run, parameters: Parameters, own: Any, others: list[Any]
    ) -> None:
        self._job, self._travel = job, travel_times_of(job, own)
        people = sorted({each.person for each in (own, *others)})
        self._visits = fetch_visits(job, parameters, people)
        self._visits["free_flow_s"] = self._original_drives_s(run, self._visits)
        self.days = days = self._days(parameters)

        is_asked = np.isin(days.trip.astype(str), [each.trip for each in (own, *others)])
        is_asked &= days.counts
        in_chain = np.isin(days.chain_start, days.chain_start[is_asked])
        sites = find_sites(job, replace(days, is_flexible=days.is_flexible & in_chain), parameters)
        first = np.searchsorted(sites.visit, np.arange(len(days.node) + 1))
        self._from_site, self._to_site = np.array(
            [
                (start, end)
                for visit in np.flatnonzero(in_chain)
                for start in range(first[visit - 1], first[visit])
                for end in range(first[visit], first[visit + 1])
            ]
        ).T
        self._visit = sites.visit[self._to_site]
        self._is_moved = sites.is_moved[self._from_site] | sites.is_moved[self._to_site]
        self._start, self._end = sites.node[self._from_site], sites.node[self._to_site]

        self._is_own = days.trip[self._visit] == own.trip
        self._is_other = is_asked[self._visit] & ~self._is_own
        self._direct = FREE_FLOW.drives(job.workers, self._start, self._end)
        is_asked = self._is_own | self._is_other
        nodes = np.union1d(self._start[is_asked], self._end[is_asked])
        router = self._travel.router(job.connection, job.workers, nodes)
        self._drives = KnownDrives(nodes, router.table(nodes, nodes, np.inf))

    def best_pairing(self, parameters: Parameters) -> Pairing | None:
        """The pair that saves most under these limits, if any is possible."""
        days, visit = self._days(parameters), self._visit
        direct_s = days.travel[visit].driving_s(self._direct.seconds)
        usable = direct_s <= (days.closes_s - days.opens_s)[visit] + TOLERANCE
        usable[usable] = without_dead_ends(
            visit[usable], self._from_site[usable], self._to_site[usable]
        )
        metres = np.where(usable & (self._is_own | self._is_other), self._direct.metres, 0)
        # The others count as one person, so that they pair only with this trip.
        journeys = Journeys(
            self._is_own.astype(np.int64),
            self._start,
            self._end,
            days.opens_s[visit],
            days.closes_s[visit],
            direct_s,
            metres,
        )
        (a, b, _, ride_m), _ = list_pairs(
            journeys,
            self._drives,
            days.travel[visit].time_unit_s,
            parameters.min_saving_m,
            len(visit) ** 2,
        )
        if not len(a):
            return None
        saved_m, moves = metres[a] + metres[b] - ride_m, self._is_moved[a] | self._is_moved[b]
        other = np.where(self._is_own[a], b, a)
        best = np.lexsort((other, -saved_m, moves))[0]
        return Pairing(days.trip[visit[other[best]]], float(saved_m[best]), bool(moves[best]))

    def _days(self, parameters: Parameters) -> Days:
        return with_windows(self._job, parameters, self._visits, self._travel)

    def _original_drives_s(self, run: Run, visits: Columns) -> Floats:
        """In free flow. The run stored those of the trips that count."""
        counts, node = visits["counts"], visits["node"]
        drive_s = np.full(len(node), np.nan)
        stored = stored_matches(self._job, run, visits["trip"][counts].tolist())
        drive_s[counts] = [
            TravelTimes(own.speed_share).free_flow_s(own.solo_s)
            for own in map(stored.__getitem__, visits["trip"][counts])
        ]
        if len(rest := np.flatnonzero(~counts & ~np.isnan(visits["arrive_s"]))):
            costs = FREE_FLOW.drives(self._job.workers, node[rest - 1], node[rest])
            drive_s[rest] = costs.seconds
        return drive_s
