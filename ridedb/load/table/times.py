"""Times as people write them, to seconds since 1970 in UTC."""

from datetime import date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from ridedb.arrays import Flags, Floats, Ints
from ridedb.errors import RidedbError
from ridedb.load.options import TimeOptions
from ridedb.load.table import dates
from ridedb.load.table.clock_texts import LATEST_CLOCK_S, Parts, split_times
from ridedb.load.table.grid import Cells, as_flags
from ridedb.load.table.numbers import matching, parse_numbers
from ridedb.load.table.table import Table
from ridedb.progress import log

DAY_S = 86_400

_EPOCH = datetime(1970, 1, 1)
_EXCEL_EPOCH_DAYS = (dates.EXCEL_EPOCH - _EPOCH.date()).days
_UNIX_RANGE_S = (3e8, 7e9)
_EXCEL_RANGE_DAYS = (25_569, 73_050)  # 1970 to 2099
_MIDNIGHT = r"(?i)[ T](0?0:00(:00(\.0+)?)?|12:00(:00)?\s?AM)( ?(Z|UTC|[+-][0-9:]+))?$"
_GERMAN_ZONES = {"mez": "cet", "mesz": "cest"}
_BARE_NUMBER = r"^[0-9]+([.,][0-9]+)?$"
# Clocks change on a quarter of an hour, so one look-up serves all times within one.
_QUARTER_S = 900


def seconds_of_day(table: Table, field: str) -> Floats:
    """Seconds after midnight, for a column of clock times that may pass 24:00."""
    parts = split_times(table.cells(field))
    values = np.where(as_flags(parts.date.is_valid()) | parts.may_be_window, np.nan, parts.clock_s)
    table.reject(table.filled(field) & np.isnan(values), f"{field} is not a time of day", field)
    return values


def local_seconds(moments_s: Floats, zone: ZoneInfo) -> Floats:
    """What the zone's clocks show at those moments, counted from their own 1970."""
    quarters, row = np.unique(np.nan_to_num(moments_s) // _QUARTER_S, return_inverse=True)
    spans = [datetime.fromtimestamp(q * _QUARTER_S, zone).utcoffset() for q in quarters.tolist()]
    offsets_s: Floats = np.array([span.total_seconds() if span else 0.0 for span in spans])[row]
    return moments_s + offsets_s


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

    def times(
        self, field: str, unit: str | None = None, stand_in_days: Floats | None = None
    ) -> Floats:
        """Seconds since 1970, NaN where empty. `unit` is what a layout knows of bare numbers.

        A row that needs no date has a day since 1970 in `stand_in_days`, and the others NaN.
        """
        return self._moments(field, self._read(field, unit), stand_in_days)

    def in_turn(
        self, first: str, second: str, unit: str | None = None, day_of_row: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Like `times`, for a row's two times. One without a date takes that of the other.

        Failing that it takes one from the rows that share its number in `day_of_row`.
        """
        one, other = self._read(first, unit), self._read(second, unit)
        own, others = self._local_days(one), self._local_days(other)
        lent = np.where(np.isnan(others), own, others)
        is_dated = bool((~np.isnan(lent) & self.table.ok).any())
        if is_dated and day_of_row is not None:
            lent = _shared_within(lent, day_of_row)
        return (
            self._moments(first, one, lent, is_dated),
            self._moments(second, other, lent, is_dated),
        )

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
        day = _day_numbers(parts.date, self._order(field))
        clock, offset = parts.clock_s.copy(), parts.offset_s.copy()
        has_date = as_flags(parts.date.is_valid())
        is_bare = matching(table.cells(field), _BARE_NUMBER) & np.isnan(clock) & table.ok
        if is_bare.any():
            bare = self._bare(field, is_bare, self.options.time_unit or unit)
            day[is_bare], clock[is_bare], offset[is_bare] = (each[is_bare] for each in bare)
            has_date |= ~np.isnan(day)
        for column in self._date_fields(field):
            here = ~has_date & table.filled(column)
            day[here] = _day_numbers(_date_texts(table, column), self._order(field))[here]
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
                day[undated] = (self._default_day - _EPOCH.date()).days
        wall = day * DAY_S + clock
        table.reject(
            table.filled(field) & np.isnan(wall),
            f"{field} is not a time",
            field,
            "Write times like 2026-03-10 08:05 or 8:05.",
        )
        if (unsure := parts.may_be_window & table.ok).any() and not self.options.ignore_offsets:
            # Beside a date, the zone's own offset is taken for one.
            local_s = local_seconds(np.where(unsure, wall - offset, np.nan), self.zone)
            self._reject_windows(field, unsure & (local_s != wall))
        is_local = np.isnan(offset) | (self.options.ignore_offsets & ~is_bare)
        return wall - np.where(is_local, self._local_offsets(field, wall, is_local), offset)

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
        names = tuple(sorted({field, "depart", "arrive"}))
        if names not in self._orders:
            texts = [self._split(name).date for name in names]
            texts += [_date_texts(self.table, name) for name in self._date_fields(field)]
            self._orders[names] = _date_order(self.table, texts)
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
            moment = _EPOCH + timedelta(seconds=round((values[0] + _EXCEL_EPOCH_DAYS) * DAY_S))
            remedy += (
                f" If it is Excel's number for {moment:%Y-%m-%d %H:%M}, add --time-unit excel."
            )
        elif (values < 1).all():
            remedy += " If it is Excel's fraction of a day, add --time-unit excel."
        problem = "is a bare number, which could be several times"
        return self.table.error(is_bare, field, problem, remedy)

    def _local_offsets(self, field: str, wall: Floats, is_local: Flags) -> Floats:
        known = is_local & ~np.isnan(wall)
        moments, row = _quarters(wall[known])
        before, after = np.full((2, len(wall)), np.nan)
        for fold, offsets in enumerate((before, after)):
            spans = [self.zone.utcoffset(moment.replace(fold=fold)) for moment in moments]
            offsets[known] = np.array([span.total_seconds() if span else 0 for span in spans])[row]
        self.table.reject(
            before < after,
            f"{field} falls in the hour that the clocks skip",
            field,
            f"Correct it, or give --timezone if the file's is not {self.zone}.",
        )
        if not self.options.ignore_offsets:
            is_first, is_second = self._named_folds(field, wall, known)
            before[is_second], after[is_first] = after[is_second], before[is_first]
        if (twice := (before > after) & self.table.ok).any() and not self.options.repeated_hour:
            raise self.table.error(
                twice,
                field,
                f"occurs twice in {self.zone}, as the clocks go back",
                "Choose with --repeated-hour first or --repeated-hour second.",
            )
        return np.asarray(after if self.options.repeated_hour == "second" else before)

    def _named_folds(self, field: str, wall: Floats, known: Flags) -> Flags:
        """Whether each row's abbreviation fits the first, and the second, of its possible moments.

        CST and IST differ from country to country, so only the zone's own are read.
        """
        zones = self._split(field).zone
        named = known & as_flags(zones.is_valid())
        typed = [_GERMAN_ZONES.get(name, name) for name in zones.filter(named).to_pylist()]
        moments, row = _quarters(wall[named])
        fits = np.zeros((2, len(wall)), np.bool_)
        for fold in (0, 1):
            names = [str(self.zone.tzname(each.replace(fold=fold))).lower() for each in moments]
            fits[fold, named] = np.array(names, object)[row] == np.array(typed, object)
        self.table.reject(
            named & ~fits.any(axis=0),
            f"{field} has an abbreviation that {self.zone} does not use at that time",
            field,
            "Name the file's zone, like --timezone America/New_York, or add --ignore-offsets to"
            " pass over the abbreviation.",
        )
        return fits


def _shared_within(days: Floats, group: Ints) -> Floats:
    """Where a row has none, the day of its group's nearest earlier row, or else later."""
    days, order = days.copy(), np.argsort(group, kind="stable")
    for rows in (order, order[::-1]):
        known = np.where(np.isnan(days[rows]), 0, np.arange(len(rows)))
        lender = rows[np.maximum.accumulate(known)]
        days[rows] = np.where(group[lender] == group[rows], days[lender], np.nan)
    return days


def _quarters(wall: Floats) -> tuple[list[datetime], Ints]:
    """The quarters of an hour that the times fall in, and which of them each is in."""
    quarters, row = np.unique(wall // _QUARTER_S, return_inverse=True)
    return [_EPOCH + timedelta(seconds=each * _QUARTER_S) for each in quarters.tolist()], row


def _date_texts(table: Table, field: str) -> Cells:
    """A column of dates, less the midnight that spreadsheets add to them."""
    return pc.replace_substring_regex(table.cells(field), _MIDNIGHT, "")


def _date_order(table: Table, columns: list[Cells]) -> str:
    texts = [text for column in columns for text in column.unique().drop_null().to_pylist()]
    orders = dates.likely_orders(texts)
    for text in texts if len(orders) > 1 else []:
        if dates.is_open(found := dates.readings(text), orders):
            rows = np.any([as_flags(pc.equal(column, text)) for column in columns], axis=0)
            meanings = " or ".join(f"{found[o]:%d %B %Y}" for o in orders if o in found)
            problem = (
                f"could be {meanings}, and the other dates do not show whether the day or the month"
                " comes first"
                if found.keys() >= set(orders)
                else f"is {meanings}, but as many dates have day and month the other way round"
            )
            raise RidedbError(
                f"{table.where(int(np.argmax(rows)))}: '{text}' {problem}.",
                "Choose with --date-order dmy or --date-order mdy.",
            )
    if texts and all(dates.may_start_with_year(text, orders[0]) for text in texts):
        day = dates.readings(texts[0])[orders[0]]
        log.warning(
            f"{table.file}: '{texts[0]}' is read as {day:%d %B %Y}. If the year comes first, add"
            " --date-order ymd."
        )
    return orders[0]


def _day_numbers(texts: Cells, order: str) -> Floats:
    coded = texts.dictionary_encode()
    found = [dates.readings(text).get(order) for text in coded.dictionary.to_pylist()]
    numbers = [(day - _EPOCH.date()).days if day else np.nan for day in found]
    row: Ints = coded.indices.fill_null(len(found)).to_numpy()
    return np.array([*numbers, np.nan], np.float64)[row]
