"""CSV and its kin. Arrow reads a file with one whole row a line; Python's csv reads the rest."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from ridedb.load.table import limits
from ridedb.load.table.decoding import Text, examine
from ridedb.load.table.grid import HEAD_ROWS, Body, Cells, Grid, as_flags, cells, joined
from ridedb.load.table.quotes import Lines, lone_quote
from ridedb.load.table.sources import Source
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_DELIMITERS = ",;\t|"
_ROWS_AT_ONCE = 50_000
_CHARACTERS_AT_ONCE = 8 * 2**20
_END = "\uffff"  # follows the last line, and ends up in a field if a quote is still open


def delimited_grids(source: Source, encoding: str | None) -> list[Grid]:
    text = examine(source, encoding)
    with source.open() as stream:
        start = io.TextIOWrapper(stream, text.encoding).read(2**18)
    if not start.strip():
        raise RidedbError(f"{source.name} is empty.", "Give a file with a header and rows.")
    csv.field_size_limit(limits.FIELD_CHARACTERS)
    declared = re.match(r'"?sep=([!#-~\t])"?[,;\t]*\n', start, re.IGNORECASE)
    grids = []
    for delimiter in declared[1] if declared else _DELIMITERS:
        records = csv.reader(io.StringIO(start), delimiter=delimiter, skipinitialspace=True)
        head, lines_before = [], [0]
        for record in islice(records, HEAD_ROWS):
            head.append(record)
            lines_before.append(records.line_num)
        has_padded_quotes = bool(re.search(f'{re.escape(delimiter)} +"', start))
        reader = _Reader(source, text, delimiter, head, lines_before, has_padded_quotes)
        grids.append(Grid(source.name, head, reader.body, delimiter=delimiter))
    return grids


@dataclass(frozen=True)
class _Reader:
    source: Source
    text: Text
    delimiter: str
    head: list[list[str]]
    lines_before: list[int]
    has_padded_quotes: bool

    def body(self, first_row: int, wanted: Sequence[int]) -> Body:
        width = max(len(self.head[max(0, first_row - 1)]), max(wanted, default=0) + 1)
        limits.check_columns(self.source.name, width)
        skipped = self.lines_before[first_row]
        if not self.has_padded_quotes:
            with suppress(pa.ArrowInvalid):
                header = enumerate(self.head[max(0, first_row - 1)])
                headed = {*wanted, *(at for at, name in header if name.strip())}
                if body := self._regular(skipped, width, wanted, sorted(headed)):
                    return body
        return self._irregular(skipped, width, wanted)

    def _regular(
        self, skipped: int, width: int, wanted: Sequence[int], headed: list[int]
    ) -> Body | None:
        """A line with text under no header is a stray note, and no row."""
        parts: list[list[Cells]] = [[] for _ in wanted]
        filled = [np.zeros(0, np.bool_)]
        for batch in self._batches(skipped, width):
            longest = max(pc.max(pc.binary_length(each)).as_py() or 0 for each in batch.columns)
            if longest > limits.FIELD_CHARACTERS:
                return None
            has_text = np.zeros(len(batch), np.bool_)
            for column in map(batch.column, headed):
                if has_text.all():
                    break
                has_text |= as_flags(pc.not_equal(pc.utf8_trim_whitespace(column), ""))
            filled.append(has_text)
            for part, index in zip(parts, wanted, strict=True):
                part.append(batch.column(index).filter(has_text))
        is_filled = np.concatenate(filled)
        if len(is_filled) != self.text.lines - skipped:
            return None
        return Body([joined(part) for part in parts], np.flatnonzero(is_filled) + skipped + 1)

    def _batches(self, skipped: int, width: int) -> Iterator[Any]:
        """A few megabytes at a time, so that the columns nobody wants take no memory."""
        names = [str(index) for index in range(width)]
        with self.source.open() as stream:
            text = io.TextIOWrapper(stream, self.text.encoding)
            for _ in range(skipped):
                text.readline()
            while lines := text.read(_CHARACTERS_AT_ONCE) + text.readline():
                # Arrow takes a quote that is still open at the end for closed.
                last_line = lines[lines.rfind("\n", 0, -1) + 1 :]
                if lone_quote(self.delimiter).search(last_line):
                    raise pa.ArrowInvalid
                yield from arrow_csv.read_csv(
                    pa.BufferReader(lines.encode()),
                    arrow_csv.ReadOptions(use_threads=False, column_names=names),
                    arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                    arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
                ).to_batches()

    def _irregular(self, skipped: int, width: int, wanted: Sequence[int]) -> Body:
        parts: list[list[Cells]] = [[] for _ in wanted]
        lines: list[int] = []
        short: list[int] = []
        faults = {}
        records = self._records(skipped, width)
        while batch := list(islice(records, _ROWS_AT_ONCE)):
            for line, record in batch:
                lines.append(line)
                if len(record) < width:
                    short.append(line)
                elif "".join(record[width:]).strip():
                    faults[line] = "more fields than the header has"
            for part, at in zip(parts, wanted, strict=True):
                part.append(cells([row[at] if at < len(row) else None for _, row in batch]))
        if short == [self.text.lines] and not self.text.ends_with_break:
            faults[short[0]] = "the file ends in the middle of this row"
        return Body([joined(part) for part in parts], np.array(lines, np.int64), faults)

    def _records(self, skipped: int, width: int) -> Iterator[tuple[int, list[str]]]:
        """Each record that is not blank, with the line that it starts on."""
        with self.source.open() as stream:
            text = islice(io.TextIOWrapper(stream, self.text.encoding), skipped, None)
            lines = Lines(text, self.delimiter, width)
            records = csv.reader(
                chain(lines, [_END]), delimiter=self.delimiter, skipinitialspace=True
            )
            line, doubtful = skipped + 1, 0
            try:
                for record in records:
                    last_line = skipped + records.line_num
                    if last_line > line:
                        self._check_quote(line, last_line, lines, len(record) > width)
                        doubtful = doubtful or line * lines.has_row()
                    lines.of_record.clear()
                    if line <= self.text.lines and "".join(record).strip():
                        yield line, record
                    line = last_line + 1
            except csv.Error:
                raise limits.exceeded(
                    self.source.name,
                    f"a field on line {line} has more than {limits.FIELD_CHARACTERS:,} characters,"
                    " or a quote there is not closed",
                ) from None
        if lines.dittos:
            log.warning(
                f"{self.source.name}: on {lines.dittos:,} of its lines a quote stands alone in a"
                " field, and is read as a ditto mark."
            )
        if doubtful:
            log.warning(
                f"{self.source.name}, line {doubtful}: a field in quotes takes in a line that looks"
                ' like a row. If it is one, write the quote as "" in a field in quotes.'
            )

    def _check_quote(self, line: int, last_line: int, lines: Lines, is_too_wide: bool) -> None:
        """For a record of several lines."""
        if last_line > self.text.lines or is_too_wide:
            problem = "a quote is opened and not closed"
        elif lines.are_rows():
            problem = f"a quote is opened that makes one field of the rows up to line {last_line}"
        else:
            return
        raise RidedbError(
            f"{self.source.name}, line {line}: {problem}.",
            'Close it, or write a quote inside a field as "".',
        )
