"""Dates as people write them. It takes a whole column to tell the day from the month."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta

ORDERS = ("dmy", "mdy", "ymd")
EXCEL_EPOCH = date(1899, 12, 30)

# English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday"
    " montag dienstag mittwoch donnerstag freitag samstag sonntag"
    " lundi mardi mercredi jeudi vendredi samedi dimanche"
    " lunes martes miercoles jueves viernes sabado domingo"
    " lunedi martedi mercoledi giovedi venerdi sabato domenica"
    " segunda terca quarta quinta sexta"
    " maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"
)
_FILLER = "t at of st nd rd th um den le a er de del las la alle ore as feira om kl klo"
_FIRST_YEAR, _LAST_YEAR = 1900, 2200


def readings(text: str) -> dict[str, date]:
    """The day that a text means under each order of day, month and year that it allows."""
    text = re.sub("[年月日년월일]", " ", text[:61])
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).lower())
    if not re.fullmatch(r"[a-z0-9\s,./-]{1,60}", text):
        return {}
    if re.fullmatch(r"[3-6][0-9]{4}", text):
        return dict.fromkeys(ORDERS, EXCEL_EPOCH + timedelta(int(text)))
    numbers = re.findall(r"[0-9]+", text)
    words = [word for word in re.findall(r"[a-z]+", text) if word not in _FILLER.split()]
    # The weekday comes before the month, and `mar` can be either.
    month = next((word for word in reversed(words) if len(numbers) == 2 and _month(word)), None)
    if month:
        words.remove(month)
    words = [word for word in words if not _begins(word, _WEEKDAYS)]
    if month and not words:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _in_any_order(year, str(_month(month)), day)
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


def may_start_with_year(text: str, order: str) -> bool:
    """Whether it could be another day than under that order, as 26-03-10 could."""
    found = readings(text)
    return "." not in text and found.keys() >= {order, "ymd"} and found[order] != found["ymd"]


def _month(word: str) -> int | None:
    fitting = [number for number, names in enumerate(_MONTHS, 1) if _begins(word, names)]
    return fitting[0] if len(fitting) == 1 and len(word) > 2 else None


def _begins(word: str, names: str) -> bool:
    return len(word) > 1 and f" {word}" in f" {names}"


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
