"""Compiling the inner loops that arrays cannot express."""

import inspect
import zlib
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_steps: set[Callable[..., Any]] = set()


def compiled(function: Function) -> Function:
    """Cached on disk, and free of the GIL so that tasks run side by side.

    The cache notices changes to the function's own file only, so a compiled function should call
    no compiled function of another file.
    """
    return cast(Function, numba.njit(cache=True, nogil=True)(function))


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
