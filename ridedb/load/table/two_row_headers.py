"""Headers over two rows: `Origin` above `lon` and `lat`, or `max_walk` above `(m)`."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from ridedb.load.table.layout import Layout

_UNIT = re.compile(
    r"(in )?(k?m|met(re|er)s|s|sec(onds)?|min(utes|s)?|h|hours|%|percent|km/h|kph|mph|°[NE]?|"
    r"(decimal )?deg(rees)?|wgs ?84|utc|gmt|local( time)?|[hdmys]{1,4}([ :./T-]+[hdmys]{2,4})+|"
    r"text|number|count|persons|people|-)",
    re.IGNORECASE,
)
_VALUE = re.compile(r"[+-]?[0-9][0-9 .,:/-]*|.*[0-9][.,°][0-9].*")
_UNNAMED = re.compile(r"Unnamed: [0-9]+(_level_[0-9])?")  # as pandas writes an empty cell


def has_only_words(row: Sequence[str]) -> bool:
    texts = [text[:100].strip() for text in row]
    return len(texts) > 1 and any(texts) and not any(map(_VALUE.fullmatch, texts))


def are_units(row: Sequence[str]) -> bool:
    """One word in the first column, or single letters from there on, are more likely ids."""
    texts = [text.strip() for text in row if text.strip()]
    is_bracketed = [text[0] in "([" and text[-1] in ")]" for text in texts]
    is_unit = (
        each or _UNIT.fullmatch(text) for each, text in zip(is_bracketed, texts, strict=True)
    )
    may_be_ids = bool(row[0].strip()) and (len(texts) == 1 or max(map(len, texts)) == 1)
    return all(is_unit) and (any(is_bracketed) or not may_be_ids)


def joined(
    upper: Sequence[str], lower: Sequence[str], layout: Layout, is_lower_whole: bool
) -> list[str]:
    """For each column, the first that names a field: both rows' words, the lower's, the upper's.

    A merged cell has its text in its first column, so that goes on to the right. Above a row that
    would do alone, a word may be a title's, and counts only where it has nothing below it.
    """
    both, below, above, header = [], [], [], []
    group = ""
    for pair in zip_longest(upper, lower, fillvalue=""):
        top, bottom = (_UNNAMED.sub("", text).strip() for text in pair)
        group = top or (group if bottom else "")
        is_unit = bool(top and bottom) and are_units(["", bottom])
        both.append(bottom if bottom == group else f"{group} {bottom}".strip())
        below.append("" if is_unit else bottom)
        above.append("" if is_lower_whole and bottom else top)
        header.append(bottom or top if is_lower_whole else both[-1])
        if is_unit or not bottom:
            group = ""
    for names in (above, below, both):
        for _, _, columns in layout.fits(names):
            for at in columns:
                header[at] = names[at]
    return header
