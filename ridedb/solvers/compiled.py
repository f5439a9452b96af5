"""Compiling the inner loops that arrays cannot express."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Cached on disk, and free of the GIL so that tasks run side by side.

    The cache notices changes to the function's own file only, so a compiled function should call
    no compiled function of another file.
    """
    return cast(Function, numba.njit(cache=True, nogil=True)(function))
