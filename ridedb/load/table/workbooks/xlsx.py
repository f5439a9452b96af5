"""Excel's .xlsx and .xlsm workbooks (ECMA-376)."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

from ridedb.load.table import limits
from ridedb.load.table.sources import Source, damaged
from ridedb.load.table.typed_files import cell_text
from ridedb.load.table.workbooks.number_formats import BUILT_IN, Speller, number_text, speller
from ridedb.load.table.workbooks.sheets import Merge, Row, Sheet, Tally
from ridedb.load.table.workbooks.xml_parts import PartReader

_ESCAPE = re.compile(r"_x([0-9A-F]{4})_")
_RANGE = re.compile(r"([A-Z]{1,3})([0-9]+):([A-Z]{1,3})([0-9]+)")
# A program may write more digits than Excel keeps. Excel itself writes such numbers with a power.
_LONG_WHOLE = re.compile(r"[0-9]{15}[1-9]|[0-9]{17,}(?<!00)")
_NOT_CALCULATED = "#UNCALCULATED!"
_MOST_LISTED = 200_000  # Excel has at most 65,490 styles


@dataclass(frozen=True)
class _Book:
    file: str
    strings: list[str]
    spellers: dict[str, Speller]  # by the number of a style


def xlsx_sheets(source: Source, members: dict[str, Source]) -> list[Sheet]:
    parts = {name.lower().replace("\\", "/"): part for name, part in members.items()}

    def listed(path: str, *tags: str) -> dict[str, list[dict[str, str]]]:
        found: dict[str, list[dict[str, str]]] = {tag: [] for tag in tags}
        if path in parts:
            _Listing(source.name, parts[path], found).read()
        return found

    def links(path: str) -> dict[str, tuple[str, str]]:
        """By its id: the kind and path of each part that this one refers to."""
        folder, name = posixpath.split(path)
        found = listed(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        return {
            link.get("Id", ""): (
                posixpath.basename(link.get("Type", "")),
                posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))[1:].lower(),
            )
            for link in found["Relationship"]
        }

    path = dict(links("").values()).get("officeDocument", "xl/workbook.xml")
    about, linked = listed(path, "sheet", "workbookPr"), links(path)
    paths = dict(linked.values())
    is_1904 = any(each.get("date1904") in ("1", "true") for each in about["workbookPr"])
    styles = listed(paths.get("styles", "xl/styles.xml"), "numFmts/numFmt", "cellXfs/xf")
    codes = {str(number): code for number, code in BUILT_IN.items()} | {
        each.get("numFmtId", ""): each.get("formatCode", "") for each in styles["numFmts/numFmt"]
    }
    spellers = {
        str(number): speller(codes.get(style.get("numFmtId", ""), ""), is_1904)
        for number, style in enumerate(styles["cellXfs/xf"])
    }
    book = _Book(source.name, [], spellers)
    if part := parts.get(paths.get("sharedStrings", "xl/sharedstrings.xml")):
        _Strings(source, part, book.strings).read()
    sheets = []
    for sheet in about["sheet"]:
        link = next((value for key, value in sheet.items() if key.endswith(":id")), "")
        kind, target = linked.get(link, ("worksheet", ""))
        if kind == "worksheet":
            if target not in parts:
                raise damaged(source.name, f"its sheet '{sheet.get('name')}' is missing")
            merges: list[Merge] = []
            rows = partial(_rows, book, parts[target], merges)
            sheets.append(Sheet(sheet.get("name", ""), rows, merges))
    return sheets


class _Listing(PartReader):
    """Gathers the attributes of the elements that are asked for, as `tag` or `parent/tag`."""

    def __init__(self, file: str, part: Source, found: dict[str, list[dict[str, str]]]) -> None:
        super().__init__(file, part)
        self._found = found
        self._open = [""]

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        found = self._found.get(tag, self._found.get(f"{self._open[-1]}/{tag}"))
        if found is not None:
            found.append(attributes)
            if len(found) > _MOST_LISTED:
                raise limits.exceeded(self.file, f"it has over {_MOST_LISTED:,} styles or sheets")
        self._open.append(tag)

    def closed(self, tag: str) -> None:
        self._open.pop()
        self.texts.clear()


class _TextReader(PartReader):
    """A text may come in runs, and with a guide to its sound that is no part of it."""

    def __init__(self, file: str, part: Source) -> None:
        super().__init__(file, part)
        self._runs: list[str] = []
        self._is_sound = False

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        self._is_sound |= tag == "rPh"
        self.texts.clear()

    def closed(self, tag: str) -> None:
        if tag == "rPh":
            self._is_sound = False
        elif tag == "t" and not self._is_sound:
            self._runs += self.texts

    def take_text(self) -> str:
        text = "".join(self._runs)
        self._runs.clear()
        return _unescaped(text)


class _Strings(_TextReader):
    def __init__(self, source: Source, part: Source, strings: list[str]) -> None:
        super().__init__(source.name, part)
        self._strings = strings
        self._tally = Tally(source)

    def closed(self, tag: str) -> None:
        if tag == "si":
            self._tally.add(1, 0)
            self._strings.append(self.take_text())
        else:
            super().closed(tag)


class _Cells(_TextReader):
    def __init__(self, book: _Book, part: Source, merges: list[Merge]) -> None:
        super().__init__(book.file, part)
        self.rows: list[Row] = []
        self._book, self._merges = book, merges
        self._number, self._column = 0, -1
        self._row: dict[int, str] = {}
        self._cell: dict[str, str] = {}
        self._value, self._is_formula = "", False

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column_of(letters) if letters else self._column + 1
            self._cell, self._value, self._is_formula = attributes, "", False
        elif tag == "v":
            self.texts.clear()
        elif tag == "f":
            self._is_formula = True
        elif tag == "row":
            self._number, self._column = int(attributes.get("r") or self._number + 1), -1
            limits.check_rows(self.file, abs(self._number))
        elif tag == "mergeCell" and (ends := _RANGE.fullmatch(attributes.get("ref", ""))):
            rows, columns = map(int, ends.group(2, 4)), map(_column_of, ends.group(1, 3))
            self._merges.append(Merge(*rows, *columns))
        else:
            super().opened(tag, attributes)

    def closed(self, tag: str) -> None:
        if tag == "v":
            self._value = "".join(self.texts)
        elif tag == "c":
            if (text := self._text()) and not text.isspace():
                limits.check_columns(self.file, self._column + 1)
                self._row[self._column] = text
        elif tag == "row":
            if self._row:
                self.rows.append((self._number, self._row))
                self._row = {}
        else:
            super().closed(tag)

    def _text(self) -> str:
        kind, value = self._cell.get("t", "n"), self._value
        if kind == "inlineStr":
            return self.take_text()
        if not value:
            return _NOT_CALCULATED if self._is_formula and kind != "str" else ""
        if kind == "s":
            return self._book.strings[int(value)]
        if kind == "b":
            return str(value.strip() in ("1", "true"))
        if kind != "n":
            return _unescaped(value)
        if len(value) > 15 and _LONG_WHOLE.fullmatch(value):
            return value
        try:
            number = float(value)
        except ValueError:
            return value
        return self._book.spellers.get(self._cell.get("s", "0"), number_text)(number)


def _rows(book: _Book, part: Source, merges: list[Merge]) -> Iterator[Row]:
    merges.clear()
    reader = _Cells(book, part, merges)
    for _ in reader.steps():
        yield from reader.rows
        reader.rows.clear()


@cache
def _column_of(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"'{letters}' is no column")
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    return cell_text(_ESCAPE.sub(lambda found: chr(int(found[1], 16)), text))
