"""Splitting the text of a time into its date, its clock and its zone."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Floats
from ridedb.load.table.grid import Cells, as_flags

DAY_S = 86_400
LATEST_CLOCK_S = 7 * DAY_S

_HALF = r"[ap]\.? ?m\.?"
_TIME = (
    r"^(?:(?P<before>.*?)(?:[\s,_]+|t))??"
    r"(?P<hour>[0-9]{1,3})"
    r"(?:[:h](?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?"
    rf"\s*(?P<half>{_HALF})?|\s*(?P<whole>{_HALF}))"
    r"\s*(?:(?P<utc>z|utc|gmt)|(?P<zone>[a-z]{1,3}t|mes?z|msk))?"
    r"(?:(?P<sign>[+-])(?P<ahead>[01]?[0-9])(?::?(?P<ahead_minutes>[0-5][0-9]))?)?"
    r"(?:\s+(?P<after>[0-9]{4}|[0-9]+[ ./-].*))?$"
)
_AFTER_A_DATE = r"([0-9]{4}[^0-9]*[\s,]|[./-][0-9]{2}\s+)"
# A program that writes an offset also writes seconds or a T; a person who writes a window does not.
_LIKE_A_WINDOW = r"(^|[\s,])[0-9]{1,2}[:h][0-9]{2}\s*([ap]\.? ?m\.?\s*)?-[0-9]{1,2}(:[0-9]{2})?$"
# Rarer spellings, as `_TIME` has them.
_RESPELLINGS = {
    rf"(^|\s)([0-9]{{1,2}})\.([0-9]{{2}})\s*({_HALF}|uhr|uur|hrs|h)$": r"\1\2:\3\4",
    r"^([0-9]{1,2})\s*(uhr|uur)$": r"\1:00",
    r"^([0-9]{8}|[0-9]{4}-[0-9]{2}-[0-9]{2})[t _]([0-9]{2})$": r"\1 \2:00",
    r"([0-9])\s*(uhr|uur|hrs|h|\[[a-z_/]+\])$": r"\1",
    r"(gmt[+-][0-9]{4}) \(.*\)$": r"\1",
    r"^([0-9]{8})[t _-]?([0-9]{2})([0-9]{2})([0-9]{2})": r"\1 \2:\3:\4",
    r"^([0-9]{8})[t _-]([0-9]{2})([0-9]{2})": r"\1 \2:\3",
    _AFTER_A_DATE + r"([0-9]{1,2})\.([0-9]{2})\.([0-9]{2})$": r"\1\2:\3:\4",
    _AFTER_A_DATE + r"([0-9]{1,2})\.([0-9]{2})$": r"\1\2:\3",
}


class Parts(NamedTuple):
    date: Cells  # null where there is none
    clock_s: Floats  # NaN where the text is not a time
    offset_s: Floats  # NaN where there is none
    zone: Cells  # an abbreviation like est, or null
    may_be_window: Flags  # 08:00-09:00, which has the form of a time with an offset


def _extracted(texts: Cells) -> Cells:
    found = pc.extract_regex(texts, _TIME)
    if found.null_count:
        for rare, usual in _RESPELLINGS.items():
            texts = pc.replace_substring_regex(texts, rare, usual)
        found = pc.extract_regex(texts, _TIME)
    return found


def split_times(texts: Cells) -> Parts:
    coded = texts.dictionary_encode()
    lowered = pc.utf8_lower(pc.utf8_normalize(coded.dictionary, "NFKC"))
    found = _extracted(lowered)

    def text(name: str) -> Cells:
        part = pc.struct_field(found, name)
        return pc.if_else(pc.equal(part, ""), pa.scalar(None, part.type), part)

    def number(name: str) -> Floats:
        part = pc.replace_substring(text(name), ",", ".").cast(pa.float64())
        return np.asarray(part.to_numpy(zero_copy_only=False))

    hour = number("hour")
    minute, second = np.nan_to_num(number("minute")), np.nan_to_num(number("second"))
    half = pc.coalesce(text("half"), text("whole"))
    has_half, is_pm = as_flags(half.is_valid()), as_flags(pc.starts_with(half, "p"))
    is_wrong = (minute > 59) | (second >= 61) | (has_half & (hour > 12))
    clock = np.where(has_half, hour % 12 + 12 * is_pm, hour) * 3600 + minute * 60 + second
    clock[is_wrong | (clock > LATEST_CLOCK_S)] = np.nan
    offset = number("ahead") * 3600 + np.nan_to_num(number("ahead_minutes")) * 60
    offset[as_flags(pc.equal(text("sign"), "-"))] *= -1
    offset[np.isnan(offset) & as_flags(text("utc").is_valid())] = 0
    clock[np.abs(offset) > 14 * 3600] = np.nan
    space = pa.scalar(" ", lowered.type)
    both = pc.binary_join_element_wise(text("before"), text("after"), space)
    day = pc.coalesce(both, text("before"), text("after"))
    # Access and Excel put a time of day alone on their day zero.
    day = pc.if_else(pc.match_substring(day, "1899"), pa.scalar(None, day.type), day)
    is_later = (-offset > clock) | ((-offset - clock) % (12 * 3600) <= 3 * 3600)
    window = as_flags(pc.match_substring_regex(lowered, _LIKE_A_WINDOW)) & is_later
    row = coded.indices.fill_null(len(clock)).to_numpy()
    clock, offset = np.append(clock, np.nan)[row], np.append(offset, np.nan)[row]
    zone = text("zone").take(coded.indices)
    return Parts(day.take(coded.indices), clock, offset, zone, np.append(window, False)[row])
