"""AM and PM in a column of their own."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ridedb.load.table.grid import Cells, as_flags
from ridedb.load.table.layout import HALF, Layout
from ridedb.load.table.numbers import matching
from ridedb.load.table.table import Table
from ridedb.load.table.time_headers import without_half

_HALF = r"(?i)^[ap]\.? ?(m\.?)?$"
_HOUR = r"(^|[\sT])(0?[1-9]|1[0-2])"
_ON_A_DIAL = rf"{_HOUR}([:.][0-9]{{2}}(:[0-9]{{2}})?|[0-9]{{2}})?$"
_AFTERNOON = r"(^|[\sT])(1[3-9]|2[0-3])[:.]?[0-9]{2}(:[0-9]{2})?$"
# A shift has its end in the other half of the day more often than not.
_NEVER_SHARING = ("start", "end", "from", "until", "booked_at")


def half_columns(
    header: Sequence[str], rows: Sequence[Sequence[str]], layout: Layout, taken: dict[str, int]
) -> dict[str, int]:
    """By field, the free columns that are called AM/PM or hold nothing else in these first rows.

    One belongs to the time that its header names, or else to the nearest time on its left.
    """
    times = {at: field for field, at in taken.items() if field in layout.times}
    found: dict[str, int] = {}
    for at, name in enumerate(header if times else ()):
        rest = without_half(name)
        if at in taken.values() or (rest is None and not _holds_halves(rows, at)):
            continue
        named = [field for _, field, _ in layout.fits([rest or ""]) if field in times.values()]
        left = [column for column in times if column < at]
        # Another word in the header may name a time that is not read.
        if named or at - 1 in times or not re.search(r"[^\W\d_]", rest or ""):
            field = named[0] if named else times[max(left, default=min(times))]
            found.setdefault(field + HALF, at)
    return {field: at for field, at in found.items() if field not in taken}


def _holds_halves(rows: Sequence[Sequence[str]], at: int) -> bool:
    texts = {row[at].lower().replace(".", "").strip() for row in rows if at < len(row)} - {""}
    return bool(texts) and texts <= {"am", "pm"}


def with_halves(table: Table, field: str) -> Cells:
    """A field's times, each followed by its AM or PM. A lone such column serves the whole row."""
    texts, column = table.cells(field), field + HALF
    columns = [name for name in table.headers if name.endswith(HALF)]
    if not table.has(column) and len(columns) == 1 and field not in _NEVER_SHARING:
        column = columns[0]
    if not table.has(field, column):
        return texts
    halves = table.cells(column)
    is_half, on_dial = matching(halves, _HALF), matching(texts, _ON_A_DIAL)
    is_afternoon = matching(texts, _AFTERNOON)
    if not is_afternoon.any():
        remedy = f"Fill it in, or do without the column: --column {column}="
        table.reject(on_dial & ~is_half, f"{field} has neither AM nor PM", field, remedy)
    if column == field + HALF:
        is_morning = is_half & matching(halves, "^[aA]")
        table.reject(is_afternoon & is_morning, f"{field} is after noon, but marked AM", field)
    clocks = pc.replace_substring_regex(texts, rf"{_HOUR}\.?([0-9]{{2}})$", r"\1\2:\3")
    letters = pc.utf8_slice_codeunits(halves, 0, 1)
    spelled = pc.binary_join_element_wise(
        clocks, letters, pa.scalar("m", texts.type), pa.scalar("", texts.type)
    )
    return pc.if_else(on_dial & is_half & as_flags(texts.is_valid()), spelled, texts)
