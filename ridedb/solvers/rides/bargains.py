"""The compiled search for bargains: rides that cost less than their trips' prices together.

A ride is built up from its dearest trip to its cheapest, by putting each one's two stops into the
route so far. Leaving trips out makes a route no longer and nobody later, and those to come are
worth no more than the last. So a route that costs more than they could make up for is given up.

Such a part of a ride may run empty, or lack its driver. It is held only to windows and seats, on
drives that are rounded down; sharing.py decides which routes are rides.
"""

from typing import Any, NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints, Whole
from ridedb.solvers import clock
from ridedb.solvers.compiled import compiled_with, inlined
from ridedb.solvers.drives import UNKNOWN
from ridedb.solvers.rides import sharing
from ridedb.solvers.rides.model import Rules, Trips

# A trip to one of its ends. Times and prices are in ticks, unless their names say otherwise.
WAY = np.dtype(
    [(name, np.int32) for name in ("trip", "origin", "end", "party")]
    + [(name, np.float64) for name in ("opens", "closes", "direct", "price")]
)
# `ready` is when the car can leave, and `latest` when it must have come for all later stops' sake.
_STOP = np.dtype(
    [(name, np.int32) for name in ("trip", "node", "boarding", "seated")]
    + [(name, np.float64) for name in ("opens", "closes", "ready", "latest", "driven")]
)
# A way that may yet be added, and the least that a route with it has cost so far.
_CANDIDATE = np.dtype([("way", np.int64), ("least", np.float64)])
# A candidate to put into the route of `size` trips: its stops go before these two of the route's.
_MOVE = np.dtype([(name, np.int32) for name in ("size", "candidate", "pick_up", "drop_off")])
_MOST_MOVES = 1 << 17


class Market(NamedTuple):
    trips: Trips
    rules: Rules
    time_units: Whole  # [a, b]: the drive from a to b
    tick_s: float
    leaving: Any  # the same in ticks, rounded down to 16 bits so that rows stay in the cache
    arriving: Any  # that, transposed
    seats: int  # of the largest car
    most_wait: float  # of a car between one trip's drop-off and a later one's pick-up


class _Search(NamedTuple):
    """Each of the last five has an entry for each size of route."""

    market: Market
    ways: Any
    moves: Any
    stops: Any
    candidates: Any
    counts: Ints  # of the candidates
    trips: Whole
    paid: Floats


@compiled_with(sharing, clock)
def find_bargains(
    market: Market, ways: Any, dearest: Ints, most_steps: int, rows: Whole, costs_s: Floats
) -> tuple[int, int]:
    """Fill `rows` and `costs_s` with the bargains whose dearest way is among those numbered.

    `ways` descend in price, and a trip's own follow each other. Returns the number of rides and of
    steps. The former is -1 if the rows or the steps did not suffice.
    """
    most = market.rules.most_trips
    search = _Search(
        market,
        ways,
        np.empty(_MOST_MOVES, _MOVE),
        np.zeros((most + 1, 2 * most), _STOP),
        np.empty((most, len(ways)), _CANDIDATE),
        np.zeros(most, np.int64),
        np.zeros(most, np.int32),
        np.zeros(most + 1),
    )
    found, steps = 0, 0
    for way in dearest:
        _gather(search, way)
        search.moves[0].size, search.moves[0].candidate = 0, 0
        search.moves[0].pick_up, search.moves[0].drop_off = 0, 0
        waiting = 1
        while waiting:
            move = search.moves[waiting - 1]
            size, after = move.size + 1, move.candidate + 1
            cost = _make(search, move)
            ride_s = _ride_s(search, size) if size > 1 and cost < search.paid[size] else np.inf
            if ride_s < np.inf:
                if found == len(costs_s):
                    return -1, steps
                rows[found], costs_s[found] = -1, ride_s
                rows[found, :size] = search.trips[:size]
                found += 1
            waiting, tried = _line_up(search, size, after, cost, waiting - 1)
            steps += 1 + tried
            if steps > most_steps or waiting == _MOST_MOVES:
                return -1, steps
    return found, steps


@inlined
def _gather(search: _Search, first: int) -> None:
    """That way, and the cheaper ones that are near enough in time."""
    market, own, candidates, count = search.market, search.ways[first], search.candidates[0], 0
    worth = (market.rules.most_trips - 1) * own.price
    for way in range(first, len(search.ways)):
        other = search.ways[way]
        between = max(other.opens - own.closes, own.opens - other.closes)
        apart = own.direct + other.direct + max(0.0, between - market.most_wait)
        least = apart if between > 0 else 0.0
        candidates[count].way, candidates[count].least = way, least
        count += least <= worth + other.price
    search.counts[0] = count


@inlined
def _make(search: _Search, move: Any) -> float:
    """Lay out the longer route, and return its cost."""
    size, leaving = move.size, search.market.leaving
    way = search.ways[search.candidates[size, move.candidate].way]
    search.trips[size], search.paid[size + 1] = way.trip, search.paid[size] + way.price
    before, stops, count = search.stops[size], search.stops[size + 1], 2 * size + 2
    ready, driven, seated = -np.inf, 0.0, 0
    for at in range(count):
        stop = stops[at]
        if at == move.pick_up:
            stop.trip, stop.node, stop.boarding = way.trip, way.origin, way.party
            stop.opens, stop.closes = way.opens, way.closes
        elif at == move.drop_off + 1:
            stop.trip, stop.node, stop.boarding = way.trip, way.end, -way.party
            stop.opens, stop.closes = way.opens, way.closes
        else:
            old = before[at - (at > move.pick_up) - (at > move.drop_off + 1)]
            stop.trip, stop.node, stop.boarding = old.trip, old.node, old.boarding
            stop.opens, stop.closes = old.opens, old.closes
        drive = float(leaving[stops[at - 1].node, stop.node]) if at else 0.0
        ready, driven = max(ready + drive, stop.opens), driven + drive
        seated += stop.boarding
        stop.ready, stop.driven, stop.seated = ready, driven, seated
    leave_by = np.inf
    for at in range(count - 1, -1, -1):
        stops[at].latest = min(stops[at].closes, leave_by + stops[at].driven)
        leave_by = stops[at].latest - stops[at].driven
    return driven


@inlined
def _ride_s(search: _Search, size: int) -> float:
    """What the route costs as a ride, by all the rules and exact times; infinite if it is none."""
    trips, rules, stops = search.market.trips, search.market.rules, search.stops[size]
    first, driven_s = stops[0].trip, 0.0
    times = sharing.setting_out(trips, first)
    for at in range(1, 2 * size):
        last, stop = stops[at - 1], stops[at]
        moves = stop.node != last.node
        time_units = search.market.time_units[last.node, stop.node] if moves else 0
        driven_s += time_units * rules.time_unit_s
        times = sharing.after_drive(rules, times, moves, time_units * rules.time_unit_s)
        if stop.boarding > 0:
            times = sharing.after_pick_up(trips, times, stop.trip)
            fits = sharing.has_room(trips, first, stop.seated)
            fits &= sharing.may_join(trips, first, stop.trip)
        else:
            fits = sharing.is_in_time(trips, times, stop.trip)
            fits &= stop.trip != first or sharing.first_may_leave(rules, stop.seated > 0)
        if not fits or not last.seated or time_units == UNKNOWN:
            return np.inf
    return driven_s


@inlined
def _line_up(search: _Search, size: int, after: int, cost: float, waiting: int) -> tuple[int, int]:
    """Add the moves that may lead to a bargain. Returns how many wait, and the ways tried."""
    room = search.market.rules.most_trips - size
    if not room:
        return waiting, 0
    paid, kept, tried = search.paid[size], 0, 0
    # The price of the dearest way that has a move. Only after a move can a cheaper one be added.
    top = 0.0
    for at in range(after, search.counts[size - 1]):
        candidate = search.candidates[size - 1, at]
        way = search.ways[candidate.way]
        as_next = paid + room * way.price
        at_all = paid + way.price + (room - 1) * max(top, way.price)
        if cost >= at_all:
            break
        if candidate.least >= at_all or way.trip == search.trips[size - 1]:
            continue
        least, more = _insertions(search, size, way, kept, as_next - cost, at_all - cost, waiting)
        tried += 1
        if more > waiting:
            waiting, top = more, max(top, way.price)
        if least < at_all - cost:
            search.candidates[size, kept].way = candidate.way
            search.candidates[size, kept].least = cost + least
            kept += 1
    search.counts[size] = kept
    return waiting, tried


@inlined
def _insertions(
    search: _Search, size: int, way: Any, number: int, below: float, least: float, waiting: int
) -> tuple[float, int]:
    """Add a move for each place where the way adds less than `below`.

    Returns the least that it adds, if that is less than `least`, and how many moves then wait.
    """
    stops, count, free = search.stops[size], 2 * size, search.market.seats - way.party
    leaving, arriving = search.market.leaving, search.market.arriving
    for pick_up in range(count + 1):
        time, driven = way.opens, 0.0
        if pick_up:
            last = stops[pick_up - 1]
            drive = float(leaving[last.node, way.origin])
            time, driven = max(time, last.ready + drive), last.driven + drive
            if time + way.direct > way.closes:
                break
            if last.seated > free:
                continue
        home = way.direct
        for drop_off in range(pick_up, count + 1):
            if time + home > way.closes:
                break
            if drop_off == count:
                added = driven + home - stops[count - 1].driven
            else:
                stop = stops[drop_off]
                back = float(arriving[stop.node, way.end])
                is_in_time = time + home + back <= stop.latest
                added = driven + home + back - stop.driven if is_in_time else np.inf
            least = min(least, added)
            if added < below and waiting < _MOST_MOVES:
                move = search.moves[waiting]
                move.size, move.candidate = size, number
                move.pick_up, move.drop_off = pick_up, drop_off
                waiting += 1
            if drop_off == count:
                break
            stop = stops[drop_off]
            if drop_off == pick_up:
                drive = float(arriving[stop.node, way.origin])
            else:
                drive = stop.driven - stops[drop_off - 1].driven
            time, driven = max(time + drive, stop.opens), driven + drive
            if time > stop.latest or stop.seated > free:
                break
            if driven - stop.driven >= max(least, below):
                break
            home = float(leaving[stop.node, way.end])
    return least, waiting
