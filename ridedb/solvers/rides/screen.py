"""Which drives between stops are worth routing."""

from typing import NamedTuple

import numpy as np

from ridedb.arrays import Floats, Ints
from ridedb.solvers.compiled import compiled
from ridedb.solvers.rides.model import Trips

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
    trips: Trips, way_s: Floats, position_s: Floats, slack_s: Floats, most: int
) -> Wanted | None:
    """Every drive that a ride could need, or None if there are more than `most`.

    No drive from a to b beats any of position_s[b] - position_s[a] - slack_s. `way_s` is the direct
    drive to each of the trips' ends.
    """
    owner = np.repeat(np.arange(len(trips.origin)), np.diff(trips.first_end))
    leaving_s = np.ascontiguousarray(position_s + slack_s + _ROUNDING_S)
    arriving_s = np.ascontiguousarray(position_s)
    keys, limits_s, merged = [_staying(len(position_s))], [np.zeros(len(position_s))], 0
    for start in range(0, len(owner), _WAYS_PER_BURST):
        stop = min(start + _WAYS_PER_BURST, len(owner))
        found, found_s = _passed(trips, owner, way_s, leaving_s, arriving_s, start, stop, most)
        keys.append(found)
        limits_s.append(found_s)
        if len(found) > most:
            return None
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


@compiled
def _passed(
    trips: Trips,
    owner: Ints,
    way_s: Floats,
    leaving_s: Floats,
    arriving_s: Floats,
    start: int,
    stop: int,
    most: int,
) -> tuple[Ints, Floats]:
    """The drives that a car could make on the ways from start to stop, as keys and limits.

    Somebody is aboard on every drive, so both its stops are on that trip's way. If the drive begins
    at a pick-up or ends at a drop-off, that stop's own trip is aboard. The only others lead from a
    drop-off to a pick-up.
    """
    origin, first_end, ends, opens_s, closes_s = trips[:5]

    def least_s(source: int, target: int) -> float:
        bound = 0.0
        for axis in range(leaving_s.shape[1]):
            bound = max(bound, arriving_s[target, axis] - leaving_s[source, axis])
        return bound

    limits_s = {np.int64(0): 0.0}

    def want(source: int, target: int, limit_s: float) -> None:
        key = np.int64(source << 32 | target)
        limits_s[key] = max(limit_s, limits_s.get(key, 0.0))

    pickups, dropoffs = np.empty(len(origin), np.int64), np.empty(len(ends), np.int64)
    pickup_by_s, dropoff_from_s = np.empty(len(origin)), np.empty(len(ends))
    oldest = 0
    for way in range(start, stop):
        own, end = owner[way], ends[way]
        opens, closes = opens_s[own], closes_s[own] + _ROUNDING_S
        want(origin[own], end, way_s[way])
        while closes_s[oldest] + _ROUNDING_S < opens:
            oldest += 1
        picked, dropped = 0, 0
        for other in range(oldest, len(origin)):
            if opens_s[other] > closes:
                break
            other_closes = closes_s[other] + _ROUNDING_S
            if other == own or other_closes < opens:
                continue
            # The first turn is for the other's pick-up.
            for at in range(first_end[other] - 1, first_end[other + 1]):
                is_pickup = at < first_end[other]
                if is_pickup:
                    node, from_s = origin[other], opens_s[other]
                    by_s = other_closes - way_s[first_end[other] : first_end[other + 1]].min()
                else:
                    node, from_s, by_s = ends[at], opens_s[other] + way_s[at], other_closes
                if from_s > closes or by_s < opens:
                    continue
                from_s = max(from_s, opens + least_s(origin[own], node))
                if from_s > min(by_s, closes):
                    continue
                by_s = min(by_s, closes - least_s(node, end))
                if from_s > by_s:
                    continue
                want(origin[own], node, by_s - opens)
                want(node, end, closes - from_s)
                if is_pickup:
                    pickups[picked], pickup_by_s[picked] = node, by_s
                    picked += 1
                else:
                    dropoffs[dropped], dropoff_from_s[dropped] = node, from_s
                    dropped += 1
        for off in range(dropped):
            for on in range(picked):
                limit_s = pickup_by_s[on] - dropoff_from_s[off]
                if limit_s >= 0 and least_s(dropoffs[off], pickups[on]) <= limit_s:
                    want(dropoffs[off], pickups[on], limit_s)
        if len(limits_s) > most:
            break

    keys, found_s = np.empty(len(limits_s), np.int64), np.empty(len(limits_s))
    for at, (key, limit_s) in enumerate(limits_s.items()):
        keys[at], found_s[at] = key, limit_s
    return keys, found_s
