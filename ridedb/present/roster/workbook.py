"""The roster as an Excel workbook: sheets by person, and by day or by vehicle."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from itertools import accumulate
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from ridedb.present.roster.entries import Entry, Roster

Row = list[str | int | date | time | None]

# With their widths, in characters.
_RIDE = {"Day": 16, "Trip": 10, "Leave": 8, "Arrive": 8, "Who": 34, "Driver": 14, "Passengers": 26}
_WHERE = {"From": 36, "To": 36, "Stops between": 60}
_VISIT = {"Vehicle": 12, "Day": 16, "Time": 8, "Stop": 44, "Where": 52}
_LOAD = {"In": 6, "Out": 7, "Aboard": 10, "Leave": 9}
_FORMATS = {date: "ddd d mmm yyyy", time: "hh:mm", int: "0"}
_MOST_PAGE_BREAKS = 1026  # that Excel takes
_BOLD, _WRAPPED = Font(bold=True), Alignment(vertical="top", horizontal="left", wrap_text=True)


def write_workbook(roster: Roster, path: Path) -> None:
    book = Workbook(write_only=True)
    book.properties.title, book.properties.creator = _legal(roster.title), "ridedb"
    if roster.by_vehicle:
        sheet = _add_sheet(book, "By vehicle", _VISIT | _LOAD, _by_vehicle(roster))
        for rows in [*accumulate(map(len, roster.by_vehicle.values()))][:-1][:_MOST_PAGE_BREAKS]:
            sheet.row_breaks.append(Break(1 + rows))
    if roster.vehicle is None:
        _add_sheet(book, "By person", {"Person": 14} | _RIDE | _WHERE, _by_person(roster))
    if roster.by_day:
        title = "Without a ride" if roster.by_vehicle else "By day"
        _add_sheet(book, title, _RIDE | _WHERE, map(_row, roster.by_day))
    _add_sheet(book, "Notes", {roster.title: 100}, [[roster.note]])
    book.save(path)


def _by_vehicle(roster: Roster) -> Iterator[Row]:
    for vehicle, visits in roster.by_vehicle.items():
        for visit in visits:
            at, spot, what = visit.call
            yield [
                *(vehicle, at and at.date(), _clock(at), what, str(spot)),
                *(visit.people_in or None, visit.people_out or None, visit.aboard),
                _clock(visit.stays_until),
            ]


def _by_person(roster: Roster) -> Iterator[Row]:
    for person, entries in roster.by_person.items():
        for entry in entries:
            yield [person, *_row(entry)]


def _row(entry: Entry) -> Row:
    first, *between, last = entry.calls
    return [
        *(entry.start and entry.start.date(), entry.purpose, _clock(first.at), _clock(last.at)),
        *(entry.summary, entry.driver, ", ".join(entry.passengers)),
        *(str(first.spot), str(last.spot), "\n".join(map(str, between))),
    ]


def _clock(at: datetime | None) -> time | None:
    return at.time() if at else None


def _add_sheet(book: Workbook, title: str, widths: dict[str, int], rows: Iterable[Row]) -> Any:
    sheet = book.create_sheet(title)
    for at, width in enumerate(widths.values(), 1):
        sheet.column_dimensions[get_column_letter(at)].width = width
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    headers = [_cell(sheet, header) for header in widths]
    for header in headers:
        header.font = _BOLD
    sheet.append(headers)
    count = 1
    for row in rows:
        sheet.append([None if each is None or each == "" else _cell(sheet, each) for each in row])
        count += 1
    if len(widths) > 1:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{count}"
    return sheet


def _cell(sheet: Any, content: str | int | date | time) -> Any:
    cell = WriteOnlyCell(sheet, _legal(content) if isinstance(content, str) else content)
    cell.alignment = _WRAPPED
    if isinstance(content, str):
        cell.data_type = "s"  # or a name that starts with = would be a formula
    else:
        cell.number_format = _FORMATS[type(content)]
    return cell


def _legal(text: str) -> str:
    return str(ILLEGAL_CHARACTERS_RE.sub(" ", text))
