"""Times as people write them, to seconds since 1970 in UTC."""

from datetime import date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.load.options import TimeOptions
from ridedb.load.table import dates
from ridedb.load.table.clock_texts import LATEST_CLOCK_S, Parts, split_times
from ridedb.load.table.date_columns import date_order, date_texts, day_numbers
from ridedb.load.table.grid import as_flags
from ridedb.load.table.numbers import matching, parse_numbers
from ridedb.load.table.offsets import EPOCH, local_offsets, local_seconds
from ridedb.load.table.table import Table
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

DAY_S = 86_400

_EXCEL_EPOCH_DAYS = (dates.EXCEL_EPOCH - EPOCH.date()).days
_UNIX_RANGE_S = (3e8, 7e9)
_EXCEL_RANGE_DAYS = (25_569, 73_050)  # 1970 to 2099
_BARE_NUMBER = r"^[0-9]+([.,][0-9]+)?$"


def seconds_of_day(table: Table, field: str) -> Floats:
    """Seconds after midnight, for a column of clock times that may pass 24:00."""
    parts = split_times(table.cells(field))
    values = np.where(as_flags(parts.date.is_valid()) | parts.may_be_window, np.nan, parts.clock_s)
    table.reject(table.filled(field) & np.isnan(values), f"{field} is not a time of day", field)
    return values


class _Reading(NamedTuple):
    """What a row itself says of a time; NaN where it says nothing."""

    day: Floats  # since 1970
    clock_s: Floats
    offset_s: Floats
    has_date: Flags
    is_bare: Flags


class Clock:
    """Reads the times of one table, with what its options and its region say of them."""

    def __init__(self, table: Table, options: TimeOptions, region_zone: ZoneInfo) -> None:
        self.table = table
        self.options = options
        self.zone = options.timezone or region_zone
        self._parts: dict[str, Parts] = {}
        self._orders: dict[tuple[str, ...], str] = {}
        self._alike = {"depart", "arrive", "arrive_by"}  # fields that write dates in one order

    def times(
        self, field: str, unit: str | None = None, stand_in_days: Floats | None = None
    ) -> Floats:
        """Seconds since 1970, NaN where empty. `unit` is what a layout knows of bare numbers.

        A row that needs no date has a day since 1970 in `stand_in_days`, and the others NaN.
        """
        return self._moments(field, self._read(field, unit), stand_in_days)

    def in_turn(
        self, *fields: str, unit: str | None = None, day_of_row: Ints | None = None
    ) -> list[Floats]:
        """Like `times`, for a row's several times. One without a date takes that of another.

        Failing that it takes one from the rows that share its number in `day_of_row`.
        """
        self._alike.update(fields)
        readings = {field: self._read(field, unit) for field in fields}
        lent = np.full(len(self.table), np.nan)
        for days in map(self._local_days, readings.values()):
            lent = np.where(np.isnan(days), lent, days)
        is_dated = bool((~np.isnan(lent) & self.table.ok).any())
        if is_dated and day_of_row is not None:
            lent = _shared_within(lent, day_of_row)
        return [self._moments(field, each, lent, is_dated) for field, each in readings.items()]

    def has_date(self, field: str) -> Flags:
        return self._read(field, None).has_date

    def _local_days(self, reading: _Reading) -> Floats:
        """The dates as typed; of Unix time, the local ones."""
        days = reading.day.copy()
        if (is_unix := reading.is_bare & (reading.offset_s == 0)).any():
            moments_s = (days * DAY_S + reading.clock_s)[is_unix]
            days[is_unix] = local_seconds(moments_s, self.zone) // DAY_S
        return days

    def _read(self, field: str, unit: str | None) -> _Reading:
        table = self.table
        parts = self._split(field)
        day = day_numbers(parts.date, self._order(field))
        clock, offset = parts.clock_s.copy(), parts.offset_s.copy()
        has_date = as_flags(parts.date.is_valid())
        is_bare = matching(table.cells(field), _BARE_NUMBER) & np.isnan(clock) & table.ok
        if is_bare.any():
            bare = self._bare(field, is_bare, self.options.time_unit or unit)
            day[is_bare], clock[is_bare], offset[is_bare] = (each[is_bare] for each in bare)
            has_date |= ~np.isnan(day)
        for column in self._date_fields(field):
            here = ~has_date & table.filled(column)
            day[here] = day_numbers(date_texts(table, column), self._order(field))[here]
            table.reject(
                here & np.isnan(day) & ~np.isnan(clock),
                f"{column} is not a date",
                column,
                f"Write dates like 2026-03-10, or do without the column: --column {column}=",
            )
            has_date |= here
        return _Reading(day, clock, offset, has_date, is_bare)

    def _moments(
        self, field: str, reading: _Reading, stand_in_days: Floats | None, is_dated: bool = False
    ) -> Floats:
        table = self.table
        day, clock, offset, has_date, is_bare = reading
        parts = self._split(field)
        self._reject_windows(field, parts.may_be_window & ~as_flags(parts.date.is_valid()))
        undated = ~has_date & ~np.isnan(clock) & table.ok
        if stand_in_days is not None:
            day[undated] = stand_in_days[undated]
            undated &= np.isnan(day)
        if undated.any():
            if not self.options.date and (is_dated or (has_date & table.ok).any()):
                remedy = "Give it one, or give --date."
                table.reject(undated, f"{field} has no date, unlike other rows", field, remedy)
            else:
                day[undated] = (self._default_day - EPOCH.date()).days
        wall = day * DAY_S + clock
        table.reject(
            table.filled(field) & np.isnan(wall),
            f"{field} is not a time",
            field,
            "Write times like 2026-03-10 08:05 or 8:05, on a day that exists.",
        )
        if (unsure := parts.may_be_window & table.ok).any() and not self.options.ignore_offsets:
            # Beside a date, the zone's own offset is taken for one.
            local_s = local_seconds(np.where(unsure, wall - offset, np.nan), self.zone)
            self._reject_windows(field, unsure & (local_s != wall))
        is_local = np.isnan(offset) | (self.options.ignore_offsets & ~is_bare)
        local = np.where(is_local, wall, np.nan)
        own = local_offsets(table, field, local, parts.zone, self.zone, self.options)
        return wall - np.where(is_local, own, offset)

    def _reject_windows(self, field: str, rows: Flags) -> None:
        self.table.reject(
            rows,
            f"{field} looks like a window, not one time",
            field,
            "Give one time. If the end is an offset from UTC, write 2026-03-10T08:00-09:00.",
        )

    def _split(self, field: str) -> Parts:
        if field not in self._parts:
            self._parts[field] = split_times(self.table.cells(field))
        return self._parts[field]

    def _date_fields(self, field: str) -> list[str]:
        names = dict.fromkeys([f"{field}_date", "date", "depart_date", "arrive_date"])
        return [name for name in names if self.table.has(name)]

    def _order(self, field: str) -> str:
        if self.options.date_order:
            return self.options.date_order
        names = tuple(sorted({field, *self._alike}))
        if names not in self._orders:
            texts = [self._split(name).date for name in names]
            texts += [date_texts(self.table, name) for name in self._date_fields(field)]
            self._orders[names] = date_order(self.table, texts)
        return self._orders[names]

    @cached_property
    def _default_day(self) -> date:
        if self.options.date:
            return self.options.date
        today = datetime.now(self.zone).date()
        log.info(f"Times without a date are put on today, {today}. --date names another day.")
        return today

    def _bare(self, field: str, is_bare: Flags, unit: str | None) -> tuple[Floats, Floats, Floats]:
        """The day, clock and offset of times that are bare numbers."""
        values = parse_numbers(pc.replace_substring(self.table.cells(field), ",", "."), "point")
        nothing = np.full(len(values), np.nan)
        seconds = np.where(values > _UNIX_RANGE_S[1], values / 1000, values)
        is_unix = (seconds > _UNIX_RANGE_S[0]) & (seconds < _UNIX_RANGE_S[1])
        if unit == "unix" or (not unit and is_unix[is_bare].all()):
            seconds[~is_unix] = np.nan
            return seconds // DAY_S, seconds % DAY_S, np.zeros(len(values))
        if unit == "excel":
            values[values > 100_000] = np.nan
            day = np.where(values < 7, np.nan, values // 1 + _EXCEL_EPOCH_DAYS)
            return day, np.round(np.where(values < 7, values, values % 1) * DAY_S), nothing
        if not unit:
            if 2 * is_bare.sum() < self.table.filled(field).sum():
                return nothing, nothing, nothing
            raise self._needs_unit(field, is_bare, values[is_bare])
        if unit == "hhmm":
            clock = np.where(values % 100 < 60, values // 100 * 3600 + values % 100 * 60, np.nan)
        else:
            clock = values * {"seconds": 1, "minutes": 60, "hours": 3600}[unit]
        return nothing, np.where(clock > LATEST_CLOCK_S, np.nan, clock), nothing

    def _needs_unit(self, field: str, is_bare: Flags, values: Floats) -> RidedbError:
        remedy = "Say what it counts with --time-unit minutes, seconds, hours, hhmm, excel or unix."
        first, last = _EXCEL_RANGE_DAYS
        if ((values > first) & (values < last)).all():
            moment = EPOCH + timedelta(seconds=round((values[0] + _EXCEL_EPOCH_DAYS) * DAY_S))
            remedy += (
                f" If it is Excel's number for {moment:%Y-%m-%d %H:%M}, add --time-unit excel."
            )
        elif (values < 1).all():
            remedy += " If it is Excel's fraction of a day, add --time-unit excel."
        problem = "is a bare number, which could be several times"
        return self.table.error(is_bare, field, problem, remedy)


def _shared_within(days: Floats, group: Ints) -> Floats:
    """Where a row has none, the day of its group's nearest earlier row, or else later."""
    days, order = days.copy(), np.argsort(group, kind="stable")
    for rows in (order, order[::-1]):
        known = np.where(np.isnan(days[rows]), 0, np.arange(len(rows)))
        lender = rows[np.maximum.accumulate(known)]
        days[rows] = np.where(group[lender] == group[rows], days[lender], np.nan)
    return days
