"""Sizes and durations as OpenStreetMap writes them. What cannot be read counts as 0."""

import re

_NUMBER = r"([0-9]+(?:[.,][0-9]+)?)"
_METRES = {"": 1, "m": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, '"': 0.0254}
_SIZE = re.compile(rf'{_NUMBER} *([a-z"]*)')
_FEET_AND_INCHES = re.compile(rf"{_NUMBER} *(?:'|ft) *(?:{_NUMBER} *(?:\"|''|in)?)?")
_CLOCK = re.compile(r"([0-9]+):([0-9]{1,2})(?::([0-9]{1,2}))?")
# ISO 8601, and the likes of "1 h 30 min" and of bare minutes.
_PERIOD = re.compile(
    rf"p?(?:{_NUMBER}d)?t?(?:{_NUMBER}h[a-z]*)?(?:{_NUMBER}(?:m[a-z]*|$))?(?:{_NUMBER}s)?"
)


def size_m(text: str) -> float:
    """From 2, 2.1 m or 6'6"."""
    text = text.strip().lower()
    if found := _FEET_AND_INCHES.fullmatch(text):
        return _summed(found, _METRES["ft"], _METRES["in"])
    found = _SIZE.fullmatch(text)
    return _number(found[1]) * _METRES.get(found[2], 0) if found else 0


def duration_s(text: str) -> float:
    """From mm, hh:mm, hh:mm:ss or PT1H30M."""
    text = text.lower().replace(" ", "")
    if found := _CLOCK.fullmatch(text):
        return _summed(found, 3600, 60, 1)
    found = _PERIOD.fullmatch(text)
    return _summed(found, 86400, 3600, 60, 1) if found else 0


def _summed(found: re.Match[str], *units: float) -> float:
    return sum(_number(part) * unit for part, unit in zip(found.groups("0"), units, strict=True))


def _number(text: str) -> float:
    return float(text.replace(",", "."))
