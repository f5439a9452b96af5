"""The end of every load: storing the rows that were set aside, and saying what was read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ridedb.db.queries import Connection
from ridedb.formats.arrays import Floats
from ridedb.load.table import Table


@dataclass(frozen=True)
class Loaded:
    kind: str
    name: str
    loaded: int
    rejected: int
    repeated: int = 0  # rows that were identical to an earlier one
    columns: dict[str, dict[str, str]] = field(default_factory=dict)  # file, field, its column
    unused_columns: dict[str, list[str]] = field(default_factory=dict)  # by file
    reasons: dict[str, int] = field(default_factory=dict)
    first_lines: dict[str, int] = field(default_factory=dict)  # by reason
    remedies: list[str] = field(default_factory=list)
    snap_median_m: float | None = None
    snap_max_m: float | None = None
    facts: dict[str, object] = field(default_factory=dict)  # the loader's own counts

    def as_json(self) -> dict[str, Any]:
        data = asdict(self)
        own = data.pop("facts")
        return {**data, **own}


def finish_load(
    connection: Connection,
    kind: str,
    name: str,
    tables: Sequence[Table],
    *,
    loaded: int | None = None,
    snap_m: Floats | None = None,
    **facts: object,
) -> Loaded:
    """Apply --strict, and replace the rejected rows of that kind and name.

    `loaded` defaults to the usable rows. Call `table.check()` before storing anything too: it
    refuses a table that has no usable row.
    """
    connection.execute(
        "DELETE FROM ridedb.rejected_rows WHERE kind = %s AND name = %s", [kind, name]
    )
    reasons: Counter[str] = Counter()
    first_lines: dict[str, int] = {}
    for table in tables:
        table.check(may_be_empty=True)
        rows = np.flatnonzero(table.fault_of_row >= 0)
        found = zip(table.lines[rows].tolist(), table.fault_of_row[rows].tolist(), strict=True)
        with connection.cursor().copy(
            "COPY ridedb.rejected_rows (kind, name, file, line, reason, content) FROM STDIN"
        ) as copy:
            for (line, fault), content in zip(found, table.contents(rows), strict=True):
                reason = table.faults[fault].reason
                reasons[reason] += 1
                first_lines.setdefault(reason, line)
                copy.write_row((kind, name, table.file, line, reason, content))
    snaps = np.zeros(0) if snap_m is None else snap_m[~np.isnan(snap_m)]
    return Loaded(
        kind,
        name,
        loaded=sum(int(table.ok.sum()) for table in tables) if loaded is None else loaded,
        rejected=reasons.total(),
        repeated=sum(table.repeats for table in tables),
        columns={table.file: table.headers for table in tables},
        unused_columns={table.file: table.unused for table in tables if table.unused},
        reasons=dict(reasons.most_common()),
        first_lines=first_lines,
        remedies=list({f.remedy: None for table in tables for f in table.faults if f.remedy}),
        snap_median_m=float(np.median(snaps)) if len(snaps) else None,
        snap_max_m=float(snaps.max()) if len(snaps) else None,
        facts=facts,
    )
