"""Which drives between stops are worth routing."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers.drives import TIME_UNIT_S, Router
from ridedb.solvers.rides.model import Trips
from ridedb.solvers.spreading import Spread

_WAYS_PER_BURST = 200
_ROUNDING_S = 1e-3
_MOST_NEIGHBOURS = 40
_DRIVES_PER_PAIR = 8


class Wanted(NamedTuple):
    """Drives, sorted by source and target, each with the longest that it could take."""

    source: Ints
    target: Ints
    limit_s: Floats


def drives_on_the_way(
    trips: Trips,
    way_s: Floats,
    time_unit_s: float,
    router: Router,
    nodes: Ints,
    most: int,
    spread: Spread = map,
) -> Wanted | None:
    """Every drive that a ride could need, or None if there are more than `most`.

    `way_s` is the direct drive to each of the trips' ends, and `nodes` are the router's for theirs.
    """
    keys, limits_s, merged = [_staying(len(nodes))], [np.zeros(len(nodes))], 0
    bursts = np.split(np.arange(len(way_s)), range(_WAYS_PER_BURST, len(way_s), _WAYS_PER_BURST))
    for found in spread(partial(_passed, trips, way_s, time_unit_s, router, nodes, most), bursts):
        if found is None:
            return None
        keys.append(found[0])
        limits_s.append(found[1])
        if sum(map(len, keys)) > merged + most:
            all_keys, all_limits_s = _widest(keys, limits_s)
            keys, limits_s, merged = [all_keys], [all_limits_s], len(all_keys)
            if merged > most:
                return None
    all_keys, all_limits_s = _widest(keys, limits_s)
    return None if len(all_keys) > most else _wanted(all_keys, all_limits_s)


def drives_of_neighbours(trips: Trips, plane_s: Floats, has_drivers: bool, most: int) -> Wanted:
    """The drives between trips that are most alike in their ends and time; about `most` of them.

    `plane_s` places each node, in seconds of fast driving.
    """
    from scipy.spatial import KDTree

    owner = np.repeat(np.arange(len(trips.origin)), np.diff(trips.first_end))
    start, end = trips.origin[owner], trips.ends
    points = np.column_stack([plane_s[start], plane_s[end], trips.opens_s[owner] / 2])
    window_s = (trips.closes_s - trips.opens_s)[owner]
    anyone = np.ones(len(owner), np.bool_)
    drives, rides = trips.may_drive[owner], trips.may_ride[owner]
    kinds = (
        [(rides, drives), (drives, rides), (rides, rides)] if has_drivers else [(anyone, anyone)]
    )
    each = int(np.clip(most // (len(owner) * _DRIVES_PER_PAIR * len(kinds)), 2, _MOST_NEIGHBOURS))

    keys, limits_s = [_staying(len(plane_s)), start << 32 | end], [np.zeros(len(plane_s)), window_s]
    for is_asking, is_asked in kinds:
        asking, asked = np.flatnonzero(is_asking), np.flatnonzero(is_asked)
        if not len(asking) or not len(asked):
            continue
        ranks = list(range(1, min(each + 1, len(asked)) + 1))
        near = asked[KDTree(points[asked]).query(points[asking], ranks)[1]].ravel()
        own = np.repeat(asking, len(ranks))
        for a, b in ((own, near), (near, own)):
            for source, target in ((start, start), (start, end), (end, end), (end, start)):
                can_wait = trips.opens_s[owner[a]] <= trips.closes_s[owner[b]]
                keys.append((source[a] << 32 | target[b])[can_wait])
                limits_s.append(np.maximum(window_s[a], window_s[b])[can_wait])
    return _wanted(*_widest(keys, limits_s))


def _staying(nodes: int) -> Ints:
    return np.arange(nodes) << 32 | np.arange(nodes)


def _widest(keys: list[Ints], limits_s: list[Floats]) -> tuple[Ints, Floats]:
    distinct, which = np.unique(np.concatenate(keys), return_inverse=True)
    widest = np.zeros(len(distinct))
    np.maximum.at(widest, which, np.concatenate(limits_s))
    return distinct, widest


def _wanted(keys: Ints, limits_s: Floats) -> Wanted:
    return Wanted(keys >> 32, keys & 0xFFFFFFFF, limits_s)


def _passed(
    trips: Trips,
    way_s: Floats,
    time_unit_s: float,
    router: Router,
    nodes: Ints,
    most: int,
    ways: Ints,
) -> tuple[Ints, Floats] | None:
    """The drives that a car could make on these ways, as keys and limits; None if too many.

    Somebody is aboard on every drive, so both its stops are on that trip's way. If the drive begins
    at a pick-up or ends at a drop-off, that stop's own trip is aboard. The only others lead from a
    drop-off to a pick-up.
    """
    owner = np.repeat(np.arange(len(trips.origin)), np.diff(trips.first_end))
    start, end = trips.origin[owner[ways]], trips.ends[ways]
    opens_s, closes_s = trips.opens_s[owner[ways], None], trips.closes_s[owner[ways], None]
    closes_s = closes_s + _ROUNDING_S

    # Every pick-up and then every drop-off, with the times between which it must be made.
    node = np.concatenate([trips.origin, trips.ends])
    from_s = np.concatenate([trips.opens_s, trips.opens_s[owner] + way_s])
    least_s = np.minimum.reduceat(way_s, trips.first_end[:-1])
    by_s = np.concatenate([trips.closes_s - least_s, trips.closes_s[owner]]) + _ROUNDING_S
    stops = np.flatnonzero((from_s <= closes_s.max()) & (by_s >= opens_s.min()))
    node, is_pickup = node[stops], stops < len(trips.origin)
    distinct, which = np.unique(node, return_inverse=True)
    longest_s = (closes_s - opens_s).max() * TIME_UNIT_S / time_unit_s
    there_s = router.table(nodes[start], nodes[distinct], longest_s).seconds(time_unit_s)
    onward_s = router.table(nodes[distinct], nodes[end], longest_s).seconds(time_unit_s).T
    from_s = np.maximum(from_s[stops], opens_s + there_s[:, which])
    by_s = np.minimum(by_s[stops], closes_s - onward_s[:, which])

    way, stop = np.nonzero(from_s <= by_s)
    from_s, by_s, node, is_pickup = from_s[way, stop], by_s[way, stop], node[stop], is_pickup[stop]
    keys = [start << 32 | end, start[way] << 32 | node, node << 32 | end[way]]
    limits_s = [way_s[ways], by_s - opens_s[way, 0], closes_s[way, 0] - from_s]
    for own in np.split(np.arange(len(way)), np.flatnonzero(np.diff(way)) + 1):
        off, on = own[~is_pickup[own]], own[is_pickup[own]]
        spare_s = by_s[on] - from_s[off, None]
        first, second = np.nonzero(spare_s >= 0)
        sources, targets, spare_s = node[off[first]], node[on[second]], spare_s[first, second]
        between = router.pairs(nodes[sources], nodes[targets], spare_s * TIME_UNIT_S / time_unit_s)
        fits = between.seconds(time_unit_s) <= spare_s
        keys.append((sources << 32 | targets)[fits])
        limits_s.append(spare_s[fits])
        if sum(map(len, keys)) > 2 * most:
            distinct_keys, widest_s = _widest(keys, limits_s)
            keys, limits_s = [distinct_keys], [widest_s]
            if len(keys[0]) > most:
                return None
    return _widest(keys, limits_s)
