"""Parsers for what users type: quantities with units, counts, points and choices.

Each returns metres, seconds, metres per second or a share of one, or raises ValueError with a
sentence that shows a good value.
"""

import math
import re
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ridedb.options.declarations import Parser, written_as

# Limits are inclusive: a value may pass one by this much.
TOLERANCE = 1e-6
MOST_SEATS = 1000  # of a vehicle, and so of a party

METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
SECONDS = {"s": 1.0, "sec": 1.0, "min": 60.0, "mins": 60.0, "h": 3600.0, "hr": 3600.0}
METRES_PER_SECOND = {"km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "m/s": 1.0}
_SHARES = {"%": 0.01}
_QUANTITY = re.compile(r"\s*([+-]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+))\s*([a-z/%]*)\s*")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_LARGEST = 1e9
# These zones have summer time, but PostgreSQL reads their names as fixed offsets.
_ZONES_OF_ABBREVIATIONS = {
    "WET": "Europe/Lisbon",
    "CET": "Europe/Brussels",
    "MET": "Europe/Brussels",
    "EET": "Europe/Athens",
}


class Point(NamedTuple):
    lon: float
    lat: float


class Walk(NamedTuple):
    """A limit on walking, as a distance or a time; the other is zero."""

    metres: float
    seconds: float

    def as_metres(self, speed_mps: float) -> float:
        return self.metres + self.seconds * speed_mps


class Delay(NamedTuple):
    """A limit on delay, as a share of the direct drive or a time; the other is zero."""

    share: float
    seconds: float


def _measure(
    text: str, units: Mapping[str, float], examples: str, *, signed: bool = False
) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(text.lower())
    if found and not found[2]:
        raise ValueError(f"'{text}' has no unit. Write it like {examples}.")
    if not found or found[2] not in units or _THOUSANDS_OR_DECIMALS.fullmatch(found[1]):
        raise ValueError(f"'{text}' is not understood. Write it like {examples}.")
    value = float(found[1].replace(",", ".")) * units[found[2]]
    if value < 0 and not signed:
        raise ValueError(f"'{text}' is negative. Write it like {examples}.")
    if abs(value) > _LARGEST:
        raise ValueError(f"'{text}' is too large. Write it like {examples}.")
    return value, found[2]


@written_as("DISTANCE")
def distance_m(text: str) -> float:
    return _measure(text, METRES, "500m, 1.5km or 0.3mi")[0]


@written_as("DISTANCE")
def signed_distance_m(text: str) -> float:
    return _measure(text, METRES, "500m, 0m or -1km", signed=True)[0]


@written_as("DURATION")
def duration_s(text: str) -> float:
    return _measure(text, SECONDS, "90s, 5min or 1h")[0]


@written_as("DURATION")
def signed_duration_s(text: str) -> float:
    return _measure(text, SECONDS, "90s, 5min or -2min", signed=True)[0]


@written_as("PERCENT")
def share(text: str) -> float:
    return _measure(text, _SHARES, "10%")[0]


@written_as("PERCENT")
def share_of_whole(text: str) -> float:
    if (value := share(text)) > 1:
        raise ValueError(f"'{text}' is more than all. Write a share from 0% to 100%.")
    return value


@written_as("SPEED")
def speed_mps(text: str) -> float:
    return _positive(_measure(text, METRES_PER_SECOND, "5km/h or 30mph")[0], text)


@written_as("DISTANCE|DURATION")
def walk(text: str) -> Walk:
    value, unit = _measure(text, METRES | SECONDS, "400m or 5min")
    return Walk(value, 0.0) if unit in METRES else Walk(0.0, value)


@written_as("DURATION|PERCENT")
def delay(text: str) -> Delay:
    value, unit = _measure(text, _SHARES | SECONDS, "10% or 5min")
    return Delay(value, 0.0) if unit in _SHARES else Delay(0.0, value)


@written_as("KM/L")
def fuel_km_per_l(text: str) -> float:
    units = {"km/l": 1.0, "mpg": 0.425144}
    return _positive(_measure(text, units, "7.449km/l or 25mpg (US gallons)")[0], text)


@written_as("KG/L")
def co2_kg_per_l(text: str) -> float:
    return _measure(text, {"kg/l": 1.0, "g/l": 0.001}, "2.31kg/l")[0]


def _positive(value: float, text: str) -> float:
    if value <= TOLERANCE:
        raise ValueError(f"'{text}' is too small. It must be more than zero.")
    return value


def above_zero(parse: Parser[float]) -> Parser[float]:
    return Parser(lambda text: _positive(parse(text), text), parse.word)


def count(least: int = 1, most: int = 2**31 - 1) -> Parser[int]:
    @written_as("N")
    def parse_count(text: str) -> int:
        if not re.fullmatch(r"\s*[0-9]{1,10}\s*", text) or not least <= int(text) <= most:
            raise ValueError(f"'{text}' is not a whole number from {least} to {most:,}.")
        return int(text)

    return parse_count


def choice(*values: str) -> Parser[str]:
    @written_as("|".join(values) if len(values) <= 3 else "KIND", *values)
    def parse_choice(text: str) -> str:
        if (value := text.strip().lower()) not in values:
            raise ValueError(f"'{text}' is not a choice. Use one of: {', '.join(values)}.")
        return value

    return parse_choice


def numbers(text: str, how_many: int, example: str) -> list[float]:
    """Comma-separated finite numbers."""
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) != how_many or not all(map(math.isfinite, values)):
        raise ValueError(f"'{text}' is not understood. Write it like {example}.")
    return values


@written_as("LON,LAT")
def point(text: str) -> Point:
    lon, lat = numbers(text, 2, "-73.872,40.774 (longitude first)")
    if abs(lon) <= 90 < abs(lat) <= 180:
        raise ValueError(f"'{text}' looks swapped. Put the longitude first: {lat},{lon}.")
    if abs(lon) > 180 or abs(lat) > 90:
        raise ValueError(f"'{text}' is not on Earth. Write degrees, like -73.872,40.774.")
    return Point(lon, lat)


@written_as("DATE")
def day(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"'{text}' is not a date. Write it like 2026-03-10.") from None


@written_as("HH:MM")
def time_of_day_s(text: str) -> float:
    if not (found := re.fullmatch(r"\s*([0-4]?[0-9]):([0-5][0-9])(?::([0-5][0-9]))?\s*", text)):
        raise ValueError(f"'{text}' is not a time of day. Write it like 8:05.")
    return int(found[1]) * 3600.0 + int(found[2]) * 60 + int(found[3] or 0)


@written_as("ZONE")
def timezone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(_ZONES_OF_ABBREVIATIONS.get(text.strip(), text.strip()))
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{text}' is not a time zone. Write it like Europe/London.") from None
