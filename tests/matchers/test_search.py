import signal
from contextlib import nullcontext

import pytest

from ridedb.matchers.search import searching
from ridedb.progress import Bar
from ridedb.results.parameters import SearchParameters


class Phases:
    def phase(self, name):
        return nullcontext(Bar(None))


def test_the_first_ctrl_c_ends_the_search_and_the_second_interrupts(ctrl_c_interrupts):
    with searching(Phases(), SearchParameters(), str) as budget:
        assert budget.left_s > 100
        signal.raise_signal(signal.SIGINT)
        assert budget.left_s == 0
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_after_the_search_ctrl_c_interrupts_at_once(ctrl_c_interrupts):
    with searching(Phases(), SearchParameters(), str):
        pass

    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
