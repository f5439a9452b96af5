"""Two times in one cell: 08:00-08:30, 8 to 8:30 am, 2026-03-10T08:00/2026-03-10T08:30."""

import re

from ridedb.load.table import dates
from ridedb.load.table.grid import Cells, cells
from ridedb.load.table.numbers import matching


def _end(name: str) -> str:
    return (
        rf"(?:(?P<{name}_date>[^:]{{6,40}}?)(?:[\s,]+|T))??"
        rf"(?P<{name}_hour>[0-9]{{1,2}})"
        rf"(?:[:.h]?(?P<{name}_minute>[0-5][0-9])(?P<{name}_second>:[0-5][0-9])?|h)?"
        rf"\s*(?:(?P<{name}_half>[ap])\.? ?m\.?)?"
        rf"(?P<{name}_zone>\s*(?:z|utc|gmt|[a-z]{{1,3}}t|mes?z)|\+[0-9:]{{2,5}})??"
    )


_BETWEEN = r"[-\u2010-\u2015~/]|\.\.|to|until|till|and|bis|und|tot|à"
_WINDOW = re.compile(
    rf"(?:(?:between|from|von|zwischen)\s+)?{_end('first')}\s*(?P<between>{_BETWEEN})\s*"
    rf"{_end('last')}(?:\s*(?:uhr|uur|hrs|h))?",
    re.IGNORECASE,
)
# To pass quickly over what is plainly one time: a date, a clock, and an offset only after seconds.
_ONE_TIME = (
    r"(?i)^([0-9]+[./-][0-9]+[./-][0-9]+[ T])?"
    r"([0-9]+:[0-9]+|[0-9]+:[0-9]+:[0-9.]+( ?[+-][0-9]{2}(:?[0-9]{2})?)?|[0-9]+([.,][0-9]+)?)"
    r" ?([ap]m|z)?$"
)


def window_ends(texts: Cells) -> tuple[Cells, Cells] | None:
    """The first and last time of each cell that has the form of a window, if any has."""
    coded = texts.dictionary_encode()
    distinct = coded.dictionary
    may_be = ~matching(distinct, _ONE_TIME)
    if not may_be.any():
        return None
    found = [
        _ends(text) if is_like else (None, None)
        for text, is_like in zip(distinct.to_pylist(), may_be.tolist(), strict=True)
    ]
    first, last = (cells(each).take(coded.indices) for each in zip(*found, strict=True))
    return first, last


def _ends(text: str) -> tuple[str | None, str | None]:
    found = _WINDOW.fullmatch(text) if len(text) < 100 else None
    if not found:
        return None, None
    days = [found["first_date"], found["last_date"]]
    needs_dates = found["between"] == "/" or days[1]
    if (needs_dates and not days[0]) or not all(dates.readings(day) for day in days if day):
        return None, None
    halves = [(found[f"{end}_half"] or "").lower() for end in ("first", "last")]
    first_hour, last_hour = int(found["first_hour"]), int(found["last_hour"])
    # 8-9 am is all in the morning, and 11-1 pm begins there.
    for bare, hour in ((0, first_hour), (1, last_hour)):
        if halves[1 - bare] and not halves[bare] and 1 <= hour <= 12:
            is_across = first_hour % 12 > last_hour % 12
            halves[bare] = "ap"[(halves[1 - bare] == "p") != is_across]

    def spelled(end: str, half: str) -> str:
        clock = f"{found[f'{end}_hour']}:{found[f'{end}_minute'] or '00'}"
        clock += (found[f"{end}_second"] or "") + (half and f" {half}m")
        zone = found[f"{end}_zone"] or found["last_zone"] or ""
        return f"{found[f'{end}_date'] or ''} {clock}{zone}".strip()

    return spelled("first", halves[0]), spelled("last", halves[1])
