"""From a file to a Table: telling its format, then finding its sheet, delimiter and header."""

import re
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ridedb.load.options import CoordinateOptions, ReadOptions
from ridedb.load.table import layers, layout, point_columns, two_row_headers, typed_files
from ridedb.load.table.delimited import delimited_grids
from ridedb.load.table.grid import Grid
from ridedb.load.table.half_days import half_columns
from ridedb.load.table.households import join_households
from ridedb.load.table.inputs import TableInput
from ridedb.load.table.kml import kml_grids
from ridedb.load.table.layout import Choices, Layout
from ridedb.load.table.sources import Source, file_source, unpacked, zip_members
from ridedb.load.table.table import Table
from ridedb.load.table.typed_tables import TypedTable, typed_grid
from ridedb.load.table.workbooks import workbook_grids
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import bar, log

_ZIPPED_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".ods")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".parquet", ".geoparquet", *_ZIPPED_WORKBOOKS)
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_JSON_START = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"')
_FROM_SHAPES = {"lon", "lat", "geometry"}


class _Header(NamedTuple):
    grid: Grid
    row: int  # its last
    cells: list[str]
    is_complete: bool
    fields: int
    shape_choices: Choices  # the columns whose cells are points or shapes, as if by --column
    shape_doubt: RidedbError | None

    @property
    def merit(self) -> tuple[bool, int, int]:
        width = 0 if self.fields else sum(bool(cell.strip()) for cell in self.cells)
        return self.is_complete, self.fields, width


def read_table(
    given: TableInput, kind: Layout, options: ReadOptions, beside: Sequence[Layout] = ()
) -> Table:
    """`beside` has the layouts of the other tables that share the --column option."""
    short_names = [name for each in (kind, *beside) for name in point_columns.short_names(each)]
    layout.check_choices([kind, *beside], options.column, short_names)
    source = given if isinstance(given, TypedTable) else file_source(Path(given))
    return read_source(source, kind, options, beside)


def read_source(
    source: Source | TypedTable, kind: Layout, options: ReadOptions, beside: Sequence[Layout] = ()
) -> Table:
    """Read a file, a typed table or one of `zip_members`. It may turn out to have no rows."""
    spelled = point_columns.spelled_out(kind, options.column)
    choices = [choice for choice in spelled if choice[0] in kind.choosable]
    with bar(f"Reading {source.name}"), ExitStack() as scratch:
        if isinstance(source, TypedTable):
            is_overridden = isinstance(options, CoordinateOptions) and options.crs
            header = _header(typed_grid(source, not is_overridden), 0, kind, choices)
        else:
            grids = [
                point_columns.with_shape_column(g, kind) for g in _grids(source, options, scratch)
            ]
            header = _best_header(source, grids, kind, choices, options)
        grid, names, first_row = header.grid, header.cells, header.row + 1
        shared = {name for other in beside for name in other.fields}
        choices = [c for c in choices if c[0] not in shared or layout.chosen_columns(names, c[1])]
        if not header.is_complete and (bare := _without_header(header, kind)):
            taken = {name: at for at, name in enumerate(kind.headerless) if name in kind.fields}
            grid, names, first_row = bare, [f"#{at + 1}" for at in range(len(bare.head[0]))], 0
        else:
            taken, notes = layout.assign(grid.file, names, kind, [*choices, *header.shape_choices])
            for note in notes:
                log.warning(note)
            halves = half_columns(names, grid.head[first_row:], kind, taken)
            taken |= {name: at for name, at in halves.items() if name not in dict(choices)}
        if grid.has_shapes:
            taken = {name: at for name, at in taken.items() if name not in _FROM_SHAPES}
        if missing := kind.missing(_with_shapes(set(taken), grid)):
            raise header.shape_doubt or layout.missing_columns(grid.file, names, missing)
        body = grid.body(first_row, list(taken.values()))
    headers = {name: names[at].strip() for name, at in taken.items()}
    body = point_columns.with_points(body, grid.file, headers, taken, kind, options)
    unused = [name.strip() for at, name in enumerate(names) if at not in taken.values()]
    table = Table(grid.file, headers, body, kind, options, grid.delimiter, unused)
    join_households(table)
    return table


def _with_shapes(fields: set[str], grid: Grid) -> set[str]:
    return fields | _FROM_SHAPES if grid.has_shapes else fields


def _without_header(header: _Header, kind: Layout) -> Grid | None:
    fits = kind.headerless and len(header.grid.head[0]) == len(kind.headerless)
    return header.grid if fits and header.grid.delimiter and header.fields < 2 else None


def _grids(source: Source, options: ReadOptions, scratch: ExitStack) -> list[Grid]:
    start = source.start(512)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        members = zip_members(source)
        if members.keys() & {"[Content_Types].xml", "content.xml"}:
            return workbook_grids(source, members)
        return _zipped_grids(members, options, scratch)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return workbook_grids(source)
    if start.startswith(b"PAR1"):
        return typed_files.parquet_grids(source)
    if start.startswith((b"SQLite format 3", b"\x00\x00\x27\x0a")):
        return layers.layer_grids(source, options.encoding)
    if source.suffix == ".kml" or re.search(rb"<(\w+:)?kml[\s>]", start):
        return kml_grids(source)
    if source.suffix in (".geojson", ".json") or _JSON_START.match(start):
        return layers.geojson_grids(source, options.encoding)
    return delimited_grids(source, options.encoding)


def _zipped_grids(
    members: dict[str, Source], options: ReadOptions, scratch: ExitStack
) -> list[Grid]:
    known = _TABLE_SUFFIXES + _LAYER_SUFFIXES
    names = [name for name, member in members.items() if member.suffix in known] or list(members)
    named = [name for name in names if options.sheet in (name, PurePosixPath(name).name)]
    grids: list[Grid] = []
    failures = []
    for name in named or names:
        member = members[name]
        try:
            if member.suffix == ".shp":
                member = _unpacked_shapefile(name, members, scratch)
            elif member.suffix not in _ZIPPED_WORKBOOKS and member.start(2) == b"PK":
                raise RidedbError(f"{member.name} is a zip inside a zip.", "Unpack it first.")
            found = _grids(unpacked(member), options, scratch)
        except RidedbError as error:
            failures.append(error)
            continue
        is_one_part = len({grid.part for grid in found}) == 1
        label = options.sheet if named else name
        grids += [replace(g, part=str(label) if is_one_part else g.part) for g in found]
    if failures and not grids:
        raise failures[0]
    for failure in failures:
        log.warning(f"Passed over: {failure.cause}")
    return grids


def _unpacked_shapefile(name: str, members: dict[str, Source], scratch: ExitStack) -> Source:
    folder = Path(scratch.enter_context(tempfile.TemporaryDirectory(prefix="ridedb-")))
    for other, member in members.items():
        if other[:-4] == name[:-4] and member.suffix in _SHAPEFILE_PARTS:
            with (folder / f"layer{member.suffix}").open("wb") as file:
                file.writelines(member.chunks())
    return replace(file_source(folder / "layer.shp"), name=members[name].name)


def _best_header(
    source: Source, grids: list[Grid], kind: Layout, choices: Choices, options: ReadOptions
) -> _Header:
    parts = list(dict.fromkeys(grid.part for grid in grids))
    if options.sheet and any(parts):
        grids = [grid for grid in grids if grid.part.casefold() == options.sheet.casefold()]
        if not grids:
            raise RidedbError(
                f"{source.name} has no part '{options.sheet}'.",
                f"Give --sheet one of: {', '.join(parts)}.",
            )
    headers = [header for grid in grids for header in _headers(grid, kind, choices)]
    if not headers:
        raise RidedbError(f"{source.name} holds no table.", "Give a file with a header and rows.")
    fitting = list(dict.fromkeys(header.grid.part for header in headers if header.is_complete))
    if len(fitting) > 1:
        raise RidedbError(
            f"{source.name} holds several tables that fit: {', '.join(fitting)}.",
            f"Choose one, like --sheet '{fitting[0]}'.",
        )
    return max(headers, key=lambda header: header.merit)


def _headers(grid: Grid, kind: Layout, choices: Choices) -> list[_Header]:
    """Each row as a header, and the pairs of rows that make one. The first wins a tie."""
    singles = [_header(grid, row, kind, choices) for row in range(len(grid.head))]
    pairs = {}
    for upper, lower in pairwise(singles):
        if not all(two_row_headers.has_only_words(each.cells) for each in (upper, lower)):
            continue
        cells = two_row_headers.joined(upper.cells, lower.cells, kind, lower.is_complete)
        pair = _header(grid, lower.row, kind, choices, cells)
        # The first edge may run from a to b, which are also spellings of its fields.
        is_header = lower.is_complete and not upper.is_complete
        is_no_data = is_header or two_row_headers.are_units(lower.cells)
        if pair.fields and (is_no_data or pair.merit > max(upper.merit, lower.merit)):
            pairs[upper.row] = pair
    return [each for one in singles for each in (pairs.get(one.row), one) if each]


def _header(
    grid: Grid, row: int, kind: Layout, choices: Choices, cells: list[str] | None = None
) -> _Header:
    cells = cells or grid.head[row]
    fields = {name for _, name, _ in kind.fits(cells)}
    fields |= {name for name, wanted in choices if wanted and layout.chosen_columns(cells, wanted)}
    shaped, doubt = point_columns.found_choices(grid, row, cells, kind, choices, fields)
    is_complete = not kind.missing(_with_shapes(fields | dict(shaped).keys(), grid))
    return _Header(grid, row, cells, is_complete, len(fields), shaped, doubt)
