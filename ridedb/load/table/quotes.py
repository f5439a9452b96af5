"""Quotes in delimited text that are none: ditto marks and inches, which swallow the next rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

_QUOTED = re.compile('"[^"]*"')


def lone_quote(delimiter: str) -> re.Pattern[str]:
    """A field that is one quote."""
    edge = re.escape(delimiter)
    return re.compile(rf'(^|{edge}) *" *(?={edge}|$)')


class Lines:
    """The lines for a CSV reader, with each ditto mark quoted as the format wants it."""

    def __init__(self, lines: Iterable[str], delimiter: str, width: int) -> None:
        self.of_record: list[str] = []  # to be cleared after each record
        self.dittos = 0  # lines that had one
        self._lines, self._delimiter, self._width = lines, delimiter, width
        self._lone_quote = lone_quote(delimiter)

    def __iter__(self) -> Iterator[str]:
        for line, following in pairwise(chain(self._lines, [""])):
            if '"' in line and not self.of_record:
                line = self._mended(line, following)
            self.of_record.append(line)
            yield line

    def are_rows(self) -> bool:
        """Whether each line of this record would be a whole row, but for its quotes."""
        return self._width > 2 and all(count == self._width for count in self._widths())

    def has_row(self) -> bool:
        """Whether a later line of this record has enough fields for a row."""
        return self._width > 3 and any(count >= self._width for count in self._widths()[1:])

    def _widths(self) -> list[int]:
        return [self._count(line) for line in self.of_record if line.strip()]

    def _count(self, line: str) -> int:
        paired = line if line.count('"') % 2 else _QUOTED.sub("", line)
        return paired.count(self._delimiter) + 1

    def _mended(self, line: str, following: str) -> str:
        mended, count = self._lone_quote.subn(r'\1""""', line)
        if not count or self._width < 2 or self._fields(mended) != self._width:
            return line
        found = self._fields(line)
        if found == self._width:
            return line
        # A text in quotes may well begin with a line break, but no row follows that.
        is_row = not following.strip() or following.count(self._delimiter) + 1 >= self._width
        if not found and not is_row:
            return line
        self.dittos += 1
        return mended

    def _fields(self, line: str) -> int:
        """0 if a quote stays open."""
        reader = csv.reader([line, ""], delimiter=self._delimiter, skipinitialspace=True)
        count = len(next(reader))
        return count if reader.line_num == 1 else 0
