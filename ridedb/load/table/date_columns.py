"""Whole columns of dates, and the order of day, month and year that they show."""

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


def date_texts(table: Table, field: str) -> Cells:
    """A column of dates, less the midnight that spreadsheets add to them."""
    return pc.replace_substring_regex(table.cells(field), _MIDNIGHT, "")


def date_order(table: Table, columns: list[Cells]) -> str:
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


def day_numbers(texts: Cells, order: str) -> Floats:
    coded = texts.dictionary_encode()
    found = [dates.readings(text).get(order) for text in coded.dictionary.to_pylist()]
    numbers = [(day - EPOCH.date()).days if day else np.nan for day in found]
    row: Ints = coded.indices.fill_null(len(found)).to_numpy()
    return np.array([*numbers, np.nan], np.float64)[row]
