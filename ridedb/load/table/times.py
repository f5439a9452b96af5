"""Times as people write them, to seconds since 1970 in UTC."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.load.options import TimeOptions
from ridedb.load.table.bare_times import BARE_NUMBER, bare_times, date_alone_remedy
from ridedb.load.table.clock_texts import DAY_S, Parts, split_times
from ridedb.load.table.date_columns import date_order, date_texts, day_numbers, swapped_dates
from ridedb.load.table.grid import Cells, as_flags
from ridedb.load.table.half_days import with_halves
from ridedb.load.table.midnight import LONGEST_GAP_S, days_to_add
from ridedb.load.table.numbers import matching
from ridedb.load.table.offsets import EPOCH, local_offsets, local_seconds
from ridedb.load.table.table import Table
from ridedb.load.table.time_headers import header_zone
from ridedb.load.table.windows import window_ends
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log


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
    is_unix: Flags
    has_own_date: Flags  # not one that serves the whole row


class Clock:
    """Reads the times of one table, with what its options say of them."""

    def __init__(self, table: Table, options: TimeOptions, zone: ZoneInfo) -> None:
        """`zone` is that of its local times."""
        self.table = table
        self.options = options
        self.zone = zone
        self._parts: dict[str, Parts] = {}
        self._orders: dict[tuple[str, ...], tuple[str, set[str]]] = {}
        self._alike = {"depart", "arrive", "arrive_by"}  # fields that write dates in one order

    def times(
        self, field: str, unit: str | None = None, stand_in_days: Floats | None = None
    ) -> Floats:
        """Seconds since 1970, NaN where empty. `unit` is what a layout knows of bare numbers.

        A row that needs no date has a day since 1970 in `stand_in_days`, and the others NaN.
        """
        return self._moments(field, self._read(field, unit), stand_in_days)

    def in_turn(
        self,
        *fields: str,
        unit: str | None = None,
        day_of_row: Ints | None = None,
        position: Ints | None = None,
        overnight_s: Mapping[str, float] | None = None,
    ) -> list[Floats]:
        """Like `times`, for a row's several times in their order. One without a date takes that of
        another, or the next day's if it is past midnight and within 12 hours or `overnight_s`.

        Rows that share a number in `day_of_row` lend each other dates too, and follow each other by
        `position`, from the first `depart` on.
        """
        self._alike.update(fields)
        readings = [self._read(field, unit) for field in fields]
        own = np.array([self._local_days(each) for each in readings])
        lent = np.array([_first_known([*own[at::-1], *own[at:]]) for at in range(len(fields))])
        is_dated = bool((~np.isnan(lent[-1]) & self.table.ok).any())
        if is_dated and day_of_row is not None:
            lent = np.where(np.isnan(lent), _shared_within(lent[-1], day_of_row), lent)
        local_s = np.array([self._local_s(*each) for each in zip(readings, lent, strict=True)])
        chain = np.arange(len(self.table)) if day_of_row is None else day_of_row
        rows = np.lexsort([*([] if position is None else [position]), chain])
        if day_of_row is not None:
            firsts = rows[np.diff(chain[rows], prepend=-1) != 0]
            local_s[: fields.index("depart"), firsts] = np.nan
        row, column = np.nonzero(~np.isnan(local_s.T[rows]))
        at = column, rows[row]
        is_loose = ~np.array([each.has_own_date for each in readings])
        longest_s = np.array([(overnight_s or {}).get(name, LONGEST_GAP_S) for name in fields])
        added = np.zeros(local_s.shape)
        added[at] = days_to_add(local_s[at], is_loose[at], chain[at[1]], longest_s[column])
        if (overnight := added.any(axis=0) & self.table.ok).any():
            log.info(
                f"{self.table.where(int(np.argmax(overnight)))}: the times are taken to run past"
                f" midnight, as in {overnight.sum():,} of the rows."
            )
        return [
            self._moments(field, each._replace(clock_s=each.clock_s + more * DAY_S), days, is_dated)
            for field, each, more, days in zip(fields, readings, added, lent, strict=True)
        ]

    def open_windows(self, field: str, first: str, last: str) -> None:
        """Where a cell of `field` holds two times, move them to the fields `first` and `last`."""
        table = self.table
        if not table.has(field) or not (ends := window_ends(table.cells(field))):
            return
        rows = self._windows(field, as_flags(ends[0].is_valid()))
        if not rows.any():
            return
        for name in {first, last} - {field}:
            reason = f"{field} is a window, but the row also has {name}"
            table.reject(rows & table.filled(name), reason, field, "Give one or the other.")
        rows &= table.ok
        table.clear(field, rows)
        for name, texts in zip((first, last), ends, strict=True):
            table.put(name, rows, texts, field)
        self._parts.clear()

    def has_date(self, field: str) -> Flags:
        return self._read(field, None).has_date

    def typed_clock_s(self, field: str) -> Floats:
        """The time of day as it is written, which may pass 24:00; NaN for a bare number."""
        return self._split(field).clock_s

    def _windows(self, field: str, is_like_one: Flags) -> Flags:
        """2026-03-10 08:00-09:00 is also a time with an offset. Its column shows which."""
        parts = split_times(self.table.cells(field))
        has_date = as_flags(parts.date.is_valid())
        has_offset = has_date & ~np.isnan(parts.clock_s + parts.offset_s)
        sure, unsure = is_like_one & ~has_offset, is_like_one & has_offset & parts.may_be_window
        if sure.any() or not unsure.any():
            return sure | unsure
        if self.options.ignore_offsets or (has_offset & ~unsure).any():
            return sure
        wall = day_numbers(parts.date, self._order(field)[0]) * DAY_S + parts.clock_s
        is_own = local_seconds(np.where(unsure, wall - parts.offset_s, np.nan), self.zone) == wall
        return sure if is_own[unsure].all() else unsure

    def _local_days(self, reading: _Reading) -> Floats:
        """The dates as typed; of Unix time, the local ones."""
        days = reading.day.copy()
        if reading.is_unix.any():
            moments_s = (days * DAY_S + reading.clock_s)[reading.is_unix]
            days[reading.is_unix] = local_seconds(moments_s, self.zone) // DAY_S
        return days

    def _local_s(self, reading: _Reading, lent_days: Floats) -> Floats:
        """On the zone's clocks, to compare a row's times by. With no date at all, on day 0."""
        days = np.nan_to_num(np.where(reading.has_date, reading.day, lent_days))
        wall: Floats = days * DAY_S + reading.clock_s
        shifted = ~np.isnan(wall + reading.offset_s)
        shifted &= reading.is_unix | (not self.options.ignore_offsets)
        wall[shifted] = local_seconds((wall - reading.offset_s)[shifted], self.zone)
        return wall

    def _read(self, field: str, unit: str | None) -> _Reading:
        table = self.table
        parts = self._split(field)
        day = day_numbers(parts.date, *self._order(field))
        clock, offset = parts.clock_s.copy(), parts.offset_s.copy()
        has_date = as_flags(parts.date.is_valid())
        is_bare = matching(table.cells(field), BARE_NUMBER) & np.isnan(clock) & table.ok
        if is_bare.any():
            alike = list({field, *table.times} - {"booked_at"})
            bare = bare_times(table, field, is_bare, self.options.time_unit or unit, alike)
            day[is_bare], clock[is_bare], offset[is_bare] = (each[is_bare] for each in bare)
            has_date |= ~np.isnan(day)
        is_unix, has_own_date = is_bare & (offset == 0), has_date.copy()
        if (stated_s := header_zone(table.headers.get(field, "")).offset_s) is not None:
            offset[np.isnan(offset) & ~as_flags(parts.zone.is_valid())] = stated_s
        for column in self._date_fields(field):
            here = ~has_date & table.filled(column)
            day[here] = day_numbers(date_texts(table, column), *self._order(field))[here]
            table.reject(
                here & np.isnan(day) & ~np.isnan(clock),
                f"{column} is not a date",
                column,
                f"Write dates like 2026-03-10, or do without the column: --column {column}=",
            )
            has_date |= here
            has_own_date |= here & (column == f"{field}_date")
        return _Reading(day, clock, offset, has_date, is_unix, has_own_date)

    def _moments(
        self, field: str, reading: _Reading, stand_in_days: Floats | None, is_dated: bool = False
    ) -> Floats:
        table = self.table
        day, clock, offset, has_date, is_unix, _ = reading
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
        if (unread := table.filled(field) & np.isnan(clock) & table.ok).any():
            self._say_why_unread(field, unread)
        self._warn_of_midnights(field, clock[has_date & table.ok & ~np.isnan(clock)])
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
        is_local = np.isnan(offset) | (self.options.ignore_offsets & ~is_unix)
        local = np.where(is_local, wall, np.nan)
        own = local_offsets(table, field, local, self._zones(field), self.zone, self.options)
        return wall - np.where(is_local, own, offset)

    def _say_why_unread(self, field: str, rows: Flags) -> None:
        texts = pc.if_else(rows, self.table.cells(field), None)
        days = np.fmax(day_numbers(texts, "dmy"), day_numbers(texts, "mdy"))
        self.table.reject(
            ~np.isnan(days) & ~matching(texts, "^[0-9]{5}$"),
            f"{field} is a date with no time of day",
            field,
            date_alone_remedy(self.table, field),
        )
        if ends := window_ends(texts):
            self._reject_windows(field, as_flags(ends[0].is_valid()))

    def _warn_of_midnights(self, field: str, clocks_s: Floats) -> None:
        if len(clocks_s) > 1 and not clocks_s.any() and field not in ("from", "until"):
            log.warning(
                f"{self.table.file}: every {field} is at midnight, so the column may hold dates"
                f" with no time of day. {date_alone_remedy(self.table, field)}"
            )

    def _zones(self, field: str) -> Cells:
        """Each time's abbreviation, which may stand in its header."""
        header, zones = self.table.headers.get(field, ""), self._split(field).zone
        stated = header_zone(header)
        if stated.name not in (None, self.zone.key) and not self.options.ignore_offsets:
            raise RidedbError(
                f"{self.table.file}: the column '{header}' is not in the zone {self.zone.key}.",
                f"Add --timezone {stated.name}, or --ignore-offsets to read it as local.",
            )
        return pc.coalesce(zones, pa.scalar(stated.abbreviation, zones.type))

    def _reject_windows(self, field: str, rows: Flags) -> None:
        self.table.reject(
            rows,
            f"{field} looks like a window, not one time",
            field,
            "Give one time. If the end is an offset from UTC, write 2026-03-10T08:00-09:00.",
        )

    def _split(self, field: str) -> Parts:
        if field not in self._parts:
            self._parts[field] = split_times(with_halves(self.table, field))
        return self._parts[field]

    def _date_fields(self, field: str) -> list[str]:
        names = dict.fromkeys([f"{field}_date", "date", "depart_date", "arrive_date"])
        return [name for name in names if self.table.has(name)]

    def _order(self, field: str) -> tuple[str, set[str]]:
        """The order of day and month, and the dates in which a spreadsheet has swapped them."""
        names = tuple(sorted({field, *self._alike}))
        if names not in self._orders:
            texts = [self._split(name).date for name in names]
            texts += [date_texts(self.table, name) for name in self._date_fields(field)]
            stated = self.options.date_order
            order = stated or date_order(self.table, texts)
            self._orders[names] = order, swapped_dates(self.table, texts, order, bool(stated))
        return self._orders[names]

    @cached_property
    def _default_day(self) -> date:
        if self.options.date:
            return self.options.date
        today = datetime.now(self.zone).date()
        log.info(f"Times without a date are put on today, {today}. --date names another day.")
        return today


def _first_known(choices: list[Floats]) -> Floats:
    found = choices[0]
    for each in choices[1:]:
        found = np.where(np.isnan(found), each, found)
    return found


def _shared_within(days: Floats, group: Ints) -> Floats:
    """Where a row has none, the day of its group's nearest earlier row, or else later."""
    days, order = days.copy(), np.argsort(group, kind="stable")
    for rows in (order, order[::-1]):
        known = np.where(np.isnan(days[rows]), 0, np.arange(len(rows)))
        lender = rows[np.maximum.accumulate(known)]
        days[rows] = np.where(group[lender] == group[rows], days[lender], np.nan)
    return days
