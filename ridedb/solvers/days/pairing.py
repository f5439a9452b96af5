"""Which two candidate trips can share a car, in one of the four orders of their stops.

The orders are tried twice: on lower bounds, to learn which drives are worth routing and how many
pairs there can be, and then on those drives.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridedb.arrays import Flags, Floats, Ints
from ridedb.quantities import TOLERANCE
from ridedb.solvers.compiled import compiled
from ridedb.solvers.days.model import Pairs
from ridedb.solvers.drives import Drives

Milliseconds = NDArray[np.int32]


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


class Screened(NamedTuple):
    """The drives that some pair could need, and how long each could take at most."""

    source: Ints
    target: Ints
    limit_s: Floats
    partners: Ints  # for each candidate, at most how many can be picked up after it

    def partners_each(self, most_pairs: int) -> int:
        """How many each candidate may keep, for there to be no more pairs than that."""
        each = int(self.partners.max(initial=0))
        while each > 1 and np.minimum(self.partners, each).sum() > most_pairs:
            each = each * 9 // 10
        return each


def screen_pairs(journeys: Journeys, nodes: Ints, position_s: Floats, slack_s: Floats) -> Screened:
    """No drive from nodes[a] to nodes[b] beats any of position_s[b] - position_s[a] - slack_s."""
    numbered = journeys._replace(
        from_node=np.searchsorted(nodes, journeys.from_node),
        to_node=np.searchsorted(nodes, journeys.to_node),
    )
    # Whole numbers let the processor compare many axes at once. Clipping only weakens a bound.
    position_ms = np.clip((position_s - position_s[:1]) * 1000, -5e8, 5e8)
    leaving = np.ascontiguousarray(np.ceil(position_ms + np.minimum(slack_s * 1000, 1e9)), np.int32)
    arriving = np.ascontiguousarray(np.floor(position_ms), np.int32)
    needed = np.zeros((len(nodes), len(nodes) // 8 + 1), np.uint8)
    number, ordered = numbered.by_opening(2 * TOLERANCE)
    partners = np.zeros(len(journeys.person), np.int64)
    partners[number] = _mark_needed(ordered, leaving, arriving, needed)

    source, byte = np.nonzero(needed)
    row, bit = np.nonzero(np.unpackbits(needed[source, byte][:, None], axis=1, bitorder="little"))
    source, target = source[row], byte[row] * 8 + bit
    # A drive lies in the window of someone who gets in where it starts or out where it ends.
    longest_s = np.zeros((2, len(nodes)))
    for side, node in enumerate((numbered.from_node, numbered.to_node)):
        np.maximum.at(longest_s[side], node, journeys.closes_s - journeys.opens_s)
    limit_s = np.maximum(longest_s[0, source], longest_s[1, target]) + 1e-3
    return Screened(nodes[source], nodes[target], limit_s, partners)


def list_pairs(
    journeys: Journeys, drives: Drives, tick_s: float, min_saving_m: float | None, most_each: int
) -> tuple[Pairs, bool]:
    """The pairs that save at least that much, and whether those are all.

    Of those who could be picked up after it, a candidate keeps `most_each`: who save most.
    """
    number, trips = journeys.by_opening(TOLERANCE)
    least_m = -np.inf if min_saving_m is None else min_saving_m - TOLERANCE
    oldest = np.searchsorted(np.maximum.accumulate(trips.closes_s), trips.opens_s).tolist()
    near = np.full((4, len(drives.first), 2), np.inf)
    given = (trips, drives, drives.turned(), tick_s, least_m, near)
    none = np.empty(0, np.int64)
    parts, is_all = [Pairs(none, none, np.empty(0, np.bool_), np.empty(0))], True
    for a in range(len(number)):
        b, b_first, metres = _followers(*given, a, oldest[a])
        kept = np.arange(len(b))
        if len(b) > most_each:
            kept, is_all = np.argsort(metres - trips.metres[b], kind="stable")[:most_each], False
        if len(kept):
            first = np.full(len(kept), number[a])
            parts.append(Pairs(first, number[b[kept]], b_first[kept], metres[kept]))
    return Pairs(*map(np.concatenate, zip(*parts, strict=True))), is_all


@compiled
def _fitting_orders(
    trips: Journeys,
    a: int,
    b: int,
    fetch_s: float,
    together_s: float,
    a_to_b_s: float,
    b_to_a_s: float,
) -> tuple[bool, bool]:
    """With a picked up and then b: whether a can get out first, and whether b can.

    The drives are from a's start to b's, from there to a's end, and between the two ends.
    """
    a_by_s, b_by_s = trips.closes_s[a], trips.closes_s[b]
    both_aboard_s = max(trips.opens_s[a] + fetch_s, trips.opens_s[b])
    a_out_s, b_out_s = both_aboard_s + together_s, both_aboard_s + trips.seconds[b]
    return (
        (a_out_s <= a_by_s) & (a_out_s + a_to_b_s <= b_by_s),
        (b_out_s <= b_by_s) & (b_out_s + b_to_a_s <= a_by_s),
    )


@compiled
def _least_s(leaving: Milliseconds, arriving: Milliseconds, source: int, target: int) -> float:
    most = np.int32(0)
    for axis in range(leaving.shape[1]):
        most = max(most, np.int32(arriving[target, axis] - leaving[source, axis]))
    return float(most) / 1000


@compiled
def _mark_needed(
    trips: Journeys, leaving: Milliseconds, arriving: Milliseconds, needed: NDArray[np.uint8]
) -> Ints:
    """Set the bit of each drive of each ride that the bounds allow, and count the partners."""
    person, start, end, opens_s, by_s, drive_s, _ = trips
    partners = np.zeros(len(person), np.int64)
    # The bounds from a's start to a node and on to a's end, and the `a` for which they are known.
    fetch_s, together_s = np.empty(len(leaving)), np.empty(len(leaving))
    known_for = np.full(len(leaving), -1)
    oldest = 0
    for a in range(len(person)):
        while by_s[oldest] < opens_s[a]:
            oldest += 1
        for b in range(oldest, len(person)):
            if opens_s[b] > by_s[a]:
                break
            if opens_s[a] + drive_s[b] > by_s[b] or person[a] == person[b]:
                continue
            there = start[b]
            if known_for[there] != a:
                known_for[there] = a
                fetch_s[there] = _least_s(leaving, arriving, start[a], there)
                together_s[there] = _least_s(leaving, arriving, there, end[a])
            # Whoever is late even when dropped first is late in both orders.
            so_far = (trips, a, b, fetch_s[there], together_s[there])
            a_first, b_first = _fitting_orders(*so_far, -np.inf, -np.inf)
            if not (a_first and b_first):
                continue
            a_to_b_s = _least_s(leaving, arriving, end[a], end[b])
            b_to_a_s = _least_s(leaving, arriving, end[b], end[a])
            a_first, b_first = _fitting_orders(*so_far, a_to_b_s, b_to_a_s)
            for source, target, is_needed in (
                (start[a], there, a_first or b_first),
                (there, end[a], a_first),
                (end[a], end[b], a_first),
                (end[b], end[a], b_first),
            ):
                if is_needed:
                    needed[source, target >> 3] |= 1 << (target & 7)
            partners[a] += a_first or b_first
    return partners


@compiled
def _note(drives: Drives, node: int, tick_s: float, row: Floats, more_s: float) -> None:
    """Write the seconds and metres of a node's drives into a row; infinitely more wipes them."""
    for at in range(drives.first[node], drives.first[node + 1]):
        row[drives.target[at], 0] = drives.ticks[at] * tick_s + more_s
        row[drives.target[at], 1] = drives.lengths[at] / 100
    row[node, 0], row[node, 1] = more_s, 0.0


@compiled
def _followers(
    trips: Journeys,
    leaving: Drives,
    arriving: Drives,
    tick_s: float,
    least_saved_m: float,
    near: Floats,
    a: int,
    oldest: int,
) -> tuple[Ints, Flags, Floats]:
    """Whose best ride with a picks up a first; whether they get out first; and its metres.

    Every drive of such a ride, in any order, touches one of a's two nodes. `near` is room for
    those: four rows by node, whose seconds are infinite before and after.
    """
    person, start, end, opens_s, by_s, drive_s, direct_m = trips
    from_start, to_start, from_end, to_end = near[0], near[1], near[2], near[3]

    def note(more_s: float) -> None:
        for row in range(4):
            node = start[a] if row < 2 else end[a]
            _note(arriving if row % 2 else leaving, node, tick_s, near[row], more_s)

    def shortest(one: int, two: int, drives: tuple[Floats, ...]) -> tuple[float, bool]:
        """The metres if `one` is picked up first, and whether `two` then gets out first."""
        fetch, together, onward, back = drives
        one_first, two_first = _fitting_orders(
            trips, one, two, fetch[0], together[0], onward[0], back[0]
        )
        one_m = fetch[1] + together[1] + onward[1] if one_first and together[1] > 0 else np.inf
        two_m = fetch[1] + direct_m[two] + back[1] if two_first else np.inf
        return min(one_m, two_m), two_m < one_m

    followers, metres = np.empty(len(person), np.int64), np.empty(len(person))
    leaves_first, count = np.empty(len(person), np.bool_), 0
    note(0.0)
    for b in range(oldest, len(person)):
        if opens_s[b] > by_s[a]:
            break
        if opens_s[a] + from_start[start[b], 0] + drive_s[b] > by_s[b] or person[a] == person[b]:
            continue
        onward, back = from_end[end[b]], to_end[end[b]]
        ride_m, b_first = shortest(a, b, (from_start[start[b]], to_end[start[b]], onward, back))
        if ride_m == np.inf or direct_m[a] + direct_m[b] - ride_m < least_saved_m:
            continue
        other_m, _ = shortest(b, a, (to_start[start[b]], from_start[end[b]], back, onward))
        if ride_m < other_m or (ride_m == other_m and a < b):
            followers[count], leaves_first[count], metres[count] = b, b_first, ride_m
            count += 1
    note(np.inf)
    return followers[:count], leaves_first[:count], metres[:count]
