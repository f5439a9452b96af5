"""The compiled search over the orders of a ride's stops.

Leaving a trip out of a ride makes nobody later, as drives are fastest routes. So two trips that are
in a car together can also share alone, and only such partners are tried.

The helpers are closures, which Numba inlines; passing tuples of arrays to a function costs more
than the work.
"""

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints, Whole
from ridedb.options.quantities import TOLERANCE
from ridedb.solvers.compiled import compiled
from ridedb.solvers.drives import UNKNOWN, Drives
from ridedb.solvers.rides.model import Rules, Trips

# In these states the search goes on to the next drop-off, or has none left and tries pick-ups.
_NO_END = -1


@compiled
def wake_compiler() -> None:
    """Numba takes half a second over its first call of any function, even from its cache."""


@compiled
def _find(first: Ints, targets: Whole, source: int, target: int) -> int:
    """Where a drive is in a table of some pairs, or -1."""
    low, high = first[source], first[source + 1]
    end = high
    while low < high:
        middle = (low + high) // 2
        if targets[middle] < target:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < end and targets[low] == target else -1


@compiled
def on_the_way(
    trips: Trips, ticks: Whole, tick_s: float, pick_up_by_s: Floats, own: int, near: Ints
) -> Ints:
    """Those of `near` whom a trip could fetch and still be in time, or who could fetch it.

    `ticks` is a table of all drives. Its columns are slow to read, so they are copied first.
    """
    origin, first_end, ends, opens_s, closes_s = trips[:5]
    leaving, arriving = ticks[origin[own]], ticks[:, origin[own]].copy()
    to_end = ticks[:, ends[first_end[own]]].copy()
    for at in range(first_end[own] + 1, first_end[own + 1]):
        for node in range(len(ticks)):
            to_end[node] = min(to_end[node], ticks[node, ends[at]])
    kept, count = np.empty(len(near), np.int64), 0
    for other in near:
        onward = leaving[ends[first_end[other]]]
        for at in range(first_end[other] + 1, first_end[other + 1]):
            onward = min(onward, leaving[ends[at]])
        fetch_s = max(opens_s[own] + leaving[origin[other]] * tick_s, opens_s[other])
        fetched_s = max(opens_s[other] + arriving[origin[other]] * tick_s, opens_s[own])
        leads = fetch_s + to_end[origin[other]] * tick_s <= closes_s[own] + 2 * TOLERANCE
        joins = fetched_s + onward * tick_s <= closes_s[other] + 2 * TOLERANCE
        if leads & (fetch_s <= pick_up_by_s[other]) | joins & (fetched_s <= pick_up_by_s[own]):
            kept[count], count = other, count + 1
    return kept[:count]


@compiled
def pair_costs(
    trips: Trips, drives: Drives, rules: Rules, pick_up_by_s: Floats, own: int, near: Ints
) -> tuple[Ints, Floats]:
    """A trip's partners among `near`, and two costs each: if they join it, and if it them."""
    origin, first_end, ends, opens_s, closes_s, party, person, may_drive, may_ride, _ = trips
    first, targets, ticks, lengths = drives
    length_cost, nodes = 0.01 if rules.by_distance else rules.tick_s, len(first) - 1

    def drive(source: int, target: int) -> tuple[float, float]:
        at = _find(first, targets, source, target) if len(targets) else source * nodes + target
        if at < 0 or ticks[at] == UNKNOWN:
            return np.inf, np.inf
        return ticks[at] * rules.tick_s, lengths[at] * length_cost

    def pair_cost(a: int, b: int) -> float:
        """The cheapest ride that picks up a and then b."""
        best = np.inf
        if not (may_drive[a] and may_ride[b]) or opens_s[a] > pick_up_by_s[b]:
            return best
        fetch_s, fetch = drive(origin[a], origin[b])
        if opens_s[a] + fetch_s > pick_up_by_s[b]:
            return best
        stand_s = rules.stop_s if origin[a] != origin[b] else 0.0
        ready_s = max(opens_s[a] + fetch_s, opens_s[b])
        leave_s = max(ready_s, opens_s[a] + fetch_s + stand_s)
        for a_leaves_first in (False, True):
            one, two = (a, b) if a_leaves_first else (b, a)
            if a_leaves_first and rules.has_drivers:
                continue
            for one_at in range(first_end[one], first_end[one + 1]):
                there_s, there = drive(origin[b], ends[one_at])
                stays = ends[one_at] == origin[b]
                one_s = ready_s if stays else leave_s + there_s
                if one_s > closes_s[one] + TOLERANCE:
                    continue
                for two_at in range(first_end[two], first_end[two + 1]):
                    last_s, last = drive(ends[one_at], ends[two_at])
                    two_s = (leave_s if stays else one_s + rules.stop_s) + last_s
                    if ends[one_at] == ends[two_at]:
                        two_s = one_s
                    if two_s <= closes_s[two] + TOLERANCE:
                        best = min(best, rules.ride_cost + fetch + there + last)
        return best

    others, costs = np.empty(len(near), np.int64), np.empty((len(near), 2))
    found = 0
    for other in near:
        if person[other] != person[own] and party[other] + party[own] <= rules.seats:
            for turn in range(2):
                costs[found, turn] = pair_cost(other if turn else own, own if turn else other)
            others[found] = other
            found += min(costs[found, 0], costs[found, 1]) < np.inf
    return others[:found], costs[:found]


@compiled
def search_rides(
    trips: Trips,
    drives: Drives,
    rules: Rules,
    first_joiner: Ints,
    joiners: Whole,
    leader: int,
    most_steps: int,
    rows: Whole,
    costs: Floats,
    orders: Whole,
) -> tuple[int, int]:
    """Fill `rows` and `costs` with the cheapest ride of each set that beats its trips apart.

    The leader is picked up first; joiners[first_joiner[t]:first_joiner[t + 1]] may be
    picked up with t aboard. If `orders` has rows, they get each ride's stops: a trip for a pick-up,
    and -2 less the index into `ends` for a drop-off. Returns the number of rides and of steps; it
    stops when the rows are full or the steps are past their limit.
    """
    origin, first_end, ends, opens_s, closes_s, party, person, _, _, alone = trips
    first, targets, ticks, lengths = drives
    length_cost = 0.01 if rules.by_distance else rules.tick_s
    most, depths = rules.most_trips, 2 * rules.most_trips + 1

    # The state after each stop. Trips have slots in the order of pick-up, and `aboard` their bits.
    node, stop = np.zeros(depths, np.int64), np.zeros(depths, np.int32)
    ready_s, leave_s, cost = np.zeros(depths), np.zeros(depths), np.zeros(depths)
    aboard, picked = np.zeros(depths, np.int64), np.zeros(depths, np.int64)
    seated, apart = np.zeros(depths, np.int64), np.zeros(depths)
    # What to try next from there: a slot and one of its ends, or else a joiner.
    next_slot, next_end = np.zeros(depths, np.int64), np.zeros(depths, np.int64)
    next_joiner, last_joiner = np.zeros(depths, np.int64), np.zeros(depths, np.int64)
    slots, members = np.zeros(most, np.int64), np.zeros(most, np.int32)
    joinable = np.zeros(len(origin), np.int64)  # the bits of the slots that each trip may join
    table = np.full(2 * len(costs), -1, np.int32)
    count, steps = 0, 0
    to_beat = np.inf  # once a ride is full, the cheapest for its trips so far

    def find(source: int, target: int) -> int:
        if len(targets):
            return _find(first, targets, source, target)
        return source * (len(first) - 1) + target

    def drive_s(at: int) -> float:
        return np.inf if at < 0 or ticks[at] == UNKNOWN else float(ticks[at] * rules.tick_s)

    def mark(slot: int, is_on: bool) -> None:
        if slot < most - 1:
            for at in range(first_joiner[slots[slot]], first_joiner[slots[slot] + 1]):
                joinable[joiners[at]] = joinable[joiners[at]] & ~(1 << slot) | is_on << slot

    def least_left_s(depth: int) -> float:
        """The longest of the shortest drives that those aboard have left; infinite if too late."""
        longest_s = 0.0
        for slot in range(picked[depth] - 1, -1, -1):
            if aboard[depth] >> slot & 1:
                trip, shortest_s = slots[slot], np.inf
                for at in range(first_end[trip], first_end[trip + 1]):
                    left_s = drive_s(find(node[depth], ends[at]))
                    end_s = ready_s[depth] if ends[at] == node[depth] else leave_s[depth] + left_s
                    if end_s <= closes_s[trip] + TOLERANCE:
                        shortest_s = min(shortest_s, left_s)
                longest_s = max(longest_s, shortest_s)
                if longest_s == np.inf:
                    break
        return longest_s

    def begin(depth: int) -> None:
        next_slot[depth], next_end[depth] = 0, _NO_END
        next_joiner[depth], last_joiner[depth] = 0, 0
        if picked[depth] < most:
            # Whoever joins must be on the list of everyone aboard, so take the shortest.
            fewest = len(joiners) + 1
            for slot in range(1 if rules.has_drivers else picked[depth]):
                low, high = first_joiner[slots[slot]], first_joiner[slots[slot] + 1]
                if aboard[depth] >> slot & 1 and high - low < fewest:
                    fewest, next_joiner[depth], last_joiner[depth] = high - low, low, high

    slots[0], node[0], stop[0] = leader, origin[leader], leader
    ready_s[0], leave_s[0], cost[0] = opens_s[leader], opens_s[leader], rules.ride_cost
    aboard[0], picked[0], seated[0], apart[0] = 1, 1, party[leader], alone[leader]
    mark(0, True)
    begin(0)
    depth = 0
    while depth >= 0:
        steps += 1
        if steps > most_steps or count == len(costs):
            break
        slot, after, is_pickup = next_slot[depth], depth + 1, False
        if slot < picked[depth]:
            trip = slots[slot]
            at = max(next_end[depth], first_end[trip])
            must_stay = slot == 0 and (
                picked[depth] == 1 or (rules.has_drivers and aboard[depth] > 1)
            )
            if must_stay or not aboard[depth] >> slot & 1 or at == first_end[trip + 1]:
                next_slot[depth], next_end[depth] = slot + 1, _NO_END
                continue
            next_end[depth], target, stop[after] = at + 1, ends[at], -2 - at
        elif next_joiner[depth] < last_joiner[depth]:
            trip = joiners[next_joiner[depth]]
            next_joiner[depth] += 1
            needed = 1 if rules.has_drivers else aboard[depth]
            if joinable[trip] & needed != needed or seated[depth] + party[trip] > rules.seats:
                continue
            is_new = True
            for other in range(picked[depth]):
                is_new &= person[slots[other]] != person[trip]
            if not is_new:
                continue
            target, stop[after], is_pickup = origin[trip], trip, True
        else:
            if stop[depth] >= 0:
                mark(picked[depth] - 1, False)
            depth -= 1
            continue

        if target == node[depth]:
            ready_s[after], leave_s[after] = ready_s[depth], leave_s[depth]
            cost[after] = cost[depth]
        else:
            at = find(node[depth], target)
            ready_s[after] = leave_s[depth] + drive_s(at)
            if ready_s[after] > closes_s[trip] + TOLERANCE:
                continue
            leave_s[after] = ready_s[after] + rules.stop_s
            cost[after] = cost[depth] + lengths[at] * length_cost
        node[after], picked[after], apart[after] = target, picked[depth], apart[depth]
        if is_pickup:
            slots[picked[depth]] = trip
            ready_s[after] = max(ready_s[after], opens_s[trip])
            leave_s[after] = max(leave_s[after], opens_s[trip])
            aboard[after] = aboard[depth] | 1 << picked[depth]
            picked[after] += 1
            apart[after] += alone[trip]
            seated[after] = seated[depth] + party[trip]
        elif ready_s[after] > closes_s[trip] + TOLERANCE:
            continue
        else:
            aboard[after] = aboard[depth] & ~(1 << slot)
            seated[after] = seated[depth] - party[trip]

        if is_pickup:
            to_beat = apart[after]
        if aboard[after]:
            left_s = least_left_s(after)
            least = cost[after] + (0.0 if rules.by_distance else left_s)
            if left_s < np.inf and (picked[after] < most or least < to_beat - TOLERANCE):
                if is_pickup:
                    mark(picked[depth], True)
                begin(after)
                depth = after
            continue
        if cost[after] >= apart[after] - TOLERANCE:
            continue

        size, key = picked[after], 0
        members[:] = -1
        for slot in range(size):
            place = slot
            while place and members[place - 1] > slots[slot]:
                members[place] = members[place - 1]
                place -= 1
            members[place] = slots[slot]
        for slot in range(size):
            key = (key * 1_000_003 + members[slot]) & 0xFFFFFFFFF
        cell = key * 40_503 % len(table)
        while table[cell] >= 0 and not _is_row(rows, table[cell], members):
            cell = (cell + 1) % len(table)
        if table[cell] < 0:
            table[cell], costs[count] = count, np.inf
            for slot in range(most):
                rows[count, slot] = members[slot]
            count += 1
        if cost[after] < costs[table[cell]] - TOLERANCE:
            costs[table[cell]] = cost[after]
            if len(orders):
                for at in range(2 * most):
                    orders[table[cell], at] = stop[at] if at <= after else -1
        to_beat = costs[table[cell]]
    return count, steps


@compiled
def _is_row(rows: Whole, row: int, members: Whole) -> bool:
    same = True
    for slot in range(len(members)):
        same &= rows[row, slot] == members[slot]
    return same


@compiled
def cheapest_of_each_set(rows: Whole, costs: Floats) -> Flags:
    """Marks one ride for each set of trips: the cheapest, and of those the first."""
    table = np.full(2 * len(costs) + 1, -1, np.int32)
    kept = np.zeros(len(costs), np.bool_)
    for ride in range(len(costs)):
        key = 0
        for slot in range(rows.shape[1]):
            key = (key * 1_000_003 + rows[ride, slot]) & 0xFFFFFFFFF
        cell = key * 40_503 % len(table)
        while table[cell] >= 0 and not _is_row(rows, table[cell], rows[ride]):
            cell = (cell + 1) % len(table)
        if table[cell] < 0 or costs[ride] < costs[table[cell]] - TOLERANCE:
            if table[cell] >= 0:
                kept[table[cell]] = False
            table[cell], kept[ride] = ride, True
    return kept
