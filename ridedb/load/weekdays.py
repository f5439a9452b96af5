"""Days of the week as people write them, to bits of which the lowest is Monday's."""

import re
import unicodedata

import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.load.table import Table

EVERY_DAY = 0b1111111
MONDAY_TO_FRIDAY = 0b0011111
NOT_UNDERSTOOD = -1

_ENGLISH = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
# With the letters that an abbreviation needs: `di` is Tuesday in German, but Sunday in French.
_NAMES = {
    " ".join(_ENGLISH): 2,
    "montags dienstags mittwochs donnerstags freitags samstags sonntags": 2,
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag": 2,
    "lundi mardi mercredi jeudi vendredi samedi dimanche": 3,
    "lunes martes miercoles jueves viernes sabado domingo": 3,
}
_WORDS = {
    **dict.fromkeys(("daily", "everyday", "all", "taglich"), EVERY_DAY),
    **dict.fromkeys(("weekday", "weekdays", "workdays"), MONDAY_TO_FRIDAY),
    **dict.fromkeys(("weekend", "weekends"), 0b1100000),
    "once": 0,
}
_RESPELLINGS = {
    r"\s*([-\u2013\u2014]|\.\.+|\b(to|through|thru|till|until|bis|t/m)\b)\s*": "-",
    r"\.-": "-",
    r"\b(every ?day|all week|all days)\b": "daily",
    r"\b(week|work|working) days\b": "weekdays",
    r"\b(and|und|en|et|y|every|only|on|from)\b": " ",
    r"\bweds\b": "wed",
}
_LETTER = r"mo?|tu|th|t|we?|fr?|r|sa|su|s|u"
_LETTERS = {"m": 0, "t": 1, "w": 2, "r": 3, "f": 4, "s": 5, "u": 6}


def weekdays(table: Table, field: str) -> Ints:
    """Each row's bits: 0 where its cell is empty, and NOT_UNDERSTOOD where it names no days."""
    texts = table.cells(field).unique().drop_null()
    days: Ints = np.array([*map(day_bits, texts.to_pylist()), 0])[table.positions(field, texts)]
    return days


def day_bits(text: str) -> int:
    decomposed = unicodedata.normalize("NFKD", text.lower())
    text = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    for rare, usual in _RESPELLINGS.items():
        text = re.sub(rare, usual, text)
    wanted, *spared = map(_listed, re.split(r"\b(?:except|but not|but|not)\b", text, maxsplit=1))
    if NOT_UNDERSTOOD in (wanted, *spared):
        return NOT_UNDERSTOOD
    return wanted & ~sum(spared)


def _listed(text: str) -> int:
    parts = re.findall(r"[^\s,;/&+|.()]+", text)
    if len(parts) == 1 and re.fullmatch("[01]{7}", parts[0]):
        return int(parts[0][::-1], 2)
    if len(parts) == 1 and re.fullmatch("[1-7]+", parts[0]):
        # A lone number may as well count the days.
        parts = list(parts[0]) if len(set(parts[0])) == len(parts[0]) > 1 else []
    spans = [part.split("-") for part in parts if part not in _WORDS]
    days = _numbered([word for span in spans for word in span])
    if not parts or days is None:
        return NOT_UNDERSTOOD
    bits = 0
    for part in parts:
        bits |= _WORDS.get(part, 0)
    for span in spans:
        ends = [days.pop(0) for _ in span]
        # Mon-Wed-Fri is a list.
        listed = [day for end in ends for day in end]
        if len(ends) == 2:
            first, last = ends[0][-1], ends[1][0]
            listed += [(first + later) % 7 for later in range((last - first) % 7)]
        for day in listed:
            bits |= 1 << day
    return bits


def _numbered(words: list[str]) -> list[list[int]] | None:
    """The days of each word, if all are in one language, or numbers, or letters."""
    if all(re.fullmatch("[1-7]", word) for word in words):
        return [[int(word) - 1] for word in words]
    for names, least in _NAMES.items():
        found = [
            [day for day, name in enumerate(names.split()) if name.startswith(word)]
            for word in words
            if len(word) >= least
        ]
        if len(found) == len(words) and all(found):
            return found
    return _lettered(words)


def _lettered(words: list[str]) -> list[list[int]] | None:
    """Like MTWTF or M, W, Th. A T or an S is the first of its two days that is still to come."""
    found: list[list[int]] = []
    latest = -1
    for word in words:
        if not re.fullmatch(f"({_LETTER})+", word):
            return None
        found.append([])
        for letters in re.findall(_LETTER, word):
            names = (day for day, name in enumerate(_ENGLISH) if name.startswith(letters))
            day = _LETTERS[letters] if letters in _LETTERS else next(names)
            if latest >= day and letters in ("t", "s"):
                day = {"t": 3, "s": 6}[letters]
            if latest == -1 and letters == "s" and "".join(words).startswith("sm"):
                day = 6
            if any(day in days for days in found):
                return None
            found[-1].append(day)
            latest = -2 if day == 6 else day
    return found
