"""Quantities and lists as they are said in a sentence."""

from collections.abc import Sequence


def duration(seconds: float) -> str:
    hours, rest = divmod(round(abs(seconds)), 3600)
    minutes, rest = divmod(rest, 60)
    parts = [(hours, "h"), (minutes, "min"), (0 if hours else rest, "s")]
    return " ".join(f"{amount} {unit}" for amount, unit in parts if amount) or "0 s"


def distance(metres: float) -> str:
    return f"{abs(metres):.0f} m" if abs(metres) < 999.5 else f"{abs(metres) / 1000:,.1f} km"


def listed(names: Sequence[str], most: int = 5) -> str:
    """A, B and C; or the first few and how many more."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
