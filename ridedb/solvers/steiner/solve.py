"""The best plan for people who may all affect each other, as far as the budget allows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ridedb.arrays import Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.steiner.choosing import choose
from ridedb.solvers.steiner.model import Problem, Solution, combined, everyone_alone
from ridedb.solvers.steiner.parties import Wanted, find_parties
from ridedb.solvers.steiner.parts import in_blocks
from ridedb.solvers.steiner.polishing import polished
from ridedb.solvers.steiner.pricing import find_prizes

# For so few people and labels, listing every party is quicker than finding prizes.
_FEW_PEOPLE, _FEW_LABELS = 20, 200_000
# With more people, a proof needs a good plan to start from.
_POLISH_ABOVE = 150
# With more, the linear programme takes too long, so it is solved for blocks of them.
_MOST_PRICED = 1200
# Parties that a proof may have to choose among: with some hope, and within memory.
_HOPEFUL_PARTIES, _MOST_PARTIES = 30_000, 300_000


def solve_each(problems: Sequence[Problem], budget: Budget, *, insist: bool) -> list[Solution]:
    """The smallest go first, and leave the time that they do not need to the larger."""
    solutions = [everyone_alone(problem) for problem in problems]
    waiting = sum(map(len, problems))
    cost_cm, bound_cm = combined(solutions).cost_cm, combined(solutions).bound_cm
    for at in sorted(range(len(problems)), key=lambda at: len(problems[at])):
        cost_cm, bound_cm = cost_cm - solutions[at].cost_cm, bound_cm - solutions[at].bound_cm
        report = partial(_report_sum, budget, cost_cm / 100, bound_cm / 100)
        own = replace(budget.part(min(1, 2 * len(problems[at]) / waiting)), report=report)
        solutions[at] = solve(problems[at], own, insist=insist)
        cost_cm, bound_cm = cost_cm + solutions[at].cost_cm, bound_cm + solutions[at].bound_cm
        budget.report(cost_cm / 100, bound_cm / 100)
        waiting -= len(problems[at])
    return solutions


def _report_sum(
    budget: Budget, rest_m: float, rest_bound_m: float, best_m: float, bound_m: float | None
) -> None:
    budget.report(rest_m + best_m, rest_bound_m + (bound_m or 0))


def solve(problem: Problem, budget: Budget, *, insist: bool) -> Solution:
    """Unless told to `insist`, it ends early where a proof is out of reach."""
    if len(problem) == 1:
        return everyone_alone(problem)
    if len(problem) <= _FEW_PEOPLE:
        wanted = Wanted(problem.solo_cm, room=_FEW_LABELS)
        if found := find_parties(problem, wanted, Budget()):
            return _better(everyone_alone(problem), choose(found, [], budget))
    if len(problem) > _MOST_PRICED:
        return polished(problem, *_by_blocks(problem, budget.part(0.7)), budget)
    best, prize_cm, is_bound = _first_plan(problem, budget.part(0.6))
    if len(problem) > _POLISH_ABOVE or not is_bound:
        best = polished(problem, best, prize_cm, budget)
    most_parties = _MOST_PARTIES if insist else _HOPEFUL_PARTIES
    return _proven(problem, best, prize_cm, most_parties, budget) if is_bound else best


def _better(one: Solution, other: Solution) -> Solution:
    """The cheaper plan with the higher bound."""
    parties = one.parties if one.cost_cm <= other.cost_cm else other.parties
    return Solution(parties, max(one.bound_cm, other.bound_cm))


def _first_plan(problem: Problem, budget: Budget) -> tuple[Solution, Ints, bool]:
    """A plan from the parties that pricing came across, the prizes, and whether they are a bound."""
    pool, prize_cm, is_bound = find_prizes(problem, budget.part(0.8))
    roughly = replace(budget.part(), gap=max(budget.gap, 0.01))
    first = Solution(choose(None, pool, roughly).parties, float(prize_cm.sum()) * is_bound)
    best = _better(everyone_alone(problem), first)
    budget.report(best.cost_cm / 100, best.bound_cm / 100)
    return best, prize_cm, is_bound


def _by_blocks(problem: Problem, budget: Budget) -> tuple[Solution, Ints]:
    blocks, plans, prize_cm = in_blocks(problem, _MOST_PRICED // 2), [], problem.solo_cm
    for done, block in enumerate(blocks):
        plan, prize_cm[block], _ = _first_plan(
            problem.only(block), budget.part(1 / (len(blocks) - done))
        )
        plans.append(plan.renumbered(block))
    return Solution(combined(plans).parties, everyone_alone(problem).bound_cm), prize_cm


def _proven(
    problem: Problem, best: Solution, prize_cm: Ints, most_parties: int, budget: Budget
) -> Solution:
    """Choose among all parties within a growing margin, until no other could be in a better plan."""
    floor_cm = int(prize_cm.sum())
    margin_cm = max(1, int(np.mean(prize_cm)) // 16)
    while budget.left_s and not best.is_proven and not budget.is_met(best.cost_cm, best.bound_cm):
        margin_cm = min(margin_cm, best.cost_cm - floor_cm)
        found = find_parties(problem, Wanted(prize_cm, margin_cm), budget)
        if found is None or len(found.cost_cm) > most_parties:
            break
        parties, among_cm = choose(found, best.parties, budget.part())
        best = _better(best, Solution(parties, min(among_cm, floor_cm + margin_cm)))
        budget.report(best.cost_cm / 100, best.bound_cm / 100)
        if margin_cm >= best.cost_cm - floor_cm:
            break
        margin_cm *= 3
    return best
