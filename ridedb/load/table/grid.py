"""What every file format gives: rows to look for the header in, and then the columns asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from ridedb.formats.arrays import Flags, Floats, Ints, Objects

Cells: TypeAlias = Any  # a pyarrow array of text

HEAD_ROWS = 50


class Points(NamedTuple):
    """Those of a column that holds both coordinates; NaN where a cell gives none."""

    x: Floats
    y: Floats
    may_be_turned: Flags  # nothing says which of its two numbers is the latitude


@dataclass(frozen=True)
class Body:
    """The rows under the header that are not blank."""

    columns: list[Cells]
    lines: Ints
    faults: dict[int, str] = field(default_factory=dict)  # by line: why it is no proper row
    shapes: Objects | None = None
    crs: str | None = None
    has_error_cells: bool = False  # as a workbook has, where #N/A is one
    counts: str = "line"  # what `lines` numbers
    # One of the grid's `shape_columns` comes as Shapely geometries, in degrees unless its position
    # here has a coordinate system.
    systems: dict[int, str] = field(default_factory=dict)
    points: dict[str, Points] = field(default_factory=dict)  # by the prefix of their fields


@dataclass(frozen=True)
class Grid:
    """One way to see a file as a table: a sheet, a layer, or text split at one delimiter."""

    file: str
    head: list[list[str]]
    body: Callable[[int, Sequence[int]], Body]  # of the first row's index and the wanted columns
    part: str = ""  # the sheet, layer or zipped file
    delimiter: str = ""
    has_shapes: bool = False  # one for each row, beside the columns
    shape_columns: Sequence[int] = ()


def cells(texts: Sequence[str | None]) -> Cells:
    return pa.array(texts, pa.large_string())


def joined(parts: Sequence[Cells]) -> Cells:
    return pa.concat_arrays([cells([]), *(part.cast(pa.large_string()) for part in parts)])


def as_flags(truths: Any) -> Flags:
    """Arrow's booleans as NumPy's, with null as false."""
    return np.asarray(truths.fill_null(False).to_numpy(zero_copy_only=False), np.bool_)
