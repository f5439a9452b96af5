"""Sorting a plan's pairs of nodes, so that routing them takes few searches."""

import numpy as np

from ridedb.db.routing import pair_keys
from ridedb.formats.arrays import Flags, Ints

# A search towards a node pays if it replaces this many from others.
_SOURCES_PER_TARGET = 10
# A call of its own builds graphs of its own, which this many searches outweigh.
_LEAST_SOURCES = 200


def by_direction(sources: Ints, targets: Ints) -> list[Flags]:
    """The pairs that are best routed together. None of the parts is empty.

    Routing searches from the side with fewer nodes. A plan can have both kinds of pair, as where
    cars fan out from a few points and people from everywhere head for a few others.
    """
    keys, pair = np.unique(pair_keys(sources, targets), return_inverse=True)
    _, source = np.unique(keys >> 32, return_inverse=True)
    _, target, comers = np.unique(keys & 0xFFFFFFFF, return_inverse=True, return_counts=True)
    is_spared = np.bincount(source, comers[target] < _SOURCES_PER_TARGET) == 0
    is_inbound = is_spared[source]
    if is_spared.sum() < _LEAST_SOURCES + _SOURCES_PER_TARGET * len(set(target[is_inbound])):
        is_inbound[:] = False
    return [part[pair] for part in (~is_inbound, is_inbound) if part.any()]
