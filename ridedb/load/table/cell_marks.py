"""Cells that do not hold their own value: ditto marks, errors, and ids that have lost digits."""

import re

import numpy as np
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags
from ridedb.load.table.grid import Cells, as_flags, cells

_DITTO_MARKS = ('"', "''", "\u3003", "\u201c", "\u201d", "\u201e", "\u2033", '-"-', "-\u201e-")
_DITTO_WORDS = ("ditto", "Ditto", "dito", "do.")
_ERROR = (
    r"^(#(NULL|DIV/0|VALUE|REF|NUM|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|ERROR|UNCALCULATED"
    r"|WERT|BEZUG|ZAHL|VALEUR|NOMBRE|WAARDE|VERW|GETAL|VALORE?|RIF|¡(VALOR|REF|DIV/0|NUM))!"
    r"|#(NAME|NOM|NAAM|NOME|¿NOMBRE)\?|#GETTING_DATA|Err:[0-9]{3}|#{4,})$"
)
_ID_FIELD = re.compile(
    r"(^|_)(id|person|household|trip|offer|place|other|node|zone|source|target)$"
)
# Excel writes numbers of 12 digits or more so, and keeps 15 digits at most.
_ROUNDED = r"^[0-9]([.,][0-9]+)?[Ee]\+(1[1-9]|[2-9][0-9])$"


def without_dittos(field: str, texts: Cells) -> tuple[Cells, Flags]:
    """Each ditto mark replaced by the cell above it, and where that was."""
    marks = _DITTO_MARKS + (() if _ID_FIELD.search(field) or field == "name" else _DITTO_WORDS)
    is_ditto = as_flags(pc.is_in(texts, cells(marks)))
    if not is_ditto.any():
        return texts, is_ditto
    above = np.maximum.accumulate(np.where(is_ditto, 0, np.arange(len(texts))))
    return texts.take(above), is_ditto


def error_cells(texts: Cells, has_error_cells: bool) -> Flags:
    """In text, #N/A is also how programs write nothing. In a workbook a look-up has failed."""
    if not (
        pc.any(pc.starts_with(texts, "#")).as_py() or pc.any(pc.starts_with(texts, "Err:")).as_py()
    ):
        return np.zeros(len(texts), np.bool_)
    pattern = f"{_ERROR}|^#(N/A|NV)$" if has_error_cells else _ERROR
    return as_flags(pc.match_substring_regex(texts, pattern))


def whole_ids(field: str, texts: Cells) -> tuple[Cells, Flags]:
    """Ids like 1.23456789012E+11 in full, and where that cannot be, as with 1.23457E+11."""
    is_lost = np.zeros(len(texts), np.bool_)
    if not _ID_FIELD.search(field) or not pc.any(pc.match_substring(texts, "+")).as_py():
        return texts, is_lost
    rows = np.flatnonzero(as_flags(pc.match_substring_regex(texts, _ROUNDED)))
    # Beside ids that have kept a 16th digit, one that ends in 0 has lost nothing.
    has_sixteen = pc.any(pc.match_substring_regex(texts, "^[0-9]{15}[1-9]$")).as_py()
    spelled = texts.to_pylist()
    for row in rows.tolist():
        digits, _, power = re.sub("[.,]", "", spelled[row].upper()).partition("E+")
        length = int(power) + 1
        if len(digits) == length or (has_sixteen and (len(digits), length) == (15, 16)):
            spelled[row] = digits.ljust(length, "0")
        else:
            is_lost[row] = True
    return cells(spelled), is_lost
