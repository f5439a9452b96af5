"""The places where each visit may take place."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg.types.json import Jsonb

from ridedb.arrays import Columns, Ints
from ridedb.db.queries import Connection, columns, stacked
from ridedb.db.tasks import batches
from ridedb.matchers.schedules.days import Days
from ridedb.matchers.schedules.parameters import Parameters
from ridedb.results.job import Job

_WISHES_PER_TASK = 250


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
