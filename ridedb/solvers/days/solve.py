"""From candidates and pairs to a plan: a matching, then local search, then the proof."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridedb.solvers.budget import Budget, relative_gap
from ridedb.solvers.days.annealing import anneal
from ridedb.solvers.days.model import Candidates, Choice, Objective, Pairs
from ridedb.solvers.days.programme import Programme
from ridedb.solvers.days.settling import settle
from ridedb.solvers.matching import best_matching

_MOVES_PER_PAIR = 600
_MOST_MOVES = 600_000_000


class Solution(NamedTuple):
    choice: Choice
    gap: float | None


def most_pairs(candidates: Candidates, pairs: Pairs, seed: int, budget: Budget) -> Solution:
    objective = Objective(np.zeros(len(candidates.visit)), np.full(len(pairs.first), -1.0))
    unmoved = _at_original_places(candidates, pairs, most_edges=True)
    if candidates.is_original[np.concatenate([pairs.first, pairs.second])].all():
        return Solution(unmoved, 0.0)

    best = _improved(candidates, pairs, objective, unmoved, seed, budget)
    # No plan has more pairs than half the trips that have a partner.
    bound = -float(
        len(np.unique(candidates.visit[np.concatenate([pairs.first, pairs.second])])) // 2
    )
    if budget.left_s and not budget.is_met(objective.of(best), bound):
        found, proven = Programme(candidates, pairs, objective).solve(best, budget)
        best = min(best, found, key=objective.of)
        bound = bound if proven is None else max(bound, math.ceil(proven - 1e-6))
    if len(best.pairs) == len(unmoved.pairs):
        return Solution(unmoved, relative_gap(objective.of(unmoved), bound))
    best = _with_fewer_moves(candidates, pairs, settle(candidates, pairs, best.pairs), budget)
    return Solution(best, relative_gap(objective.of(best), bound))


def least_distance(candidates: Candidates, pairs: Pairs, seed: int, budget: Budget) -> Solution:
    objective = Objective(candidates.metres, -pairs.saved_m(candidates))
    best = _at_original_places(candidates, pairs, most_edges=False)
    if candidates.is_original.all() or not len(pairs.first):
        return Solution(best, 0.0)

    best = _improved(candidates, pairs, objective, best, seed, budget)
    bound = None
    if budget.left_s:
        programme = Programme(candidates, pairs, objective)
        programme.forbid_needless_moves()
        found, bound = programme.solve(best, budget)
        best = min(best, found, key=objective.of)
    return Solution(best, relative_gap(objective.of(best), bound))


def _at_original_places(candidates: Candidates, pairs: Pairs, *, most_edges: bool) -> Choice:
    """The best plan that moves nobody; of those with the most pairs, the shortest."""
    original = candidates.is_original
    usable = np.flatnonzero(original[pairs.first] & original[pairs.second])
    among = pairs.only(usable)
    matched = best_matching(
        among.first, among.second, among.saved_m(candidates), most_edges=most_edges
    )
    return Choice(np.flatnonzero(original), usable[matched])


def _improved(
    candidates: Candidates,
    pairs: Pairs,
    objective: Objective,
    start: Choice,
    seed: int,
    budget: Budget,
) -> Choice:
    moves = min(_MOVES_PER_PAIR * len(pairs.first), _MOST_MOVES)
    annealed = anneal(candidates, pairs, objective, start, moves, seed, budget)
    return min(start, settle(candidates, pairs, annealed.pairs), key=objective.of)


def _with_fewer_moves(candidates: Candidates, pairs: Pairs, plan: Choice, budget: Budget) -> Choice:
    """As many pairs with the fewest moves, from the same partners or pairs that need no move."""
    if not budget.left_s:
        return plan
    trips, original = pairs.trips(candidates), candidates.is_original
    usable = np.flatnonzero(
        np.isin(trips, trips[plan.pairs]) | (original[pairs.first] & original[pairs.second])
    )
    moves = Objective(candidates.to_moved.astype(float), np.zeros(len(usable)))
    programme = Programme(candidates, pairs.only(usable), moves)
    programme.require_pairs(len(plan.pairs))
    start = Choice(plan.candidates, np.searchsorted(usable, plan.pairs))
    found, _ = programme.solve(start, replace(budget, gap=0.0))
    return settle(candidates, pairs, usable[found.pairs])
