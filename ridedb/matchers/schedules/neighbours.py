"""One trip and a few others, routed once, so that any limits can be tried on them quickly."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ridedb.arrays import Columns, Floats, Ints
from ridedb.db.routing import Costs, route_costs
from ridedb.matchers.schedules.days import Days, fetch_visits, with_windows
from ridedb.matchers.schedules.parameters import Parameters
from ridedb.matchers.schedules.sites import find_sites
from ridedb.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import stored_matches
from ridedb.solvers.days.model import without_dead_ends


class Pairing(NamedTuple):
    trip: str
    saved_m: float
    needs_move: bool


class Neighbours:
    """Each way to make the trips of their chains is a candidate, whether it fits or not."""

    def __init__(
        self, job: Job, run: Run, parameters: Parameters, own: Any, others: list[Any]
    ) -> None:
        self._job, self._share = job, own.speed_share
        people = sorted({each.person for each in (own, *others)})
        self._visits = fetch_visits(job, parameters, people)
        self._visits["drive_s"] = self._original_drives_s(run, self._visits)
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
        own_nodes, other_nodes = (
            np.union1d(self._start[chosen], self._end[chosen])
            for chosen in (self._is_own, self._is_other)
        )
        self._nodes = np.union1d(own_nodes, other_nodes)
        self._hops = np.full((2, len(self._nodes), len(self._nodes)), np.inf)
        here, there = (each.ravel() for each in np.meshgrid(own_nodes, other_nodes))
        # Each call builds a graph, so the drives from the trip's nodes go with the direct ones.
        # Those to its nodes go apart, to be searched backwards from these few.
        onward = np.array(self._drives(np.append(here, self._start), np.append(there, self._end)))
        self._direct = Costs(*onward[:, len(here) :])
        self._hops[:, *self._nodes.searchsorted([here, there])] = onward[:, : len(here)]
        self._hops[:, *self._nodes.searchsorted([there, here])] = self._drives(there, here)

    def best_pairing(self, parameters: Parameters) -> Pairing | None:
        """The pair that saves most under these limits, if any is possible."""
        days, visit, direct = self._days(parameters), self._visit, self._direct
        usable = direct.seconds <= (days.closes_s - days.opens_s)[visit] + TOLERANCE
        usable[usable] = without_dead_ends(
            visit[usable], self._from_site[usable], self._to_site[usable]
        )
        usable &= direct.metres > 0
        others = np.flatnonzero(usable & self._is_other)
        least_m = -np.inf if parameters.min_saving_m is None else parameters.min_saving_m
        found = []
        for candidate in np.flatnonzero(usable & self._is_own):
            own = np.full(len(others), candidate)
            ride_m = np.minimum(self._ride_m(days, own, others), self._ride_m(days, others, own))
            saved_m = direct.metres[own] + direct.metres[others] - ride_m
            moves = self._is_moved[own] | self._is_moved[others]
            allowed = np.isfinite(ride_m) & (saved_m >= least_m - TOLERANCE)
            found += [
                Pairing(days.trip[visit[others[each]]], float(saved_m[each]), bool(moves[each]))
                for each in np.flatnonzero(allowed)
            ]
        return min(found, key=lambda each: (each.needs_move, -each.saved_m), default=None)

    def _ride_m(self, days: Days, a: Ints, b: Ints) -> Floats:
        """The shortest rides that pick up a and then b; infinite where none keeps the windows."""

        def hop(sources: Ints, targets: Ints) -> Costs:
            return Costs(*self._hops[:, *self._nodes.searchsorted([sources, targets])])

        start, end, direct = self._start, self._end, self._direct
        opens_s, by_s = days.opens_s[self._visit], days.closes_s[self._visit] + TOLERANCE
        fetch, together = hop(start[a], start[b]), hop(start[b], end[a])
        a_to_b, b_to_a = hop(end[a], end[b]), hop(end[b], end[a])
        aboard_s = np.maximum(opens_s[a] + fetch.seconds, opens_s[b])
        a_out_s, b_out_s = aboard_s + together.seconds, aboard_s + direct.seconds[b]
        a_first = (a_out_s <= by_s[a]) & (a_out_s + a_to_b.seconds <= by_s[b])
        b_first = (b_out_s <= by_s[b]) & (b_out_s + b_to_a.seconds <= by_s[a])
        onward_m = np.minimum(
            np.where(a_first & (together.metres > 0), together.metres + a_to_b.metres, np.inf),
            np.where(b_first, direct.metres[b] + b_to_a.metres, np.inf),
        )
        return np.asarray(fetch.metres + onward_m)

    def _days(self, parameters: Parameters) -> Days:
        return with_windows(self._job, parameters, self._visits, self._share)

    def _drives(self, sources: Ints, targets: Ints) -> Costs:
        costs = route_costs(self._job.workers, "drive", sources, targets)
        return Costs(costs.seconds / self._share, costs.metres)

    def _original_drives_s(self, run: Run, visits: Columns) -> Floats:
        """The run stored those of the trips that count."""
        counts, node = visits["counts"], visits["node"]
        drive_s = np.full(len(node), np.nan)
        stored = stored_matches(self._job, run, visits["trip"][counts].tolist())
        drive_s[counts] = [stored[trip].solo_s for trip in visits["trip"][counts]]
        if len(rest := np.flatnonzero(~counts & ~np.isnan(visits["arrive_s"]))):
            drive_s[rest] = self._drives(node[rest - 1], node[rest]).seconds
        return drive_s
