"""What the tags of a way or a barrier mean for a car and for someone on foot."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

Tags = Mapping[str, str]

# The classes that cars may use unless a tag says otherwise, with the speed where no limit is known.
ROAD_SPEEDS_KMH = {
    "motorway": 110,
    "motorway_link": 60,
    "trunk": 80,
    "trunk_link": 50,
    "primary": 60,
    "primary_link": 45,
    "secondary": 50,
    "secondary_link": 40,
    "tertiary": 40,
    "tertiary_link": 35,
    "unclassified": 35,
    "road": 30,
    "residential": 30,
    "service": 15,
    "living_street": 10,
}
MOTORWAYS = ("motorway", "motorway_link")

# Cars use these only where a tag names them.
_LANE_SPEEDS_KMH = {"track": 15, "pedestrian": 10}
_PATHS = {"footway", "path", "steps", "cycleway", "bridleway", "corridor", "platform", "elevator"}
_CLOSED_SERVICES = {"emergency_access", "drive-through"}

# From the most to the least specific: the first that has a known value decides.
_CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_FOOT_KEYS = ("foot", "access")
_OPEN = {"yes", "permissive", "designated", "destination", "customers", "official", "use_sidepath"}
_CLOSED = {
    *("no", "private", "permit", "residents", "employees", "military", "emergency"),
    *("agricultural", "forestry", "delivery", "psv", "bus", "taxi"),
}
# These limit which vehicles may enter, and are no bar to walking.
_VEHICLE_PURPOSES = {"agricultural", "forestry", "delivery", "psv", "bus", "taxi", "emergency"}

_WALLS = {"wall", "fence", "hedge", "retaining_wall"}
_CAR_BARRIERS = _WALLS | {
    *("bollard", "block", "chain", "rope", "planter", "log", "debris", "jersey_barrier"),
    *("cycle_barrier", "motorcycle_barrier", "bus_trap", "sump_buster", "horse_stile", "stile"),
    *("kissing_gate", "wicket_gate", "turnstile", "full-height_turnstile", "guard_rail", "ditch"),
}

_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_LIMIT = re.compile(r"(?:[a-z-]+:zone:?)?([0-9]+(?:\.[0-9]+)?) *([a-z/]*)")
_LIMIT_WORDS = {
    "none": "130",
    "walk": "7",
    "living_street": "10",
    "bicycle_road": "30",
    "urban": "50",
    "rural": "90",
    "de:rural": "100",
    "at:rural": "100",
    "nsl_restricted": "30 mph",
    "nsl_single": "60 mph",
    "nsl_dual": "70 mph",
}
_PLAUSIBLE_KMH = (3, 200)


class WayRule(NamedTuple):
    forward: bool
    backward: bool
    foot: bool
    speed_kmh: float
    may_stop: bool


class Passage(NamedTuple):
    car: bool
    foot: bool


def way_rule(tags: Tags) -> WayRule | None:
    """How a way can be used, or None if by nobody."""
    highway = tags.get("highway", "")
    usual_kmh = ROAD_SPEEDS_KMH.get(highway) or _LANE_SPEEDS_KMH.get(highway)
    if not (usual_kmh or highway in _PATHS):
        return None
    forward, backward = _directions(tags) if _takes_cars(highway, tags) else (False, False)
    foot = _takes_walkers(highway, tags)
    if not (forward or backward or foot):
        return None
    limits = (
        tags.get("maxspeed:forward") if forward else None,
        tags.get("maxspeed:backward") if backward else None,
    )
    speed_kmh = speed_limit_kmh(";".join(each for each in limits if each))
    speed_kmh = speed_kmh or speed_limit_kmh(tags.get("maxspeed", "")) or usual_kmh or 0
    at_street_level = tags.get("bridge", "no") == tags.get("tunnel", "no") == "no"
    may_stop = at_street_level and highway not in MOTORWAYS and tags.get("motorroad") != "yes"
    return WayRule(forward, backward, foot, speed_kmh, may_stop)


def barrier_passage(tags: Tags) -> Passage:
    """Who gets past a barrier. A gate is open unless it is tagged as locked or closed to them."""
    kinds = set(tags.get("barrier", "").split(";"))
    locked = tags.get("locked") == "yes"
    is_solid = bool(kinds & _CAR_BARRIERS) and tags.get("bollard") != "rising"
    # A bollard with access=yes lets everyone by who fits, which a car does not.
    car = _permission(tags, _CAR_KEYS[:-1] if is_solid else _CAR_KEYS)
    foot = _foot_permission(tags)
    return Passage(
        not (is_solid or locked) if car is None else car,
        not (kinds & _WALLS or locked) if foot is None else foot,
    )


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


def _permission(tags: Tags, keys: tuple[str, ...]) -> bool | None:
    for key in keys:
        if key in tags:
            values = {each.strip() for each in tags[key].split(";")}
            if values & (_OPEN | _CLOSED):
                return bool(values & _OPEN)
    return None


def _foot_permission(tags: Tags) -> bool | None:
    for_vehicles = set(tags.get("access", "").split(";")) <= _VEHICLE_PURPOSES
    return _permission(tags, ("foot",) if for_vehicles else _FOOT_KEYS)


def _takes_cars(highway: str, tags: Tags) -> bool:
    if tags.get("area") == "yes" or tags.get("service") in _CLOSED_SERVICES:
        return False
    if highway in ROAD_SPEEDS_KMH:
        return _permission(tags, _CAR_KEYS) is not False
    return highway in _LANE_SPEEDS_KMH and _permission(tags, _CAR_KEYS[:2]) is True


def _takes_walkers(highway: str, tags: Tags) -> bool:
    if highway in MOTORWAYS or tags.get("motorroad") == "yes":
        return _permission(tags, ("foot",)) is True and tags["foot"] != "use_sidepath"
    return _foot_permission(tags) is not False


def _directions(tags: Tags) -> tuple[bool, bool]:
    implied = tags["highway"] in MOTORWAYS or tags.get("junction") in ("roundabout", "circular")
    keys = ("oneway:motorcar", "oneway:motor_vehicle", "oneway")
    match next((tags[key] for key in keys if key in tags), None):
        case "yes" | "true" | "1":
            forward, backward = True, False
        case "-1" | "reverse":
            forward, backward = False, True
        case "no" | "false" | "0" | "alternating":
            forward, backward = True, True
        case "reversible":  # Its direction changes with the hour, so no route can count on it.
            forward, backward = False, False
        case _:
            forward, backward = True, not implied
    return forward and _is_open(tags, "forward"), backward and _is_open(tags, "backward")


def _is_open(tags: Tags, direction: str) -> bool:
    return _permission(tags, tuple(f"{key}:{direction}" for key in _CAR_KEYS)) is not False
