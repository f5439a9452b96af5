"""Telling a totals row from a row whose id or name happens to be SUM or Total."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags
from ridedb.load.table.grid import Cells, as_flags
from ridedb.load.table.numbers import parse_numbers, shown_decimal

_FOOT_ROWS = 8  # notes may follow the totals
_LABEL = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|gesamt(summe|ergebnis)?)( g[eé]n[eé]ral)?"
    r"[\s:]*(\(.*\))?",
    re.IGNORECASE,
)


def totals_rows(columns: Mapping[str, Cells], count: int, needs: Sequence[str]) -> Flags:
    found = np.zeros(count, np.bool_)
    for row in range(max(0, count - _FOOT_ROWS), count):
        values = {field: texts[row].as_py() for field, texts in columns.items()}
        labels = [field for field, text in values.items() if text and _LABEL.fullmatch(text)]
        if not labels:
            continue
        # Total also sells fuel, and Sum is a surname.
        is_named = any(
            field.endswith(("name", "headsign"))
            or as_flags(pc.equal(columns[field], values[field])).sum() > 1
            for field in labels
        )
        may_be_id = all(values[field].isalpha() for field in labels)
        others = [field for field in columns if field not in labels]
        only_adds_up = bool(others) and all(
            _adds_up(columns[field][: row + 1]) for field in others if values[field]
        )
        is_whole = all(values.get(field, "from its shape") for field in needs)
        found[row] = not is_whole or (not is_named and (only_adds_up or not may_be_id))
    return found


def _adds_up(texts: Cells) -> bool:
    """Whether the last cell is the sum of the numbers above it, or counts the texts there."""
    numbers = parse_numbers(texts, shown_decimal([texts]) or "point")
    above = numbers[:-1][~np.isnan(numbers[:-1])]
    if not len(above):
        return bool(numbers[-1] == len(texts) - 1 - texts.null_count)
    return len(above) > 1 and bool(np.isclose(numbers[-1], above.sum(), rtol=1e-3))
