"""Whole columns of dates, and the order of day, month and year that they show."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Set
from datetime import date

import numpy as np
import pyarrow.compute as pc

from ridedb.formats.arrays import Floats, Ints
from ridedb.load.table import dates
from ridedb.load.table.grid import Cells, as_flags
from ridedb.load.table.offsets import EPOCH
from ridedb.load.table.table import Table
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_MIDNIGHT = r"(?i)[ T](0?0:00(:00(\.0+)?)?|12:00(:00)?\s?AM)( ?(Z|UTC|[+-][0-9:]+))?$"
_CHOOSE = "Choose with --date-order dmy or --date-order mdy."
_OTHER_ORDER = {"dmy": "mdy", "mdy": "dmy"}
_FIRST_WORDS = {"dmy": "day", "mdy": "month"}
_CONVERTED = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{5}")
_FEW_ROWS = 0.1
_WEEK_DAYS, _MONTH_DAYS = 7, 31


def date_texts(table: Table, field: str) -> Cells:
    """A column of dates, less the midnight that spreadsheets add to them."""
    return pc.replace_substring_regex(table.cells(field), _MIDNIGHT, "")


def date_order(table: Table, columns: list[Cells]) -> str:
    texts = [text for column in columns for text in column.unique().drop_null().to_pylist()]
    orders = dates.likely_orders(texts)
    for text in texts if len(orders) > 1 else []:
        if dates.is_open(found := dates.readings(text), orders):
            meanings = " or ".join(f"{found[o]:%d %B %Y}" for o in orders if o in found)
            problem = (
                f"could be {meanings}, and the other dates do not show whether the day or the month"
                " comes first"
                if found.keys() >= set(orders)
                else f"is {meanings}, but as many dates have day and month the other way round"
            )
            raise RidedbError(f"{_where(table, columns, text)}: '{text}' {problem}.", _CHOOSE)
    if len(orders) == 1:
        _refuse_slips(table, columns, orders[0])
    if texts and all(dates.may_start_with_year(text, orders[0]) for text in texts):
        day = dates.readings(texts[0])[orders[0]]
        log.warning(
            f"{table.file}: '{texts[0]}' is read as {day:%d %B %Y}. If the year comes first, add"
            " --date-order ymd."
        )
    return orders[0]


def _where(table: Table, columns: list[Cells], text: str) -> str:
    rows = np.any([as_flags(pc.equal(column, text)) for column in columns], axis=0)
    return table.where(int(np.argmax(rows)))


def _refuse_slips(table: Table, columns: list[Cells], order: str) -> None:
    """Where the order rests on a date or two that may be mistyped, the others must bear it out."""
    other = _OTHER_ORDER[order]
    counts: Counter[str] = Counter()
    for column in columns:
        counted = column.drop_null().value_counts().to_pylist()
        counts.update({each["values"]: each["counts"] for each in counted})
    found = {text: each for text in counts if order in (each := dates.readings(text))}
    telling = [text for text, each in found.items() if other not in each]
    open_texts = [
        text for text, each in found.items() if each.get(other, each[order]) != each[order]
    ]
    if not telling or not open_texts or (order == "dmy" and "." in open_texts[0]):
        return
    is_rare = sum(map(counts.__getitem__, telling)) <= _FEW_ROWS * sum(
        map(counts.__getitem__, found)
    )
    if len(telling) > 2 and not is_rare:
        return
    ours, theirs = ([found[text][way] for text in open_texts] for way in (order, other))
    is_scattered = max(ours) - min(ours) > 2 * (max(theirs) - min(theirs))
    is_far = _days_apart((found[text][order] for text in telling), ours, min) > _WEEK_DAYS
    if is_scattered or (is_rare and is_far):
        raise RidedbError(
            f"{_where(table, columns, telling[0])}: '{telling[0]}' would put the"
            f" {_FIRST_WORDS[order]} first in all dates, so that '{open_texts[0]}' is"
            f" {ours[0]:%d %B %Y}. It is unlike the others, and may be mistyped.",
            _CHOOSE,
        )


def _days_apart(days: Iterable[date], others: list[date], pick: Callable[..., int]) -> int:
    """The least or the greatest distance of those days from the stretch that the others span."""
    first, last = min(others), max(others)
    return pick(max((first - day).days, (day - last).days, 0) for day in days)


def swapped_dates(table: Table, columns: list[Cells], order: str, is_stated: bool) -> set[str]:
    """The dates that a spreadsheet converted with day and month the wrong way round.

    One that is set to the other order converts 12/03 wrongly, and leaves 13/03 as text.
    """
    texts = {text for column in columns for text in column.unique().drop_null().to_pylist()}
    found = {text: each for text in sorted(texts) if order in (each := dates.readings(text))}
    converted = {text: each[order] for text, each in found.items() if _CONVERTED.fullmatch(text)}
    left = [each for text, each in found.items() if text not in converted]
    if order not in _OTHER_ORDER or not left or any(_OTHER_ORDER[order] in each for each in left):
        return set()
    changing = {text: day for text, day in converted.items() if day.day != day.month}
    if not changing or any(day.day > 12 for day in changing.values()):
        return set()
    typed = [each[order] for each in left]
    as_they_are = _days_apart(changing.values(), typed, max)
    if as_they_are <= _MONTH_DAYS < _days_apart(map(_swapped, changing.values()), typed, max):
        return set()
    text, day = next(iter(changing.items()))
    cause = (
        f"{_where(table, columns, text)}: only some dates were converted by a spreadsheet, which"
        f" may have swapped their day and month: {day:%d %B %Y} may be {_swapped(day):%d %B %Y}."
    )
    if not is_stated:
        remedy = f"Add --date-order {order} to swap them back, or else write all dates one way."
        raise RidedbError(cause, remedy)
    log.warning(f"{cause} By --date-order, they are swapped back.")
    return set(changing)


def _swapped(day: date) -> date:
    return date(day.year, day.day, day.month)


def day_numbers(texts: Cells, order: str, swapped: Set[str] = frozenset()) -> Floats:
    coded = texts.dictionary_encode()
    found = [
        _swapped(day) if (day := dates.readings(text).get(order)) and text in swapped else day
        for text in coded.dictionary.to_pylist()
    ]
    numbers = [(day - EPOCH.date()).days if day else np.nan for day in found]
    row: Ints = coded.indices.fill_null(len(found)).to_numpy()
    return np.array([*numbers, np.nan], np.float64)[row]
