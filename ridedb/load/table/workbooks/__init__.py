"""Workbooks. Their cells become text, so that one set of parsers serves all formats.

What a cell means depends on its format, on whether it is an error, and on what it is merged with.
Calamine gives none of that for all formats, and lays a sheet out as a full rectangle however few of
its cells are filled. So the two formats that are XML are read here, a row at a time.
"""

from ridedb.load.table import limits
from ridedb.load.table.grid import Grid
from ridedb.load.table.sources import Source
from ridedb.load.table.workbooks.binary import xls_sheets, xlsb_sheets
from ridedb.load.table.workbooks.ods import ods_sheets
from ridedb.load.table.workbooks.sheets import sheet_grid
from ridedb.load.table.workbooks.xlsx import xlsx_sheets


def workbook_grids(source: Source, members: dict[str, Source] | None = None) -> list[Grid]:
    """`members` are the files in its zip, which an .xls workbook is not."""
    if members is None:
        sheets = xls_sheets(source)
    else:
        size = 0
        for member in members.values():
            size += sum(map(len, member.chunks()))
            limits.check_unpacked(source.name, size, source.packed_size, limits.IN_MEMORY_BYTES)
        if "content.xml" in members:
            sheets = ods_sheets(source, members["content.xml"])
        elif "xl/workbook.bin" in members:
            sheets = xlsb_sheets(source, members)
        else:
            sheets = xlsx_sheets(source, members)
    return [sheet_grid(source, sheet) for sheet in sheets]
