"""The one way to spread independent work: each task gets a connection of its own.

A task is a top-level function of a connection and plain data. It only reads, and sees only what
is committed. Threads are enough, as the database, HiGHS and compiled code do not hold the GIL.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import TypeVar

import psycopg

from ridedb import progress
from ridedb.db.database import Database
from ridedb.db.queries import Connection

Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers:
    """Worker connections, opened on first need and kept until the block ends."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._threads = ThreadPoolExecutor(database.jobs, thread_name_prefix="ridedb")
        self._own = threading.local()
        self._connections: list[Connection] = []

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *failure: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        # A task may send another query after a cancelled one, so cancel until all have ended.
        closing = threading.Thread(target=self._threads.shutdown)
        closing.start()
        closing.join(0.01)
        while closing.is_alive():
            for connection in self._connections:
                with suppress(psycopg.Error):
                    connection.cancel_safe()
            closing.join(0.1)
        for connection in self._connections:
            connection.close()

    def map(
        self, task: Callable[[Connection, Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]:
        """The task's result for each item, in order. Bind other arguments with `partial`."""
        with progress.bar(label, len(items)) as bar:
            futures = [self._threads.submit(self._run, task, item) for item in items]
            for future in as_completed(futures):
                future.result()
                bar.advance()
        return [future.result() for future in futures]

    def compute(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """For compiled work, which needs no connection: the results in order, as they come."""
        return self._threads.map(task, items)

    def _run(self, task: Callable[[Connection, Item], Result], item: Item) -> Result:
        if not hasattr(self._own, "connection"):
            self._own.connection = self._database.connect()
            self._connections.append(self._own.connection)
        return task(self._own.connection, item)


def batches(count: int, size: int) -> list[slice]:
    """Even slices of at most `size` items, and at least one.

    They do not depend on the number of workers, so neither does a plan.
    """
    parts = max(1, -(-count // size))
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]
