"""Pooling trips by brute force: every order of stops, for every set, in every partition."""

import functools
import itertools
import operator
from math import inf


@functools.cache
def orders(size):
    """Each trip comes twice, to get in and to get out, and the car is never empty in between."""
    twice = set(itertools.permutations([*range(size)] * 2))
    return [o for o in twice if all(2 * len(set(o[:at])) > at for at in range(1, 2 * size))]


def ride_cost(grid, rules, trips, order, ends):
    driver = trips[order[0]]
    if driver.role and (
        driver.role == "rider"
        or order[-1] != order[0]
        or any(each.role == "driver" for each in trips if each is not driver)
    ):
        return inf
    node, now_s, came_s, aboard, seconds, metres = driver.origin, -inf, -inf, set(), 0, 0
    for at in order:
        to = ends[at] if at in aboard else trips[at].origin
        if to != node:
            drive_s = grid.seconds[node][to] / rules.share
            arrival_s = getattr(rules, "arrival_s", operator.add)
            now_s = came_s = arrival_s(max(now_s, came_s + rules.stop_s), drive_s)
            node, seconds, metres = to, seconds + drive_s, metres + grid.metres[node][to]
        now_s, aboard = max(now_s, trips[at].opens_s), aboard ^ {at}
        if now_s > trips[at].closes_s + 1e-6 or sum(trips[a].party for a in aboard) > rules.seats:
            return inf
    return {"time": seconds, "distance": metres, "rides": 1}[rules.objective]


def costs_of_groups(grid, rules, trips):
    """The cheapest ride of each trip alone and of each set; infinite where there is none."""

    def alone(trip):
        seconds = grid.seconds[trip.origin][trip.destination] / rules.share
        metres = grid.metres[trip.origin][trip.destination]
        return {"time": seconds, "distance": metres, "rides": 1}[rules.objective]

    costs = {(at,): alone(trip) for at, trip in enumerate(trips)}
    for size in range(2, rules.max_trips + 1):
        for group in itertools.combinations(range(len(trips)), size):
            own = [trips[at] for at in group]
            costs[group] = min(
                ride_cost(grid, rules, own, order, ends)
                for ends in itertools.product(*(trip.ends for trip in own))
                for order in orders(size)
            )
    return costs


def optimum(grid, rules, trips):
    costs = costs_of_groups(grid, rules, trips)

    @functools.cache
    def least(left):
        fitting = (g for g in costs if g[0] == min(left) and left.issuperset(g))
        return min(costs[g] + least(left - set(g)) for g in fitting) if left else 0

    return least(frozenset(range(len(trips))))
