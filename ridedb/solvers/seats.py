"""Giving out seats: the most requests, then the most score, with no stretch of a ride overfull.

    max  sum(x[o]), then sum(score[o] * x[o])
         sum(x[o] for o of q) <= 1                        for each request q
         sum(party[o] * x[o] for o aboard at k) <= seats  for each point k of each ride,
                                                          less the seats booked there

It is a packing problem on intervals, whose contested parts go to HiGHS (Huangfu and Hall, 2018).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.solvers.budget import Budget, relative_gap
from ridedb.solvers.highs import minimise_integers, new_model

# Positions are compared in these steps, so that a seat is free at its drop-off despite rounding.
_STEP_M = 1e-4


class Wishes(NamedTuple):
    """A row for each option, with a request's rows together and in its order of preference."""

    request: Ints
    ride: Ints
    board_m: Floats
    alight_m: Floats
    party: Ints
    seats: Ints  # of the ride; at least the party
    score: Floats  # 0 to 1


class Booked(NamedTuple):
    """A row for each party that has its seats already, on a ride that some option is on."""

    ride: Ints
    board_m: Floats
    alight_m: Floats
    party: Ints


_NOBODY = Booked(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0, np.int64))


class _Problem(NamedTuple):
    """Option i takes party[i] seats at the checkpoints from first[i] up to, but not, last[i]."""

    request: Ints
    first: Ints
    last: Ints
    party: Ints
    score: Floats
    seats: Ints  # by checkpoint

    def only(self, rows: Ints | Flags) -> "_Problem":
        request, first, last, party = (column[rows] for column in self[:4])
        return _Problem(request, first, last, party, self.score[rows], self.seats)

    def crowded(self) -> Flags:
        """The checkpoints that would be overfull if every option were taken."""
        return _aboard(self.first, self.last, self.party, len(self.seats)) > self.seats


def _aboard(first: Ints, last: Ints, party: Ints, checkpoints: int) -> Ints:
    change = np.bincount(first, party, checkpoints + 1) - np.bincount(last, party, checkpoints + 1)
    return np.cumsum(change)[:-1].astype(np.int64)


def allocate_seats(wishes: Wishes, budget: Budget, booked: Booked = _NOBODY) -> tuple[Flags, float]:
    """The options that are taken, and the gap to a proven bound; 0 if the choice is the best."""
    chosen = np.zeros(len(wishes.request), np.bool_)
    if not len(chosen):
        return chosen, 0.0
    problem = _with_checkpoints(wishes, booked)
    if not len(possible := _with_room(problem)):
        return chosen, 0.0
    _, request = np.unique(problem.request[possible], return_inverse=True)
    problem = problem.only(possible)._replace(request=request)
    kept = _undominated(problem)
    problem = _at_crowded_checkpoints(problem.only(kept))
    taken = _greedy(problem)
    most_score = _best_scores(problem.request, problem.score)

    # Any score is worth less than one more request.
    worth = 1 / (len(most_score) + 1)
    short = 0.0  # how much more a plan could be worth, summed over the parts that are not proven
    for rows in _contested_parts(problem, taken, most_score):
        taken[rows], more_requests, more_score = _solve(problem.only(rows), taken[rows], budget)
        short += more_requests + worth * more_score
        budget.report(float(taken.sum()), None)
    chosen[possible[kept[taken]]] = True
    best = taken.sum() + worth * problem.score[taken].sum()
    return chosen, float(short / (best + short))


def _with_checkpoints(wishes: Wishes, booked: Booked) -> _Problem:
    """A car is fullest just after some pick-up, so those are the only places to count at."""
    ride = np.concatenate([wishes.ride, booked.ride])
    board_m = np.concatenate([wishes.board_m, booked.board_m])
    alight_m = np.concatenate([wishes.alight_m, booked.alight_m])
    board, alight = (np.round(m / _STEP_M).astype(np.int64) for m in (board_m, alight_m))
    alight = np.maximum(alight, board + 1)
    start = ride * (alight.max() + 1)
    checkpoints, row, first = np.unique(start + board, return_index=True, return_inverse=True)
    last = np.searchsorted(checkpoints, start + alight)
    seats, n = np.zeros(ride.max() + 1, np.int64), len(wishes.ride)
    seats[wishes.ride] = wishes.seats
    free = seats[ride[row]] - _aboard(first[n:], last[n:], booked.party, len(checkpoints))
    return _Problem(wishes.request, first[:n], last[:n], wishes.party, wishes.score, free.clip(0))


def _with_room(problem: _Problem) -> Ints:
    """The options that the bookings alone leave room for."""
    fits = np.ones(len(problem.party), np.bool_)
    for party in np.unique(problem.party):
        short_before = np.concatenate([[0], np.cumsum(problem.seats < party)])
        is_short = short_before[problem.last] > short_before[problem.first]
        fits &= ~(is_short & (problem.party == party))
    return np.flatnonzero(fits)


def _undominated(problem: _Problem) -> Ints:
    """An option that always has room is as good as any of its request that scores no more."""
    kept = np.lexsort((-problem.score, problem.request))
    while True:
        left = _at_crowded_checkpoints(problem.only(kept))
        has_room = left.first == left.last
        safe_before = np.cumsum(has_room) - has_room
        is_needed = safe_before == safe_before[np.searchsorted(left.request, left.request)]
        if is_needed.all():
            return kept
        kept = kept[is_needed]


def _at_crowded_checkpoints(problem: _Problem) -> _Problem:
    crowded = problem.crowded()
    before = np.concatenate([[0], np.cumsum(crowded)])
    return problem._replace(
        first=before[problem.first], last=before[problem.last], seats=problem.seats[crowded]
    )


def _best_scores(request: Ints, score: Floats) -> Floats:
    return score[np.flatnonzero(np.diff(request, prepend=-1))]


def _greedy(problem: _Problem) -> Flags:
    """Those with fewest options choose first."""
    order = np.argsort(np.bincount(problem.request)[problem.request], kind="stable")
    taken = np.zeros(len(order), np.bool_)
    free, served = problem.seats.tolist(), -1
    for row, request, first, last, party in zip(
        order.tolist(), *(column[order].tolist() for column in problem[:4]), strict=True
    ):
        if request != served and min(free[first:last], default=party) >= party:
            free[first:last] = [seats - party for seats in free[first:last]]
            taken[row], served = True, request
    return taken


def _uses(problem: _Problem) -> tuple[Ints, Ints]:
    """Each option beside each checkpoint that it passes."""
    sizes = problem.last - problem.first
    option = np.repeat(np.arange(len(sizes)), sizes)
    return option, np.arange(len(option)) + (problem.first - np.cumsum(sizes) + sizes)[option]


def _contested_parts(problem: _Problem, taken: Flags, most_score: Floats) -> Iterator[Ints]:
    """The options of each independent part in which someone lacks their best; the small first."""
    option, checkpoint = _uses(problem)
    size = len(most_score) + len(problem.seats)
    links = (problem.request[option], len(most_score) + checkpoint)
    graph = sparse.coo_array((np.ones(len(option)), links), shape=(size, size))
    part_of_request = connected_components(graph, directed=False)[1][: len(most_score)]
    is_content = np.zeros(len(most_score), np.bool_)
    is_content[problem.request[taken & (problem.score == most_score[problem.request])]] = True
    part = part_of_request[problem.request]
    order = np.argsort(part, kind="stable")
    edges = np.searchsorted(part[order], np.arange(part.max() + 2))
    contested = np.unique(part_of_request[~is_content])
    for each in contested[np.argsort(np.diff(edges)[contested], kind="stable")]:
        yield order[edges[each] : edges[each + 1]]


def _solve(part: _Problem, start: Flags, budget: Budget) -> tuple[Flags, float, float]:
    """The best choice found, and by how many requests and how much score it may fall short."""
    _, request = np.unique(part.request, return_inverse=True)
    requests, most_score = int(request.max()) + 1, _best_scores(request, part.score).sum()
    per_request = requests + 1
    values = per_request + part.score
    bound = requests * per_request + most_score
    taken = start
    if budget.left_s > 0:
        solved = minimise_integers(_model(part, request, values), budget, start.astype(np.float64))
        if solved.values is not None and values[solved.values > 0.5].sum() > values[start].sum():
            taken = solved.values > 0.5
        if solved.bound is not None:
            bound = min(bound, -solved.bound)
    if relative_gap(values[taken].sum(), bound) == 0:
        return taken, 0.0, 0.0
    more_requests = math.floor(bound / per_request + 1e-9) - int(taken.sum())
    more_score = min(most_score, bound - taken.sum() * per_request) - part.score[taken].sum()
    return taken, more_requests, max(0.0, float(more_score))


def _model(part: _Problem, request: Ints, values: Floats) -> highspy.Highs:
    option, checkpoint = _uses(part)
    checkpoints, row = np.unique(checkpoint, return_inverse=True)
    options, requests = len(values), int(request.max()) + 1
    every = np.arange(options)
    matrix = sparse.csr_array(
        (
            np.concatenate([np.ones(options), part.party[option]]),
            (np.concatenate([request, requests + row]), np.concatenate([every, option])),
        )
    )
    most = np.concatenate([np.ones(requests), part.seats[checkpoints]]).astype(np.float64)
    model = new_model()
    model.addVars(options, np.zeros(options), np.ones(options))
    model.changeColsCost(options, every.astype(np.int32), -values)
    model.changeColsIntegrality(options, every.astype(np.int32), np.ones(options, np.uint8))
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    loads = matrix.data.astype(np.float64)
    model.addRows(len(most), np.zeros(len(most)), most, matrix.nnz, starts, indices, loads)
    return model
