"""What a header says of its times beside their field: their zone, or that it holds AM and PM."""

import re
from typing import NamedTuple

_WORD = r"(?<![a-z])(?:{})(?![a-z])"
_UTC = re.compile(
    _WORD.format("utc|gmt|zulu|(?<=[ _(])z")
    + r"(?: ?(?P<sign>[+\u2212-]) ?(?P<hours>1[0-4]|0?[0-9])(?::?(?P<minutes>[0-5][0-9]))?)?",
    re.IGNORECASE,
)
_NAMED_ZONE = re.compile(
    r"(Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)(/[A-Za-z_-]+)+"
)
# In capitals and at the end, as `est` is also an estimate.
_ABBREVIATION = re.compile(
    r"(?<![A-Za-z])((?:[ECMP]|AK|A[ECW]|NZ)[SD]T|[CEW]ES?T|MES?Z|[BHIJ]ST|MSK)(?=\W*$)"
)
_HINT = re.compile(
    _WORD.format(r"local|24 ?h|(?:[dmy]{2,4}[./-]){2}[dmy]{2,4}|hh?[:.]?mm(?::?ss)?"), re.IGNORECASE
)
_HALF = re.compile(r"a\.?m\.?[\W_]*(or[\W_]*)?p\.?m\.?|meridi[ae][mn]", re.IGNORECASE)


class HeaderZone(NamedTuple):
    offset_s: float | None = None
    abbreviation: str | None = None  # in lower case
    name: str | None = None


def header_zone(header: str) -> HeaderZone:
    if named := _NAMED_ZONE.search(header):
        return HeaderZone(name=named[0])
    if utc := _UTC.search(_spaced(header)):
        ahead_s = int(utc["hours"] or 0) * 3600 + int(utc["minutes"] or 0) * 60
        return HeaderZone(offset_s=ahead_s if utc["sign"] == "+" else -ahead_s)
    short = _ABBREVIATION.search(_spaced(header))
    return HeaderZone(abbreviation=short[1].lower() if short else None)


def without_zone(header: str) -> str:
    """Less what says how its times are written: `Departure (UTC)` is `Departure`."""
    header = _spaced(_NAMED_ZONE.sub("", header))
    for pattern in (_UTC, _ABBREVIATION, _HINT):
        header = pattern.sub("", header)
    return header


def without_half(header: str) -> str | None:
    """The rest of a header that names AM and PM; None for any other."""
    rest, count = _HALF.subn("", header)
    return rest if count else None


def _spaced(header: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC|GMT)(?=[A-Z][a-z])", " ", header)
