"""The best plan for people who may all affect each other, as far as the budget allows.

A few people get every party listed. For more, duals give a bound and a first plan, annealing
improves it, and the parties that could still be in a better plan are listed for the proof.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, Literal, NamedTuple

import numpy as np

from ridedb.solvers.budget import Budget
from ridedb.solvers.partition import Groups, best_partition
from ridedb.solvers.steiner.annealing import Annealer
from ridedb.solvers.steiner.column_generation import BEAMS, Duals, MasterProblem
from ridedb.solvers.steiner.model import Party, Problem, Solution, combined, everyone_alone
from ridedb.solvers.steiner.parties import ROOM, Found, Wanted, find_parties
from ridedb.solvers.steiner.parts import in_blocks

# What a proof is worth: all the time there is, a try where it is in reach, or only a quick try.
Proof = Literal["needed", "wanted", "quick"]

# Small problems travel to a worker together, as they share their streets.
_PEOPLE_PER_TASK = 30
# For so few people and labels, listing every party is quicker than finding duals.
_FEW_PEOPLE, _FEW_LABELS = 20, 200_000
# With more, the linear programme takes too long, so it is solved for blocks of them.
_MOST_PRICED = 2500
# Runs of annealing, their moves for each person, and then the most parties to try for a proof with.
_EFFORTS = ((2, 2_000, 3_000), (60, 10_000, 20_000))
# Annealing ends after this many runs in a row that gain nothing.
_PATIENCE = 8
_MOST_PARTIES = 300_000
# Where the plan is more than this many people's costs above the bound, too many parties stay open.
_PEOPLE_IN_REACH = 1.5
# Annealing gets the parties whose branches exceed their duals by at most this share of a person's
# cost, from the widest beam that fits in memory.
_BRANCH_SHARE, _LISTING_BEAMS = 0.25, (200, 50, 12, 3)


class _Share(NamedTuple):
    """A problem, and the share of the time left at its start that it may take."""

    problem: Problem
    time_share: float
    budget: Budget


def solve_each(
    problems: Sequence[Problem], budget: Budget, compute: Callable[..., Any] = map, *, proof: Proof
) -> list[Solution]:
    """The smallest go first, and leave the time that they do not need to the larger.

    `compute` maps a function over items, in order.
    """
    solutions = [everyone_alone(problem) for problem in problems]
    known_m = np.reshape([_metres(each) for each in solutions], (-1, 2))

    def report(at: int, best_m: float, bound_m: float | None) -> None:
        known_m[at] = best_m, bound_m or 0
        budget.report(*known_m.sum(axis=0).tolist())

    sizes = np.array([len(problem) for problem in problems], np.int64)
    order = np.argsort(sizes, kind="stable")[np.sort(sizes) > 1].tolist()
    waiting = np.cumsum(sizes[order][::-1])[::-1].tolist()
    tasks = defaultdict(list)
    for at, people in zip(order, waiting, strict=True):
        own = replace(budget, report=partial(report, at))
        share = _Share(problems[at], min(1, 2 * len(problems[at]) / people), own)
        tasks[(people - 1) // _PEOPLE_PER_TASK].append(share)
    solved = compute(partial(_solve_in_turn, proof=proof), tasks.values())
    for at, solution in zip(order, chain.from_iterable(solved), strict=True):
        solutions[at] = solution
        report(at, *_metres(solution))
    return solutions


def _metres(solution: Solution) -> tuple[float, float]:
    return solution.cost_cm / 100, solution.bound_cm / 100


def _solve_in_turn(shares: list[_Share], proof: Proof) -> list[Solution]:
    return [
        solve(problem, replace(budget.part(time_share), report=budget.report), proof=proof)
        for problem, time_share, budget in shares
    ]


def solve(problem: Problem, budget: Budget, *, proof: Proof) -> Solution:
    best = everyone_alone(problem)
    if len(problem) == 1:
        return best
    if len(problem) <= _FEW_PEOPLE:
        every = Wanted(problem.solo_cm, room=_FEW_LABELS)
        if found := find_parties(problem, every, Budget()):
            return _better(best, _chosen(found, [], best, budget))

    def goes_on(plan: Solution) -> bool:
        budget.report(*_metres(plan))
        is_met = plan.is_proven or budget.is_met(plan.cost_cm, plan.bound_cm)
        return bool(budget.left_s) and not is_met

    first, duals = _dived(problem, budget.part(0.7))
    best = _better(best, first)
    listed = _promising(problem, best, duals, budget.part(0.5)) if goes_on(best) else None
    annealer = Annealer(listed, best.parties) if listed else None
    met = [*everyone_alone(problem).parties, *best.parties]
    for effort, (runs, moves_each, most_parties) in enumerate(_EFFORTS):
        run = last_gain = 0
        while annealer and run < min(runs, last_gain + _PATIENCE) and goes_on(best):
            # Annealing seldom adds a car, so every other run starts with all of them.
            plan = annealer.run([] if run % 2 else best.parties, moves_each, budget.part(0.4))
            run, mixed = run + 1, _recombined(best, plan, met, budget)
            best, last_gain = mixed, run if mixed.cost_cm < best.cost_cm else last_gain
        margin_cm = best.cost_cm - duals.total_cm(problem)
        is_in_reach = margin_cm <= _PEOPLE_IN_REACH * best.cost_cm / len(problem)
        is_worth_it = proof == "needed" or (proof == "wanted" and is_in_reach)
        if duals.are_bound and (is_worth_it or not effort) and goes_on(best):
            best = _searched(problem, best, duals, margin_cm, most_parties, budget) or best
    # Where not all parties fit, those within a smaller margin can still raise the bound.
    margin_cm = best.cost_cm - duals.total_cm(problem)
    while proof == "needed" and duals.are_bound and margin_cm and goes_on(best):
        if searched := _searched(problem, best, duals, margin_cm, _MOST_PARTIES, budget):
            return searched
        margin_cm = min(margin_cm // 2, best.cost_cm // len(problem))
    return best


def _better(one: Solution, other: Solution) -> Solution:
    """The cheaper plan with the higher bound."""
    parties = one.parties if one.cost_cm <= other.cost_cm else other.parties
    return Solution(parties, max(one.bound_cm, other.bound_cm))


def _dived(problem: Problem, budget: Budget) -> tuple[Solution, Duals]:
    if len(problem) <= _MOST_PRICED:
        programme = MasterProblem(problem)
        duals = programme.find_duals(BEAMS, budget.part(0.6))
        return Solution(programme.dive(budget), duals.total_cm(problem) * duals.are_bound), duals
    blocks, plans, dual_cm = in_blocks(problem, _MOST_PRICED // 2), [], problem.solo_cm
    for done, block in enumerate(blocks):
        programme, own = MasterProblem(problem.only(block)), budget.part(1 / (len(blocks) - done))
        dual_cm[block] = programme.find_duals(BEAMS[:2], own.part(0.6)).person_cm
        plans.append(Solution(programme.dive(own), 0).renumbered(block))
    return Solution(combined(plans).parties, 0), Duals(dual_cm)


def _promising(problem: Problem, best: Solution, duals: Duals, budget: Budget) -> Found | None:
    branch_cm = round(_BRANCH_SHARE * best.cost_cm / len(problem))
    for beam in _LISTING_BEAMS:
        wanted = Wanted(duals.person_cm, beam=beam, branch_cm=branch_cm)
        if (found := find_parties(problem, wanted, budget)) or not budget.left_s:
            break
    return found


def _searched(
    problem: Problem, best: Solution, duals: Duals, margin_cm: int, most: int, budget: Budget
) -> Solution | None:
    """The choice among all parties within the margin, unless they are more than `most`."""
    wanted = duals.wanted(margin_cm)._replace(room=min(ROOM, 300 * most))
    found = find_parties(problem, wanted, budget)
    if found is None or len(found.cost_cm) > most:
        return None
    parties, among_cm = _chosen(found, [], best, budget.part())
    return _better(best, Solution(parties, min(among_cm, duals.total_cm(problem) + margin_cm)))


def _recombined(best: Solution, plan: list[Party], met: list[Party], budget: Budget) -> Solution:
    """Each run is lucky in other places, so add its parties to those `met` and mix them all."""
    best = _better(best, Solution(plan, 0))
    met[:] = {frozenset(each.tree.people): each for each in [*met, *plan]}.values()
    mixed = _chosen(None, met, best, replace(budget.part(0.1), gap=0.0))
    return _better(best, Solution(mixed.parties, 0))


def _chosen(found: Found | None, more: list[Party], start: Solution, budget: Budget) -> Solution:
    """The cheapest plan of these parties and the start's, with a bound on such plans."""
    known = [*start.parties, *more]
    people = [party.tree.people for party in known]
    sizes, costs_cm = [[0], [*map(len, people)]], [[party.cost_cm for party in known]]
    if found:
        is_member = found.members >= 0
        people.append(found.members[is_member].tolist())
        sizes.append(is_member.sum(axis=1).tolist())
        costs_cm.append(found.cost_cm.tolist())
    groups = Groups(
        np.cumsum(np.concatenate(sizes)), np.concatenate(people), np.concatenate(costs_cm) / 100
    )
    partition = best_partition(groups, budget, start=np.arange(len(start.parties)))
    parties = [
        found.party(row - len(known)) if found and row >= len(known) else known[row]
        for row in partition.chosen.tolist()
    ]
    return Solution(parties, partition.bound * 100)
