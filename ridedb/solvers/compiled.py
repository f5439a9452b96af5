"""Compiling the inner loops that arrays cannot express."""

import inspect
import os
import stat
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from ridedb.solvers.budget import SEARCH_CLOCK

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba makes its settings as it starts, so type checkers see none of them.
_config: Any = numba.core.config
_steps: set[Callable[..., Any]] = set()


class _ClockStopper(event.Listener):
    """Numba holds its lock both to compile and to load from the cache."""

    def on_start(self, _: event.Event) -> None:
        SEARCH_CLOCK.pause()

    def on_end(self, _: event.Event) -> None:
        SEARCH_CLOCK.resume()


event.register("numba:compiler_lock", _ClockStopper())


def compiled(function: Function) -> Function:
    """Cached on disk, and free of the GIL so that tasks run side by side.

    The cache notices changes to the function's own file only, so a compiled function should call
    no compiled function of another file.
    """
    dispatcher = numba.njit(nogil=True)(function)
    if not _config.DISABLE_JIT:
        _cache(dispatcher)
    return cast(Function, dispatcher)


def _cache(dispatcher: Any) -> None:
    """In the first folder that can be written to. With none, every process compiles anew."""
    usual = _config.CACHE_DIR
    try:
        for _config.CACHE_DIR in _cache_folders(usual):
            with suppress(RuntimeError):
                dispatcher.enable_caching()
                return
    finally:
        _config.CACHE_DIR = usual


def _cache_folders(usual: str) -> Iterator[str]:
    # Numba tries NUMBA_CACHE_DIR, then beside the source, then the user's cache folder.
    yield usual
    if home := os.environ.get("RIDEDB_HOME"):
        yield str(Path(home).expanduser().absolute() / "compiled")
    with suppress(OSError):
        folder = Path(tempfile.gettempdir()) / f"ridedb-compiled-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        # What is cached gets run, so nobody else may be able to put anything there.
        found = folder.lstat()
        if (found.st_uid, found.st_mode & ~stat.S_ISGID) == (os.getuid(), stat.S_IFDIR | 0o700):
            yield str(folder)


def inlined(function: Function) -> Function:
    """A step of a compiled function of the same file. It may not allocate.

    Numba's counting of references is off, as it would cost more than the step's own work.
    """
    _steps.add(function)
    return register_jitable(_nrt=False, forceinline=True)(function)


def called(function: Function) -> Function:
    """As `inlined`, for a long step that is used in several places, and is compiled only once."""
    _steps.add(function)
    return register_jitable(_nrt=False, error_model="numpy")(function)


def compiled_with(*modules: ModuleType) -> Callable[[Function], Function]:
    """As `compiled`, for functions that inline the plain functions of those modules."""
    for module in modules:
        for _, each in inspect.getmembers(module, inspect.isfunction):
            if each.__module__ == module.__name__ and each not in _steps:
                inlined(each)
    version = zlib.crc32("".join(map(inspect.getsource, modules)).encode())

    def decorate(function: Function) -> Function:
        function.__qualname__ += f"_{version:x}"  # which names its cache
        return compiled(function)

    return decorate


@compiled
def wake_compiler() -> None:
    """Numba takes half a second over its first call of any function, even from its cache."""
