"""Local search: simulated annealing over places and pairs.

A move takes a random pair of a trip, sets the places that it needs, moves the neighbouring
activities only if their trips would no longer fit, and breaks the pairs in its way.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.compiled import compiled
from ridedb.solvers.days.model import Candidates, Choice, Objective, Pairs

# Temperatures as shares of a typical pair's worth.
_HOT, _COLD = 0.2, 0.07
_COOLING_SHARE = 0.94  # of the rounds; the rest take no step back
_MOVES_PER_ROUND = 500_000
_FEWEST_ROUNDS = 20


class _Graph(NamedTuple):
    first_candidate: Ints  # by visit
    first_pair: Ints  # by visit, into `pairs`
    pairs: Ints
    visits: Ints  # those that have pairs


class _State(NamedTuple):
    candidate: Ints  # by visit, or -1
    pair: Ints  # by visit, or -1


def anneal(
    candidates: Candidates,
    pairs: Pairs,
    objective: Objective,
    start: Choice,
    bound: float,
    moves: int,
    seed: int,
    budget: Budget,
) -> Choice:
    """The best plan met on the way, which is at least as good as the start."""
    first_candidate = candidates.first_of_visit()
    ends = candidates.visit[np.concatenate([pairs.first, pairs.second])]
    order = np.argsort(ends, kind="stable")
    first_pair = np.searchsorted(ends[order], np.arange(len(first_candidate)))
    visits = np.flatnonzero(np.diff(first_pair))
    graph = _Graph(first_candidate, first_pair, order % max(1, len(pairs.first)), visits)

    state = _State(np.full(len(first_candidate), -1), np.full(len(first_candidate), -1))
    state.candidate[candidates.visit[start.candidates]] = start.candidates
    for side in (pairs.first, pairs.second):
        state.pair[candidates.visit[side[start.pairs]]] = start.pairs

    best, worth = start, float(np.abs(objective.pair_cost).mean())
    rounds, allowed_s = max(_FEWEST_ROUNDS, moves // _MOVES_PER_ROUND), budget.left_s
    for step in range(rounds):
        if not worth or not budget.left_s or budget.is_met(objective.of(best), bound):
            break
        # The clock takes over only if the moves will not fit, so that a search in time repeats.
        late = 1.1 * (1 - budget.left_s / allowed_s) - 0.1 if allowed_s < np.inf else 0.0
        cooled = max(step / rounds, late) / _COOLING_SHARE
        heat = worth * (_HOT * (_COLD / _HOT) ** cooled if cooled < 1 else 1e-12)
        _move(candidates, pairs, objective, graph, state, moves // rounds, heat, seed + step)
        now = Choice(state.candidate[state.candidate >= 0], np.unique(state.pair[state.pair >= 0]))
        best = min(best, now, key=objective.of)
        budget.report(objective.of(best), bound)
    return best


@compiled
def _spread(
    trips: Candidates, graph: _Graph, state: _State, chosen: int, changes: Ints, count: int
) -> int:
    """Note `chosen` in `changes`, and what else must change for its day to join up."""
    if state.candidate[trips.visit[chosen]] != chosen:
        changes[count] = chosen
        count += 1
    for step in (-1, 1):
        near, far = (
            (trips.to_site, trips.from_site) if step < 0 else (trips.from_site, trips.to_site)
        )
        last = chosen
        while True:
            visit = trips.visit[last] + step
            old = state.candidate[visit]
            if old < 0 or near[old] == far[last]:
                break
            fitting, new = 0, -1
            for other in range(graph.first_candidate[visit], graph.first_candidate[visit + 1]):
                if near[other] == far[last]:
                    if far[other] == far[old]:
                        new = other
                        break
                    fitting += 1
                    if np.random.random() * fitting < 1:
                        new = other
            changes[count] = last = new
            count += 1
    return count


@compiled
def _move(
    trips: Candidates,
    pairs: Pairs,
    objective: Objective,
    graph: _Graph,
    state: _State,
    moves: int,
    temperature: float,
    seed: int,
) -> None:
    np.random.seed(seed % 2**32)
    changes = np.empty(len(state.pair), np.int64)
    broken = np.empty(len(state.pair) + 2, np.int64)
    costs: Floats = objective.pair_cost
    for _ in range(moves):
        visit = graph.visits[int(np.random.random() * len(graph.visits))]
        # Unpaired trips have most to gain; the rest are tried now and then, to change partners.
        if state.pair[visit] >= 0 and np.random.random() > 0.1:
            continue
        low, high = graph.first_pair[visit], graph.first_pair[visit + 1]
        pair = graph.pairs[low + int(np.random.random() * (high - low))]
        a, b = pairs.first[pair], pairs.second[pair]
        # A plain 0 is a type of its own to Numba, which would compile `_spread` twice.
        changed = _spread(trips, graph, state, a, changes, int(np.int64(0)))
        changed = _spread(trips, graph, state, b, changes, changed)

        change, breaks = costs[pair], 0
        for index in range(changed + 2):
            touched = changes[index] if index < changed else a if index == changed else b
            if index < changed:
                old = state.candidate[trips.visit[touched]]
                change += objective.candidate_cost[touched] - objective.candidate_cost[old]
            held = state.pair[trips.visit[touched]]
            for known in range(breaks):
                if broken[known] == held:
                    held = -1
            if held >= 0:
                broken[breaks] = held
                breaks += 1
                change -= costs[held]
        if change > 0 and np.random.random() >= np.exp(-change / temperature):
            continue
        for index in range(breaks):
            state.pair[trips.visit[pairs.first[broken[index]]]] = -1
            state.pair[trips.visit[pairs.second[broken[index]]]] = -1
        for index in range(changed):
            state.candidate[trips.visit[changes[index]]] = changes[index]
        state.pair[trips.visit[a]] = state.pair[trips.visit[b]] = pair
