"""How fast cars drive, as a share of free-flow speed."""

import numpy as np

from ridedb.formats.arrays import Floats
from ridedb.messages.errors import RidedbError


def observed_share(free_flow_s: Floats, recorded_s: Floats) -> float | None:
    """The median ratio over the trips that have both times, or None if none has."""
    usable = (recorded_s > 0) & (free_flow_s > 0) & np.isfinite(free_flow_s)
    return float(np.median(free_flow_s[usable] / recorded_s[usable])) if usable.any() else None


def speed_share(chosen: float | None, free_flow_s: Floats, recorded_s: Floats) -> float:
    """The share that `--congestion` asks for; `chosen` is None for observed."""
    if (found := chosen or observed_share(free_flow_s, recorded_s)) is None:
        raise RidedbError(
            "--congestion observed needs trips with both a departure and an arrival in their file,"
            " and these have none.",
            "Load a file with arrival times, or give a share, like --congestion 70%.",
        )
    return found
