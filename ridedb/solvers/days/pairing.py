"""Which two candidate trips can share a car, in one of the four orders of their stops."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.options.quantities import TOLERANCE
from ridedb.solvers.compiled import compiled
from ridedb.solvers.days.model import Pairs
from ridedb.solvers.drives import TIME_UNIT_S, UNKNOWN, Measures, Router
from ridedb.solvers.spreading import Spread

_CANDIDATES_PER_BURST = 512


class Journeys(NamedTuple):
    """The candidates on the streets and on the clock."""

    person: Ints
    from_node: Ints
    to_node: Ints
    opens_s: Floats
    closes_s: Floats
    seconds: Floats
    metres: Floats

    def by_opening(self, tolerance_s: float) -> tuple[Ints, "Journeys"]:
        """Those that can pair at all, as their windows open: their numbers, and themselves."""
        usable = np.flatnonzero(self.metres > 0)
        number = usable[np.argsort(self.opens_s[usable], kind="stable")]
        columns: list[Any] = [column[number] for column in self]
        ordered = Journeys(*columns)
        return number, ordered._replace(closes_s=ordered.closes_s + tolerance_s)


class _Rows(NamedTuple):
    """The drives from some candidates' nodes, a row each, to those of their possible partners.

    The ways back are laid out alike. `start` and `end` are the candidates' rows or columns.
    """

    leaving: Measures
    arriving: Measures
    start: Ints
    end: Ints


def list_pairs(
    journeys: Journeys,
    router: Router,
    time_unit_s: float | Floats,
    min_saving_m: float | None,
    most: int,
    spread: Spread = map,
) -> tuple[Pairs, bool]:
    """The pairs that save at least that much, and whether those are all.

    If there are more than `most`, each candidate keeps the same number of those who could be
    picked up after it: who save most. Where each has its own `time_unit_s`, a pair has the slower.
    """
    number, trips = journeys.by_opening(TOLERANCE)
    units_s = np.broadcast_to(time_unit_s, len(journeys.person))[number]
    least_m = -np.inf if min_saving_m is None else min_saving_m - TOLERANCE
    starts = range(0, len(number), _CANDIDATES_PER_BURST)
    none = np.empty(0, np.int64)
    parts = [Pairs(none, none, np.empty(0, np.bool_), np.empty(0))]
    ranks, each, is_all = [none], len(number), True
    for pairs, rank in spread(partial(_burst, trips, router, units_s, least_m), starts):
        parts.append(pairs)
        ranks.append(rank)
        if not is_all or sum(map(len, ranks)) > most:
            counts = np.cumsum(np.bincount(np.concatenate(ranks)))
            each = min(each, max(1, int(np.searchsorted(counts, most, side="right"))))
            is_all &= each == len(counts)
            parts = [part.only(own < each) for part, own in zip(parts, ranks, strict=True)]
            ranks = [own[own < each] for own in ranks]
    first, second, second_leaves_first, metres = map(np.concatenate, zip(*parts, strict=True))
    return Pairs(number[first], number[second], second_leaves_first, metres), is_all


def _burst(
    trips: Journeys, router: Router, units_s: Floats, least_m: float, low: int
) -> tuple[Pairs, Ints]:
    """The pairs that begin with a few candidates, and how each ranks among its first one's."""
    own = np.arange(low, min(low + _CANDIDATES_PER_BURST, len(trips.person)))
    is_near = (trips.closes_s >= trips.opens_s[low]) & (trips.opens_s <= trips.closes_s[own].max())
    others = np.flatnonzero(is_near)
    ends = np.stack([trips.from_node, trips.to_node])
    here, row = np.unique(ends[:, own].ravel(), return_inverse=True)
    there, column = np.unique(ends[:, others].ravel(), return_inverse=True)
    widest_s = (trips.closes_s - trips.opens_s)[others].max()
    longest_s = widest_s * TIME_UNIT_S / units_s[own].min() + 1e-3
    arriving = Measures(*(np.ascontiguousarray(m.T) for m in router.table(there, here, longest_s)))
    rows = _Rows(router.table(here, there, longest_s), arriving, *column.reshape(2, -1))
    parts, ranks = [], []
    for a, a_start, a_end in zip(own.tolist(), *row.reshape(2, -1).tolist(), strict=True):
        b, b_first, metres = _followers(trips, rows, units_s, least_m, others, a, a_start, a_end)
        parts.append(Pairs(np.full(len(b), a), b, b_first, metres))
        ranks.append(np.argsort(np.argsort(metres - trips.metres[b], kind="stable")))
    return Pairs(*map(np.concatenate, zip(*parts, strict=True))), np.concatenate(ranks)


@compiled
def _fitting_orders(
    trips: Journeys,
    a: int,
    b: int,
    direct_s: float,
    fetch_s: float,
    together_s: float,
    a_to_b_s: float,
    b_to_a_s: float,
) -> tuple[bool, bool]:
    """With a picked up and then b: whether a can get out first, and whether b can.

    The drives are b's own, from a's start to b's, from there to a's end, and between the two ends.
    """
    a_by_s, b_by_s = trips.closes_s[a], trips.closes_s[b]
    both_aboard_s = max(trips.opens_s[a] + fetch_s, trips.opens_s[b])
    a_out_s, b_out_s = both_aboard_s + together_s, both_aboard_s + direct_s
    return (
        (a_out_s <= a_by_s) & (a_out_s + a_to_b_s <= b_by_s),
        (b_out_s <= b_by_s) & (b_out_s + b_to_a_s <= a_by_s),
    )


@compiled
def _followers(
    trips: Journeys,
    rows: _Rows,
    units_s: Floats,
    least_saved_m: float,
    others: Ints,
    a: int,
    a_start: int,
    a_end: int,
) -> tuple[Ints, Flags, Floats]:
    """Whose best ride with a picks up a first; whether they get out first; and its metres.

    Every drive of such a ride, in any order, touches one of a's two nodes, whose rows are given.
    """
    person, _, _, opens_s, by_s, drive_s, direct_m = trips
    time_unit_s = units_s[a]

    def drive(table: Measures, row: int, column: int) -> tuple[float, float]:
        time_units = table.time_units[row, column]
        seconds = np.inf if time_units == UNKNOWN else time_units * time_unit_s
        return seconds, table.centimetres[row, column] / 100

    def shortest(one: int, two: int, drives: tuple[tuple[float, float], ...]) -> tuple[float, bool]:
        """The metres if `one` is picked up first, and whether `two` then gets out first."""
        fetch, together, onward, back = drives
        one_first, two_first = _fitting_orders(
            trips,
            one,
            two,
            drive_s[two] * (time_unit_s / units_s[two]),
            fetch[0],
            together[0],
            onward[0],
            back[0],
        )
        one_m = fetch[1] + together[1] + onward[1] if one_first and together[1] > 0 else np.inf
        two_m = fetch[1] + direct_m[two] + back[1] if two_first else np.inf
        return min(one_m, two_m), two_m < one_m

    followers, metres = np.empty(len(others), np.int64), np.empty(len(others))
    leaves_first, count = np.empty(len(others), np.bool_), 0
    for at in range(len(others)):
        b, b_start, b_end = others[at], rows.start[at], rows.end[at]
        if opens_s[b] > by_s[a]:
            break
        time_unit_s = max(units_s[a], units_s[b])
        fetch = drive(rows.leaving, a_start, b_start)
        if opens_s[a] + fetch[0] + drive_s[b] > by_s[b] or person[a] == person[b]:
            continue
        onward, back = drive(rows.leaving, a_end, b_end), drive(rows.arriving, a_end, b_end)
        ride_m, b_first = shortest(
            a, b, (fetch, drive(rows.arriving, a_end, b_start), onward, back)
        )
        if ride_m == np.inf or direct_m[a] + direct_m[b] - ride_m < least_saved_m:
            continue
        fetched, together = (
            drive(rows.arriving, a_start, b_start),
            drive(rows.leaving, a_start, b_end),
        )
        other_m, _ = shortest(b, a, (fetched, together, back, onward))
        if ride_m < other_m or (ride_m == other_m and a < b):
            followers[count], leaves_first[count], metres[count] = b, b_first, ride_m
            count += 1
    return followers[:count].copy(), leaves_first[:count].copy(), metres[:count].copy()
