"""Typed cells, and Parquet's columns of them, as text: one set of parsers serves all formats."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.load.table import limits
from ridedb.load.table.geoparquet import read_shapes, shape_columns
from ridedb.load.table.grid import Body, Cells, Grid, cells, joined
from ridedb.load.table.parquet_sizes import check_decoded
from ridedb.load.table.sources import Source, damaged
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_EXCEL_DAY_0 = datetime(1899, 12, 31)
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_EXACT_WHOLE = 2**53


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < _EXACT_WHOLE else _float(cell)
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
    return "" if cell is None else _UNSTORABLE.sub("", str(cell))


def _float(value: float) -> str:
    """A whole number beyond those that a float holds must not look as if it had all its digits."""
    return f"{value:.14E}" if value.is_integer() else repr(value)


def parquet_grids(source: Source) -> list[Grid]:
    import pyarrow.parquet as parquet

    try:
        with source.open_seekable() as stream:
            file = parquet.ParquetFile(stream)
            about, names = file.metadata, file.schema_arrow.names
            shaped = shape_columns(source.name, file)
    except (pa.ArrowException, OSError) as error:
        raise damaged(source.name, error) from None
    limits.check_rows(source.name, about.num_rows)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_unpacked(source.name, size, source.packed_size)

    def body(first_row: int, wanted: Sequence[int]) -> Body:
        asked = [names[index] for index in wanted]
        distinct = list(dict.fromkeys(asked))
        try:
            with source.open_seekable() as stream:
                file = parquet.ParquetFile(stream, metadata=about)
                check_decoded(source, file, distinct)
                table = file.read(distinct, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise damaged(source.name, error) from None
        found = {
            name: read_shapes(source.name, table, name, shaped[name].encoding)
            if name in shaped
            else arrow_text(source.name, table, name)
            for name in distinct
        }
        systems = {at: crs for at, n in enumerate(asked) if n in shaped and (crs := shaped[n].crs)}
        return Body([found[name] for name in asked], np.arange(about.num_rows) + 1, systems=systems)

    positions = [at for at, name in enumerate(names) if name in shaped]
    return [Grid(source.name, [names], body, shape_columns=positions)]


def _as_utf8(file: str, name: str, column: Any) -> Cells:
    """A shapefile cuts a value to its field's width, even in the middle of a letter."""
    try:
        column.validate(full=True)
    except pa.ArrowInvalid:
        log.warning(f"{file}: column '{name}' has bytes that are not UTF-8, read as \ufffd.")
        values = column.cast(pa.large_binary()).to_pylist()
        return cells([(value or b"").decode("utf-8", "replace") for value in values])
    return joined(column.chunks)


def _are_whole(numbers: Any) -> bool:
    return bool(pc.all(pc.equal(pc.subtract(numbers, pc.floor(numbers)), 0)).as_py())


def arrow_text(file: str, table: Any, name: str) -> Cells:
    try:
        column = table.column(name)
        if pa.types.is_duration(column.type):
            spans = column.cast(pa.duration("ms"), safe=False).to_pylist()
            return cells([cell_text(each) for each in spans])
        if pa.types.is_floating(column.type) and _are_whole(column.cast(pa.float64())):
            # Ids become floats in a column with a gap, and Arrow spells long ones like 1.2e+15.
            if (pc.max(pc.abs(column)).as_py() or 0) >= _EXACT_WHOLE:
                return cells([cell_text(each) for each in column.to_pylist()])
            column = column.cast(pa.int64())
        return pc.replace_substring(_as_utf8(file, name, column), "\0", "")
    except (pa.ArrowException, KeyError):
        raise RidedbError(
            f"{file}: column '{name}' is not one column of text, numbers or times.",
            "Name another with --column.",
        ) from None
