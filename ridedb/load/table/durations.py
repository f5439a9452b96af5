"""Lengths of time as clocks and programs write them: 00:05:00, 0 days 00:05:00, PT5M, 1h 30min."""

import re

import numpy as np

from ridedb.formats.arrays import Flags, Floats
from ridedb.load.table.grid import Cells
from ridedb.load.table.numbers import matching

_NUMBER = r"[0-9]{1,9}(?:[.,][0-9]+)?"
_CLOCK = r"(?P<h>[0-9]{1,4}):(?P<m>[0-5]?[0-9]):(?P<s>[0-5][0-9](?:[.,][0-9]+)?)"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        # Spreadsheets and Access put a time alone on their day zero, and may show it as a.m.
        rf"(?:(?P<d>[0-9]{{1,4}}) days?,? |1899-12-3[01][ T])?{_CLOCK}(?P<am>\sam)?",
        rf"P(?:(?P<d>{_NUMBER})D)?T(?=.)(?:(?P<h>{_NUMBER})H)?(?:(?P<m>{_NUMBER})M)?"
        rf"(?:(?P<s>{_NUMBER})S)?",
        rf"(?P<h>[0-9]{{1,4}}) ?h(?:rs?|ours?)? ?(?P<m>{_NUMBER}) ?(?:m|mins?|minutes?)?",
        rf"(?P<m>[0-9]{{1,4}}) ?m(?:ins?|inutes?)? ?(?P<s>{_NUMBER}) ?(?:s|secs?|seconds?)",
        rf"(?P<h>{_NUMBER}) ?hours?|(?P<m>{_NUMBER}) ?minutes?|(?P<s>{_NUMBER}) ?seconds?",
    )
]
_SECONDS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_LIKE_ONE = r"(?i):|^P.*T|[0-9] ?[hm][a-z]* ?[0-9]|hour|minute|second"


def duration_seconds(texts: Cells) -> Floats:
    """NaN where a cell has none of these forms."""
    seconds = np.full(len(texts), np.nan)
    if (rows := matching(texts, _LIKE_ONE)).any():
        coded = texts.filter(rows).dictionary_encode()
        found = np.array([_seconds(text) for text in coded.dictionary.to_pylist()])
        seconds[rows] = found[coded.indices.to_numpy()]
    return seconds


def has_two_parts(texts: Cells) -> Flags:
    """Like 5:00, which may be hours or minutes."""
    return matching(texts, "^[0-9]+:[0-9]{2}$")


def _seconds(text: str) -> float:
    for form in _FORMS:
        if found := form.fullmatch(text):
            parts = found.groupdict()
            if parts.get("am") and parts["h"] == "12":
                parts["h"] = "0"
            return sum(
                size * float((parts.get(name) or "0").replace(",", "."))
                for name, size in _SECONDS.items()
            )
    return np.nan
