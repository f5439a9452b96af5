"""The cheapest place for a trip in the routes.

Each pair of positions is tested in constant time, on the visits' earliest and latest times and the
detour that limits leave to spare. That is exact but for limits on rides and shifts, and for stands
under hourly speeds. With those, a pair that would be the best so far is confirmed by `fits`.
"""

import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.solvers.compiled import called
from ridedb.solvers.fleet.model import NEVER_S, NOBODY, SLACK_S, Fleet
from ridedb.solvers.fleet.roads import drive_from_s, drive_to_s
from ridedb.solvers.fleet.schedule import fits

# A vehicle, a pick-up spot and the position that it follows, and the same for the drop-off.
Insertion = tuple[int, int, int, int, int]

# Spots come in the order of liking, and a later one has to be truly cheaper.
_TIED_S = 1e-7


def chance(fleet: Fleet) -> float:
    """Uniform from 0 to 1, by SplitMix64."""
    fleet.random[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = fleet.random[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((mixed >> np.uint64(11)) * 2.0**-53)


@called
def cheapest(
    fleet: Fleet, trip: int, among: Ints, below_s: float, blink: float
) -> tuple[float, Insertion]:
    """The driving that it adds, and where: in vehicle NOBODY if none adds less than `below_s`.

    With the chance `blink`, a good place is overlooked.
    """
    spots, roads, own = fleet.spots, fleet.roads, fleet.trips[trip]
    best = (NOBODY, 0, 0, 0, 0)
    closes_s, rides_s = -NEVER_S, spots[own.dropoffs].limit_s * fleet.fastest + SLACK_S
    for dropoff in range(own.dropoffs, own.end):
        closes_s = max(closes_s, spots[dropoff].closes_s + SLACK_S)
    has_choice, stand_s = own.end - own.pickups > 2, spots[own.pickups].stand_s * fleet.slowest
    is_plain = spots[own.dropoffs].limit_s == NEVER_S and fleet.slowest == fleet.fastest
    for pickup in range(own.pickups, own.dropoffs):
        start, party = spots[pickup].node, spots[pickup].boarding
        opens_s, waits_until_s = spots[pickup].opens_s, spots[pickup].closes_s + SLACK_S
        if opens_s > waits_until_s:
            continue
        for vehicle in among:
            car, route = fleet.vehicles[vehicle], fleet.visits[vehicle]
            if car.length + 2 > len(route):
                continue
            last, room = car.length - 1, car.seats - party
            idle_s = route[1].drive_s if last == 1 and not car.has_set_out else 0.0
            for after in range(last):
                before, following = route[after], route[after + 1]
                if following.latest_s + SLACK_S < opens_s:
                    continue
                ready_s = before.earliest_s + before.stand_s
                if ready_s > waits_until_s:
                    break
                to_s = drive_to_s(roads, before.node, start)
                if after == 0 and start == car.heading:
                    to_s = car.heading_s
                if ready_s + to_s > waits_until_s or before.aboard > room:
                    continue
                edge_s = drive_from_s(roads, start, following.node)
                detour_s, now_s = to_s + edge_s - following.drive_s, max(opens_s, ready_s + to_s)
                if (
                    detour_s + idle_s >= below_s
                    or now_s + stand_s + edge_s > following.latest_s + SLACK_S
                    or detour_s + stand_s > following.spare_s + SLACK_S
                ):
                    continue

                node, now_s, ridden_s = start, now_s + stand_s, 0.0
                for until in range(after, last):
                    following = route[until + 1]
                    for dropoff in range(own.dropoffs, own.end):
                        end = spots[dropoff]
                        to_s = drive_to_s(roads, node, end.node)
                        begins_s = max(end.opens_s, now_s + to_s)
                        if begins_s > end.closes_s + SLACK_S or ridden_s + to_s > rides_s:
                            continue
                        on_s = drive_from_s(roads, end.node, following.node)
                        aside_s = to_s + on_s - edge_s
                        added_s = idle_s + detour_s + aside_s
                        if (
                            added_s >= below_s
                            or begins_s + stand_s + on_s > following.latest_s + SLACK_S
                            or aside_s + stand_s > following.spare_s + SLACK_S
                            or (has_choice and end.node == start)
                            or chance(fleet) < blink
                        ):
                            continue
                        found = (vehicle, pickup, after, dropoff, until)
                        if (is_plain and not car.has_limits) or _is_confirmed(fleet, found):
                            best, below_s = found, added_s - _TIED_S
                    now_s = max(following.earliest_s, now_s + edge_s)
                    if now_s > following.latest_s + SLACK_S or following.aboard > room:
                        break
                    now_s += following.stand_s
                    ridden_s += edge_s + following.stand_s
                    if now_s > closes_s or ridden_s > rides_s or until + 1 == last:
                        break
                    node, edge_s = following.node, route[until + 2].drive_s
    return below_s + _TIED_S, best


@called
def _is_confirmed(fleet: Fleet, found: Insertion) -> bool:
    trial = len(fleet.vehicles) - 1
    insert(fleet, found, trial)
    return fits(fleet, trial)


@called
def insert(fleet: Fleet, found: Insertion, into: int) -> None:
    """Give a vehicle, which may be the same, that route with the trip. It is left to settle."""
    vehicle, pickup, after, dropoff, until = found
    source, route = fleet.visits[vehicle], fleet.visits[into]
    length = fleet.vehicles[vehicle].length
    for at in range(length - 1, after if into == vehicle else -1, -1):
        moved = route[at + (at > after) + (at > until)]
        moved.spot, moved.drive_s = source[at].spot, source[at].drive_s
    route[after + 1].spot, route[until + 2].spot = pickup, dropoff
    for at in (after + 1, after + 2, until + 2, until + 3):
        route[at].drive_s = -1.0
    fleet.vehicles[into] = fleet.vehicles[vehicle]
    fleet.vehicles[into].length = length + 2
