"""An edge's lengths and times, and pgRouting's costs, of which a negative one closes its way."""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats
from ridedb.load.network.given import Given, header
from ridedb.load.table import Table
from ridedb.messages.progress import log
from ridedb.options.quantities import METRES, METRES_PER_SECOND, SECONDS

# Past these a number is a stand-in for "closed", and would overflow the weights of routing.
_LONGEST_EDGE_M = 1_000_000
_LONGEST_EDGE_S = 86_400
# Before negative costs, a one-way had one of at least this, and far above that of the other way.
_PROHIBITIVE_COST = 1_000_000
_PROHIBITIVE_RATIO = 100


class Costs(NamedTuple):
    """NaN where a row gives none. Times and speeds have two rows: forward, and backward."""

    length_m: Floats
    time_s: Floats
    speed_mps: Floats
    closes_forward: Flags
    closes_backward: Flags
    has_reverse: Flags  # so the row says whether cars may go backward


def edge_costs(given: Given) -> Costs:
    table = given.edges
    is_time = header(table, "drive_s") in ("cost", "costs") or table.has("reverse_s")
    is_length = header(table, "length_m") == "cost"
    back_field = "reverse_cost" if header(table, "drive_s") == "cost" else "reverse_s"
    pairs = [("cost", "reverse_cost")]
    pairs += [("drive_s", back_field)] * is_time + [("length_m", "reverse_cost")] * is_length
    closes = np.any([_closed(table, *pair) for pair in pairs], axis=0)
    has_reverse = table.filled("reverse_cost") | table.filled("reverse_s")
    closes[1] |= closes[0] & ~has_reverse

    length_m = _measure(table, "length_m", METRES, given.length_unit, closes[0] & is_length)
    if is_length:
        back_m = _measure(table, "reverse_cost", METRES, given.length_unit, closes[1])
        length_m = np.where(closes[0], back_m, length_m)
    time_s = np.array(
        [
            _measure(table, "drive_s", SECONDS, "s", closes[0] & is_time),
            _measure(table, back_field, SECONDS, "s", closes[1]),
        ]
    )
    table.reject(length_m > _LONGEST_EDGE_M, "length_m is more than 1e+06", "length_m")
    for field, seconds in zip(("drive_s", back_field), time_s, strict=True):
        table.reject(seconds > _LONGEST_EDGE_S, f"{field} is more than {_LONGEST_EDGE_S}", field)
    speed_mps = np.array(
        [
            _measure(table, "speed_kmh", METRES_PER_SECOND, given.speed_unit),
            _measure(table, "reverse_kmh", METRES_PER_SECOND, "km/h"),
        ]
    )
    is_alike = np.isnan(time_s[1]) & np.isnan(speed_mps[1])
    time_s[1, is_alike], speed_mps[1, is_alike] = time_s[0, is_alike], speed_mps[0, is_alike]
    if table.has("cost") and not is_time:
        _note_unknown_measure(table)
    return Costs(length_m, time_s, speed_mps, closes[0], closes[1], has_reverse)


def _closed(table: Table, field: str, back_field: str) -> Flags:
    """Whether each of two costs closes its direction."""
    both = np.full((2, len(table)), np.nan)
    for cost, name in zip(both, (field, back_field), strict=True):
        if table.has(name):
            number, word = table.amounts(name)
            cost[:] = np.where(np.isnan(number) & np.isin(word, ("inf", "infinity")), -1, number)
            if table.has(back_field):
                table.reject(table.filled(name) & np.isnan(cost), f"{name} is not a number", name)
    is_prohibitive = (both >= _PROHIBITIVE_COST) & (both > _PROHIBITIVE_RATIO * abs(both[::-1]))
    closed: Flags = (both < 0) | is_prohibitive
    return closed


def _measure(
    table: Table, field: str, units: dict[str, float], bare_unit: str, closed: Flags | None = None
) -> Floats:
    """In the unit whose size is 1. What stands for a closed direction is no measure."""
    if closed is not None:
        table.clear(field, closed)
    size = units[bare_unit]
    return size * table.numbers(field, 0, units={unit: each / size for unit, each in units.items()})


def _note_unknown_measure(table: Table) -> None:
    cost = table.headers["cost"]
    both = "" if table.has("reverse_cost") else " With no reverse_cost, --directed means one-way."
    log.info(
        f"{table.file} does not say what '{cost}' measures, so it only closes edges where it is"
        f" negative, and lengths and times come as without it. If it is seconds, add --column"
        f" drive_s={cost}; if metres, --column length_m={cost}.{both}"
    )
