"""Which two candidate trips can share a car, in one of the four orders of their stops."""

from typing import NamedTuple

import numpy as np

from ridedb.arrays import Flags, Floats, Ints
from ridedb.quantities import TOLERANCE
from ridedb.solvers.compiled import compiled
from ridedb.solvers.days.model import Pairs


class Journeys(NamedTuple):
    """The candidates on the streets and on the clock."""

    person: Ints
    from_node: Ints
    to_node: Ints
    opens_s: Floats
    closes_s: Floats
    seconds: Floats
    metres: Floats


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


def list_pairs(journeys: Journeys, hops: Hops, min_saving_m: float, most: int) -> Pairs | None:
    """Every pair that saves at least that much, or None if there are more than `most`."""
    found = Pairs(
        np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.bool_), np.empty(most)
    )
    usable = np.flatnonzero(journeys.metres > 0)
    by_opening = usable[np.argsort(journeys.opens_s[usable], kind="stable")]
    count = _list_pairs(journeys, hops, by_opening, min_saving_m, *found)
    return None if count > most else found.only(np.arange(count))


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
def _shortest_order(trips: Journeys, hops: Hops, a: int, b: int) -> tuple[float, bool]:
    """The metres of the best ride that picks up a and then b, and whether b gets out first."""
    fetch_s, fetch_m = hop(hops, trips.from_node[a], trips.from_node[b])
    both_aboard_s = max(trips.opens_s[a] + fetch_s, trips.opens_s[b])
    a_by_s, b_by_s = trips.closes_s[a] + TOLERANCE, trips.closes_s[b] + TOLERANCE
    best_m, b_first = np.inf, False
    if both_aboard_s + trips.seconds[b] > b_by_s:
        return best_m, b_first

    together_s, together_m = hop(hops, trips.from_node[b], trips.to_node[a])
    if both_aboard_s + together_s > a_by_s:
        return best_m, b_first
    last_s, last_m = hop(hops, trips.to_node[a], trips.to_node[b])
    if together_m > 0 and both_aboard_s + together_s + last_s <= b_by_s:
        best_m = fetch_m + together_m + last_m

    last_s, last_m = hop(hops, trips.to_node[b], trips.to_node[a])
    metres = fetch_m + trips.metres[b] + last_m
    if both_aboard_s + trips.seconds[b] + last_s <= a_by_s and metres < best_m:
        best_m, b_first = metres, True
    return best_m, b_first


@compiled
def _list_pairs(
    trips: Journeys,
    hops: Hops,
    by_opening: Ints,
    min_saving_m: float,
    first: Ints,
    second: Ints,
    second_leaves_first: Flags,
    metres: Floats,
) -> int:
    opens_s, closes_s = trips.opens_s[by_opening], trips.closes_s[by_opening]
    from_node, drive_s = trips.from_node[by_opening], trips.seconds[by_opening]
    fetch_s = np.full(len(hops.first), np.inf)
    count = 0
    oldest = 0
    for a in by_opening:
        start = trips.from_node[a]
        known = slice(hops.first[start], hops.first[start + 1])
        fetch_s[hops.target[known]] = hops.seconds[known]
        fetch_s[start] = 0.0
        while closes_s[oldest] + TOLERANCE < trips.opens_s[a]:
            oldest += 1
        for place in range(oldest, len(by_opening)):
            if opens_s[place] > trips.closes_s[a] + TOLERANCE:
                break
            earliest_end_s = trips.opens_s[a] + fetch_s[from_node[place]] + drive_s[place]
            if earliest_end_s > closes_s[place] + TOLERANCE:
                continue
            b = by_opening[place]
            if trips.person[a] == trips.person[b]:
                continue
            ride_m, b_first = _shortest_order(trips, hops, a, b)
            saved_m = trips.metres[a] + trips.metres[b] - ride_m
            if ride_m == np.inf or saved_m < min_saving_m - TOLERANCE:
                continue
            other_way_m, _ = _shortest_order(trips, hops, b, a)
            if other_way_m < ride_m or (other_way_m == ride_m and b < a):
                continue
            if count == len(first):
                return count + 1
            first[count], second[count] = a, b
            second_leaves_first[count], metres[count] = b_first, ride_m
            count += 1
        fetch_s[hops.target[known]] = np.inf
        fetch_s[start] = np.inf
    return count
