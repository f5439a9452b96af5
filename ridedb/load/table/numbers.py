"""Numbers as people write them: with a decimal point or comma, and with thousands set apart."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Floats
from ridedb.load.table.grid import Cells, as_flags

_PLAIN = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?$"
_EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_SIGNS = {"point": (".", ","), "comma": (",", ".")}  # decimal, thousands
_SPACERS = "[ '\u2019]"


def matching(texts: Cells, pattern: str) -> Flags:
    return as_flags(pc.match_substring_regex(texts, pattern))


def undecided(texts: Cells) -> Flags:
    """Where the sign could be either, as in 1,234."""
    return matching(texts, _EITHER)


def _grouped(thousands: str, decimal: str) -> str:
    return rf"^[+-]?[1-9][0-9]{{0,2}}({thousands}[0-9]{{3}})+([{decimal}][0-9]*)?$"


def shown_decimal(columns: Iterable[Cells]) -> str | None:
    """The decimal sign that most of the numbers which can only be read one way have."""
    votes = dict.fromkeys(_SIGNS, 0)
    for column in columns:
        texts = pc.replace_substring_regex(pc.utf8_normalize(column, "NFKC"), _SPACERS, "")
        clear = ~undecided(texts)
        for name, (decimal, thousands) in _SIGNS.items():
            fraction = rf"^[+-]?[0-9]*[{decimal}][0-9]+([eE][+-]?[0-9]+)?$"
            shows = f"{fraction}|{_grouped(f'[{thousands}]', decimal)}"
            signed = as_flags(pc.match_substring(texts, decimal)) | as_flags(
                pc.match_substring(texts, thousands)
            )
            votes[name] += int((matching(texts, shows) & clear & signed).sum())
    return max(votes, key=lambda name: votes[name]) if any(votes.values()) else None


def plain_numbers(texts: Cells) -> Floats | None:
    """The quick way, for a column of nothing but numbers as programs write them."""
    try:
        return _floats(texts)
    except pa.ArrowInvalid:
        return None


def parse_numbers(texts: Cells, decimal_sign: str) -> Floats:
    """NaN where a cell is empty or not a number."""
    decimal, thousands = _SIGNS[decimal_sign]
    texts = pc.replace_substring(pc.utf8_normalize(texts, "NFKC"), "\u2212", "-")
    texts = pc.replace_substring_regex(texts, r"\s*°$", "")
    separator = f"(?:[{thousands}]|{_SPACERS})"
    is_grouped = matching(texts, _grouped(separator, decimal))
    texts = pc.if_else(is_grouped, pc.replace_substring_regex(texts, separator, ""), texts)
    # What is left of the other sign cannot set thousands apart, so it too is a decimal sign.
    texts = pc.replace_substring(texts, ",", ".")
    return _floats(pc.if_else(matching(texts, _PLAIN), texts, pa.scalar(None, texts.type)))


def _floats(texts: Cells) -> Floats:
    values = texts.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)
