"""How long a search may take, and how close to the best it must get."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

# Objectives this close, absolutely or relative to their size, are equal.
_EQUAL = 1e-6
_EQUAL_SHARE = 1e-9


class _SearchClock:
    """Seconds that stand still while any thread compiles, as a first run does."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at = self._paused_s = 0.0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.monotonic()) - self._paused_s

    def pause(self) -> None:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.monotonic()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._paused_s += time.monotonic() - self._paused_at


SEARCH_CLOCK = _SearchClock()


@dataclass
class Budget:
    limit_s: float = float("inf")
    gap: float = 0.0
    # Told the best plan's objective and the proven bound, if there is one, as they improve.
    report: Callable[[float, float | None], None] = lambda best, bound: None
    _started: float = field(default_factory=SEARCH_CLOCK.now)
    # Shared with the copies that `dataclasses.replace` makes.
    _stopped: threading.Event = field(default_factory=threading.Event)

    def __reduce__(self) -> tuple[object, ...]:
        """On another machine it ends at the same time of day, and reports to nobody."""
        return _ending_at, (time.time() + self.left_s, self.gap)

    def stop(self) -> None:
        """Leave no time, so that the search ends with its best plan so far."""
        self._stopped.set()

    @property
    def is_stopped(self) -> bool:
        return self._stopped.is_set()

    @property
    def left_s(self) -> float:
        if self.is_stopped:
            return 0.0
        return max(0.0, self.limit_s - (SEARCH_CLOCK.now() - self._started))

    def part(self, share: float = 1.0, most_s: float = float("inf")) -> "Budget":
        """That share of the time that is left, for a step whose own figures are not reported."""
        limit_s = min(self.left_s * share, most_s)
        return replace(self, limit_s=limit_s, report=Budget().report, _started=SEARCH_CLOCK.now())

    def again(self) -> "Budget":
        """All of the time once more, for a second search."""
        return replace(self, _started=SEARCH_CLOCK.now())

    def is_met(self, best: float, bound: float | None) -> bool:
        """Whether a plan is proven as close to the best as was asked."""
        gap = relative_gap(best, bound)
        return gap is not None and gap <= self.gap


def _ending_at(since_1970_s: float, gap: float) -> Budget:
    return Budget(since_1970_s - time.time(), gap)


def relative_gap(best: float, bound: float | None) -> float | None:
    """The distance from a plan's objective to a proven bound, as a share of the larger."""
    if bound is None:
        return None
    larger = max(abs(best), abs(bound))
    return (
        0.0 if abs(bound - best) <= _EQUAL + _EQUAL_SHARE * larger else abs(bound - best) / larger
    )
