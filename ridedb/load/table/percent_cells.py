"""Which cells an .xlsx workbook shows as percentages. Calamine gives 0.5 for 50%, and no format."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from xml.etree import ElementTree
from xml.parsers import expat

from ridedb.load.table.sources import Source, damaged

_BUILT_IN_FORMATS = ("9", "10")
# A quoted or escaped sign is only shown, and does not multiply.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_PARTS = ("xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels")


def column_number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters))))


def percent_rows(members: Mapping[str, Source], sheet: str, column: int) -> list[int]:
    """The numbers of the rows with a percentage in that column, both from 1."""
    if not all(name in members for name in _PARTS):
        return []
    try:
        styles, book, links = (ElementTree.fromstring(members[name].start(-1)) for name in _PARTS)
        wanted = _percent_styles(styles)
        part = members.get(_part_of(sheet, book, links))
        return _styled_rows(part, column, wanted) if wanted and part else []
    except (ElementTree.ParseError, expat.ExpatError, ValueError) as error:
        raise damaged(members[_PARTS[0]].name.removesuffix(f"/{_PARTS[0]}"), error) from None


def _percent_styles(styles: ElementTree.Element) -> set[str]:
    codes = dict.fromkeys(_BUILT_IN_FORMATS, "%") | {
        each.get("numFmtId", ""): _LITERAL.sub("", each.get("formatCode", ""))
        for each in styles.iterfind("{*}numFmts/*")
    }
    return {
        str(number)
        for number, style in enumerate(styles.iterfind("{*}cellXfs/*"))
        if "%" in codes.get(style.get("numFmtId", ""), "")
    }


def _part_of(sheet: str, book: ElementTree.Element, links: ElementTree.Element) -> str:
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for each in book.iterfind("{*}sheets/*"):
        for key, link in each.items():
            if each.get("name") == sheet and key.endswith("}id"):
                return str(PurePosixPath("/xl", targets.get(link, "")))[1:]
    return ""


def _styled_rows(part: Source, wanted_column: int, styles: set[str]) -> list[int]:
    found: list[int] = []
    row = column = 0

    def visit(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        tag, place = tag.rpartition(":")[2], attributes.get("r", "")
        if tag == "row":
            row, column = int(place or row + 1), 0
        elif tag == "c":
            column = column_number(place.rstrip("0123456789").encode()) or column + 1
            is_number = attributes.get("t", "n") == "n"
            if column == wanted_column and is_number and attributes.get("s", "0") in styles:
                found.append(row)

    parser = expat.ParserCreate()
    parser.StartElementHandler = visit
    for chunk in part.chunks():
        parser.Parse(chunk)
    return found
