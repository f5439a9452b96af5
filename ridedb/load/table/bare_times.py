"""Times that are bare numbers: 510, 17.45, 2026031008, 46091.35 or 1773126300."""

import time
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Floats
from ridedb.load.table import dates
from ridedb.load.table.clock_texts import DAY_S, LATEST_CLOCK_S
from ridedb.load.table.date_columns import day_numbers
from ridedb.load.table.grid import Cells, joined
from ridedb.load.table.numbers import matching, parse_numbers
from ridedb.load.table.offsets import EPOCH
from ridedb.load.table.table import Table
from ridedb.messages.errors import RidedbError

BARE_NUMBER = r"^[0-9]+([.,][0-9]+)?$"

_EXCEL_EPOCH_DAYS = (dates.EXCEL_EPOCH - EPOCH.date()).days
_UNIX_RANGE_S = (3e8, 7e9)
_PLANNED_AHEAD_S = 5 * 365 * DAY_S
_EXCEL_RANGE_DAYS = (25_569, 73_050)  # 1970 to 2099
_DOTTED = r"^[0-2]?[0-9][.,][0-5][0-9]$"
# Of decimal hours, four in ten would have a fraction of .60 or more.
_TELLING_MINUTES = 12
# As Unix time these would lie in the years 2032 to 2036, or before 1977.
_STAMP = r"^(19[7-9][0-9]|20[0-9]{2})[0-9]{6}([0-9]{2})?([.,]0+)?$"
_DATE_ALONE = r"^(19[7-9][0-9]|20[0-9]{2})[01][0-9][0-3][0-9]$"


def bare_times(
    table: Table, field: str, is_bare: Flags, unit: str | None, alike: Sequence[str]
) -> tuple[Floats, Floats, Floats]:
    """The day, clock and offset of each. The fields `alike` write their times the same way."""
    texts = table.cells(field)
    values = parse_numbers(pc.replace_substring(texts, ",", "."), "point")
    nothing = np.full(len(values), np.nan)
    if unit in (None, "hhmm"):
        day, clock = _stamps(texts, values)
        if 2 * (~np.isnan(day + clock))[is_bare].sum() > is_bare.sum():
            return day, clock, nothing
    seconds = np.where(values > _UNIX_RANGE_S[1], values / 1000, values)
    is_unix = (seconds > _UNIX_RANGE_S[0]) & (seconds < _UNIX_RANGE_S[1])
    # 2603100805 is more likely 10 March 2026 than a moment in 2052.
    is_near = is_unix & (seconds < time.time() + _PLANNED_AHEAD_S)
    if unit == "unix" or (not unit and is_unix[is_bare].all() and is_near[is_bare].any()):
        seconds[~is_unix] = np.nan
        return seconds // DAY_S, seconds % DAY_S, np.zeros(len(values))
    if unit == "excel":
        values[values > 100_000] = np.nan
        day = np.where(values < 7, np.nan, values // 1 + _EXCEL_EPOCH_DAYS)
        return day, np.round(np.where(values < 7, values, values % 1) * DAY_S), nothing
    all_texts = joined([table.cells(name) for name in alike])
    if not unit and _are_dotted_clocks(all_texts):
        unit = "hhmm"
    if not unit:
        if 2 * is_bare.sum() < table.filled(field).sum():
            return nothing, nothing, nothing
        raise _needs_unit(table, field, is_bare, values[is_bare])
    if unit == "hhmm":
        # A spreadsheet saves 8.30 as 8.3, and 9.00 as 9.
        if matching(all_texts, r"^[0-9]{1,2}[.,]([0-9]{2}|[1-9])$").any():
            values = np.where(values < 100, np.round(values * 100, 6), values)
        is_clock = (values % 100 < 60) & (values % 1 == 0)
        clock = np.where(is_clock, values // 100 * 3600 + values % 100 * 60, np.nan)
    else:
        clock = values * {"seconds": 1, "minutes": 60, "hours": 3600}[unit]
    return nothing, np.where(clock > LATEST_CLOCK_S, np.nan, clock), nothing


def _stamps(texts: Cells, values: Floats) -> tuple[Floats, Floats]:
    """The day and clock of 2026031008 and 202603100805."""
    stamps = pc.if_else(matching(texts, _STAMP), texts, pa.scalar(None, texts.type))
    hour, minute = np.divmod(np.where(values < 1e10, values * 100, values) % 10_000, 100)
    day = day_numbers(pc.utf8_slice_codeunits(stamps, 0, 8), "ymd")
    is_stamp = (hour <= 24) & (minute < 60) & ~np.isnan(day)
    return day, np.where(is_stamp, hour * 3600 + minute * 60, np.nan)


def _are_dotted_clocks(texts: Cells) -> bool:
    """Whether something shows that 17.45 is a quarter to six, and not 17.45 hours."""
    bare = texts.filter(matching(texts, BARE_NUMBER)).unique()
    if not matching(bare, _DOTTED).all():
        return False
    minutes = pc.utf8_slice_codeunits(bare, -2).unique().to_pylist()
    return (
        minutes == ["00"]
        or len(minutes) >= _TELLING_MINUTES
        or bool(matching(bare, "^0[0-9]").any() or matching(texts, "^[0-9]+:[0-9]{2}$").any())
    )


def _needs_unit(table: Table, field: str, is_bare: Flags, values: Floats) -> RidedbError:
    problem = "is a bare number, which could be several times"
    remedy = "Say what it counts with --time-unit minutes, seconds, hours, hhmm, excel or unix."
    first, last = _EXCEL_RANGE_DAYS
    if matching(table.cells(field), _DATE_ALONE)[is_bare].all():
        problem, remedy = "is a date with no time of day", date_alone_remedy(table, field)
    elif ((values > first) & (values < last)).all():
        moment = EPOCH + timedelta(seconds=round((values[0] + _EXCEL_EPOCH_DAYS) * DAY_S))
        remedy += f" If it is Excel's number for {moment:%Y-%m-%d %H:%M}, add --time-unit excel."
    elif (values < 1).all():
        remedy += " If it is Excel's fraction of a day, add --time-unit excel."
    elif (values < 48).all() and (values % 1).any():
        remedy = "Add --time-unit hhmm if 17.45 is 17:45, or --time-unit hours if 17.75 is."
    elif (values > _UNIX_RANGE_S[0]).all():
        remedy = "If it is Unix time, add --time-unit unix. Else write it like 2026-03-10 08:05."
    return table.error(is_bare, field, problem, remedy)


def date_alone_remedy(table: Table, field: str) -> str:
    return (
        "Write it like 2026-03-10 08:05. If the time is in a column of its own, add"
        f" --column 'date={table.headers[field]}' --column {field}=NAME."
    )
