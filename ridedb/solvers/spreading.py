"""How a solver hands out independent work."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

# Like the built-in `map`, but it may work on several threads or machines.
Spread: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
