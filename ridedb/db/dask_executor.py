"""Tasks on a Dask cluster, which runs those of a lost worker again.

Tasks, items and results travel as bytes. Dask would otherwise look inside tuples, hand back arrays
that cannot be written, and log a failed task's arguments, a URL's password among them.
"""

import pickle
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import dask.config
from distributed import Client, Future, KilledWorker

from ridedb.db.connections import Connections
from ridedb.db.executors import Pending
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.version import VERSION

CONNECT_S = 10
NO_WORKERS_S = 60
_POLL_S = 1


class DaskExecutor:
    def __init__(self, address: str) -> None:
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise RidedbError(
                f"Cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}.",
                "Start `dask scheduler`, and give --cluster the address that it prints.",
            ) from None
        try:
            self.width = self._wait_for_workers()
            self._check_versions()
        except BaseException:
            self._client.close()
            raise

    def starter(self, task: Callable[[Any], Any]) -> Callable[[Any], Pending]:
        # Sent once for all items. Scattered data would be lost with its worker; a task is not.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"}):
            packed = self._client.submit(bytes, _pack(task), pure=False)

        def start(item: Any) -> Pending:
            future = self._client.submit(_perform, packed, _pack(item), pure=False)
            return partial(self._result, future)

        return start

    def close(self, connections: Connections) -> None:
        self._client.close()
        connections.end_copies()

    def _result(self, future: "Future[bytes]") -> Any:
        while True:
            try:
                has_failed, outcome = pickle.loads(future.result(_POLL_S))
                break
            except TimeoutError:
                self._wait_for_workers()
            except KilledWorker:
                raise RidedbError(
                    "Several of the cluster's workers died on the same task.",
                    "Nothing was changed. Their logs say why; more memory each often helps.",
                ) from None
            except Exception as error:
                raise self._lost(error) from error
        if has_failed:
            raise outcome
        return outcome

    def _wait_for_workers(self) -> int:
        """The number of their threads, once there is any."""
        for waited_s in range(0, NO_WORKERS_S, _POLL_S):
            try:
                if threads := sum(self._client.nthreads().values()):
                    return int(threads)
            except Exception as error:
                raise self._lost(error) from error
            if not waited_s:
                log.info("Waiting for the cluster to have a worker.")
            time.sleep(_POLL_S)
        raise RidedbError(
            f"The cluster at {self._address} has had no worker for {NO_WORKERS_S} s.",
            f"Start one: dask worker {self._address}",
        )

    def _check_versions(self) -> None:
        # A lambda travels by value, so it runs where ridedb is missing too.
        found = self._client.run(lambda: __import__("ridedb").__version__, on_error="return")
        for worker, version in found.items():
            if version != VERSION and not isinstance(version, OSError):
                has = f"ridedb {version}" if isinstance(version, str) else "no ridedb"
                raise RidedbError(
                    f"The worker {worker} has {has}.",
                    f"Install ridedb {VERSION} for every worker, and start it again.",
                )

    def _lost(self, error: Exception) -> RidedbError:
        return RidedbError(
            f"The cluster at {self._address} stopped answering ({type(error).__name__}).",
            "Nothing was changed. Check the scheduler and try again.",
        )


def _pack(anything: object) -> bytes:
    packed: bytes = cloudpickle.dumps(anything, protocol=4)
    return packed


def _perform(task: bytes, item: bytes) -> bytes:
    """A task's own failure comes back as a value, to be told apart from the cluster's."""
    try:
        return _pack((False, pickle.loads(task)(pickle.loads(item))))
    except Exception as error:
        return _pack((True, error))
