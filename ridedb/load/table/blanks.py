"""Which cells are empty. `NA`, `-` and `\\N` mostly are, but they can be ids too."""

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from ridedb.load.table.grid import Cells, cells
from ridedb.load.table.layout import Layout
from ridedb.messages.progress import log

_MARKS = (
    *("-", "--", "\u2013", "\u2014", "NA", "<NA>", "NaN", "nan", "NaT", "\\N", "#N/A", "#NV"),
    *(spell(word) for word in ("n/a", "n.a.", "null") for spell in (str.lower, str.upper)),
    *("N/a", "Null"),
)
_LABELS = ("id", "person", "trip", "offer", "place", "name")


def trimmed(texts: Cells) -> Cells:
    """Without stray spaces, or the ="..." with which exports keep Excel off an id's zeros."""
    texts = pc.utf8_trim(texts, " \t\r\n\u00a0\u202f\u200b\ufeff\u3000\x1a")
    if pc.any(pc.starts_with(texts, '="')).as_py():
        return pc.replace_substring_regex(texts, '^="([^"]*)"$', r"\1")
    return texts


def _marks_in(texts: Cells) -> list[str]:
    """The marks for nothing that a column has."""
    marks: list[str] = texts.filter(pc.is_in(texts, cells(_MARKS))).unique().to_pylist()
    return marks


def blanked(texts: Cells, marks: list[str]) -> Cells:
    """Null where a cell is empty or one of those marks."""
    return pc.if_else(pc.is_in(texts, cells(["", *marks])), pa.scalar(None, texts.type), texts)


def without_marks(texts: Cells) -> Cells:
    """For a column that holds no ids."""
    return blanked(texts, list(_MARKS))


def empty_marks(file: str, columns: Mapping[str, Cells], layout: Layout) -> dict[str, list[str]]:
    """For each field, the marks in its column that stand for nothing."""
    found = {field: _marks_in(texts) for field, texts in columns.items()}
    elsewhere = {mark for field in found.keys() - _LABELS for mark in found[field]}

    def is_meant(field: str, mark: str) -> bool:
        is_needed = field in layout.needs
        if field in layout.as_typed:
            return is_needed or mark == "NA"
        if field not in _LABELS or mark in elsewhere or (field == "place" and not is_needed):
            return False
        is_sign = mark in ("-", "\\N") and (is_needed or field == "id")
        if not (mark == "NA" or is_sign or (field == "id" and mark.isalpha())):
            return False
        may_repeat = is_needed and field != "id"
        if not may_repeat and pc.sum(pc.equal(columns[field], mark)).as_py() > 1:
            return False
        log.warning(f"{file}: the {field} '{mark}' is kept as typed. Clear its cell if it is none.")
        return True

    for field in (field for field, marks in found.items() if {"#N/A", "#NV"} & set(marks)):
        log.warning(f"{file}: {field} has #N/A, which a spreadsheet shows where a look-up fails.")
    return {field: [m for m in marks if not is_meant(field, m)] for field, marks in found.items()}
