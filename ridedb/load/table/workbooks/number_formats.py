"""A cell's number as text that says what its format says: a date, a share, an id with zeros."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache, partial
from typing import TypeAlias

from ridedb.load.table.typed_files import cell_text

Speller: TypeAlias = Callable[[float], str]

# Those of Excel's own formats that matter here, by number, in short. From 27 they are East Asian.
BUILT_IN = {
    **dict.fromkeys([9, 10], "0%"),
    **dict.fromkeys([*range(14, 18), *range(27, 32), 36, *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([*range(18, 23), *range(32, 36), 45, 46, 47], "hh:mm"),
}

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|.', re.IGNORECASE | re.DOTALL)
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]")
_DAY_0, _DAY_0_OF_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
_LONGEST_SPAN_DAYS = 7
_LAST_DAY = 2_900_000  # in the year 9839
_KEPT_DIGITS = 15


@lru_cache(maxsize=1000)
def speller(code: str, counts_from_1904: bool = False) -> Speller:
    """For the numbers in cells of that format."""
    tokens = _TOKEN.findall(code[:255])
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    signs = {token.lower() for token in tokens}
    has_clock = not signs.isdisjoint("hs") or any(map(_ELAPSED.fullmatch, signs))
    if has_clock or not signs.isdisjoint("ymd"):
        return partial(moment_text, has_clock=has_clock, counts_from_1904=counts_from_1904)
    if "%" in signs:
        return percent_text
    # A quoted or escaped sign is only shown, and does not multiply.
    if any(_shown(token).strip() == "%" for token in tokens):
        return lambda value: f"{number_text(value)}%"
    if tokens.count("0") > 1 and signs.isdisjoint(".,#?e@"):
        return partial(_padded, tokens)
    return number_text


def number_text(value: float) -> str:
    """One that may have been cut to Excel's 15 digits is written as Excel shows it, 1.2E+15."""
    if abs(value) >= 10**_KEPT_DIGITS and value % 10 == 0:
        return f"{value:.{_KEPT_DIGITS - 1}E}"
    return cell_text(value)


def percent_text(value: float) -> str:
    return f"{value * 100:.12g}%"


def moment_text(days: float, has_clock: bool, counts_from_1904: bool = False) -> str:
    """A date alone if it neither has nor shows a time of day."""
    is_date = not has_clock and days % 1 == 0
    if not 0 <= days < _LAST_DAY or (is_date and days < _LONGEST_SPAN_DAYS):
        return number_text(days)
    if days < _LONGEST_SPAN_DAYS:
        return cell_text(timedelta(days))
    moment = (_DAY_0_OF_1904 if counts_from_1904 else _DAY_0) + timedelta(days)
    return cell_text(moment.date() if is_date else moment)


def _shown(token: str) -> str:
    """The text that a part of a format stands for."""
    return {'"': token[1:-1], "\\": token[1:], "_": "", "*": "", "[": ""}.get(token[0], token)


def _padded(tokens: list[str], value: float) -> str:
    """Like 00007 or T-007. The first place takes the digits that have none."""
    if not 0 <= value < 10**_KEPT_DIGITS or value % 1:
        return number_text(value)
    count = tokens.count("0")
    digits = f"{int(value):0{count}}"
    places = iter([digits[: 1 - count], *digits[1 - count :]])
    return "".join(next(places) if token == "0" else _shown(token) for token in tokens)
