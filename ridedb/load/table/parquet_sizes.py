"""What columns of a Parquet file decode to, found without holding them.

The sizes that the file states are those of its encodings, in which a long text that fills a
million rows stands once.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ridedb.load.table import limits
from ridedb.load.table.sources import Source

_CELL_BYTES = 8  # a number, or the offset of a text
_ROWS_AT_ONCE = 2**16
_BYTES_AT_ONCE = 2**27


def check_decoded(source: Source, file: Any, names: Sequence[str]) -> None:
    """Refuse an open ParquetFile if those columns are past the limits."""
    size = 0
    for part in _sizes(source, file, names):
        size += part
        limits.check_unpacked(source.name, size, source.packed_size)


def _sizes(source: Source, file: Any, names: Sequence[str]) -> Iterator[int]:
    about = file.metadata
    texts = {}
    for at in range(about.num_columns):
        leaf = file.schema.column(at)
        if any(leaf.path == name or leaf.path.startswith(f"{name}.") for name in names):
            chunks = [about.row_group(group).column(at) for group in range(about.num_row_groups)]
            yield sum(chunk.num_values for chunk in chunks) * (_CELL_BYTES + max(leaf.length, 0))
            if chunks and leaf.physical_type == "BYTE_ARRAY":
                texts[leaf.path] = chunks
    for path, chunks in texts.items():
        yield from _text_sizes(source, about, path, chunks)


def _text_sizes(source: Source, about: Any, path: str, chunks: list[Any]) -> Iterator[int]:
    import pyarrow.parquet as parquet

    # Arrow cannot keep these encodings as a dictionary.
    is_delta = any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings)
    with source.open_seekable() as stream:
        file = parquet.ParquetFile(
            stream, metadata=about, read_dictionary=[] if is_delta else [path]
        )
        rows = _ROWS_AT_ONCE
        if not pa.types.is_dictionary(_leaves(_no_rows(file, path)).type):
            # No value is longer than its chunk.
            longest = max(chunk.total_uncompressed_size for chunk in chunks)
            rows = min(rows, 1 + _BYTES_AT_ONCE // max(longest, 1))
        for batch in file.iter_batches(rows, columns=[path], use_threads=False):
            values = _leaves(batch.column(0))
            if pa.types.is_dictionary(values.type):
                lengths = pc.binary_length(values.dictionary).take(values.indices)
                yield pc.sum(lengths).as_py() or 0
            else:
                yield values.nbytes


def _no_rows(file: Any, path: str) -> Any:
    return pa.nulls(0, file.read_row_groups([], columns=[path]).schema.field(0).type)


def _leaves(values: Any) -> Any:
    """The innermost values of lists and structures that have only one such column."""
    while values.type.num_fields:
        is_structure = pa.types.is_struct(values.type)
        values = values.field(0) if is_structure else values.values
    return values
