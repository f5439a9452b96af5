"""Arrays of numbers in PostgreSQL's binary COPY format, with no Python object for a row."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg import Copy

from ridedb.db.queries import Connection, value
from ridedb.formats.arrays import Ints

_START, _END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_TYPE_OIDS = {"int16": 21, "int32": 23, "int64": 20, "float64": 701}
_IS_HELD_ALONE = """
    SELECT true FROM pg_locks
    WHERE (pid, relation, mode) = (pg_backend_pid(), %s::regclass, 'AccessExclusiveLock')
"""


def is_held_alone(connection: Connection, table: str) -> bool:
    """Whether this transaction has shut all readers out of an internal table."""
    return bool(value(connection, _IS_HELD_ALONE, [f"ridedb_internal.{table}"]))


def copy_statement(connection: Connection, table: str, names: str) -> str:
    """For an empty internal table. Frozen rows spare their first reader a write."""
    options = "FORMAT BINARY"
    if is_held_alone(connection, table):
        connection.execute(f"TRUNCATE ridedb_internal.{table}")  # as FREEZE demands
        options += ", FREEZE"
    return f"COPY ridedb_internal.{table} ({names}) FROM STDIN ({options})"


@contextmanager
def copying(connection: Connection, table: str, names: str) -> Iterator[Copy]:
    """Write what `packed` makes into an internal table that this transaction has emptied."""
    with connection.cursor().copy(copy_statement(connection, table, names)) as copy:
        copy.write(_START)
        yield copy
        copy.write(_END)


def packed(columns: Sequence[NDArray[Any]]) -> bytes:
    """Rows. Each column must have its SQL type's width, and one of two dimensions holds arrays."""
    count = len(columns[0])
    parts: list[tuple[Any, Any]] = [(">i2", len(columns))]
    for column in columns:
        kind = column.dtype.newbyteorder(">")
        if column.ndim == 1:
            parts += [(">i4", kind.itemsize), (kind, column)]
            continue
        elements = np.empty(column.shape, [("size", ">i4"), ("value", kind)])
        elements["size"], elements["value"] = kind.itemsize, column
        width = column.shape[1]
        header = [20 + width * elements.itemsize, 1, 0, _TYPE_OIDS[column.dtype.name], width, 1]
        parts += [((">i4", 6), header), ((elements.dtype, (width,)), elements)]
    rows = np.empty(count, [(str(at), layout) for at, (layout, _) in enumerate(parts)])
    for at, (_, values) in enumerate(parts):
        rows[str(at)] = values
    return rows.tobytes()


def packed_lists(keys: NDArray[Any], first: Ints, columns: Sequence[NDArray[Any]]) -> bytes:
    """Row i has keys[i], then first[i] to first[i + 1] of each column. Empty rows are left out."""
    sizes = np.diff(first)
    order = np.argsort(sizes, kind="stable")
    parts = []
    for rows in np.split(order, np.flatnonzero(np.diff(sizes[order], prepend=0)))[1:]:
        cells = first[rows, None] + np.arange(sizes[rows[0]])
        parts.append(packed([keys[rows], *(column[cells] for column in columns)]))
    return b"".join(parts)
