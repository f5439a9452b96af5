"""OpenDocument spreadsheets, whose cells hold both a value and the text that shows it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial

from ridedb.load.table import limits
from ridedb.load.table.sources import Source
from ridedb.load.table.typed_files import cell_text
from ridedb.load.table.workbooks.number_formats import moment_text, number_text, percent_text
from ridedb.load.table.workbooks.sheets import Merge, Row, Sheet, Tally
from ridedb.load.table.workbooks.xml_parts import PartReader

_CELLS = ("table-cell", "covered-table-cell")
_ASIDES = ("annotation", "frame", "shapes", "custom-shape", "dde-links")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
_SPAN = re.compile(r"P(?:([0-9]+)D)?T(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?")
_PADDED = re.compile(r"[^0-9.,]*0[0-9 /-]+")

_Run = tuple[range, dict[int, str]]  # rows that are alike


def ods_sheets(source: Source, content: Source) -> list[Sheet]:
    reader = _Content(source, content)
    reader.read()
    return reader.sheets


class _Content(PartReader):
    def __init__(self, source: Source, part: Source) -> None:
        super().__init__(source.name, part)
        self.sheets: list[Sheet] = []
        self._tally = Tally(source)
        self._runs: list[_Run] = []
        self._numbers, self._column = range(1, 1), 0
        self._row: dict[int, str] = {}
        self._cell: dict[str, str] = {}
        self._paragraphs: list[str] = []
        self._asides = 0

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        self._asides += tag in _ASIDES
        if self._asides:
            return
        named = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        if tag in _CELLS:
            self._cell, self._paragraphs = named, []
        elif tag == "p":
            self.texts.clear()
        elif tag in _SPACES:
            self.texts.append(_SPACES[tag] * min(int(named.get("c", 1)), 100))
        elif tag == "table-row":
            first = self._numbers.stop
            self._numbers = range(first, first + _count(named, "number-rows-repeated"))
            self._row, self._column = {}, 0
        elif tag == "table":
            self._runs, self._numbers = [], range(1, 1)
            self.sheets.append(Sheet(named.get("name", ""), partial(_rows, self._runs), []))

    def closed(self, tag: str) -> None:
        if self._asides:
            self._asides -= tag in _ASIDES
        elif tag == "p":
            self._paragraphs.append("".join(self.texts))
        elif tag in _CELLS:
            self._add_cells()
        elif tag == "table-row" and self._row:
            limits.check_rows(self.file, self._numbers[-1])
            again = len(self._numbers) - 1
            self._tally.add(again * len(self._row), again * sum(map(len, self._row.values())))
            self._runs.append((self._numbers, self._row))

    def _add_cells(self) -> None:
        first, count = self._column, _count(self._cell, "number-columns-repeated")
        self._column += count
        text = _text(self._cell, "\n".join(self._paragraphs))
        if not text.strip():
            return
        limits.check_columns(self.file, self._column)
        self._tally.add(count, count * len(text))
        self._row |= dict.fromkeys(range(first, self._column), text)
        rows, columns = (_count(self._cell, f"number-{way}-spanned") for way in ("rows", "columns"))
        if rows * columns > 1:
            top = self._numbers.start
            self.sheets[-1].merges.append(Merge(top, top + rows - 1, first, first + columns - 1))


def _count(attributes: dict[str, str], name: str) -> int:
    return max(1, int(attributes.get(name, 1)))


def _rows(runs: list[_Run]) -> Iterator[Row]:
    return ((number, texts) for numbers, texts in runs for number in numbers)


def _text(cell: dict[str, str], shown: str) -> str:
    kind = cell.get("value-type")
    if kind == "error" or re.match("#[A-Z]|Err:", shown):
        return shown
    with suppress(KeyError, ValueError):
        if kind == "percentage":
            return percent_text(float(cell["value"]))
        if kind in ("float", "currency"):
            value = float(cell["value"])
            if _PADDED.fullmatch(shown) and int(re.sub("[^0-9]", "", shown)) == value:
                return shown
            return number_text(value) + "%" * shown.endswith("%")
        if kind == "date":
            moment = datetime.fromisoformat(cell["date-value"])
            has_clock = ":" in shown or moment.time() != datetime.min.time()
            return cell_text(moment if has_clock else moment.date())
        if kind == "time" and (span := _SPAN.fullmatch(cell["time-value"])):
            days, hours, minutes, seconds = (float(each or 0) for each in span.groups())
            return moment_text(days + (hours + (minutes + seconds / 60) / 60) / 24, True)
        if kind == "boolean":
            return cell["boolean-value"].title()
    return cell.get("string-value") or shown
