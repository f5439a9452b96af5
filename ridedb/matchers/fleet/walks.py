"""The stops that are tried within a walk of each door."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridedb.db.queries import Connection, array_text, columns, stacked
from ridedb.db.tasks import Workers, batches
from ridedb.formats.arrays import Columns, Flags, Floats, Ints, only, spread

MOST_STOPS_A_DOOR = 9
_DOORS_PER_TASK = 600

_STOPS = """
    SELECT door, node, walk_m, x, y
    FROM ridedb_internal.stops_within_walk(%s, %s) JOIN ridedb_internal.nodes ON id = node
    ORDER BY door, walk_m, node
"""


class Near(NamedTuple):
    """By door, its own node first and then by the walk."""

    door: Ints  # a position among the doors
    node: Ints
    walk_m: Floats
    has_all: bool


def stops_near(workers: Workers, doors: Ints, walks_m: Floats) -> Near:
    """Where a door has many, those that lie furthest apart: every direction then has one."""
    walkers = np.flatnonzero(walks_m > 0)
    own = Near(np.arange(len(doors)), doors, np.zeros(len(doors)), has_all=True)
    if not len(walkers):
        return own
    asked, kind = np.unique(np.column_stack([doors, walks_m])[walkers], axis=0, return_inverse=True)
    tasks = [(part.start, asked[part]) for part in batches(len(asked), _DOORS_PER_TASK)]
    found = stacked(workers.map(_stops, tasks, "Finding stops within a walk"))
    has_all = not found.pop("has_more").any()
    first = np.searchsorted(found["door"], np.arange(len(asked) + 1))
    walker, at = spread(first[kind.ravel()], np.diff(first)[kind.ravel()])
    door = np.append(own.door, walkers[walker])
    node, walk_m = (
        np.append(own.node, found["node"][at]),
        np.append(own.walk_m, found["walk_m"][at]),
    )
    order = np.argsort(door, kind="stable")
    return Near(door[order], node[order], walk_m[order], has_all)


def _stops(connection: Connection, task: tuple[int, Floats]) -> Columns:
    """But for the doors' own nodes."""
    first, (doors, walks_m) = task[0], task[1].T
    found = columns(connection, _STOPS, [array_text(doors.astype(np.int64)), array_text(walks_m)])
    is_own = found["node"] == doors[found["door"]]
    is_kept = _far_apart(found["door"], found["x"] + 1j * found["y"], is_own)
    found |= {"has_more": np.full(len(is_own), not is_kept.all()), "door": first + found["door"]}
    return only(found, is_kept & ~is_own)


def _far_apart(door: Ints, points: NDArray[np.complex128], is_own: Flags) -> Flags:
    """Each door has its own node, and then time and again the one furthest from those chosen."""
    starts = np.flatnonzero(np.diff(door, prepend=-1))
    newest, apart = np.flatnonzero(is_own), np.full(len(door), np.inf)
    for _ in range(MOST_STOPS_A_DOOR):
        apart = np.minimum(apart, np.abs(points - points[newest][door]))
        apart[newest] = -1
        newest = np.lexsort((-apart, door))[starts]
    return apart < 0
