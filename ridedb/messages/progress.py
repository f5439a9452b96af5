"""How the library talks while it works: notes go to the `ridedb` logger, bars to a display.

Without a display, as for Python callers, bars show nothing.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

log = logging.getLogger("ridedb")

_displays: list["Progress"] = []


class Bar:
    def __init__(self, task: "TaskID | None") -> None:
        self._task = task

    def advance(self, steps: int = 1) -> None:
        if self._task is not None:
            _displays[-1].advance(self._task, steps)

    def relabel(self, label: str) -> None:
        if self._task is not None:
            _displays[-1].update(self._task, description=label)


@contextmanager
def shown_on(display: "Progress") -> Iterator[None]:
    _displays.append(display)
    try:
        yield
    finally:
        _displays.pop()


@contextmanager
def hidden() -> Iterator[None]:
    """For work whose steps are too many and too short to show."""
    shown = _displays[:]
    _displays.clear()
    try:
        yield
    finally:
        _displays.extend(shown)


@contextmanager
def bar(label: str, total: int | None = None) -> Iterator[Bar]:
    """A bar for as long as the block runs; without a total it only shows that work goes on."""
    if not _displays:
        yield Bar(None)
        return
    display = _displays[-1]
    # The display runs only while it has bars, so that prompts and psql get the terminal.
    display.start()
    task = display.add_task(label, total=total)
    try:
        yield Bar(task)
    finally:
        display.remove_task(task)
        if not display.tasks:
            display.stop()
