"""From candidates and pairs to a plan: a matching, then local search, then the proof."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridedb.solvers.budget import Budget, relative_gap
from ridedb.solvers.days.annealing import anneal
from ridedb.solvers.days.model import Candidates, Choice, Objective, Pairs
from ridedb.solvers.days.programme import Programme
from ridedb.solvers.days.settling import settle
from ridedb.solvers.matching import matching_bound, matching_within

# With more pairs HiGHS gets nowhere in minutes, and the time is better spent on local search.
MOST_PAIRS_TO_PROVE = 150_000

# Where the programme follows, local search only has to give it a start.
_MOVES_PER_PAIR, _MOVES_PER_PAIR_FOR_A_START = 600, 100
_MOST_MOVES = 2_000_000_000


class Solution(NamedTuple):
    choice: Choice
    gap: float | None


def most_pairs(candidates: Candidates, pairs: Pairs, seed: int, budget: Budget) -> Solution:
    objective = Objective(np.zeros(len(candidates.visit)), np.full(len(pairs.first), -1.0))
    can_move = not candidates.is_original.all()
    unmoved, is_exact = _at_original_places(candidates, pairs, budget, can_move, most_edges=True)
    if not len(pairs.first) or (is_exact and not can_move):
        return Solution(unmoved, 0.0)

    # Whatever places are chosen, the pairs are a matching of trips that pair under some choice.
    trips = np.unique(pairs.trips(candidates))
    bound = -float(matching_bound(trips >> 32, trips & 0xFFFFFFFF))
    # All moves together cost less than half a pair, so they only break ties.
    frugal = objective._replace(candidate_cost=candidates.to_moved / (2 * len(unmoved.candidates)))
    best = _annealed(candidates, pairs, frugal, unmoved, bound, seed, budget)
    is_small = len(pairs.first) <= MOST_PAIRS_TO_PROVE
    if is_small and budget.left_s and not budget.is_met(objective.of(best), bound):
        found, bound = Programme(candidates, pairs, objective).solve(best, bound, budget)
        best = min(best, settle(candidates, pairs, found.pairs), key=frugal.of)
    if is_small and budget.left_s and candidates.to_moved[best.candidates].any():
        best = _with_fewer_moves(candidates, pairs, best, budget)
    return Solution(best, relative_gap(objective.of(best), bound))


def least_distance(candidates: Candidates, pairs: Pairs, seed: int, budget: Budget) -> Solution:
    saved_m = pairs.saved_m(candidates)
    objective = Objective(candidates.metres, -saved_m)
    can_move = not candidates.is_original.all()
    best, is_exact = _at_original_places(candidates, pairs, budget, can_move, most_edges=False)
    if not len(pairs.first) or (is_exact and not can_move):
        return Solution(best, 0.0)

    # No trip costs less than its shortest candidate, less half of that one's best saving.
    least_m = candidates.metres.copy()
    for side in (pairs.first, pairs.second):
        np.minimum.at(least_m, side, candidates.metres[side] - saved_m / 2)
    bound = float(np.minimum.reduceat(least_m, np.unique(candidates.visit, True)[1]).sum())
    best = _annealed(candidates, pairs, objective, best, bound, seed, budget)
    is_small = len(pairs.first) <= MOST_PAIRS_TO_PROVE
    if is_small and budget.left_s and not budget.is_met(objective.of(best), bound):
        programme = Programme(candidates, pairs, objective)
        programme.forbid_needless_moves()
        best, bound = programme.solve(best, bound, budget)
    return Solution(best, relative_gap(objective.of(best), bound))


def _at_original_places(
    candidates: Candidates, pairs: Pairs, budget: Budget, is_start: bool, *, most_edges: bool
) -> tuple[Choice, bool]:
    """A plan that moves nobody, and whether it is the best: greedy if that would take too long."""
    original = candidates.is_original
    usable = np.flatnonzero(original[pairs.first] & original[pairs.second])
    among = pairs.only(usable)
    edges = (among.first, among.second, among.saved_m(candidates))
    allowed_s = 1 + budget.limit_s * (0.1 if is_start else 1)
    matched, is_exact = matching_within(*edges, allowed_s, most_edges=most_edges)
    return Choice(np.flatnonzero(original), usable[matched]), is_exact


def _annealed(
    candidates: Candidates,
    pairs: Pairs,
    objective: Objective,
    start: Choice,
    bound: float,
    seed: int,
    budget: Budget,
) -> Choice:
    is_small = len(pairs.first) <= MOST_PAIRS_TO_PROVE
    moves_each = _MOVES_PER_PAIR_FOR_A_START if is_small else _MOVES_PER_PAIR
    moves = min(moves_each * len(pairs.first), _MOST_MOVES)
    annealed = anneal(candidates, pairs, objective, start, bound, moves, seed, budget)
    return min(start, settle(candidates, pairs, annealed.pairs), key=objective.of)


def _with_fewer_moves(candidates: Candidates, pairs: Pairs, plan: Choice, budget: Budget) -> Choice:
    """As many pairs with the fewest moves, from the same partners or pairs that need no move."""
    trips, original = pairs.trips(candidates), candidates.is_original
    usable = np.flatnonzero(
        np.isin(trips, trips[plan.pairs]) | (original[pairs.first] & original[pairs.second])
    )
    moves = Objective(candidates.to_moved.astype(float), np.zeros(len(usable)))
    programme = Programme(candidates, pairs.only(usable), moves)
    programme.require_pairs(len(plan.pairs))
    start = Choice(plan.candidates, np.searchsorted(usable, plan.pairs))
    found, _ = programme.solve(start, 0.0, replace(budget.part(), gap=0.0))
    return settle(candidates, pairs, usable[found.pairs])
