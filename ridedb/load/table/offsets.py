"""Between a zone's clocks and UTC, with the hours that those clocks skip or repeat."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.load.options import TimeOptions
from ridedb.load.table.grid import Cells, as_flags
from ridedb.load.table.table import Table

EPOCH = datetime(1970, 1, 1)

_GERMAN_ZONES = {"mez": "cet", "mesz": "cest"}
# Clocks change on a quarter of an hour, so one look-up serves all times within one.
_QUARTER_S = 900


def local_seconds(moments_s: Floats, zone: ZoneInfo) -> Floats:
    """What the zone's clocks show at those moments, counted from their own 1970."""
    quarters, row = np.unique(np.nan_to_num(moments_s) // _QUARTER_S, return_inverse=True)
    spans = [datetime.fromtimestamp(q * _QUARTER_S, zone).utcoffset() for q in quarters.tolist()]
    offsets_s: Floats = np.array([span.total_seconds() if span else 0.0 for span in spans])[row]
    return moments_s + offsets_s


def local_offsets(
    table: Table,
    field: str,
    wall: Floats,
    abbreviations: Cells,
    zone: ZoneInfo,
    options: TimeOptions,
) -> Floats:
    """The offset from UTC of each local time that is not NaN. It rejects those that have none."""
    known = ~np.isnan(wall)
    moments, row = _quarters(wall[known])
    before, after = np.full((2, len(wall)), np.nan)
    for fold, offsets in enumerate((before, after)):
        spans = [zone.utcoffset(moment.replace(fold=fold)) for moment in moments]
        offsets[known] = np.array([span.total_seconds() if span else 0 for span in spans])[row]
    table.reject(
        before < after,
        f"{field} falls in the hour that the clocks skip",
        field,
        f"Correct it, or give --timezone if the file's is not {zone}.",
    )
    if not options.ignore_offsets:
        is_first, is_second = _named_folds(table, field, wall, abbreviations, zone)
        before[is_second], after[is_first] = after[is_second], before[is_first]
    if (twice := (before > after) & table.ok).any() and not options.repeated_hour:
        raise table.error(
            twice,
            field,
            f"occurs twice in {zone}, as the clocks go back",
            "Choose with --repeated-hour first or --repeated-hour second.",
        )
    return np.asarray(after if options.repeated_hour == "second" else before)


def _named_folds(
    table: Table, field: str, wall: Floats, abbreviations: Cells, zone: ZoneInfo
) -> Flags:
    """Whether each row's abbreviation fits the first, and the second, of its possible moments.

    CST and IST differ from country to country, so only the zone's own are read.
    """
    named = ~np.isnan(wall) & as_flags(abbreviations.is_valid())
    typed = [_GERMAN_ZONES.get(name, name) for name in abbreviations.filter(named).to_pylist()]
    moments, row = _quarters(wall[named])
    fits = np.zeros((2, len(wall)), np.bool_)
    for fold in (0, 1):
        names = [str(zone.tzname(each.replace(fold=fold))).lower() for each in moments]
        fits[fold, named] = np.array(names, object)[row] == np.array(typed, object)
    table.reject(
        named & ~fits.any(axis=0),
        f"{field} has an abbreviation that {zone} does not use at that time",
        field,
        "Name the file's zone, like --timezone America/New_York, or add --ignore-offsets to"
        " pass over the abbreviation.",
    )
    return fits


def _quarters(wall: Floats) -> tuple[list[datetime], Ints]:
    """The quarters of an hour that the times fall in, and which of them each is in."""
    quarters, row = np.unique(wall // _QUARTER_S, return_inverse=True)
    return [EPOCH + timedelta(seconds=each * _QUARTER_S) for each in quarters.tolist()], row
