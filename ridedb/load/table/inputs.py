"""What a loader of tables can be given, and what that is called."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from ridedb.db.database import Database
from ridedb.load.table.frames import frame_table
from ridedb.load.table.selects import database_table, query_table
from ridedb.load.table.sources import file_name, stem
from ridedb.load.table.typed_tables import TypedTable
from ridedb.messages.errors import UsageError

TableInput: TypeAlias = Path | str | TypedTable


def table_inputs(
    database: Database,
    files_or_frames: Sequence[object] = (),
    tables: Sequence[str] | str | None = None,
    queries: Sequence[str] | str | None = None,
    most: int = 1,
) -> list[Path | TypedTable]:
    """What the caller named, in one of the three ways. None among the files is passed over."""
    given = [each for each in files_or_frames if each is not None]
    tables, queries = (
        [each] if isinstance(each, str) else each or () for each in (tables, queries)
    )
    counts = [len(each) for each in (given, tables, queries) if each]
    if len(counts) != 1 or counts[0] > most:
        raise UsageError(
            "There is too much to load at once." if counts else "There is nothing to load.",
            "Give one FILE, --table or --query."
            if most == 1
            else "Give NODES and EDGES as two files, with --table twice, or with --query twice.",
        )
    ends = [f"-{at + 1}" for at in range(counts[0])] if counts[0] > 1 else [""]
    return [
        *(_file_or_frame(each, ends[at]) for at, each in enumerate(given)),
        *(database_table(database, each) for each in tables),
        *(query_table(database, each, f"query{ends[at]}") for at, each in enumerate(queries)),
    ]


def input_name(given: TableInput) -> str:
    return given.name if isinstance(given, TypedTable) else file_name(Path(given))


def input_stem(given: TableInput) -> str:
    return given.stem if isinstance(given, TypedTable) else stem(Path(given))


def _file_or_frame(given: object, end: str) -> Path | TypedTable:
    if isinstance(given, str | os.PathLike):
        return Path(given)
    from pandas import DataFrame  # slow to import, but whoever has a frame has done so

    if not isinstance(given, DataFrame):
        raise UsageError(
            f"A {type(given).__name__} cannot be loaded.",
            "Give a file's path, a DataFrame or a GeoDataFrame.",
        )
    return frame_table(given, f"frame{end}")
