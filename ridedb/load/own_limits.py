"""The limits that a row may set, written with their units like the options."""

import re
from collections.abc import Callable
from functools import cache

import numpy as np

from ridedb.formats.arrays import Columns, Floats
from ridedb.load.table import Table
from ridedb.load.table.layout import plain
from ridedb.options import quantities

# A header may name the unit of its bare numbers, as in max_walk_m.
_HEADER_UNITS = {
    "m": "m metres meters",
    "km": "km",
    "s": "s sec seconds",
    "min": "min mins minutes",
    "%": "pct percent",
}
_UNIT_OF = {word: unit for unit, words in _HEADER_UNITS.items() for word in words.split()}
_TIME_UNIT_OF = {
    **{word: unit for word, unit in _UNIT_OF.items() if unit in quantities.SECONDS},
    **dict.fromkeys(("h", "hr", "hrs", "hours"), "h"),
}
# Percent cells come as fractions from files that keep no formats: 2 may be 200%.
_LARGEST_FRACTION = 2

LIMIT_SPELLINGS = {
    field: " ".join(field + word for word in _UNIT_OF)
    for field in ("max_walk", "max_delay", "max_detour")
}
# The last three are columns of ridedb.trips, where a row has each limit in one of two units.
LIMIT_FIELDS = (*LIMIT_SPELLINGS, "max_walk_s", "max_delay_share", "max_detour_share")


def own_limits(table: Table) -> Columns:
    """The limit columns of the table of trips; NaN where a row sets none."""
    walk_m, walk_s = _read(table, "max_walk", quantities.walk, "400m or 5min")
    delay_share, delay_s = _read(table, "max_delay", quantities.delay, "10% or 5min")
    detour, _ = _read(table, "max_detour", lambda text: (quantities.share(text), 0.0), "50%")
    limits = {
        "max_walk_m": np.where(walk_s > 0, np.nan, walk_m),
        "max_walk_s": np.where(walk_s > 0, walk_s, np.nan),
        "max_delay_s": np.where(delay_share > 0, np.nan, delay_s),
        "max_delay_share": np.where(delay_share > 0, delay_share, np.nan),
        "max_detour_share": detour,
    }
    for field, other, units in (
        ("max_walk_s", "max_walk", quantities.SECONDS),
        ("max_delay_share", "max_delay", {"%": 0.01}),
        ("max_detour_share", "max_detour", {"%": 0.01}),
    ):
        if table.has(field):
            given = table.numbers(field, least=0, units=units)
            table.reject(table.filled(field) & table.filled(other), f"it has {other} twice", field)
            limits[field] = np.where(table.filled(field), given, limits[field])
    return limits


def with_time_units(name: str) -> str:
    """The spellings of a duration's header, alone or with the unit of its bare numbers."""
    return " | ".join(name + word for word in ("", *_TIME_UNIT_OF))


def durations_s(table: Table, field: str, examples: str) -> Floats:
    """NaN where empty."""
    header = table.headers.get(field, "")
    words = re.findall(r"[A-Za-z][a-z]+|[A-Za-z]+", header)
    unit = _unit_after(field, header, _TIME_UNIT_OF) or _TIME_UNIT_OF.get(
        "".join(words[1:][-1:]).lower(), ""
    )
    return _read(table, field, lambda text: (quantities.duration_s(text), 0.0), examples, unit)[0]


def _unit_after(field: str, header: str, unit_of: dict[str, str]) -> str:
    return unit_of.get(plain(header).removeprefix(plain(field)), "")


def _read(
    table: Table,
    field: str,
    parse: Callable[[str], tuple[float, float]],
    examples: str,
    unit: str | None = None,
) -> tuple[Floats, Floats]:
    if unit is None:
        header = table.headers.get(field, "")
        unit = "%" if "%" in header else _unit_after(field, header, _UNIT_OF)

    @cache
    def parsed(number: float, own_unit: str) -> tuple[float, float]:
        if number == 0 and not own_unit:  # nothing is nothing in any unit
            return 0.0, 0.0
        try:
            return parse(f"{number:.9f}{_TIME_UNIT_OF.get(own_unit, own_unit) or unit}")
        except ValueError:
            return np.nan, np.nan

    first, second = values = np.full((2, len(table)), np.nan)
    if table.has(field):
        numbers, units = table.amounts(field)
        is_bare = (units == "") & (numbers > 0)
        if "%" in examples and unit in ("", "%") and (numbers[is_bare] <= _LARGEST_FRACTION).all():
            table.reject(
                is_bare if unit else is_bare & (numbers < 1),
                f"{field} could be a fraction or a percentage",
                field,
                f"Write {field} like {examples}, with the sign in the cell.",
            )
        if (given := ~np.isnan(numbers)).any():
            values.T[given] = list(map(parsed, numbers[given].tolist(), units[given].tolist()))
    table.reject(
        table.filled(field) & np.isnan(first),
        f"{field} is not a limit with a unit",
        field,
        f"Write {field} like {examples}.",
    )
    return first, second
