"""Where tasks run: on threads of this process, or on the workers of a Dask cluster."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeAlias

from ridedb.db.connections import Connections

# Waits for a task, and returns its result or raises its error.
Pending: TypeAlias = Callable[[], Any]


class Executor(Protocol):
    @property
    def width(self) -> int:
        """How many tasks it works on at once."""

    def starter(self, task: Callable[[Any], Any]) -> Callable[[Any], Pending]:
        """A function that starts the task on an item."""

    def close(self, connections: Connections) -> None:
        """Drop the tasks that wait, and break off those that run."""


class Threads:
    """Threads are enough, as the database, HiGHS and compiled code do not hold the GIL."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._pool = ThreadPoolExecutor(width, thread_name_prefix="ridedb")

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *failure: object) -> None:
        """Unlike `close`, this lets running tasks end, as others share their connections."""
        self._pool.shutdown(cancel_futures=True)

    def starter(self, task: Callable[[Any], Any]) -> Callable[[Any], Pending]:
        return lambda item: self._pool.submit(task, item).result

    def close(self, connections: Connections) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        # A task may send another query after a cancelled one, so cancel until all have ended.
        closing = threading.Thread(target=self._pool.shutdown)
        closing.start()
        closing.join(0.01)
        while closing.is_alive():
            connections.cancel()
            closing.join(0.1)
