"""Random parties, as in the paper's experiment."""

from datetime import date, datetime, time
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.formats.arrays import Ints

MOST_PASSENGERS = 3
_FIRST, _LAST = time(6), time(23)


class Parties(NamedTuple):
    """Inlets and homes are positions in the caller's lists."""

    origin: Ints
    destination: Ints
    at_s: Ints
    homes: Ints  # a row a party, filled up with -1


def draw_parties(
    count: int, inlets: int, homes: int, day: date, zone: ZoneInfo, seed: int
) -> Parties:
    """The first parties are the same, however many are drawn."""
    shares = np.random.default_rng(seed).random((count, 4 + MOST_PASSENGERS))
    first_s, last_s = (
        int(datetime.combine(day, each, zone).timestamp()) for each in (_FIRST, _LAST)
    )
    ranges = [inlets, inlets - 1, last_s - first_s, MOST_PASSENGERS, *[homes] * MOST_PASSENGERS]
    drawn = (shares * ranges).astype(np.int64)
    origin, onward, after_s, others = drawn.T[:4]
    doors = np.where(np.arange(MOST_PASSENGERS) <= others[:, None], drawn[:, 4:], -1)
    return Parties(origin, (origin + 1 + onward) % inlets, first_s + after_s, doors)
