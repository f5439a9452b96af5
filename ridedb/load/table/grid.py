"""What every file format gives: rows to look for the header in, and then the columns asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from ridedb.formats.arrays import Flags, Ints, Objects

Cells: TypeAlias = Any  # a pyarrow array of text

HEAD_ROWS = 50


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


@dataclass(frozen=True)
class Grid:
    """One way to see a file as a table: a sheet, a layer, or text split at one delimiter."""

    file: str
    head: list[list[str]]
    body: Callable[[int, Sequence[int]], Body]  # of the first row's index and the wanted columns
    part: str = ""  # the sheet, layer or zipped file
    delimiter: str = ""
    has_shapes: bool = False


def cells(texts: Sequence[str | None]) -> Cells:
    return pa.array(texts, pa.large_string())


def joined(parts: Sequence[Cells]) -> Cells:
    return pa.concat_arrays([cells([]), *(part.cast(pa.large_string()) for part in parts)])


def as_flags(truths: Any) -> Flags:
    """Arrow's booleans as NumPy's, with null as false."""
    return np.asarray(truths.fill_null(False).to_numpy(zero_copy_only=False), np.bool_)
