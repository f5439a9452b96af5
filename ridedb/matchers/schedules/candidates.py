"""What the database offers the solver: places, the trips between them, and drives between those."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg.types.json import Jsonb

from ridedb.arrays import Columns, Ints
from ridedb.db.queries import Connection, array_text, columns, stacked
from ridedb.db.routing import route_costs
from ridedb.db.tasks import batches
from ridedb.matchers.schedules.days import Days
from ridedb.matchers.schedules.parameters import Parameters
from ridedb.results.job import Job
from ridedb.solvers.days.model import Candidates, without_dead_ends
from ridedb.solvers.days.pairing import Hops, Journeys

_WISHES_PER_TASK = 250
_SITES_PER_TASK = 3000
_TRIPS_PER_TASK = 2000


@dataclass(frozen=True)
class Sites:
    """Where each visit may take place: sorted by visit, the original first."""

    visit: Ints
    node: Ints
    place: NDArray[Any]

    @property
    def is_moved(self) -> NDArray[np.bool_]:
        return np.equal(np.diff(self.visit, prepend=-1), 0)

    def count_trips(self, days: Days) -> int:
        """How many trips between them there are to route."""
        per_visit = np.bincount(self.visit)
        return int((per_visit * np.roll(per_visit, 1))[days.counts].sum())


def wishes_of(days: Days) -> list[dict[str, object]]:
    """The flexible visits as ridedb_internal.schedule_places takes them, neighbours together."""
    chain_s = np.bincount(days.chain_start + 1, days.free_flow_window_s)
    flexible = np.flatnonzero(days.is_flexible)
    return [
        {
            "key": days.trip[visit],
            "visit": visit,
            "person": days.person[visit],
            "activity": days.activity[visit],
            "place": days.place[visit],
            "node": int(days.node[visit]),
            "from_node": int(days.node[visit - 1]),
            "to_node": int(days.node[visit + 1]),
            "chain": int(days.chain_start[visit]),
            "first_node": int(days.node[days.chain_start[visit]]),
            "last_node": int(days.node[days.chain_end[visit]]),
            "chain_s": chain_s[days.chain_start[visit] + 1] + 1e-3,
        }
        for visit in flexible[np.argsort(days.node[flexible], kind="stable")].tolist()
    ]


def find_sites(job: Job, days: Days, parameters: Parameters) -> Sites:
    wishes = wishes_of(days)
    if parameters.no_filter:
        wishes = [{**wish, "chain_s": None} for wish in wishes]
    others = job.workers.map(
        partial(_other_places, arguments=parameters.alternatives_arguments()),
        [wishes[batch] for batch in batches(len(wishes), _WISHES_PER_TASK)],
        "Finding places",
    )
    originals: Columns = {
        "visit": np.arange(len(days.node)),
        "node": days.node,
        "place": days.place,
    }
    found = stacked([originals, *others])
    order = np.argsort(found["visit"], kind="stable")
    return Sites(**{name: column[order] for name, column in found.items()})


def _other_places(connection: Connection, wishes: list[Any], arguments: list[object]) -> Columns:
    return columns(
        connection,
        "SELECT visit, node, place FROM ridedb_internal.schedule_places(%s, %s, %s, %s)",
        [Jsonb(wishes), *arguments],
    )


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
