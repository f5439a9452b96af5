"""From a contraction hierarchy to the labels of its vertices.

Only the labels of the core, the vertices that rank highest, are held in memory. Any other is made
when it is asked for, by a search up to the core.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridedb.formats.arrays import Flags, Ints, Whole
from ridedb.solvers.compiled import compiled
from ridedb.solvers.hub_labels.contraction import FAR, Hierarchy

_CORE_SHARE = 0.2
_LABELS_PER_BURST = 20_000
# Ten times what the largest cities need.
MOST_HUBS = 4000
_NO_FLAGS = np.empty(0, np.bool_)


class Labels(NamedTuple):
    """Label i has the entries first[i] to first[i + 1], with its hubs in ascending order.

    A hub's parent is the hub before it on the way from the label's own vertex: its position in the
    label from 1, or 0 for the vertex itself.
    """

    first: Ints
    hubs: Whole
    weights: Ints
    parents: NDArray[np.int16]

    @staticmethod
    def empty(labels: int, entries: int) -> "Labels":
        columns: list[Any] = [np.empty(entries, kind) for kind in (np.int32, np.int64, np.int16)]
        return Labels(np.zeros(labels + 1, np.int64), *columns)


def core_labels(hierarchy: Hierarchy, most_entries: int) -> Labels | None:
    """Labels 2v and 2v + 1 are for paths from and to the vertex of rank v. None if too large."""
    count = 2 * int(len(hierarchy.rank) * _CORE_SHARE)
    core = Labels.empty(count, most_entries)
    for low in range(0, count, _LABELS_PER_BURST):
        wanted = np.arange(low, min(low + _LABELS_PER_BURST, count))
        if not _fill(hierarchy, core, wanted, core._replace(first=core.first[low:]), _NO_FLAGS):
            return None
    return core


def labels_of(hierarchy: Hierarchy, core: Labels, wanted: Ints, is_used: Flags) -> Labels | None:
    """Those labels, numbered as the core's are. None if one has too many hubs.

    The arcs of the hierarchy that join their hubs to their parents are marked in `is_used`.
    """
    found = Labels.empty(len(wanted), len(wanted) * min(MOST_HUBS, len(hierarchy.rank)))
    if not _fill(hierarchy, core, wanted, found, is_used):
        return None
    filled = slice(found.first[-1])
    return Labels(found.first, found.hubs[filled], found.weights[filled], found.parents[filled])


@compiled
def _fill(hierarchy: Hierarchy, core: Labels, wanted: Ints, found: Labels, is_used: Flags) -> bool:
    """Append the wanted labels to `found`, if they fit. They use the core's that outrank them."""
    vertices, core_size = len(hierarchy.rank), len(core.first) // 2
    best, parent = np.full(vertices, FAR), np.empty(vertices, np.int64)
    position = np.zeros(vertices, np.int64)
    seen, kept, ahead = np.empty(vertices, np.int64), np.empty(vertices, np.int64), [0]
    for number in range(len(wanted)):
        own, side = wanted[number] >> 1, wanted[number] & 1
        best[own], parent[own], seen[0], seen_count = 0, -1, own, 1

        # Up to the core, and then on by the labels of the vertices where the search entered it.
        ahead.clear()
        ahead.append(own)
        at = 0
        while at < len(ahead):
            here, at = ahead[at], at + 1
            if here < core_size and here != own:
                low = core.first[2 * here + side]
                for entry in range(low, core.first[2 * here + side + 1]):
                    hub, further = core.hubs[entry], best[here] + core.weights[entry]
                    if further < best[hub]:
                        if best[hub] == FAR:
                            seen[seen_count], seen_count = hub, seen_count + 1
                        best[hub], parent[hub] = further, core.hubs[low + core.parents[entry] - 1]
                continue
            row = side * vertices + here
            for arc in range(hierarchy.first[row], hierarchy.first[row + 1]):
                there, further = hierarchy.higher[arc] + 0, best[here] + hierarchy.weight[arc]
                if further < best[there]:
                    if best[there] == FAR:
                        seen[seen_count], seen_count = there, seen_count + 1
                    best[there], parent[there] = further, here
                    ahead.append(there)

        # A hub is of no use if a higher one is as good, unless it is the parent of one that stays.
        size = 0
        for at in range(seen_count):
            hub, is_needed = seen[at], True
            if hub < core_size and hub != own:
                for entry in range(
                    core.first[2 * hub + 1 - side], core.first[2 * hub + 2 - side] - 1
                ):
                    if best[core.hubs[entry]] + core.weights[entry] <= best[hub]:
                        is_needed = False
                        break
            while is_needed and hub >= 0 and not position[hub]:
                place = size
                while place and kept[place - 1] > hub:
                    kept[place], place = kept[place - 1], place - 1
                kept[place], position[hub], size, hub = hub, 1, size + 1, parent[hub]

        low = found.first[number]
        if size > MOST_HUBS or low + size > len(found.hubs):
            return False
        for at in range(size - 1, -1, -1):
            hub = kept[at]
            position[hub] = at + 1
            found.hubs[low + at], found.weights[low + at] = hub, best[hub]
            found.parents[low + at] = 0 if hub == own else position[parent[hub]]
            if len(is_used) and hub != own:
                arc = hierarchy.first[side * vertices + parent[hub]]
                while hierarchy.higher[arc] != hub:
                    arc += 1
                is_used[arc] = True
        found.first[number + 1] = low + size
        for at in range(seen_count):
            best[seen[at]], position[seen[at]] = FAR, 0
    return True
