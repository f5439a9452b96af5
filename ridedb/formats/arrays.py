"""The arrays that pass between the database and the solvers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Whole = NDArray[np.int32]
Flags = NDArray[np.bool_]
Objects = NDArray[np.object_]
Columns = dict[str, NDArray[Any]]


def spread(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Ranges, one after another: for each element the range that it is in, and the element."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def only(table: Columns, rows: Ints | Flags) -> Columns:
    return {name: column[rows] for name, column in table.items()}
