"""Giving out seats, against trying every choice."""

from itertools import product

import numpy as np
import pytest

from ridedb.solvers.budget import Budget
from ridedb.solvers.seats import Booked, Wishes, allocate_seats


def random_wishes(seed):
    random = np.random.default_rng(seed)
    request = np.repeat(np.arange(6) * 3, random.integers(1, 4, 6))
    ride = random.integers(3, size=len(request))
    board = random.integers(4, size=len(request)) * 100.0
    alight = board + random.integers(1, 4, len(request)) * 100.0
    seats = random.integers(1, 4, 3)[ride]
    party = np.minimum(random.integers(1, 3, 18)[request], seats)
    return Wishes(request, ride, board, alight, party, seats, random.random(len(ride)).round(1))


def worth(wishes, rows, booked=()):
    """Requests and score, or None if a car is overfull."""
    parties = [*([column[row] for column in wishes[1:5]] for row in rows), *booked]
    for row in rows:
        for at_m in np.arange(wishes.board_m[row], wishes.alight_m[row], 100):
            aboard = sum(
                party
                for ride, board_m, alight_m, party in parties
                if ride == wishes.ride[row] and board_m <= at_m < alight_m
            )
            if aboard > wishes.seats[row]:
                return None
    return len({wishes.request[row] for row in rows}), round(wishes.score[list(rows)].sum(), 6)


def best_worth(wishes, booked=()):
    choices = [[None, *np.flatnonzero(wishes.request == each)] for each in set(wishes.request)]
    tried = (
        worth(wishes, [r for r in rows if r is not None], booked) for rows in product(*choices)
    )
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


@pytest.mark.parametrize("seed", range(15))
def test_booked_seats_are_not_given_out(seed):
    wishes, random = random_wishes(seed), np.random.default_rng(seed)
    board = random.integers(5, size=4) * 100.0
    booked = Booked(random.choice(wishes.ride, 4), board, board + 200, random.integers(1, 3, 4))
    listed = list(zip(*booked, strict=True))

    chosen, gap = allocate_seats(wishes, Budget(), booked)

    assert (worth(wishes, np.flatnonzero(chosen), listed), gap) == (best_worth(wishes, listed), 0)


def test_nobody_to_seat():
    chosen, gap = allocate_seats(Wishes(*[np.zeros(0, np.int64)] * 7), Budget())

    assert (len(chosen), gap) == (0, 0)
