"""From the filled cells of a sheet, in any format, to a grid."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from ridedb.load.table import limits
from ridedb.load.table.grid import HEAD_ROWS, Body, Grid, cells
from ridedb.load.table.sources import Source

Row: TypeAlias = tuple[int, dict[int, str]]  # its number from 1, and its texts by column from 0

_CELL_BYTES = 32  # beside its text


class Merge(NamedTuple):
    """Numbered as in a Row, with both ends included."""

    top: int
    bottom: int
    left: int
    right: int


class Sheet(NamedTuple):
    name: str
    rows: Callable[[], Iterator[Row]]  # those that are not blank, from the top
    merges: list[Merge]  # whole once all rows have been read


class Tally:
    """Holds a sheet to the limits. A shared or repeated text counts each time that it is used."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._cells = self._size = 0

    def add(self, count: int, characters: int) -> None:
        name, packed_size = self._source.name, self._source.packed_size
        self._cells += count
        self._size += characters + count * _CELL_BYTES
        if self._cells > limits.SHEET_CELLS:
            raise limits.exceeded(name, f"a sheet has more than {limits.SHEET_CELLS:,} cells")
        limits.check_unpacked(name, self._size, packed_size)


def sheet_grid(source: Source, sheet: Sheet) -> Grid:
    first_rows = list(islice(sheet.rows(), HEAD_ROWS))
    # The header is looked for in what is used of a cell.
    head = [
        [texts.get(column, "")[: limits.TEXT_BYTES] for column in range(max(texts) + 1)]
        for _, texts in first_rows
    ]

    def body(first_row: int, wanted: Sequence[int]) -> Body:
        headed = {*wanted, *first_rows[first_row - 1][1]}
        tally = Tally(source)
        lines: list[int] = []
        is_lone: list[bool] = []
        columns: dict[int, list[str]] = {column: [] for column in wanted}
        for number, texts in islice(sheet.rows(), first_row, None):
            tally.add(len(texts), sum(map(len, texts.values())))
            if not headed.isdisjoint(texts):
                lines.append(number)
                is_lone.append(len(texts) == 1)
                for column, found in columns.items():
                    found.append(texts.get(column, ""))
        for merge in set(sheet.merges):
            _spread(merge, lines, is_lone, columns, tally)
        taken = [cells(columns[column]) for column in wanted]
        return Body(taken, np.array(lines, np.int64), has_error_cells=True)

    return Grid(source.name, head, body, part=sheet.name)


def _spread(
    merge: Merge, lines: list[int], is_lone: list[bool], columns: dict[int, list[str]], tally: Tally
) -> None:
    """Give each cell of a merged range its value, unless it is a heading across an empty row."""
    first, end = bisect_left(lines, merge.top), bisect_right(lines, merge.bottom)
    if merge.left not in columns or first >= end or lines[first] != merge.top:
        return
    text = columns[merge.left][first]
    right = merge.left if is_lone[first] else merge.right
    for column, found in columns.items():
        if merge.left <= column <= right:
            tally.add(0, (end - first) * (len(text) + 1))
            found[first:end] = [text] * (end - first)
