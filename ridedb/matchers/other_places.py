"""Asking the database for the places where single trips may end."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, columns, stacked
from ridedb.db.tasks import Workers, batches
from ridedb.formats.arrays import Columns, Ints, Objects
from ridedb.matchers.demand import Demand

_WISHES_PER_TASK = 250


def wish_batches(wishes: Iterable[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Neighbours share a task, and so the streets that it searches."""
    ordered = sorted(wishes, key=lambda wish: wish["from_node"] or 0)
    return [ordered[batch] for batch in batches(len(ordered), _WISHES_PER_TASK)]


def other_places(
    workers: Workers, trips: Demand, wishing: Ints, arguments: list[object]
) -> Columns:
    """The columns at (an index into the trips), node and place, each trip's best first."""
    ends = trips.destination
    wishes = [
        {
            "key": trips.trip[at],
            "at": at,
            **{name: getattr(trips, name)[at] for name in ("person", "activity", "place")},
            "node": None if ends[at] < 0 else int(ends[at]),
            "from_node": int(trips.origin[at]),
        }
        for at in wishing.tolist()
    ]
    tasks = wish_batches(wishes)
    return stacked(workers.map(partial(_places, arguments=arguments), tasks, "Finding places"))


def ends_alone(workers: Workers, trips: Demand) -> tuple[Ints, Objects]:
    """Each trip's destination node and place: its own, else its nearest, else -1 and None."""
    node, place = trips.destination.copy(), trips.place.copy()
    nearest = other_places(workers, trips, np.flatnonzero(node < 0), ["nearest", 1, 0])
    node[nearest["at"]], place[nearest["at"]] = nearest["node"], nearest["place"]
    return node, place


def _places(connection: Connection, wishes: list[Any], arguments: list[object]) -> Columns:
    return columns(
        connection,
        "SELECT at, node, place FROM ridedb_internal.alternative_places(%s, %s, %s, %s)"
        " JOIN jsonb_to_recordset(%s) AS wish (key text, at int) USING (key)"
        ' ORDER BY at, rank, place COLLATE "C"',
        [Jsonb(wishes), *arguments, Jsonb(wishes)],
    )
