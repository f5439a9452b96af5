"""Giving out seats, against trying every choice."""

from itertools import product

import numpy as np
import pytest

from ridedb.solvers.budget import Budget
from ridedb.solvers.seats import Wishes, allocate_seats


def random_wishes(seed):
    random = np.random.default_rng(seed)
    request = np.repeat(np.arange(6) * 3, random.integers(1, 4, 6))
    ride = random.integers(3, size=len(request))
    board = random.integers(4, size=len(request)) * 100.0
    alight = board + random.integers(1, 4, len(request)) * 100.0
    seats = random.integers(1, 4, 3)[ride]
    party = np.minimum(random.integers(1, 3, 18)[request], seats)
    return Wishes(request, ride, board, alight, party, seats, random.random(len(ride)).round(1))


def worth(wishes, rows):
    """Requests and score, or None if a car is overfull."""
    for row in rows:
        aboard = sum(
            wishes.party[other]
            for other in rows
            if wishes.ride[other] == wishes.ride[row]
            and wishes.board_m[other] <= wishes.board_m[row] < wishes.alight_m[other]
        )
        if aboard > wishes.seats[row]:
            return None
    return len({wishes.request[row] for row in rows}), round(wishes.score[list(rows)].sum(), 6)


def best_worth(wishes):
    choices = [[None, *np.flatnonzero(wishes.request == each)] for each in set(wishes.request)]
    tried = (worth(wishes, [r for r in rows if r is not None]) for rows in product(*choices))
    return max(filter(None, tried))


@pytest.mark.parametrize("seed", range(40))
def test_most_requests_then_most_score_and_an_honest_gap_without_time(seed):
    wishes = random_wishes(seed)
    best = best_worth(wishes)

    chosen, gap = allocate_seats(wishes, Budget())
    hasty, hasty_gap = allocate_seats(wishes, Budget(limit_s=0))

    assert (worth(wishes, np.flatnonzero(chosen)), chosen.sum(), gap) == (best, best[0], 0)
    reached = worth(wishes, np.flatnonzero(hasty))
    assert reached[0] == hasty.sum()
    assert hasty_gap > 0 or reached == best
    assert hasty_gap >= (best[0] - reached[0] - 1) / (best[0] + 1)


def test_nobody_to_seat():
    chosen, gap = allocate_seats(Wishes(*[np.zeros(0, np.int64)] * 7), Budget())

    assert (len(chosen), gap) == (0, 0)
