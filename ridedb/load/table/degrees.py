"""Coordinates as people write them: in degrees and minutes, and both in one cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Floats
from ridedb.load.table import numbers
from ridedb.load.table.grid import Cells

_TIDYING = (
    ("[º˚]|DEG(REES)?", "°"),
    ("[\u2032\u2019\u2018\u00b4`]", "'"),
    ("[\u2033\u201d\u201c]|''", '"'),
    ("[\u2212\u2013]", "-"),
    (r"[\s\x{a0}\x{202f}]+", " "),
    (r"([0-9])D ?([0-9]+)M ?([0-9.,]+)S", "\\1°\\2'\\3\""),
    (r"([0-9])D ?([0-9.,]+)[M']", "\\1°\\2'"),
)
_PART = r"[0-9]{1,2}(?:\.[0-9]+)?"
_SEXAGESIMAL = (
    rf"^[+-]?(?P<d>[0-9]{{1,3}})(?: ?° ?|[ :-])(?P<m>{_PART})"
    rf"(?:(?: ?' ?|[ :-])(?P<s>{_PART}) ?\"?| ?')?$"
)
# As receivers and charts run them together, before a letter: 4930.365N, or 0082842E.
_RUN_TOGETHER = (
    (r"^([0-9]{2,3})([0-9]{2})([0-9]{2}(\.[0-9]+)? ?[NESW])$", r"\1 \2 \3"),
    (r"^([0-9]{2,3})([0-9]{2}(\.[0-9]+)? ?[NESW])$", r"\1 \2"),
)
_LAT, _LON = r"LAT(?:ITUDE)?\"? ?[:=] ?", r"(?:LON|LNG|LONG|LONGITUDE)\"? ?[:=] ?"
# The first that fits counts.
_PAIRS = (
    rf"{_LAT}(?P<a>.+?)[,; ]+\"?{_LON}(?P<b>.+)",
    rf"{_LON}(?P<a>.+?)[,; ]+\"?{_LAT}(?P<b>.+)",
    r"(?P<a>[^NESW]+[NESW])[ ,;/]*(?P<b>[^NESW]+[NESW])",
    r"(?P<a>[NESW][^NESW]+?)[ ,;/]*(?P<b>[NESW][^NESW]+)",
    r"(?P<a>[^;/|]+?) ?[;/|] ?(?P<b>[^;/|]+)",
    r"(?P<a>[^,]*\.[^,]*?) ?, ?(?P<b>[^,]+)(?:, ?[-0-9.]+)?",  # a height may follow
    r"(?P<a>.+?) ?, (?P<b>.+)",
    r"(?P<a>[^,]+,[^,]+),(?P<b>[^,]+,[^,]+)",
    r"(?P<a>.+°.*?)[ ,](?P<b>[+-]?[0-9.]+ ?°.*)",
    r"(?P<a>[^ ]+) (?P<b>[^ ]+)",
    r"(?P<a>[0-9]{4,}|[^,.]+),(?P<b>[0-9]{4,}|[^,]*\.[^,]*)",
)


class Pairs(NamedTuple):
    """NaN where a cell is no pair."""

    first: Floats
    second: Floats
    is_lat_first: Flags  # by what the cell itself says; neither may hold
    is_lon_first: Flags


def parse_degrees(texts: Cells) -> Floats:
    """NaN where a cell is none. Degrees have no thousands, so either sign is the decimal one."""
    texts = pc.replace_substring(texts, ",", ".")
    if (values := numbers.plain_numbers(texts)) is not None:
        return values
    texts = _replaced(_tidied(texts), _RUN_TOGETHER)
    is_negative = numbers.matching(texts, "^[-SW]|[SW]$")
    texts = _replaced(texts, [("^[NESW] ?(.*[^NESW])$", r"\1"), (" ?[NESW]$", "")])
    parts = pc.extract_regex(texts, _SEXAGESIMAL)
    whole, minutes, seconds = (
        numbers.parse_numbers(pc.struct_field(parts, name), "point") for name in "dms"
    )
    is_proper = (minutes < 60) & (np.isnan(seconds) | (seconds < 60) & (minutes % 1 == 0))
    summed = whole + minutes / 60 + np.nan_to_num(seconds) / 3600
    values = np.abs(np.where(is_proper, summed, numbers.parse_numbers(texts, "point")))
    return np.where(is_negative, -values, values)


def parse_pairs(texts: Cells) -> Pairs:
    # The brackets may follow an address, as in the exports of open-data portals.
    texts = _replaced(_tidied(texts), [(r"^.*[(\[{] ?\"?(.*?) ?[)\]}]$", r"\1")])
    is_uri = numbers.matching(texts, "^GEO:")
    texts = _replaced(texts, [("^GEO:([^;?]*).*", r"\1")])
    halves = [pa.nulls(len(texts), texts.type)] * 2
    for pattern in _PAIRS:
        found = pc.extract_regex(pc.if_else(halves[0].is_null(), texts, None), f"^{pattern}$")
        halves = [pc.coalesce(half, pc.struct_field(found, at)) for at, half in enumerate(halves)]
    first, second = map(parse_degrees, halves)
    is_lat, is_lon = (
        [numbers.matching(half, f"^[{letters}]|[{letters}]$") for half in halves]
        for letters in ("NS", "EW")
    )
    is_lat_first = is_lat[0] | is_lon[1] | is_uri | numbers.matching(texts, f"^{_LAT}")
    is_lon_first = is_lon[0] | is_lat[1] | numbers.matching(texts, f"^{_LON}")
    is_none = np.isnan(first + second) | (is_lat_first & is_lon_first)
    first, second = (np.where(is_none, np.nan, each) for each in (first, second))
    return Pairs(first, second, is_lat_first, is_lon_first)


def _tidied(texts: Cells) -> Cells:
    return pc.utf8_trim_whitespace(_replaced(pc.utf8_upper(texts), _TIDYING))


def _replaced(texts: Cells, replacements: Sequence[tuple[str, str]]) -> Cells:
    for pattern, replacement in replacements:
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts
