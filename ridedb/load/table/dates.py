"""Dates as people write them. It takes a whole column to tell the day from the month."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

ORDERS = ("dmy", "mdy", "ymd")
EXCEL_EPOCH = date(1899, 12, 30)

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?"
)
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|t|at|of|st|nd|rd|th")
_FIRST_YEAR, _LAST_YEAR = 1900, 2200


def readings(text: str) -> dict[str, date]:
    """The day that a text means under each order of day, month and year that it allows."""
    text = text.lower()
    if not re.fullmatch(r"[a-z0-9\s,./-]{1,60}", text):
        return {}
    if re.fullmatch(r"[3-6][0-9]{4}", text):
        return dict.fromkeys(ORDERS, EXCEL_EPOCH + timedelta(int(text)))
    numbers = re.findall(r"[0-9]+", text)
    words = [word for word in re.findall(r"[a-z]+", text) if not _FILLER.fullmatch(word)]
    if len(words) == 1 and len(numbers) == 2 and _MONTH.fullmatch(words[0]):
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _in_any_order(year, str(_MONTHS.split().index(words[0][:3]) + 1), day)
    if not words and len(numbers) == 1 and len(digits := numbers[0]) == 8:
        return _in_any_order(digits[:4], digits[4:6], digits[6:])
    if words or len(numbers) != 3:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return _in_any_order(first, second, third)
    found = {
        "dmy": _day(third, second, first),
        "mdy": _day(third, first, second),
        "ymd": _day(first, second, third),
    }
    return {order: day for order, day in found.items() if day}


def likely_orders(texts: Iterable[str]) -> list[str]:
    """The orders that make sense of the most dates. Nobody puts the month first with dots."""
    texts = list(texts)
    found = [readings(text) for text in texts]
    counts = {order: sum(order in each for each in found) for order in ORDERS[:2]}
    best = [order for order, count in counts.items() if count == max(counts.values())]
    open_texts = [t for t, each in zip(texts, found, strict=True) if is_open(each, best)]
    return ["dmy"] if open_texts and all("." in text for text in open_texts) else best


def is_open(found: dict[str, date], orders: list[str]) -> bool:
    return len({found.get(order) for order in orders}) > 1


def _in_any_order(year: str, month: str, day: str) -> dict[str, date]:
    found = _day(year, month, day)
    return dict.fromkeys(ORDERS, found) if found else {}


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    number = int(year) if len(year) == 4 else 1970 + (int(year) + 30) % 100
    try:
        return date(number, int(month), int(day)) if _FIRST_YEAR <= number <= _LAST_YEAR else None
    except ValueError:
        return None
