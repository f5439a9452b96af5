"""A file's rows: their cells by field, which of them were set aside and why, and where they lie."""

from collections.abc import Set
from copy import copy
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Ints
from ridedb.load.table import blanks, cell_marks, limits
from ridedb.load.table.grid import Body, Cells, as_flags
from ridedb.load.table.layout import Layout
from ridedb.load.table.totals import totals_rows
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log


class Fault(NamedTuple):
    """Why rows were set aside. The reason is the same for all of them, so that they add up."""

    reason: str
    field: str | None
    remedy: str
    is_consequence: bool


class Rows:
    def __init__(
        self,
        file: str,
        headers: dict[str, str],
        body: Body,
        layout: Layout,
        strict: bool,
        chosen: Set[str],
    ) -> None:
        self.file = file
        self.headers = headers  # by field: the column that it was taken from
        self.lines = body.lines
        self.ok: Flags = np.ones(len(body.lines), np.bool_)
        self.repeats = 0  # rows dropped because an identical one came before
        self.faults: list[Fault] = []
        self.fault_of_row: Ints = np.full(len(body.lines), -1)
        self.is_optional = False  # one of several files, which can do without its rows
        self._strict = strict
        self._shapes = body.shapes
        self._counts = body.counts if body.shapes is None else "feature"
        typed = dict(zip(headers, map(blanks.trimmed, body.columns), strict=True))
        self._held_back = {
            field: _on_hold(field, typed.pop(field), body.has_error_cells)
            for field in layout.held_back
            if field in typed and field not in chosen
        }
        for field, texts in typed.items():
            typed[field] = self._own_values(field, texts, body.has_error_cells)
        marks = blanks.empty_marks(file, typed, layout)
        self._cells = {field: blanks.blanked(typed[field], marks[field]) for field in typed}
        self._typed = {field: typed[field] for field in typed if marks[field]}
        for reason in sorted(set(body.faults.values())):
            lines = [line for line, fault in body.faults.items() if fault == reason]
            remedy = "Check that the file is whole, and quote fields that hold the delimiter."
            self.reject(np.isin(self.lines, lines), reason, remedy=remedy)
        if self._shapes is None:
            totals = totals_rows(self._cells, len(self), layout.needs)
            self.reject(totals, "a totals row", remedy="Delete it.")
        for field in self._cells.keys() - {"geometry"}:
            is_long = pc.greater(pc.binary_length(self._cells[field]), limits.TEXT_BYTES)
            self.reject(as_flags(is_long), f"{field} is longer than {limits.TEXT_BYTES} bytes")
        self.require(*(field for field in layout.needs if field in headers))
        self._warn_of_lookalikes("person")

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, *fields: str) -> bool:
        return all(field in self._cells for field in fields)

    def holds_back(self, field: str) -> bool:
        return field in self._held_back

    def admit(self, field: str) -> None:
        self._cells[field] = self._held_back.pop(field)

    def on_trial(self, field: str) -> Self:
        """A copy that has a field which is held back. What it sets aside is not set aside here."""
        trial = copy(self)
        trial._cells = {**self._cells, field: self._held_back[field]}
        trial.faults, trial.fault_of_row = list(self.faults), self.fault_of_row.copy()
        return trial

    def cells(self, field: str) -> Cells:
        """The text as an Arrow array: trimmed, and null where empty or if there is no column."""
        return self._cells[field] if self.has(field) else pa.nulls(len(self), pa.large_string())

    def filled(self, field: str) -> Flags:
        return as_flags(self.cells(field).is_valid())

    def clear(self, field: str, rows: Flags) -> None:
        """Take these cells for empty."""
        if self.has(field) and rows.any():
            self._cells[field] = pc.if_else(rows, None, self._cells[field])

    def put(self, field: str, rows: Flags, texts: Cells, source: str) -> None:
        """Fill these cells with what was found in the column of the field `source`."""
        self.headers.setdefault(field, self.headers[source])
        self._cells[field] = pc.if_else(rows, texts, self.cells(field))

    def require(self, *fields: str) -> None:
        for field in fields:
            self.reject(~self.filled(field), f"{field} is empty")

    def reject(
        self,
        rows: Flags,
        reason: str,
        field: str | None = None,
        remedy: str = "",
        is_consequence: bool = False,
    ) -> None:
        """Set rows aside. A row keeps its first reason; messages quote its cell of `field`."""
        if (new := rows & self.ok).any():
            self.fault_of_row[new] = len(self.faults)
            self.faults.append(Fault(reason, field, remedy, is_consequence))
            self.ok = self.ok & ~new

    def first_alike(self, *fields: str) -> Ints:
        """For each usable row, the first usable row with the same cells in these fields."""
        rows = np.flatnonzero(self.ok)
        key = np.zeros(len(rows), np.int64)
        first = np.zeros(min(1, len(rows)), np.int64)
        for field in fields:
            if field == "geometry" and self._shapes is not None:
                import shapely

                column = pa.array(shapely.to_wkb(self._shapes), pa.large_binary())
            elif self.has(field):
                column = self._cells[field]
            else:
                continue
            codes = column.dictionary_encode(null_encoding="encode").indices.to_numpy()[rows]
            _, first, key = np.unique(key << 32 | codes, return_index=True, return_inverse=True)
            if len(first) == len(rows):
                break
        found = np.arange(len(self))
        found[rows] = rows[first[key]]
        return found

    def drop_repeats(self, *key: str, what: str = "rows", only_keyed: bool = False) -> None:
        """Count identical rows once, and refuse the file if different rows share a filled key."""
        every = np.arange(len(self))
        is_repeat = self.first_alike(*self._cells, "geometry") != every
        if only_keyed:
            is_repeat &= self.filled(key[0])
        self.repeats += int(is_repeat.sum())
        self.ok = self.ok & ~is_repeat
        if not key or not self.has(*key):
            return
        first = self.first_alike(*key)
        self.refuse_clashes((first != every) & self.filled(key[0]), first, key[0], what)

    def refuse_clashes(self, clashes: Flags, first: Ints, field: str, what: str) -> None:
        """Refuse the file if any row has the id of its `first` row and should not."""
        if clashes.any():
            raise self.error(
                clashes,
                field,
                f"is also on {self._counts} {self.lines[first[np.argmax(clashes)]]}: one id for two"
                f" different {what}",
                f"Give each its own id, or name another column with --column {field}=NAME."
                f" Where ids may be left out, --column {field}= does without them.",
            )

    def where(self, row: int) -> str:
        return f"{self.file}, {self._counts} {self.lines[row]}"

    def error(self, rows: Flags, field: str, problem: str, remedy: str) -> RidedbError:
        """An error about the cell in the first of these rows."""
        row = int(np.argmax(rows))
        cell = self._quoted(row, field)
        return RidedbError(f"{self.where(row)}: {field} {cell} {problem}.", remedy)

    def check(self, may_be_empty: bool = False) -> None:
        """Refuse the file if no row is usable, or under --strict if any is not."""
        rejected = self.fault_of_row[self.fault_of_row >= 0]
        if len(rejected) and (self._strict or not (self.ok.any() or self.is_optional)):
            counts = np.bincount(rejected) * [not fault.is_consequence for fault in self.faults]
            if self.ok.any() or self.is_optional:
                row = int(np.argmax(np.isin(self.fault_of_row, np.flatnonzero(counts))))
                verdict = f"--strict refuses the file, as {len(rejected):,} of its rows would be"
                verdict += " set aside."
            else:
                row = int(np.argmax(self.fault_of_row == np.argmax(counts)))
                verdict = "No row of the file is usable."
            fault = self.faults[self.fault_of_row[row]]
            cell = f" ({self._quoted(row, fault.field)})" if fault.field else ""
            remedy = fault.remedy or "Correct the row, or check the columns with --column."
            raise RidedbError(f"{self.where(row)}: {fault.reason}{cell}. {verdict}", remedy)
        if not len(self) and not may_be_empty:
            raise RidedbError(f"{self.file} has a header but no rows.", "Give a file with rows.")

    def contents(self, rows: Ints) -> list[str]:
        """The rows' values, for people to read."""
        named = [
            [
                cell and f"{self.headers[field]}={cell[:200]}"
                for cell in texts.take(rows).to_pylist()
            ]
            for field, texts in self._cells.items()
        ]
        joined = [", ".join(filter(None, row)) for row in zip(*named, strict=True)]
        return joined or [""] * len(rows)

    def _own_values(self, field: str, texts: Cells, has_error_cells: bool) -> Cells:
        texts, is_ditto = cell_marks.without_dittos(field, texts)
        if is_ditto.any():
            row = int(np.argmax(is_ditto))
            log.warning(f"{self.where(row)}: ditto marks in {field} are read as the cell above.")
            is_first = np.logical_and.accumulate(is_ditto)
            self.reject(is_first, f"{field} is a ditto mark with no row above it", field)
        self.reject(
            cell_marks.error_cells(texts, has_error_cells),
            f"{field} is a spreadsheet's error",
            field,
            "Open the workbook, mend or clear the cells that show an error, and save it again.",
        )
        texts, is_lost = cell_marks.whole_ids(field, texts)
        self.reject(
            is_lost,
            f"{field} was kept as a number, and may have lost digits",
            field,
            "Export the file again with its ids as text: a spreadsheet keeps only 15 digits of a"
            " number, and writes fewer to CSV.",
        )
        return texts

    def _quoted(self, row: int, field: str) -> str:
        texts = self._typed[field] if field in self._typed else self.cells(field)
        return repr((self.cells(field)[row].as_py() or texts[row].as_py() or "")[:60])

    def _warn_of_lookalikes(self, field: str) -> None:
        """Ids are kept as typed, so a slip of the keyboard makes two people of one."""
        if not self.has(field):
            return
        typed = self._cells[field].unique().drop_null()
        folded = pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(typed, "NFKD")), ".")
        first = pc.index_in(folded, folded).to_numpy()
        if (later := np.flatnonzero(first != np.arange(len(typed)))).size:
            one, other = typed.take([first[later[0]], later[0]]).to_pylist()
            log.warning(
                f"{self.file}: the {field} ids {one[:60]!r} and {other[:60]!r} look alike, and"
                " count as two. If they are one, spell them the same."
            )


def _on_hold(field: str, texts: Cells, has_error_cells: bool) -> Cells:
    """An error stays, so that it is not read as an empty cell."""
    texts, _ = cell_marks.without_dittos(field, texts)
    is_error = cell_marks.error_cells(texts, has_error_cells)
    return pc.if_else(is_error, texts, blanks.without_marks(texts))
