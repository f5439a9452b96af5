"""The errors that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class RidedbError(Exception):
    """Bad data or a failed job, with its cause and what to do about it."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}".strip()


class UsageError(RidedbError):
    """An option or argument that makes no sense, whatever the data."""


def nearest_names(wanted: str, known: Iterable[str], count: int = 5) -> str:
    """The known names most like a wrong one, quoted, for a remedy."""
    return ", ".join(f"'{name}'" for name in get_close_matches(wanted, known, count, cutoff=0))
