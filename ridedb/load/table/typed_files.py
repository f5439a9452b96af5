"""Workbooks and Parquet. Their cells become text, so that one set of parsers serves all formats."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.load.table import limits
from ridedb.load.table.grid import HEAD_ROWS, Body, Cells, Grid, cells, joined
from ridedb.load.table.parquet_sizes import check_decoded
from ridedb.load.table.percent_cells import column_number, percent_rows
from ridedb.load.table.sources import Source, damaged
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_EXCEL_DAY_0 = datetime(1899, 12, 31)
# Calamine leaves a time past 24:00 as it stands in the file.
_OPEN_DOCUMENT_SPAN = re.compile(r"PT([0-9]{2,3})H([0-9]{2})M([0-9.]+)S")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_LAST_CELL = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})([0-9]{1,7})"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,7})"[^<>]*(?<!/)><(?!/)')


def check_workbook(source: Source, members: dict[str, Source]) -> None:
    """Calamine lays a sheet out as a full rectangle, however few of its cells are filled."""
    size = 0
    for name, member in members.items():
        size += sum(map(len, member.chunks()))
        limits.check_unpacked(source.name, size, source.packed_size, limits.IN_MEMORY_BYTES)
        if name.endswith(".xml") and _spans_too_much(member):
            what = f"a sheet spans more than {limits.SHEET_CELLS:,} cells"
            raise limits.exceeded(source.name, what)


def _spans_too_much(sheet: Source) -> bool:
    """The size that a sheet states also covers cells that only have a colour or a format."""
    stated = _LAST_CELL.search(sheet.start(4096))
    if stated and column_number(stated[1]) * int(stated[2]) <= limits.SHEET_CELLS:
        return False
    width, height, tail = 0, 0, b""
    for chunk in sheet.chunks():
        if filled := _FILLED_CELL.findall(tail + chunk):
            letters, rows = zip(*filled, strict=True)
            width = max(width, *map(column_number, set(letters)))
            height = max(height, *map(int, set(rows)))
        tail = chunk[-200:]
    return width * height > limits.SHEET_CELLS


def workbook_grids(source: Source, members: dict[str, Source] | None = None) -> list[Grid]:
    import python_calamine as calamine

    content = source.seekable()
    try:
        with content.open("rb") if isinstance(content, Path) else content as stream:
            book = calamine.CalamineWorkbook.from_filelike(stream)
        sheets = {
            each.name: book.get_sheet_by_name(each.name)
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except calamine.PasswordError:
        raise RidedbError(f"{source.name} has a password.", "Save it without one.") from None
    except calamine.CalamineError as error:
        raise damaged(source.name, error) from None
    grids = []
    for name, sheet in sheets.items():
        rows = sheet.to_python(skip_empty_area=False, nrows=HEAD_ROWS)
        head = [[cell_text(cell) for cell in row] for row in rows]
        body = partial(_sheet_body, sheet, partial(percent_rows, members or {}, name))
        grids.append(Grid(source.name, head, body, part=name))
    return grids


def _sheet_body(
    sheet: Any, percents: Callable[[int], list[int]], first_row: int, wanted: Sequence[int]
) -> Body:
    rows = sheet.to_python(skip_empty_area=False)
    filled = [at for at in range(first_row, len(rows)) if any(str(c).strip() for c in rows[at])]
    columns = [cells([cell_text(rows[at][index]) for at in filled]) for index in wanted]
    lines = np.array(filled, np.int64) + 1
    return Body(columns, lines, percent_lines=lambda at: percents(wanted[at] + 1))


def cell_text(cell: object) -> str:
    if type(cell) is date:
        cell = datetime.combine(cell, time())
    if isinstance(cell, datetime) and _EXCEL_DAY_0 <= cell < _EXCEL_DAY_0 + timedelta(7):
        cell -= _EXCEL_DAY_0  # 25:10 in a cell that shows only hours and minutes
    # Excel keeps times as fractions of a day, which miss the second by a little.
    if isinstance(cell, datetime):
        rounded = min(cell, datetime(9999, 1, 1)) + timedelta(milliseconds=500)
        return rounded.isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, str) and (span := _OPEN_DOCUMENT_SPAN.fullmatch(cell)):
        return ":".join(span.groups())
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return "" if cell is None else _UNSTORABLE.sub("", str(cell))


def parquet_grids(source: Source) -> list[Grid]:
    import pyarrow.parquet as parquet

    try:
        file = parquet.ParquetFile(source.open_seekable())
        about, names = file.metadata, file.schema_arrow.names
    except (pa.ArrowException, OSError) as error:
        raise damaged(source.name, error) from None
    limits.check_rows(source.name, about.num_rows)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_unpacked(source.name, size, source.packed_size)

    def body(first_row: int, wanted: Sequence[int]) -> Body:
        try:
            check_decoded(source, file, [names[index] for index in wanted])
            table = file.read([names[index] for index in wanted], use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise damaged(source.name, error) from None
        finally:
            file.close(force=True)
        columns = [arrow_text(source.name, table, names[index]) for index in wanted]
        return Body(columns, np.arange(about.num_rows) + 1)

    return [Grid(source.name, [names], body)]


def _as_utf8(file: str, name: str, column: Any) -> Cells:
    """A shapefile cuts a value to its field's width, even in the middle of a letter."""
    try:
        column.validate(full=True)
    except pa.ArrowInvalid:
        log.warning(f"{file}: column '{name}' has bytes that are not UTF-8, read as \ufffd.")
        values = column.cast(pa.large_binary()).to_pylist()
        return cells([(value or b"").decode("utf-8", "replace") for value in values])
    return joined(column.chunks)


def arrow_text(file: str, table: Any, name: str) -> Cells:
    try:
        column = table.column(name)
        if pa.types.is_duration(column.type):
            spans = column.cast(pa.duration("ms"), safe=False).to_pylist()
            return cells([cell_text(each) for each in spans])
        return pc.replace_substring(_as_utf8(file, name, column), "\0", "")
    except (pa.ArrowException, KeyError):
        raise RidedbError(
            f"{file}: column '{name}' is not one column of text, numbers or times.",
            "Name another with --column.",
        ) from None
