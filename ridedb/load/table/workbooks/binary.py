"""Excel's binary workbooks: .xls by xlrd, and .xlsb by Calamine, which gives only values."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

from ridedb.load.table import limits
from ridedb.load.table.sources import Source, damaged
from ridedb.load.table.typed_files import cell_text
from ridedb.load.table.workbooks.number_formats import BUILT_IN, Speller, number_text, speller
from ridedb.load.table.workbooks.sheets import Merge, Row, Sheet
from ridedb.messages.errors import RidedbError

_LOCKED_XLSX = "EncryptedPackage".encode("utf-16-le")
_DIMENSIONS = b"\x94\x01\x10"  # the start of the record with an .xlsb sheet's rows and columns


def xls_sheets(source: Source) -> list[Sheet]:
    import xlrd

    source.check_size(limits.IN_MEMORY_BYTES)
    content = source.start(-1)
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
            ignore_workbook_corruption=True,
        )
    except Exception as error:  # xlrd lets through whatever a damaged record causes
        if _LOCKED_XLSX in content or "encrypted" in str(error):
            raise RidedbError(f"{source.name} has a password.", "Save it without one.") from None
        raise damaged(source.name, error) from None
    codes = BUILT_IN | {
        number: each.format_str for number, each in book.format_map.items() if each.format_str
    }
    spellers = {
        number: speller(codes.get(style.format_key, ""), bool(book.datemode))
        for number, style in enumerate(book.xf_list)
    }
    return [
        Sheet(
            sheet.name,
            partial(_xls_rows, sheet, spellers),
            [Merge(top + 1, end, left, right - 1) for top, end, left, right in sheet.merged_cells],
        )
        for sheet in book.sheets()
    ]


def _xls_rows(sheet: Any, spellers: dict[int, Speller]) -> Iterator[Row]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return spellers.get(cell.xf_index, number_text)(float(cell.value))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    return _filled(map(text, row) for row in sheet.get_rows())


def xlsb_sheets(source: Source, members: dict[str, Source]) -> list[Sheet]:
    import python_calamine as calamine

    for name, member in members.items():
        if name.startswith("xl/worksheets/") and _spanned_cells(member) > limits.SHEET_CELLS:
            raise RidedbError(
                f"{source.name} is past a limit: a sheet spans more than"
                f" {limits.SHEET_CELLS:,} cells.",
                "Delete what lies far outside the table, or save it as .xlsx.",
            )
    try:
        with source.open_seekable() as stream:
            book = calamine.CalamineWorkbook.from_filelike(stream)
        return [
            Sheet(each.name, partial(_xlsb_rows, book.get_sheet_by_name(each.name)), [])
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        ]
    except calamine.CalamineError as error:
        raise damaged(source.name, error) from None


def _spanned_cells(sheet: Source) -> int:
    record = sheet.start(1024).partition(_DIMENSIONS)[2][:16]
    _, last_row, _, last_column = struct.unpack("<4I", record.ljust(16, b"\0"))
    return int((last_row + 1) * (last_column + 1))


def _xlsb_rows(sheet: Any) -> Iterator[Row]:
    def text(cell: object) -> str:
        return number_text(cell) if isinstance(cell, float) else cell_text(cell)

    return _filled(map(text, row) for row in sheet.to_python(skip_empty_area=False))


def _filled(rows: Iterator[Iterator[str]]) -> Iterator[Row]:
    for number, row in enumerate(rows, 1):
        if texts := {column: text for column, text in enumerate(row) if text.strip()}:
            yield number, texts
