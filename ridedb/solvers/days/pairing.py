"""Which two candidate trips can share a car, in one of the four orders of their stops.

The orders are tried twice: on lower bounds, to learn which drives are worth routing and how many
pairs there can be, and then on those drives.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridedb.arrays import Flags, Floats, Ints
from ridedb.quantities import TOLERANCE
from ridedb.solvers.compiled import compiled
from ridedb.solvers.days.model import Pairs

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

    def by_opening(self) -> Ints:
        """Those that can pair at all, in the order in which their windows open."""
        usable = np.flatnonzero(self.metres > 0)
        return usable[np.argsort(self.opens_s[usable], kind="stable")]


class Hops(NamedTuple):
    """Known drives: those from node n are from first[n] up to first[n + 1], sorted by target."""

    first: Ints
    target: Ints
    seconds: Floats
    metres: Floats

    @staticmethod
    def of(source: Ints, target: Ints, seconds: Floats, metres: Floats, last_node: int) -> "Hops":
        order = np.lexsort((target, source))
        first = np.searchsorted(source[order], np.arange(last_node + 2))
        return Hops(first, target[order], seconds[order], metres[order])


class Screened(NamedTuple):
    """The drives that some pair could need, and how long each could take at most."""

    source: Ints
    target: Ints
    limit_s: Floats
    partners: Ints  # for each candidate, at most how many can be picked up after it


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
    partners = _mark_needed(numbered, journeys.by_opening(), leaving, arriving, needed)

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
    journeys: Journeys, hops: Hops, partners: Ints, min_saving_m: float, most: int
) -> tuple[Pairs, bool]:
    """The pairs that save at least that much, and whether those are all.

    If there could be more than `most`, each candidate keeps the partners with whom it saves most.
    """
    each = int(partners.max(initial=0))
    while each > 1 and np.minimum(partners, each).sum() > most:
        each = each * 9 // 10
    room = int(np.minimum(partners, each).sum())
    found = Pairs(
        np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.bool_), np.empty(room)
    )
    count, is_all = _list_pairs(journeys, hops, journeys.by_opening(), min_saving_m, each, found)
    return found.only(slice(count)), is_all


@compiled
def hop(hops: Hops, source: int, target: int) -> tuple[float, float]:
    """Seconds and metres of a drive; infinite if it is not known."""
    if source == target:
        return 0.0, 0.0
    low, high = hops.first[source], hops.first[source + 1]
    end = high
    while low < high:
        middle = (low + high) // 2
        if hops.target[middle] < target:
            low = middle + 1
        else:
            high = middle
    if low < end and hops.target[low] == target:
        return hops.seconds[low], hops.metres[low]
    return np.inf, np.inf


@compiled
def _least_s(leaving: Milliseconds, arriving: Milliseconds, source: int, target: int) -> float:
    most = np.int32(0)
    for axis in range(leaving.shape[1]):
        most = max(most, np.int32(arriving[target, axis] - leaving[source, axis]))
    return float(most) / 1000


@compiled
def _mark_needed(
    trips: Journeys,
    by_opening: Ints,
    leaving: Milliseconds,
    arriving: Milliseconds,
    needed: NDArray[np.uint8],
) -> Ints:
    """Set the bit of each drive of each ride that the bounds allow."""
    opens_s, by_s = trips.opens_s[by_opening], trips.closes_s[by_opening] + 2 * TOLERANCE
    start, end = trips.from_node[by_opening], trips.to_node[by_opening]
    drive_s, person = trips.seconds[by_opening], trips.person[by_opening]
    partners = np.zeros(len(trips.person), np.int64)
    # The bounds from a's start to a node and on to a's end, and the `a` for which they are known.
    fetch_s, together_s = np.empty(len(leaving)), np.empty(len(leaving))
    known_for = np.full(len(leaving), -1)
    oldest = 0
    for a in range(len(by_opening)):
        while by_s[oldest] < opens_s[a]:
            oldest += 1
        for b in range(oldest, len(by_opening)):
            if opens_s[b] > by_s[a]:
                break
            if opens_s[a] + drive_s[b] > by_s[b] or person[a] == person[b]:
                continue
            there = start[b]
            if known_for[there] != a:
                known_for[there] = a
                fetch_s[there] = _least_s(leaving, arriving, start[a], there)
                together_s[there] = _least_s(leaving, arriving, there, end[a])
            both_aboard_s = max(opens_s[a] + fetch_s[there], opens_s[b])
            a_out_s, b_out_s = both_aboard_s + together_s[there], both_aboard_s + drive_s[b]
            if a_out_s > by_s[a] or b_out_s > by_s[b]:
                continue
            a_first = a_out_s + _least_s(leaving, arriving, end[a], end[b]) <= by_s[b]
            b_first = b_out_s + _least_s(leaving, arriving, end[b], end[a]) <= by_s[a]
            for source, target, is_needed in (
                (start[a], there, a_first or b_first),
                (there, end[a], a_first),
                (end[a], end[b], a_first),
                (end[b], end[a], b_first),
            ):
                if is_needed:
                    needed[source, target >> 3] |= 1 << (target & 7)
            partners[by_opening[a]] += a_first or b_first
    return partners


@compiled
def _shortest_order(trips: Journeys, hops: Hops, a: int, b: int) -> tuple[float, bool]:
    """The metres of the best ride that picks up a and then b, and whether b gets out first."""
    fetch_s, fetch_m = hop(hops, trips.from_node[a], trips.from_node[b])
    both_aboard_s = max(trips.opens_s[a] + fetch_s, trips.opens_s[b])
    a_by_s, b_by_s = trips.closes_s[a] + TOLERANCE, trips.closes_s[b] + TOLERANCE
    b_out_s = both_aboard_s + trips.seconds[b]
    best_m, b_first = np.inf, False
    if b_out_s > b_by_s:
        return best_m, b_first

    together_s, together_m = hop(hops, trips.from_node[b], trips.to_node[a])
    if together_m > 0 and both_aboard_s + together_s <= a_by_s:
        last_s, last_m = hop(hops, trips.to_node[a], trips.to_node[b])
        if both_aboard_s + together_s + last_s <= b_by_s:
            best_m = fetch_m + together_m + last_m
    if b_out_s <= a_by_s:
        last_s, last_m = hop(hops, trips.to_node[b], trips.to_node[a])
        metres = fetch_m + trips.metres[b] + last_m
        if b_out_s + last_s <= a_by_s and metres < best_m:
            best_m, b_first = metres, True
    return best_m, b_first


@compiled
def _list_pairs(
    trips: Journeys, hops: Hops, by_opening: Ints, min_saving_m: float, each: int, found: Pairs
) -> tuple[int, bool]:
    opens_s, by_s = trips.opens_s[by_opening], trips.closes_s[by_opening] + TOLERANCE
    from_node, drive_s = trips.from_node[by_opening], trips.seconds[by_opening]
    fetch_s = np.full(len(hops.first), np.inf)
    partner, ride_metres = np.empty(len(by_opening), np.int64), np.empty(len(by_opening))
    leaves_first: Flags = np.empty(len(by_opening), np.bool_)
    count, oldest, is_all = 0, 0, True
    for a in by_opening:
        start = trips.from_node[a]
        for known in range(hops.first[start], hops.first[start + 1]):
            fetch_s[hops.target[known]] = hops.seconds[known]
        fetch_s[start] = 0.0
        while by_s[oldest] < trips.opens_s[a]:
            oldest += 1
        own = 0
        for place in range(oldest, len(by_opening)):
            if opens_s[place] > trips.closes_s[a] + TOLERANCE:
                break
            if trips.opens_s[a] + fetch_s[from_node[place]] + drive_s[place] > by_s[place]:
                continue
            b = by_opening[place]
            if trips.person[a] == trips.person[b]:
                continue
            ride_m, b_first = _shortest_order(trips, hops, a, b)
            saved_m = trips.metres[a] + trips.metres[b] - ride_m
            if ride_m == np.inf or saved_m < min_saving_m - TOLERANCE:
                continue
            other_way_m, _ = _shortest_order(trips, hops, b, a)
            if ride_m < other_way_m or (ride_m == other_way_m and a < b):
                partner[own], ride_metres[own], leaves_first[own] = b, ride_m, b_first
                own += 1
        for known in range(hops.first[start], hops.first[start + 1]):
            fetch_s[hops.target[known]] = np.inf
        fetch_s[start] = np.inf

        least_saved_m = -np.inf
        if own > each:
            is_all = False
            least_saved_m = np.sort(trips.metres[partner[:own]] - ride_metres[:own])[own - each]
        kept = 0
        for index in range(own):
            if kept < each and trips.metres[partner[index]] - ride_metres[index] >= least_saved_m:
                found.first[count], found.second[count] = a, partner[index]
                found.second_leaves_first[count] = leaves_first[index]
                found.metres[count] = ride_metres[index]
                count, kept = count + 1, kept + 1
    return count, is_all
