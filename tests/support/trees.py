"""The best plan for `match groups` by brute force: every tree of every party, with no pruning."""

import functools
import itertools
from math import inf, isnan


def all_distances(nodes, arcs):
    """By Floyd and Warshall's method, from (tail, head, length)."""
    apart = {(a, b): 0 if a == b else inf for a in nodes for b in nodes}
    for tail, head, length in arcs:
        apart[tail, head] = min(apart[tail, head], length)
    for via, a, b in itertools.product(nodes, repeat=3):
        apart[a, b] = min(apart[a, b], apart[a, via] + apart[via, b])
    return apart


def halves(people):
    first, *rest = people
    for count in range(len(rest)):
        for some in itertools.combinations(rest, count):
            yield (first, *some), tuple(each for each in rest if each not in some)


def least_driving(apart, places, meeting_nodes, people, seats, max_shift_s):
    """A person is a dict with node, detour, party, owner and depart_s, which may be NaN."""
    solo = [min(apart[each["node"], place] for place in places) for each in people]

    @functools.cache
    def trees(party):
        """(root, cost, what the most pressed member will still travel) of every tree."""
        if len(party) == 1:
            (only,) = party
            return {(people[only]["node"], 0, solo[only] * (1 + people[only]["detour"]) + 1e-6)}
        return {
            (node, cost_a + cost_b, min(left_a, left_b))
            for a, b in halves(party)
            for node in meeting_nodes
            for cost_a, left_a in arrivals(a, node)
            for cost_b, left_b in arrivals(b, node)
        }

    @functools.cache
    def arrivals(party, node):
        ways = ((cost, left, apart[root, node]) for root, cost, left in trees(party))
        return {(cost + way, left - way) for cost, left, way in ways if way <= left}

    def fit(party):
        members = [people[each] for each in party]
        times = [each["depart_s"] for each in members if not isnan(each["depart_s"])]
        return len(party) == 1 or (
            sum(each["party"] for each in members) <= seats
            and len({each["owner"] for each in members}) == len(party)
            and max(times, default=0) - min(times, default=0) <= max_shift_s
        )

    @functools.cache
    def best(party):
        together = (cost for place in places if fit(party) for cost, _ in arrivals(party, place))
        return min([*together, *(best(a) + best(b) for a, b in halves(party))])

    return best(tuple(range(len(people))))
