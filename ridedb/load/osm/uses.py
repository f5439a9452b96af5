"""What OpenStreetMap's tags say of each edge, beyond who may travel it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.load.osm.street_tags import WayRule
from ridedb.load.streets.graph import Rows


@dataclass(frozen=True)
class Uses(Rows):
    """The fields of a WayRule, as arrays."""

    may_stop: Flags
    ends_only: Flags
    foot_ends_only: Flags
    bars_stops: Flags
    is_bridge: Flags
    is_tunnel: Flags
    may_be_estate: Flags
    is_gated: Flags
    wait_s: Floats

    @staticmethod
    def of(rules: Sequence[WayRule]) -> "Uses":
        *flags, wait_s = ([getattr(rule, each.name) for rule in rules] for each in fields(Uses))
        arrays: list[Any] = [*np.array(flags, np.bool_), np.array(wait_s, np.float64)]
        return Uses(*arrays)

    @property
    def is_ferry(self) -> Flags:
        return self.wait_s > 0

    def stopping(self, node_count: int, source: Ints, target: Ints, car: Flags) -> Flags:
        """Nodes on a road where cars may stop, even at the foot of a bridge, and on no fast one."""
        found = np.zeros(node_count, bool)
        for chosen, verdict in ((self.may_stop & car, True), (self.bars_stops & car, False)):
            found[source[chosen]] = found[target[chosen]] = verdict
        return found
