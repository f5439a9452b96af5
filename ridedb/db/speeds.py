"""The share of free-flow speed in each hour of the week, on the region's clocks."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.db.queries import Connection, value
from ridedb.db.region import require_region
from ridedb.formats.arrays import Floats, Ints
from ridedb.messages.errors import RidedbError
from ridedb.options.congestion import Congestion
from ridedb.solvers.clock import Clock, reading_s

HOURS_OF_WEEK = 7 * 24

_DAY_S = 86_400
# Every time zone's hours begin, and its clocks change, on a quarter of an hour of UTC.
_QUARTER_S = 900
_QUARTERS = _DAY_S // _QUARTER_S
# 1970 began on a Thursday.
_FIRST_HOUR = 3 * 24
# A clock follows the hours for this long before and after the moments that it is made for.
_MARGIN_DAYS = 8


def hours_of_week(moments_s: Floats, zone: ZoneInfo) -> Ints:
    """From 0 on Monday at midnight. An hour that the clocks repeat has its number twice."""
    days, day = np.unique(moments_s // _DAY_S, return_inverse=True)
    offsets_s = np.empty((len(days), _QUARTERS))

    def offset_s(moment_s: float) -> float:
        return (datetime.fromtimestamp(moment_s, zone).utcoffset() or timedelta()).total_seconds()

    for row, start_s in enumerate((days * _DAY_S).tolist()):
        offsets_s[row] = offset_s(start_s)
        if offset_s(start_s + _DAY_S) != offsets_s[row, 0]:
            offsets_s[row] = [offset_s(start_s + at * _QUARTER_S) for at in range(_QUARTERS)]
    local_s = moments_s + offsets_s[day, (moments_s % _DAY_S // _QUARTER_S).astype(np.int64)]
    return ((local_s // 3600).astype(np.int64) + _FIRST_HOUR) % HOURS_OF_WEEK


@dataclass(frozen=True)
class Speeds:
    shares: list[float]  # by the hour of the week
    zone: ZoneInfo

    def shares_at(self, moments_s: Floats) -> Floats:
        """What has no time, NaN, is in free flow."""
        found, is_timed = np.ones(len(moments_s)), ~np.isnan(moments_s)
        found[is_timed] = np.array(self.shares)[hours_of_week(moments_s[is_timed], self.zone)]
        return found

    def clock(self, zero_s: float, last_s: float) -> Clock:
        """For the moments from one to the other, counted from the first."""
        first, last = zero_s // _DAY_S - _MARGIN_DAYS, last_s // _DAY_S + _MARGIN_DAYS
        quarters_s = np.arange(first * _DAY_S, last * _DAY_S + 1, _QUARTER_S, dtype=np.float64)
        shares = self.shares_at(quarters_s)
        changes = np.union1d(np.flatnonzero(np.diff(shares)) + 1, [0, len(shares) - 1])
        moments_s = quarters_s[changes] - zero_s
        covered_s = np.append(0, np.cumsum(np.diff(moments_s) * shares[changes[:-1]]))
        return Clock(moments_s, covered_s - reading_s(Clock(moments_s, covered_s), 0.0))


def speeds_for(connection: Connection, options: Congestion) -> Speeds | None:
    """The loaded speeds, unless --congestion asks for something else."""
    if "congestion" in options.given and not options.is_hourly:
        return None
    if (speeds := loaded_speeds(connection)) is None and options.is_hourly:
        raise RidedbError(
            "--congestion hourly needs speeds by the hour, and none are loaded.",
            "Run `ridedb load speeds FILE`, or give a share, like --congestion 70%.",
        )
    return speeds


def loaded_speeds(connection: Connection) -> Speeds | None:
    shares = value(connection, "SELECT ridedb_internal.loaded_speeds()")
    return Speeds(shares, require_region(connection).timezone) if len(shares) > 1 else None
