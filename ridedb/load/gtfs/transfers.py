"""transfers.txt: how long a change between two stops takes, and where none is possible."""

from itertools import product

import numpy as np

from ridedb.load.gtfs.calls import row_of
from ridedb.load.gtfs.files import TRANSFER_VEHICLES
from ridedb.load.table import Table
from ridedb.progress import log

_TIMED, _MINIMUM_TIME, _NOT_POSSIBLE = 1, 2, 3


def read_transfers(table: Table, stops: Table) -> dict[tuple[int, int], int | None]:
    """Seconds by pair of rows of stops.txt, or None where nobody can change."""
    kind = table.numbers("transfer_type", least=0, most=5, whole=True)
    seconds = table.numbers("min_transfer_time", least=0, most=86400)
    is_particular = np.any([table.filled(field) for field in TRANSFER_VEHICLES], axis=0)
    if count := int((is_particular & table.ok).sum()):
        log.warning(f"{table.file}: {count:,} rules for particular routes or trips are not used.")
        table.ok = table.ok & ~is_particular
    origin, target = (row_of(table, f"{end}_stop_id", stops, "stop_id") for end in ("from", "to"))
    table.drop_repeats()

    members: dict[int, list[int]] = {}
    parents = stops.positions("parent_station", stops.cells("stop_id"))
    for stop in np.flatnonzero(stops.ok & (parents >= 0)).tolist():
        members.setdefault(parents[stop], []).append(stop)
    seconds = np.where(kind == _TIMED, 0, seconds)
    says = (kind == _NOT_POSSIBLE) | (np.isin(kind, (_TIMED, _MINIMUM_TIME)) & ~np.isnan(seconds))
    rules: dict[tuple[int, int], int | None] = {}
    # A rule for a stop comes later than one for its station, and so overrides it.
    for row in sorted(
        np.flatnonzero(table.ok & says),
        key=lambda row: -(origin[row] in members) - (target[row] in members),
    ):
        ends = ([int(end), *members.get(end, [])] for end in (origin[row], target[row]))
        for one, other in product(*ends):
            rules[one, other] = None if kind[row] == _NOT_POSSIBLE else int(np.ceil(seconds[row]))
    return rules
