"""What the tags of a way or a barrier mean for a car and for someone on foot."""

from collections.abc import Mapping
from typing import NamedTuple

from ridedb.load.osm.speed_tags import way_limit_kmh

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
_LANE_SPEEDS_KMH = {"track": 15, "pedestrian": 10, "busway": 30}
PATHS = {"footway", "path", "steps", "cycleway", "bridleway", "corridor", "platform", "elevator"}
_CLOSED_SERVICES = {"emergency_access", "drive-through"}

# From the most to the least specific: the first that has a known value decides.
_CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_DIRECTED_CAR_KEYS = {
    direction: tuple(name for key in _CAR_KEYS for name in (f"{key}:{direction}", key))
    for direction in ("forward", "backward")
}
_ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
_FOOT_KEYS = ("foot", "access")
_OPEN = {
    *("yes", "permissive", "designated", "official", "discouraged", "use_sidepath"),
    *("destination", "customers"),
}
_CLOSED = {
    *("no", "private", "permit", "residents", "employees", "military", "emergency"),
    *("agricultural", "forestry", "delivery", "psv", "bus", "taxi"),
}
# These limit which vehicles may enter, and are no bar to walking.
_VEHICLE_PURPOSES = {"agricultural", "forestry", "delivery", "psv", "bus", "taxi", "emergency"}

_SIDES = ("both", "left", "right")

# Whether cars may go forward, and backward.
_ONEWAYS = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),  # Its direction changes with the hour: no route can count on it.
}

_WALLS = {"wall", "fence", "hedge", "retaining_wall", "city_wall"}
_CAR_BARRIERS = _WALLS | {
    *("bollard", "block", "chain", "rope", "planter", "log", "debris", "jersey_barrier"),
    *("cycle_barrier", "motorcycle_barrier", "bus_trap", "sump_buster", "horse_stile", "stile"),
    *("kissing_gate", "wicket_gate", "turnstile", "full-height_turnstile", "guard_rail", "ditch"),
    *("cable_barrier", "handrail", "tank_trap", "tyres", "bar", "barrier_board"),
}


class WayRule(NamedTuple):
    forward: bool
    backward: bool
    foot: bool
    may_stop: bool
    speed_kmh: float
    reverse_kmh: float


class Passage(NamedTuple):
    car: bool
    foot: bool


def way_rule(tags: Tags) -> WayRule | None:
    """How a way can be used, or None if by nobody."""
    highway = tags.get("highway", "")
    usual_kmh = ROAD_SPEEDS_KMH.get(highway) or _LANE_SPEEDS_KMH.get(highway)
    if not (usual_kmh or highway in PATHS):
        return None
    forward, backward = _directions(tags)
    forward = forward and _takes_cars(highway, tags, "forward")
    backward = backward and _takes_cars(highway, tags, "backward")
    foot = _takes_walkers(highway, tags)
    if not (forward or backward or foot):
        return None
    speeds_kmh = (way_limit_kmh(tags, way) or usual_kmh or 0 for way in ("forward", "backward"))
    at_street_level = tags.get("bridge", "no") == tags.get("tunnel", "no") == "no"
    may_stop = at_street_level and highway not in MOTORWAYS and tags.get("motorroad") != "yes"
    return WayRule(forward, backward, foot, may_stop, *speeds_kmh)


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


def _takes_cars(highway: str, tags: Tags, direction: str) -> bool:
    if tags.get("area") == "yes" or tags.get("service") in _CLOSED_SERVICES:
        return False
    if tags.get("smoothness") == "impassable" or tags.get("impassable") == "yes":
        return False
    keys = _DIRECTED_CAR_KEYS[direction]
    if highway in ROAD_SPEEDS_KMH:
        return _permission(tags, keys) is not False
    return highway in _LANE_SPEEDS_KMH and _permission(tags, keys[:4]) is True


def _takes_walkers(highway: str, tags: Tags) -> bool:
    if highway in (*MOTORWAYS, "busway") or tags.get("motorroad") == "yes":
        if (is_allowed := _permission(tags, ("foot",))) is not None:
            return is_allowed and tags["foot"] != "use_sidepath"
        has_sidewalk = tags.get("sidewalk") in ("both", "left", "right", "yes")
        has_sidewalk |= any(tags.get(f"sidewalk:{side}") == "yes" for side in _SIDES)
        if not has_sidewalk:
            return False
    return _foot_permission(tags) is not False


def _directions(tags: Tags) -> tuple[bool, bool]:
    for key in _ONEWAY_KEYS:
        if tags.get(key) in _ONEWAYS:
            return _ONEWAYS[tags[key]]
    implied = tags["highway"] in MOTORWAYS or tags.get("junction") in ("roundabout", "circular")
    return True, not implied
