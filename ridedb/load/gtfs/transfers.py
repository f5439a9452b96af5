"""transfers.txt: how long a change between two stops takes, and where none is possible."""

from itertools import product

import numpy as np

from ridedb.load.gtfs.calls import row_of
from ridedb.load.gtfs.files import TRANSFER_VEHICLES
from ridedb.load.table import Table
from ridedb.messages.progress import log

_TIMED, _MINIMUM_TIME, _NOT_POSSIBLE = 1, 2, 3


def read_transfers(feed: dict[str, Table]) -> dict[tuple[int, int], int | None]:
    """Seconds by pair of rows of stops.txt, or None where nobody can change."""
    table, stops = feed["transfers"], feed["stops"]
    for field in TRANSFER_VEHICLES:
        what = field.split("_")[1]
        table.references(field, feed[f"{what}s"].cells(f"{what}_id"))
    kind = table.numbers("transfer_type", least=0, most=5, whole=True)
    seconds = table.numbers("min_transfer_time", least=0, most=86400)
    is_particular = np.any([table.filled(field) for field in TRANSFER_VEHICLES], axis=0)
    if count := int((is_particular & table.ok).sum()):
        log.warning(f"{table.file}: {count:,} rules for particular routes or trips are not used.")
        table.ok = table.ok & ~is_particular
    origin, target = (row_of(table, f"{end}_stop_id", stops, "stop_id") for end in ("from", "to"))
    table.drop_repeats()

    members: dict[int, list[int]] = {}
    parents = stops.references("parent_station", stops.cells("stop_id"))
    # A platform is the parent of its boarding areas, and no station for that.
    is_platform = ~stops.filled("location_type") | (stops.positions("location_type", ["0"]) == 0)
    for stop in np.flatnonzero(stops.ok & is_platform & (parents >= 0)).tolist():
        members.setdefault(parents[stop], []).append(stop)
    seconds = np.where(kind == _TIMED, 0, seconds)
    # Feeds fill the time of a merely recommended change with 0.
    has_time = np.where(np.isin(kind, (_TIMED, _MINIMUM_TIME)), seconds >= 0, seconds > 0)
    rules: dict[tuple[int, int], int | None] = {}
    # A rule for a stop comes later than one for its station, and so overrides it.
    for row in sorted(
        np.flatnonzero(table.ok & ~(kind > _NOT_POSSIBLE)),
        key=lambda row: -(origin[row] in members) - (target[row] in members),
    ):
        ends = ([int(end), *members.get(end, [])] for end in (origin[row], target[row]))
        for one, other in product(*ends):
            if kind[row] == _NOT_POSSIBLE:
                rules[one, other] = None
            elif has_time[row]:
                rules[one, other] = int(np.ceil(seconds[row]))
            elif rules.get((one, other), 0) is None:
                del rules[one, other]
    return rules
