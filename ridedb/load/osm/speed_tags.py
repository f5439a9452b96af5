"""What the tags of a way say of its speed limit."""

import re
from collections.abc import Mapping
from functools import lru_cache

_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_LIMIT = re.compile(r"(?:[a-z-]+:(?:zone:?)?)?([0-9]+(?:\.[0-9]+)?) *([a-z/]*)")
# By a value's last part, or with its country where that has another limit.
_LIMIT_WORDS = {
    **{"none": "130", "walk": "7", "living_street": "10", "bicycle_road": "30"},
    **{"nsl_restricted": "30 mph", "nsl_single": "60 mph", "nsl_dual": "70 mph"},
    **{"urban": "50", "be-bru:urban": "30", "by:urban": "60", "ru:urban": "60"},
    **{"rural": "90", "at:rural": "100", "de:rural": "100", "ru:living_street": "20"},
    **{f"{country}:rural": "80" for country in ("ch", "dk", "fr", "nl", "no")},
    **{f"{region}:rural": "70" for region in ("be-bru", "be-vlg")},
    **{f"{country}:motorway": "130" for country in ("at", "cz", "de", "dk", "fr", "it", "ro")},
    **{f"{country}:motorway": "120" for country in ("be", "ch", "es", "pt")},
    **{"gb:motorway": "70 mph", "pl:motorway": "140"},
    **{f"{country}:trunk": "100" for country in ("at", "ch", "nl", "ro")},
}
_PLAUSIBLE_KMH = (3, 200)
# Where no number is mapped, these may name the kind of limit, like DE:urban.
_IMPLICIT_KEYS = ("maxspeed:type", "zone:maxspeed", "source:maxspeed", "zone:traffic")


def way_limit_kmh(tags: Mapping[str, str], direction: str) -> float | None:
    """A car's limit going 'forward' or 'backward', from the most specific tag that has one."""
    for key in ("maxspeed:motorcar", f"maxspeed:{direction}", "maxspeed", *_IMPLICIT_KEYS):
        if key not in tags or (key in _IMPLICIT_KEYS and ":" not in tags[key]):
            continue
        if limit := speed_limit_kmh(tags[key]):
            return limit
    return None


@lru_cache(1024)
def speed_limit_kmh(text: str) -> float | None:
    """The lowest limit that a `maxspeed` value names; None for `signals` and the like."""
    limits = []
    for part in re.split(r"[;|]", text.lower()):
        word = part.strip()
        word = _LIMIT_WORDS.get(word) or _LIMIT_WORDS.get(word.partition(":")[2], word)
        if (found := _LIMIT.fullmatch(word)) and found[2] in _KMH_PER_UNIT:
            unit = "mph" if word.startswith(("gb:", "uk:")) else found[2]
            limits.append(float(found[1]) * _KMH_PER_UNIT[unit])
    least, most = _PLAUSIBLE_KMH
    return min((limit for limit in limits if least <= limit <= most), default=None)
