import signal
import threading
import time

import pytest

from ridedb.db.tasks import open_workers
from ridedb.matchers.search import searching
from ridedb.results.job import Job


@pytest.fixture
def job(database):
    with open_workers(database) as workers:
        yield Job(None, workers, None, None)


def test_the_first_ctrl_c_ends_the_search_and_the_second_interrupts(job, ctrl_c_interrupts):
    with searching(job, 120, 0, str) as budget:
        assert budget.left_s > 100
        signal.raise_signal(signal.SIGINT)
        assert budget.left_s == 0
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_after_the_search_ctrl_c_interrupts_at_once(job, ctrl_c_interrupts):
    with searching(job, 120, 0, str):
        pass

    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_a_sweep_that_is_broken_off_stops_its_searches(database, ctrl_c_interrupts):
    was_stopped = []

    def run(connection, workers, _):
        with searching(Job(connection, workers, None, None), 120, 0, str) as budget:
            time.sleep(0.05)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            while budget.left_s:
                time.sleep(0.01)
            was_stopped.append(budget.is_stopped)

    with pytest.raises(KeyboardInterrupt), open_workers(database) as workers:
        list(workers.delegate(run, ["one run"]))

    assert was_stopped == [True]
