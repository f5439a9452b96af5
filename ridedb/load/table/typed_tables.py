"""Tables that are no file: a data frame's or the database's. Their cells become text like any."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Objects
from ridedb.load.table.grid import Body, Cells, Grid


class Column(NamedTuple):
    name: str
    has_shapes: bool


@dataclass(frozen=True)
class TypedTable:
    name: str  # what messages and rejected rows call it
    stem: str  # what a set is called unless it is given a name
    columns: Sequence[Column]
    # Of the wanted columns' positions, and whether shapes are to be put in degrees: the cells or
    # Shapely geometries of each.
    fetch: Callable[[Sequence[int], bool], list[Cells | Objects]]


def typed_grid(table: TypedTable, in_degrees: bool) -> Grid:
    def body(_: int, wanted: Sequence[int]) -> Body:
        needed = sorted(set(wanted))
        found = dict(zip(needed, table.fetch(needed, in_degrees), strict=True))
        columns = [found[at] for at in wanted]
        return Body(columns, np.arange(len(columns[0])) + 1, counts="row")

    shaped = [at for at, column in enumerate(table.columns) if column.has_shapes]
    return Grid(table.name, [[column.name for column in table.columns]], body, shape_columns=shaped)
