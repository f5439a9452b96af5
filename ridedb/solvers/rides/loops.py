"""The compiled search over the orders of a ride's stops.

Leaving a trip out of a ride makes nobody later, as drives are fastest routes. So two trips that are
in a car together can also share alone, and only such partners are tried.
sharing.py says which rides are feasible.
"""

from typing import Any, NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints, Whole
from ridedb.options.quantities import TOLERANCE
from ridedb.solvers import clock
from ridedb.solvers.compiled import compiled, compiled_with, inlined
from ridedb.solvers.drives import UNKNOWN, Drives
from ridedb.solvers.rides import sharing
from ridedb.solvers.rides.model import Rules, Trips

# In these states the search goes on to the next drop-off, or has none left and tries pick-ups.
_NO_END = -1

# A ride's state after a stop. Trips have slots in the order of pick-up, and `aboard` their bits.
# What to try next from there is a slot and one of its ends, or else a joiner.
_COUNTS = "node stop aboard picked seated next_slot next_end next_joiner last_joiner"
_STATE = np.dtype(
    [(name, np.int64) for name in _COUNTS.split()]
    + [(name, np.float64) for name in ("ready_s", "leave_s", "cost", "apart")]
)

_with_sharing = compiled_with(sharing, clock)


class _Search(NamedTuple):
    trips: Trips
    drives: Drives
    rules: Rules
    first_joiner: Ints
    joiners: Whole
    states: Any  # of _STATE, one for each stop so far
    slots: Ints
    joinable: Ints  # the bits of the slots that each trip may join


class _Found(NamedTuple):
    rows: Whole
    costs: Floats
    orders: Whole
    cells: Whole  # a hash table of the rows
    members: Whole  # room for one row


@inlined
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


@inlined
def _drive(drives: Drives, rules: Rules, source: int, target: int) -> tuple[float, float]:
    """Its seconds and its cost."""
    first, targets, time_units, lengths = drives
    at = source * (len(first) - 1) + target
    if len(targets):
        at = _find(first, targets, source, target)
    if at < 0 or time_units[at] == UNKNOWN:
        return np.inf, np.inf
    return time_units[at] * rules.time_unit_s, lengths[at] * (
        0.01 if rules.by_distance else rules.time_unit_s
    )


@compiled
def on_the_way(
    trips: Trips, time_units: Whole, time_unit_s: float, pick_up_by_s: Floats, own: int, near: Ints
) -> Ints:
    """Those of `near` whom a trip could fetch and still be in time, or who could fetch it.

    `time_units` is a table of all drives. Its columns are slow to read, so they are copied first.
    """
    origin, first_end, ends, opens_s, closes_s = trips[:5]
    leaving, arriving = time_units[origin[own]], time_units[:, origin[own]].copy()
    to_end = time_units[:, ends[first_end[own]]].copy()
    for at in range(first_end[own] + 1, first_end[own + 1]):
        for node in range(len(time_units)):
            to_end[node] = min(to_end[node], time_units[node, ends[at]])
    kept, count = np.empty(len(near), np.int64), 0
    for other in near:
        onward = leaving[ends[first_end[other]]]
        for at in range(first_end[other] + 1, first_end[other + 1]):
            onward = min(onward, leaving[ends[at]])
        fetch_s = max(opens_s[own] + leaving[origin[other]] * time_unit_s, opens_s[other])
        fetched_s = max(opens_s[other] + arriving[origin[other]] * time_unit_s, opens_s[own])
        leads = fetch_s + to_end[origin[other]] * time_unit_s <= closes_s[own] + 2 * TOLERANCE
        joins = fetched_s + onward * time_unit_s <= closes_s[other] + 2 * TOLERANCE
        if leads & (fetch_s <= pick_up_by_s[other]) | joins & (fetched_s <= pick_up_by_s[own]):
            kept[count], count = other, count + 1
    return kept[:count]


@_with_sharing
def pair_costs(
    trips: Trips, drives: Drives, rules: Rules, pick_up_by_s: Floats, own: int, near: Ints
) -> tuple[Ints, Floats]:
    """A trip's partners among `near`, and two costs each: if they join it, and if it them."""
    others, costs, found = np.empty(len(near), np.int64), np.empty((len(near), 2)), 0
    for other in near:
        for turn in range(2):
            a, b = (other, own) if turn else (own, other)
            costs[found, turn] = _pair_cost(trips, drives, rules, pick_up_by_s[b], a, b)
        others[found] = other
        found += min(costs[found, 0], costs[found, 1]) < np.inf
    return others[:found], costs[:found]


@inlined
def _pair_cost(trips: Trips, drives: Drives, rules: Rules, by_s: float, a: int, b: int) -> float:
    """The cheapest ride that picks up a and then, by that time, b."""
    origin, first_end, ends = trips.origin, trips.first_end, trips.ends
    best, start = np.inf, sharing.setting_out(trips, a)
    fits = sharing.has_room(trips, a, trips.party[a] + trips.party[b])
    if not (fits and sharing.may_join(trips, a, b)) or start[0] > by_s:
        return best
    fetch_s, fetch = _drive(drives, rules, origin[a], origin[b])
    fetched = sharing.after_drive(rules, start, origin[a] != origin[b], fetch_s)
    if fetched[0] > by_s:
        return best
    fetched = sharing.after_pick_up(trips, fetched, b)
    for a_leaves_first in range(1 + sharing.first_may_leave(rules, True)):
        one, two = (a, b) if a_leaves_first else (b, a)
        for one_at in range(first_end[one], first_end[one + 1]):
            there_s, there = _drive(drives, rules, origin[b], ends[one_at])
            dropped = sharing.after_drive(rules, fetched, origin[b] != ends[one_at], there_s)
            if not sharing.is_in_time(trips, dropped, one):
                continue
            for two_at in range(first_end[two], first_end[two + 1]):
                last_s, last = _drive(drives, rules, ends[one_at], ends[two_at])
                done = sharing.after_drive(rules, dropped, ends[one_at] != ends[two_at], last_s)
                if sharing.is_in_time(trips, done, two):
                    best = min(best, rules.ride_cost + fetch + there + last)
    return best


@_with_sharing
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
    states, slots = np.zeros(2 * rules.most_trips, _STATE), np.zeros(rules.most_trips, np.int64)
    joinable = np.zeros(len(trips.origin), np.int64)
    search = _Search(trips, drives, rules, first_joiner, joiners, states, slots, joinable)
    cells, members = np.full(2 * len(costs), -1, np.int32), np.zeros(rules.most_trips, np.int32)
    return _depth_first(search, leader, most_steps, _Found(rows, costs, orders, cells, members))


@inlined
def _depth_first(search: _Search, leader: int, most_steps: int, found: _Found) -> tuple[int, int]:
    _set_out(search, leader)
    depth, count, steps = 0, 0, 0
    to_beat = np.inf  # once a ride is full, the cheapest for its trips so far
    while depth >= 0:
        steps += 1
        if steps > most_steps or count == len(found.costs):
            break
        here, after = search.states[depth], search.states[depth + 1]
        if here.next_slot < here.picked:
            if not _drop_off_next(search, here, after):
                continue
        elif here.next_joiner < here.last_joiner:
            if not _pick_up_next(search, here, after):
                continue
            to_beat = after.apart
        else:
            _mark_joiners(search, here, False)
            depth -= 1
            continue
        if after.aboard:
            if _may_go_on(search, after, to_beat):
                _enter(search, after)
                depth += 1
        elif after.cost < after.apart - TOLERANCE:
            row = _keep(search, depth + 1, found, count)
            count, to_beat = max(count, row + 1), found.costs[row]
    return count, steps


@inlined
def _set_out(search: _Search, leader: int) -> None:
    trips, first = search.trips, search.states[0]
    search.slots[0], first.stop, first.node = leader, leader, trips.origin[leader]
    first.ready_s, first.leave_s = sharing.setting_out(trips, leader)
    first.aboard, first.picked, first.seated = 1, 1, trips.party[leader]
    first.cost, first.apart = search.rules.ride_cost, trips.alone_cost[leader]
    _enter(search, first)


@inlined
def _enter(search: _Search, state: Any) -> None:
    """Line up what can follow a stop."""
    _mark_joiners(search, state, True)
    state.next_slot, state.next_end, state.next_joiner, state.last_joiner = 0, _NO_END, 0, 0
    if state.picked < search.rules.most_trips:
        # Whoever joins must be on the list of everyone aboard, so take the shortest.
        fewest = len(search.joiners) + 1
        for slot in range(1 if search.rules.has_drivers else state.picked):
            trip = search.slots[slot]
            low, high = search.first_joiner[trip], search.first_joiner[trip + 1]
            if state.aboard >> slot & 1 and high - low < fewest:
                fewest, state.next_joiner, state.last_joiner = high - low, low, high


@inlined
def _mark_joiners(search: _Search, state: Any, is_on: bool) -> None:
    """Of the trip that this stop picks up, if it is a pick-up and there is room for more."""
    slot, joinable = state.picked - 1, search.joinable
    if state.stop >= 0 and state.picked < search.rules.most_trips:
        for at in range(search.first_joiner[state.stop], search.first_joiner[state.stop + 1]):
            joiner = search.joiners[at]
            joinable[joiner] = joinable[joiner] & ~(1 << slot) | is_on << slot


@inlined
def _drop_off_next(search: _Search, here: Any, after: Any) -> bool:
    """Try the next end of someone aboard. If that works, `after` is the state then."""
    trips, slot = search.trips, here.next_slot
    trip = search.slots[slot]
    at = max(here.next_end, trips.first_end[trip])
    must_stay = slot == 0 and (
        here.picked == 1 or not sharing.first_may_leave(search.rules, here.aboard > 1)
    )
    if must_stay or not here.aboard >> slot & 1 or at == trips.first_end[trip + 1]:
        here.next_slot, here.next_end = slot + 1, _NO_END
        return False
    here.next_end = at + 1
    if not _drive_on(search, here, after, trips.ends[at], trip):
        return False
    after.stop, after.picked, after.apart = -2 - at, here.picked, here.apart
    after.aboard, after.seated = here.aboard & ~(1 << slot), here.seated - trips.party[trip]
    return True


@inlined
def _pick_up_next(search: _Search, here: Any, after: Any) -> bool:
    """Try the next joiner. If that works, `after` is the state then."""
    trips, trip = search.trips, search.joiners[here.next_joiner]
    here.next_joiner += 1
    needed = 1 if search.rules.has_drivers else here.aboard
    if search.joinable[trip] & needed != needed:
        return False
    is_allowed = sharing.has_room(trips, search.slots[0], here.seated + trips.party[trip])
    for slot in range(here.picked):
        is_allowed &= sharing.are_strangers(trips, search.slots[slot], trip)
    if not (is_allowed and _drive_on(search, here, after, trips.origin[trip], trip)):
        return False
    search.slots[here.picked] = trip
    times = sharing.after_pick_up(trips, (after.ready_s, after.leave_s), trip)
    after.stop, after.ready_s, after.leave_s = trip, times[0], times[1]
    after.aboard, after.seated = here.aboard | 1 << here.picked, here.seated + trips.party[trip]
    after.picked, after.apart = here.picked + 1, here.apart + trips.alone_cost[trip]
    return True


@inlined
def _drive_on(search: _Search, here: Any, after: Any, node: int, trip: int) -> bool:
    """To a stop of that trip, unless it is too late for it."""
    moves = node != here.node
    drive_s, cost = _drive(search.drives, search.rules, here.node, node) if moves else (0.0, 0.0)
    times = sharing.after_drive(search.rules, (here.ready_s, here.leave_s), moves, drive_s)
    after.node, after.cost = node, here.cost + cost
    after.ready_s, after.leave_s = times
    return sharing.is_in_time(search.trips, times, trip)


@inlined
def _may_go_on(search: _Search, state: Any, to_beat: float) -> bool:
    """Whether all aboard can still be in time, and a full ride can still be the cheapest."""
    trips, rules, longest_s = search.trips, search.rules, 0.0
    for slot in range(state.picked - 1, -1, -1):
        if state.aboard >> slot & 1:
            trip, shortest_s = search.slots[slot], np.inf
            for at in range(trips.first_end[trip], trips.first_end[trip + 1]):
                left_s, _ = _drive(search.drives, rules, state.node, trips.ends[at])
                moves = trips.ends[at] != state.node
                times = sharing.after_drive(rules, (state.ready_s, state.leave_s), moves, left_s)
                if sharing.is_in_time(trips, times, trip):
                    shortest_s = min(shortest_s, left_s)
            if shortest_s == np.inf:
                return False
            longest_s = max(longest_s, shortest_s)
    least = state.cost + (0.0 if rules.by_distance else longest_s)
    return bool(state.picked < rules.most_trips or least < to_beat - TOLERANCE)


@inlined
def _keep(search: _Search, depth: int, found: _Found, count: int) -> int:
    """Store a finished ride unless its trips have a cheaper one. Returns their row."""
    rows, costs, orders, cells, members = found
    last = search.states[depth]
    for slot in range(len(members)):
        place, trip = slot, search.slots[slot] if slot < last.picked else -1
        while trip >= 0 and place and members[place - 1] > trip:
            members[place] = members[place - 1]
            place -= 1
        members[place] = trip
    cell = _cell_of(cells, rows, members)
    if cells[cell] < 0:
        cells[cell], costs[count] = count, np.inf
        for slot in range(len(members)):
            rows[count, slot] = members[slot]
    row = int(cells[cell])
    if last.cost < costs[row] - TOLERANCE:
        costs[row] = last.cost
        for at in range(orders.shape[1]):
            orders[row, at] = search.states[at].stop if at <= depth else -1
    return row


@inlined
def _cell_of(cells: Whole, rows: Whole, members: Whole) -> int:
    """The cell of a hash table that holds the row with these members, or a free one for it."""
    key = 0
    for slot in range(len(members)):
        key = (key * 1_000_003 + members[slot]) & 0xFFFFFFFFF
    cell = key * 40_503 % len(cells)
    while cells[cell] >= 0:
        is_same = True
        for slot in range(len(members)):
            is_same &= rows[cells[cell], slot] == members[slot]
        if is_same:
            break
        cell = (cell + 1) % len(cells)
    return cell


@compiled
def cheapest_of_each_set(rows: Whole, costs: Floats) -> Flags:
    """Marks one ride for each set of trips: the cheapest, and of those the first."""
    table = np.full(2 * len(costs) + 1, -1, np.int32)
    kept = np.zeros(len(costs), np.bool_)
    for ride in range(len(costs)):
        cell = _cell_of(table, rows, rows[ride])
        if table[cell] < 0 or costs[ride] < costs[table[cell]] - TOLERANCE:
            if table[cell] >= 0:
                kept[table[cell]] = False
            table[cell], kept[ride] = ride, True
    return kept


@_with_sharing
def rides_within(trips: Trips, drives: Drives, rules: Rules, rows: Whole) -> tuple[Whole, Floats]:
    """Each ride that the first of a row begins, for any of the row's others. It is put first."""
    most, first_joiner = rules.most_trips, np.zeros(len(trips.origin) + 1, np.int64)
    found, costs = (
        np.empty(((len(rows) + 2) << (most - 1), most), np.int32),
        np.empty((len(rows) + 2) << (most - 1)),
    )
    no_orders, filled = np.empty((0, 0), np.int32), 0
    for row in rows:
        joiners, room = row[1:][row[1:] >= 0], slice(filled, filled + (1 << most))
        leader = row[0] + 0  # 64 bits, which the search is compiled for
        first_joiner[leader + 1 :] = len(joiners)
        count, _ = search_rides(
            trips,
            drives,
            rules,
            first_joiner,
            joiners,
            leader,
            2**62,
            found[room],
            costs[room],
            no_orders,
        )
        first_joiner[leader + 1 :] = 0
        for ride in found[filled : filled + count]:
            ride[1:], ride[0] = ride[ride != row[0]], row[0]
        filled += count
    return found[:filled], costs[:filled]
