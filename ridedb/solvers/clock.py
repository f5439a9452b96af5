"""A clock on which every drive takes its free-flow time, however speeds change with the hour.

It reads the free-flow seconds that a car has covered since time zero. That only ever rises, so
leaving later never arrives earlier, and a solver that knows no hours is exact on it. The speeds are
the step function of Ichoua, Gendreau and Potvin (2003).

The functions take numbers or arrays, and compiled loops inline them.
"""

from typing import Any, NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats


class Clock(NamedTuple):
    """The moments at which speeds change, and its readings then. With none, it shows real time."""

    moments_s: Floats
    readings_s: Floats


REAL_TIME = Clock(np.empty(0), np.empty(0))


def reading_s(clock: Clock, moment_s: Any) -> Any:
    return _along(clock.moments_s, clock.readings_s, moment_s)


def moment_s(clock: Clock, reading_s: Any) -> Any:
    return _along(clock.readings_s, clock.moments_s, reading_s)


def later_s(clock: Clock, from_reading_s: float, real_s: float) -> float:
    """The reading after a car has stood for so many real seconds."""
    if real_s == 0 or len(clock.moments_s) == 0:
        return from_reading_s + real_s
    return float(reading_s(clock, moment_s(clock, from_reading_s) + real_s))


def _along(xs: Floats, ys: Floats, x: Any) -> Any:
    """The line through those points, which goes straight on at both ends."""
    if len(xs) == 0:
        return x
    at = np.searchsorted(xs[1:-1], x)
    return ys[at] + (x - xs[at]) * ((ys[at + 1] - ys[at]) / (xs[at + 1] - xs[at]))
