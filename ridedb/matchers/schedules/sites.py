"""The places where each visit may take place."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, columns, stacked, value
from ridedb.db.tasks import batches
from ridedb.formats.arrays import Columns, Ints
from ridedb.matchers.schedules.days import Days
from ridedb.matchers.schedules.parameters import Parameters
from ridedb.messages.progress import log
from ridedb.results.job import Job

_WISHES_PER_TASK = 250

# How many trips between sites are worth routing: this many, or more for many days.
MOST_TRIPS = 60_000
MOST_TRIPS_EACH = 10
_MOST_SITES_TO_LIST = 2_000_000
_NEAREST_OF_TOO_MANY = 20


@dataclass(frozen=True)
class Sites:
    """Where each visit may take place: sorted by visit, the original first."""

    visit: Ints
    node: Ints
    place: NDArray[Any]
    rank: Ints  # 0 for the original, and -1 for the others of `all`

    @property
    def is_moved(self) -> NDArray[np.bool_]:
        return np.equal(np.diff(self.visit, prepend=-1), 0)

    def up_to(self, rank: int) -> "Sites":
        kept = self.rank <= rank
        return Sites(self.visit[kept], self.node[kept], self.place[kept], self.rank[kept])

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


def affordable_sites(job: Job, days: Days, parameters: Parameters) -> tuple[Sites, bool]:
    """The sites that the options allow and True, or the best ranked that fit and False."""
    most = max(MOST_TRIPS, MOST_TRIPS_EACH * int(days.counts.sum()))
    if parameters.alternatives == "all":
        if _places_to_list(job, days) <= _MOST_SITES_TO_LIST:
            sites = find_sites(job, days, parameters)
            if sites.count_trips(days) <= most:
                return sites, True
        nearest = parameters.but(alternatives="nearest", max_places=_NEAREST_OF_TOO_MANY)
        sites = find_sites(job, days, nearest)
    elif (sites := find_sites(job, days, parameters)).count_trips(days) <= most:
        return sites, True
    ranks = range(1, int(sites.rank.max()) + 1)
    rank = bisect_right(ranks, most, key=lambda rank: sites.up_to(rank).count_trips(days))
    log.warning("Too many places for memory: each activity keeps its first %s alternatives.", rank)
    return sites.up_to(rank), False


def _places_to_list(job: Job, days: Days) -> int:
    query = (
        "SELECT count(*) FROM ridedb_internal.categories_of(%s)"
        " JOIN ridedb_internal.places USING (category)"
    )
    wanted = Counter(days.activity[days.is_flexible])
    return sum(value(job.connection, query, [name]) * count for name, count in wanted.items())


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
        "rank": np.zeros(len(days.node), np.int64),
    }
    found = stacked([originals, *others])
    order = np.argsort(found["visit"], kind="stable")
    return Sites(**{name: column[order] for name, column in found.items()})


def _other_places(connection: Connection, wishes: list[Any], arguments: list[object]) -> Columns:
    return columns(
        connection,
        "SELECT visit, node, place, rank FROM ridedb_internal.schedule_places(%s, %s, %s, %s)",
        [Jsonb(wishes), *arguments],
    )
