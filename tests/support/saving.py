"""One table, saved in the ways that people and their programs save it.

Cells keep their types until they are written, so that each form can spell them its own way.
"""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import openpyxl

_LOCAL = ZoneInfo("Europe/Berlin")


class Word(str):
    """Text whose letter case means nothing, unlike that of an id or a name."""


def _american(moment):
    return f"{moment.month}/{moment.day}/{moment.year} {moment.hour % 12}:{moment:%M %p}"


@dataclass(frozen=True)
class Form:
    suffix: str = ".csv"
    encoding: str = "utf-8"
    newline: str = "\n"
    delimiter: str = ","
    decimal: str = "."
    above: str = ""
    empty: str = ""
    case: Callable[[str], str] = str
    time: Callable[[datetime], str] = str
    untidy: bool = False  # stray spaces, empty rows and columns
    totals: bool = False
    split_times: bool = False

    def save(self, rows):
        if self.split_times:
            rows = [_with_date_column(row) for row in rows]
        table = [[self.case(name) for name in rows[0]], *(list(row.values()) for row in rows)]
        if self.suffix == ".xlsx":
            book = openpyxl.Workbook()
            for row in ([self.above], [], *table):
                book.active.append(row)
            book.save(saved := io.BytesIO())
            return saved.getvalue()
        table = [[self._spelt(cell) for cell in row] for row in table]
        if self.totals:
            table.append(["Total", *[""] * (len(table[0]) - 1)])
        if self.untidy:
            table = [["", *(f" {cell}  " for cell in row), ""] for row in table]
            table[2:2] = [[], [""] * len(table[0])]
        text = io.StringIO(newline="")
        text.write(self.above and self.above + self.newline)
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline).writerows(table)
        return text.getvalue().encode(self.encoding)

    def _spelt(self, cell):
        if cell is None:
            return self.empty
        if isinstance(cell, datetime):
            return self.time(cell)
        if isinstance(cell, float):
            return str(cell).replace(".", self.decimal)
        return self.case(cell) if isinstance(cell, Word) else str(cell)


def _with_date_column(row):
    moments = {name: cell for name, cell in row.items() if isinstance(cell, datetime)}
    day = {"date": f"{next(iter(moments.values())):%Y-%m-%d}"} if moments else {}
    return row | {name: f"{cell:%H:%M}" for name, cell in moments.items()} | day


CLEAN = Form()
FORMS = {
    "Excel's UTF-8": Form(encoding="utf-8-sig", newline="\r\n", time=_american),
    "Excel's Unicode text": Form(
        ".txt", "utf-16", "\r\n", "\t", time=lambda moment: f"{moment:%d %b %Y %H:%M}"
    ),
    "German Excel": Form(
        encoding="cp1252",
        delimiter=";",
        decimal=",",
        time=lambda moment: f"{moment:%d.%m.%Y} {moment.hour}:{moment:%M}",
    ),
    "sep= line": Form(above="sep=;", delimiter=";", empty="NULL", time=datetime.isoformat),
    "old Mac": Form(
        newline="\r",
        empty="-",
        case=str.title,
        time=lambda moment: moment.replace(tzinfo=_LOCAL).isoformat(),
    ),
    "a report": Form(
        above="Survey of März, final version",
        empty="N/A",
        case=str.upper,
        untidy=True,
        totals=True,
        time=lambda moment: f"{moment.replace(tzinfo=_LOCAL).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
    ),
    "date and time apart": Form(split_times=True),
    "workbook": Form(".xlsx", above="Survey"),
}
