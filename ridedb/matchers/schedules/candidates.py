"""What the database offers the solver: the trips between sites, and drives between those."""

from typing import Any

import numpy as np

from ridedb.arrays import Columns
from ridedb.db.queries import Connection, array_text, columns, stacked
from ridedb.db.routing import route_costs
from ridedb.db.tasks import batches
from ridedb.matchers.schedules.days import Days
from ridedb.matchers.schedules.sites import Sites
from ridedb.results.job import Job
from ridedb.solvers.days.model import Candidates, without_dead_ends
from ridedb.solvers.days.pairing import Hops, Journeys

_SITES_PER_TASK = 3000
_TRIPS_PER_TASK = 2000


def find_candidates(job: Job, days: Days, sites: Sites) -> tuple[Candidates, Journeys]:
    # Whole days go to a task, with those that begin near each other.
    day = days.person_number[sites.visit]
    home = days.node[days.chain_start < 0][day - 1]
    order = np.lexsort((day, home))
    day_starts = np.flatnonzero(np.diff(day[order], prepend=-1))
    wanted = [batch.start for batch in batches(len(order), _SITES_PER_TASK)]
    cuts = np.unique(day_starts[np.searchsorted(day_starts, wanted, side="right") - 1])[1:]
    window_s = np.where(days.counts, days.free_flow_window_s, np.nan)[sites.visit]
    tasks = [
        [array_text(each) for each in (own, sites.visit[own], sites.node[own], window_s[own])]
        for own in np.split(order, cuts)
    ]
    found = stacked(job.workers.map(_trips_between, tasks, "Routing candidate trips"))

    visit = sites.visit[found["to_site"]]
    kept = np.flatnonzero(without_dead_ends(visit, found["from_site"], found["to_site"]))
    kept = kept[np.lexsort((found["to_site"][kept], found["from_site"][kept]))]
    visit, start, end = visit[kept], found["from_site"][kept], found["to_site"][kept]
    metres = found["metres"][kept]
    candidates = Candidates(visit, start, end, sites.is_moved[start], sites.is_moved[end], metres)
    journeys = Journeys(
        person=days.person_number[visit],
        from_node=sites.node[start],
        to_node=sites.node[end],
        opens_s=days.opens_s[visit],
        closes_s=days.closes_s[visit],
        seconds=found["seconds"][kept] / days.speed_share,
        metres=metres,
    )
    return candidates, journeys


def _trips_between(connection: Connection, sites: list[str]) -> Columns:
    return columns(
        connection, "SELECT * FROM ridedb_internal.schedule_trips(%s, %s, %s, %s)", sites
    )


def find_hops(job: Job, days: Days, candidates: Candidates, trips: Journeys, screen: bool) -> Hops:
    """Every drive between two people's stops that a shared ride could need."""
    share = days.speed_share
    usable = np.flatnonzero(trips.metres > 0)
    usable = usable[np.argsort(trips.opens_s[usable], kind="stable")]
    # Shortest first, so that the first of each site is the one that leaves it the most time.
    quickest = usable[np.argsort(trips.seconds[usable], kind="stable")]
    starts, ends = (
        quickest[np.unique(site[quickest], return_index=True)[1]]
        for site in (candidates.from_site, candidates.to_site)
    )
    node = np.concatenate([trips.from_node[starts], trips.to_node[ends]])
    person = trips.person[np.concatenate([starts, ends])]
    earliest_s = np.concatenate([trips.opens_s[starts], (trips.opens_s + trips.seconds)[ends]])
    latest_s = np.concatenate([(trips.closes_s - trips.seconds)[starts], trips.closes_s[ends]])
    is_pickup = np.arange(len(node)) < len(starts)

    tasks = []
    for batch in batches(len(usable), _TRIPS_PER_TASK):
        own = usable[batch]
        opens_s, closes_s = trips.opens_s[own], trips.closes_s[own]
        near = (latest_s >= opens_s.min(initial=np.inf) - 1) & (
            earliest_s <= closes_s.max(initial=-np.inf) + 1
        )
        arrays = (
            *(trips.from_node[own], trips.to_node[own], trips.person[own]),
            *(opens_s * share, closes_s * share, node[near], person[near]),
            *(earliest_s[near] * share, latest_s[near] * share, is_pickup[near]),
        )
        tasks.append([*map(array_text, arrays), screen])
    wanted = stacked(job.workers.map(_hops_on_the_way, tasks, "Screening partners"))
    source, target = wanted["source"], wanted["target"]
    costs = route_costs(job.workers, "drive", source, target, wanted["limit_s"])
    known = np.isfinite(costs.seconds)
    return Hops.of(
        source[known],
        target[known],
        costs.seconds[known] / share,
        costs.metres[known],
        last_node=int(node.max(initial=0)),
    )


def _hops_on_the_way(connection: Connection, arguments: list[Any]) -> Columns:
    places = ", ".join(["%s"] * len(arguments))
    return columns(connection, f"SELECT * FROM ridedb_internal.schedule_hops({places})", arguments)
