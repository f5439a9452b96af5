"""The one way to spread independent work, over this machine's cores or a cluster's.

A task is a picklable function of plain data that returns its result. It may run in another
process and more than once, it sees only what is committed, and it writes nothing but a cache.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import TypeVar

import psycopg

from ridedb.db.connections import Connections
from ridedb.db.database import Database
from ridedb.db.executors import Executor, Pending, Threads
from ridedb.db.queries import Connection
from ridedb.messages import progress
from ridedb.messages.errors import RidedbError

Item = TypeVar("Item")
Result = TypeVar("Result")

# A replica cancels a query that stands in the way of its replay.
_TRIES_ON_A_REPLICA = 3
_TASKS_AHEAD_PER_WORKER = 2


class Workers:
    """Results come in the order of the items. Bind a task's other arguments with `partial`."""

    def __init__(self, connections: Connections, executor: Executor) -> None:
        self._connections = connections
        self._executor = executor

    @property
    def width(self) -> int:
        """How many tasks run at once."""
        return self._executor.width

    def stop_with_command(self, stop: Callable[[], None]) -> None:
        """Have a long search stopped if the command is broken off while it runs."""
        self._connections.on_cancel.append(stop)

    def map(
        self,
        task: Callable[[Connection, Item], Result],
        items: Sequence[Item],
        label: str,
        writes: bool = False,
    ) -> list[Result]:
        """Each task gets a connection of its own: to a replica, if any, unless it `writes`."""
        servers = [self._connections.url] if writes else self._connections.readers()
        with progress.bar(label, len(items)) as bar:
            start = self._executor.starter(partial(_connected, self._connections, servers, task))
            results = []
            for pending in [start(numbered) for numbered in enumerate(items)]:
                results.append(pending())
                bar.advance()
        return results

    def reader(self) -> "Reader":
        """For work that is itself a task, and has a question for the database on its way."""
        return Reader(self._connections, self._connections.readers())

    def compute(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """For compiled work, which needs no connection. Items are taken as results are."""
        return self._in_turn(task, items, _TASKS_AHEAD_PER_WORKER * self._executor.width)

    def delegate(
        self, task: Callable[[Connection, "Workers", Item], Result], items: Sequence[Item]
    ) -> Iterator[Result]:
        """For whole jobs, such as a sweep's runs: each gets a connection and workers of its own."""
        width = self._executor.width
        threads = max(1, width // max(1, len(items))) if isinstance(self._executor, Threads) else 1
        return self._in_turn(partial(_with_workers, self._connections, threads, task), items, width)

    def _in_turn(
        self, task: Callable[[Item], Result], items: Iterable[Item], most_started: int
    ) -> Iterator[Result]:
        start, started = self._executor.starter(task), deque[Pending]()
        for item in items:
            started.append(start(item))
            if len(started) == most_started:
                yield started.popleft()()
        while started:
            yield started.popleft()()


@dataclass(frozen=True)
class Reader:
    """Runs a task in the caller's thread, on a connection of its own."""

    connections: Connections
    servers: Sequence[str]

    def __call__(self, task: Callable[[Connection, Item], Result], item: Item) -> Result:
        return _connected(self.connections, self.servers, task, (0, item))


@contextmanager
def open_workers(database: Database, *, use_index: bool = True) -> Iterator[Workers]:
    """No task runs on after the block."""
    connections = Connections(database.url, database.replicas, use_index)
    executor = _cluster(database.cluster) if database.cluster else Threads(database.jobs)
    try:
        yield Workers(connections, executor)
    finally:
        executor.close(connections)
        connections.close()


def batches(count: int, size: int) -> list[slice]:
    """Even slices of at most `size` items, and at least one.

    They do not depend on the number of workers, so neither does a plan.
    """
    parts = max(1, -(-count // size))
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def _cluster(address: str) -> Executor:
    if not find_spec("distributed"):
        raise RidedbError("--cluster needs Dask.", "Install it: pip install 'dask[distributed]'")
    from ridedb.db.dask_executor import DaskExecutor

    return DaskExecutor(address)


def _connected(
    connections: Connections,
    servers: Sequence[str],
    task: Callable[[Connection, Item], Result],
    numbered: tuple[int, Item],
) -> Result:
    number, item = numbered
    tries_left = _TRIES_ON_A_REPLICA
    while True:
        try:
            with connections.borrow(servers[number % len(servers)]) as connection:
                return task(connection, item)
        except psycopg.errors.SerializationFailure:
            if not (tries_left := tries_left - 1):
                raise


def _with_workers(
    connections: Connections,
    threads: int,
    task: Callable[[Connection, Workers, Item], Result],
    item: Item,
) -> Result:
    with connections.borrow(connections.url) as connection, Threads(threads) as executor:
        return task(connection, Workers(connections, executor), item)
