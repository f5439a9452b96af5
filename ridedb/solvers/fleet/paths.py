"""Where a car that is on its way can turn off: the stop nodes along its drive, from the index."""

import numpy as np

from ridedb.formats.arrays import Ints, Whole
from ridedb.solvers.compiled import called
from ridedb.solvers.fleet.roads import best_hub
from ridedb.solvers.hub_labels.joins import LENGTH_BITS, Paths

_MOST_SHORTCUTS = 4096


def new_chain() -> Ints:
    """Room for the shortcuts of one drive."""
    return np.zeros(_MOST_SHORTCUTS, np.int64)


@called
def list_turns(
    paths: Paths,
    chain: Ints,
    source: int,
    target: int,
    after_units: float,
    nodes: Whole,
    time_units: Whole,
) -> int:
    """The first stop nodes that the drive passes from then on, and the time to stand at each.

    Returns how many there are, up to the room in `nodes`. The target is not among them.
    """
    _, at_out, at_in = best_hub(paths.outbound, paths.inbound, source, target)
    if at_out < 0:
        return 0
    # The outbound label leads from the hub back to the source, so its shortcuts are laid backwards.
    middle = len(chain) // 2
    first, last, hubs = middle, middle, paths.outbound.hubs
    while paths.outbound_parents[at_out] > 0 and first > 0:
        parent = paths.outbound.first[source] + paths.outbound_parents[at_out] - 1
        first -= 1
        chain[first], at_out = np.int64(hubs[parent]) << 32 | hubs[at_out], parent
    hubs = paths.inbound.hubs
    while paths.inbound_parents[at_in] > 0 and last < len(chain):
        parent = paths.inbound.first[target] + paths.inbound_parents[at_in] - 1
        chain[last], at_in = np.int64(hubs[at_in]) << 32 | hubs[parent], parent
        last += 1

    count, centimetres = 0, 0
    for shortcut in chain[first:last]:
        row = np.searchsorted(paths.shortcuts, shortcut)
        if row == len(paths.shortcuts) or paths.shortcuts[row] != shortcut:
            continue  # one without edges, as into a stop, is not stored
        for edge in range(paths.first_edge[row], paths.first_edge[row + 1]):
            node = paths.edge_heads[edge]
            centimetres += paths.edge_centimetres[edge]
            if node < 0 or node == source or node == target:  # noqa: SIM109 (their types differ)
                continue
            weight = best_hub(paths.outbound, paths.inbound, source, node)[0]
            # Because of turns, the best way to stop at a node may not be the way that passes it.
            is_same_way = weight & ((1 << LENGTH_BITS) - 1) == centimetres
            if is_same_way and (weight >> LENGTH_BITS) - paths.stop_units[node] >= after_units:
                nodes[count], time_units[count] = node, weight >> LENGTH_BITS
                count += 1
                if count == len(nodes):
                    return count
    return count
