"""What --method decides: which people are solved together, and what that proves."""

from dataclasses import dataclass, field

import numpy as np

from ridedb.db.travel_times import TravelTimes
from ridedb.formats.arrays import Floats, Ints
from ridedb.matchers.groups.errands import Area
from ridedb.matchers.groups.outings import Outings, problem_of
from ridedb.matchers.groups.parameters import Parameters
from ridedb.matchers.search import searching
from ridedb.results.job import Job
from ridedb.solvers.steiner.model import Problem, Solution, combined, everyone_alone
from ridedb.solvers.steiner.parts import (
    best_partners,
    equal_groups,
    in_blocks,
    independent_parts,
    most_people_at_once,
    visits_of,
)
from ridedb.solvers.steiner.solve import Proof, solve_each

# The paper's grouping routes every two people, so more than this are first cut into blocks.
_MOST_GROUPED = 256
# A plan by nearest place is never called optimal, so a long proof would tell nothing.
_PROOFS: dict[str, Proof] = {"exact": "needed", "nearest-place": "quick"}


@dataclass
class Part:
    """People of one area who are solved together. Its solution numbers them as the area does."""

    area: Area
    problem: Problem
    people: Ints
    is_closed: bool  # none of them could share with anybody else
    solution: Solution = field(default_factory=lambda: Solution([], 0))

    @property
    def is_proven(self) -> bool:
        return self.is_closed and self.solution.is_proven

    @property
    def bound_cm(self) -> float:
        """Its share of a bound on the whole plan."""
        if self.is_closed:
            return combined([self.solution]).bound_cm
        return float(self.problem.solo_cm.sum() / self.problem.seats)


def solve_parts(
    job: Job, parameters: Parameters, outings: Outings
) -> tuple[list[Part], dict[int, int]]:
    """The solved parts, and a partner for each row that could share and does not."""
    problems = [problem_of(area, outings.travellers, parameters) for area in outings.areas]
    with job.phase("parts"):
        parts = [
            part
            for area, problem in zip(outings.areas, problems, strict=True)
            for part in _parts(job, parameters, area, problem)
        ]
    with searching(
        job, parameters.time_limit_s, parameters.gap_share, lambda best: f"{best / 1000:,.1f} km"
    ) as budget:
        own = [part.problem for part in parts]
        if parameters.method == "solo":
            solutions = list(map(everyone_alone, own))
        else:
            proof = _PROOFS.get(parameters.method, "wanted")
            solutions = solve_each(own, budget, job.workers.compute, proof=proof)
    alone: dict[int, list[int]] = {id(area): [] for area in outings.areas}
    for part, solution in zip(parts, solutions, strict=True):
        part.solution = solution.renumbered(part.people)
        trees = (party.tree for party in part.solution.parties)
        alone[id(part.area)] += [tree.person for tree in trees if not tree.branches]
    partners: dict[int, int] = {}
    with job.phase("reasons"):
        for area, problem in zip(outings.areas, problems, strict=True):
            partners |= _partners(area, problem, alone[id(area)])
    return parts, partners


def _parts(job: Job, parameters: Parameters, area: Area, problem: Problem) -> list[Part]:
    if parameters.method == "solo":
        return [Part(area, problem, np.arange(len(problem)), is_closed=False)]
    is_grouped = parameters.method == "grouped" and parameters.group_size < len(problem)
    found = []
    for block in in_blocks(problem, _MOST_GROUPED if is_grouped else most_people_at_once(problem)):
        some = problem.only(block)
        if is_grouped:
            apart_m = _distances(job, area.node_ids[some.people.node])
            pieces = equal_groups(some, apart_m, parameters.group_size)
        else:
            pieces = independent_parts(some, visits_of(some))
        is_closed = len(block) == len(problem) and not is_grouped
        is_closed &= parameters.method != "nearest-place"
        found += [Part(area, some.only(piece), block[piece], is_closed) for piece in pieces]
    return found


def _distances(job: Job, node_ids: Ints) -> Floats:
    """Between every two, the mean of the shortest drives there and back."""
    ids, position = np.unique(node_ids, return_inverse=True)
    costs = TravelTimes(metric="shortest").drives(
        job.workers, np.repeat(ids, len(ids)), np.tile(ids, len(ids))
    )
    one_way_m = costs.metres.reshape(len(ids), -1)[np.ix_(position, position)]
    return (one_way_m + one_way_m.T) / 2


def _partners(area: Area, problem: Problem, alone: list[int]) -> dict[int, int]:
    found = {}
    for block in in_blocks(problem, most_people_at_once(problem)) if alone else []:
        some, rows = problem.only(block), area.errand.rows[block].tolist()
        wanted = np.flatnonzero(np.isin(block, alone)).tolist()
        for person, partner in best_partners(some, visits_of(some), wanted).items():
            found[rows[person]] = rows[partner]
    return found
