"""What the tags of a way or a barrier mean for a car and for someone on foot."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from ridedb.load.osm.measure_tags import duration_s, size_m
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
TRUNKS = ("trunk", "trunk_link")
FERRY = "ferry"
# A way with none of these is no street, path, platform, pier or ferry.
WAY_KEYS = ("highway", "route", "railway", "public_transport", "man_made")

FERRY_KMH = 15
FERRY_WAIT_S = 600
# People time their arrival for a rare boat.
_LONGEST_WAIT_S = 1800
# Over 40 mph. A trunk road with no known limit counts as fast.
_FAST_KMH = 65
# A sign or a gap must allow this much.
_CAR_SIZES_M = {"maxwidth": 1.8, "maxheight": 1.8}

# Cars use these only where a tag names them.
_LANE_SPEEDS_KMH = {"track": 15, "pedestrian": 10, "busway": 30}
PATHS = {"footway", "path", "steps", "cycleway", "bridleway", "corridor", "platform", "elevator"}
_END_SERVICES = {"driveway", "parking_aisle", "parking", "drive-through", "fuel", "forecourt"}
# A gate with no access tag shuts off an estate on these, and cattle or trains on other roads.
_ESTATE_ROADS = {"residential", "living_street", "service"}

# From the most to the least specific: the first that has a known value decides.
_CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_DIRECTED_CAR_KEYS = {
    direction: tuple(name for key in _CAR_KEYS for name in (f"{key}:{direction}", key))
    for direction in ("forward", "backward")
}
_ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")


class _Access(IntEnum):
    CLOSED = 0
    ENDS_ONLY = 1
    OPEN = 2


_PUBLIC = ("yes", "permissive", "designated", "official", "discouraged", "use_sidepath")
_VISITORS = ("destination", "customers", "customer", "visitors")
_OWNERS = ("private", "permit", "residents", "employees", "staff")
# These limit which vehicles may enter, and are no bar to walking.
_OTHER_VEHICLES = {
    *("agricultural", "forestry", "emergency", "psv", "bus", "minibus", "taxi", "share_taxi"),
    *("hov", "hgv", "goods", "coach", "tourist_bus", "school_bus", "disabled", "police"),
    *("motorcycle", "moped", "bicycle"),
}
_CAR_VALUES = {
    **dict.fromkeys(("no", "military", "restricted", "foot", *_OTHER_VEHICLES), _Access.CLOSED),
    **dict.fromkeys((*_VISITORS, *_OWNERS, "delivery"), _Access.ENDS_ONLY),
    **dict.fromkeys(_PUBLIC, _Access.OPEN),
}
_FOOT_VALUES = {
    **dict.fromkeys(("no", "military", "restricted"), _Access.CLOSED),
    **dict.fromkeys(_OWNERS, _Access.ENDS_ONLY),
    **dict.fromkeys((*_PUBLIC, *_VISITORS, *_OTHER_VEHICLES, "delivery", "foot"), _Access.OPEN),
}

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
    *("cable_barrier", "handrail", "tank_trap", "tyres", "bar", "barrier_board", "yes"),
}
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "hampshire_gate"}
_KERB_M = 0.06
# A node with none of these lets everybody by.
BARRIER_KEYS = (
    *("barrier", "foot", "locked", *_CAR_KEYS),
    *(f"{key}{kind}" for key in _CAR_SIZES_M for kind in ("", ":physical")),
)


class Passage(NamedTuple):
    """Who gets past a node."""

    car: bool = True
    foot: bool = True
    ends_only: bool = False
    foot_ends_only: bool = False
    is_gate: bool = False  # and nothing says whom it is for


OPEN = Passage()


class WayRule(NamedTuple):
    forward: bool
    backward: bool
    foot: bool
    may_stop: bool
    speed_kmh: float
    reverse_kmh: float
    ends_only: bool = False  # it may start or end a drive, and not lie in the middle of one
    foot_ends_only: bool = False
    bars_stops: bool = False  # even where a side street meets it
    is_bridge: bool = False
    is_tunnel: bool = False
    may_be_estate: bool = False
    is_gated: bool = False
    wait_s: float = 0  # for a ferry

    def past(self, node: Passage) -> "WayRule":
        """The rule of a stretch that has this node on it."""
        return self._replace(
            forward=self.forward and node.car,
            backward=self.backward and node.car,
            foot=self.foot and node.foot,
            ends_only=self.ends_only or node.ends_only,
            foot_ends_only=self.foot_ends_only or node.foot_ends_only,
            is_gated=self.is_gated or node.is_gate,
        )


def way_class(tags: Tags) -> str:
    """Its `highway`, or what stands for that on a ferry, a platform or a pier."""
    if tags.get("route") == "ferry" and tags.get("highway") not in ROAD_SPEEDS_KMH:
        return FERRY
    is_platform = "platform" in (tags.get("railway"), tags.get("public_transport"))
    is_platform |= tags.get("man_made") == "pier"
    return tags.get("highway", "platform" if is_platform else "")


def way_rule(tags: Tags, hov: bool = False, length_m: float = 0) -> WayRule | None:
    """How a way can be used, or None if by nobody. Only a ferry needs its length."""
    highway = way_class(tags)
    usual_kmh = ROAD_SPEEDS_KMH.get(highway) or _LANE_SPEEDS_KMH.get(highway)
    if not (usual_kmh or highway in PATHS or highway == FERRY):
        return None
    access = [
        _car_access(highway, tags, direction, hov) if is_allowed else _Access.CLOSED
        for direction, is_allowed in zip(_DIRECTED_CAR_KEYS, _directions(tags), strict=True)
    ]
    # Where one direction is public, that one serves the doors.
    car = max(access)
    forward, backward = (bool(car) and each == car for each in access)
    walk = _foot_access(highway, tags)
    # Residents walk where they drive. Other private paths are left out.
    foot = walk == _Access.OPEN or bool(walk and car)
    if not (car or foot):
        return None
    if highway == FERRY:
        kmh, wait_s = _crossing(tags, length_m)
        return WayRule(forward, backward, foot, False, kmh, kmh, wait_s=wait_s)
    limits_kmh = [way_limit_kmh(tags, direction) for direction in _DIRECTED_CAR_KEYS]
    is_fast = max(limit or ROAD_SPEEDS_KMH["trunk"] for limit in limits_kmh) > _FAST_KMH
    bars_stops = highway in MOTORWAYS or (highway in TRUNKS and is_fast and not _has_pavement(tags))
    is_bridge, is_tunnel = (tags.get(key, "no") != "no" for key in ("bridge", "tunnel"))
    return WayRule(
        forward,
        backward,
        foot,
        may_stop=not (bars_stops or is_bridge or is_tunnel or tags.get("motorroad") == "yes"),
        speed_kmh=limits_kmh[0] or usual_kmh or 0,
        reverse_kmh=limits_kmh[1] or usual_kmh or 0,
        ends_only=car == _Access.ENDS_ONLY,
        foot_ends_only=walk == _Access.ENDS_ONLY,
        bars_stops=bars_stops,
        is_bridge=is_bridge,
        is_tunnel=is_tunnel,
        may_be_estate=highway in _ESTATE_ROADS,
    )


def barrier_passage(tags: Tags, hov: bool = False) -> Passage:
    """Who gets past a node. Its access tags decide, and without them the kind of barrier."""
    if "barrier" not in tags and _is_beside_the_road(tags):
        return OPEN
    kinds = _values(tags.get("barrier", ""))
    locked = tags.get("locked") == "yes"
    is_solid = bool(kinds & _CAR_BARRIERS) and tags.get("bollard") != "rising"
    is_solid |= "kerb" in kinds and _is_raised(tags)
    tagged = _car_permission(tags, _CAR_KEYS, hov)
    # A bollard that is `private` is one that its owner might take out, which no driver can.
    if is_solid and tagged == _Access.ENDS_ONLY and not _permission(tags, _CAR_KEYS[:-1]):
        tagged = _Access.CLOSED
    usual = _Access.CLOSED if is_solid or locked else _Access.OPEN
    car = _Access.CLOSED if _is_too_tight(tags) else usual if tagged is None else tagged
    if (walk := _permission(tags, ("foot", "access"), _FOOT_VALUES)) is None:
        walk = _Access.CLOSED if kinds & _WALLS or locked else _Access.OPEN
    return Passage(
        car=bool(car),
        foot=walk == _Access.OPEN or bool(walk and car),
        ends_only=car == _Access.ENDS_ONLY,
        foot_ends_only=walk == _Access.ENDS_ONLY,
        is_gate=bool(kinds & _GATES) and tagged is None,
    )


def _is_beside_the_road(tags: Tags) -> bool:
    """The access tags of a crossing, or of a place that is mapped on a street, are its own."""
    if tags.get("amenity") == "parking_entrance":
        return False
    is_crossing = "crossing" in (tags.get("highway"), tags.get("railway")) or "crossing" in tags
    return is_crossing or not tags.keys().isdisjoint(("amenity", "shop", "leisure", "tourism"))


def _values(text: str) -> set[str]:
    return {each.strip() for each in text.split(";")}


def _permission(
    tags: Tags, keys: tuple[str, ...], meanings: Mapping[str, _Access] = _CAR_VALUES
) -> _Access | None:
    for key in keys:
        if key in tags and (known := _values(tags[key]) & meanings.keys()):
            return max(meanings[each] for each in known)
    return None


def _car_permission(tags: Tags, keys: tuple[str, ...], hov: bool) -> _Access | None:
    if hov and tags.get("hov") in _PUBLIC:
        return _Access.OPEN
    if hov:
        return _permission(tags, keys, _CAR_VALUES | {"hov": _Access.OPEN})
    lanes = {lane for key in tags if key.startswith("hov:lanes") for lane in _lanes(tags, key)}
    # With a count of lanes for car pools, or some lanes left over, the rest is for everybody.
    is_reserved = tags.get("hov") == "designated" and "lanes:hov" not in tags
    if lanes == {"designated"} or (is_reserved and not lanes):
        return _Access.CLOSED
    return _permission(tags, keys)


def _lanes(tags: Tags, key: str) -> list[str]:
    if key.endswith(":conditional"):
        return []
    # One direction's lanes say nothing of the other's.
    other = {"hov:lanes:forward": "hov:lanes:backward", "hov:lanes:backward": "hov:lanes:forward"}
    is_half = key in other and other[key] not in tags and all(_directions(tags))
    return tags[key].split("|") + [""] * is_half


def _is_too_tight(tags: Tags) -> bool:
    return any(
        0 < size_m(tags[key]) < least_m
        for name, least_m in _CAR_SIZES_M.items()
        for key in (name, f"{name}:physical")
        if key in tags
    )


def _is_raised(tags: Tags) -> bool:
    if height_m := size_m(tags.get("kerb:height") or tags.get("height", "")):
        return height_m > _KERB_M
    # The kerbs of a crossing are often mapped on the road's own node.
    return tags.get("kerb") in ("raised", "regular") and tags.get("highway") != "crossing"


def _car_access(highway: str, tags: Tags, direction: str, hov: bool) -> _Access:
    is_impassable = tags.get("smoothness") == "impassable" or tags.get("impassable") == "yes"
    if is_impassable or tags.get("area") == "yes" or _is_too_tight(tags):
        return _Access.CLOSED
    keys = _DIRECTED_CAR_KEYS[direction]
    tagged = _car_permission(tags, keys, hov)
    if highway == FERRY:
        takes_cars = tags.get("ferry") in ROAD_SPEEDS_KMH if tagged is None else tagged
        # Everybody aboard is a customer.
        is_owners = any(tags.get(key) in _OWNERS for key in keys) and tagged != _Access.OPEN
        return _Access.OPEN if takes_cars and not is_owners else _Access.CLOSED
    if tags.get("service") == "emergency_access":
        return _Access.CLOSED
    if highway not in ROAD_SPEEDS_KMH:
        named = _permission(tags, keys[:4]) if highway in _LANE_SPEEDS_KMH else None
        # Vans that deliver to a pedestrian street do not make it a street for cars.
        is_for_vans = any(tags.get(key) == "delivery" for key in keys[:4])
        return _Access.CLOSED if is_for_vans else named or _Access.CLOSED
    most = _Access.ENDS_ONLY if tags.get("service") in _END_SERVICES else _Access.OPEN
    return most if tagged is None else min(most, tagged)


def _foot_access(highway: str, tags: Tags) -> _Access:
    if highway in (*MOTORWAYS, "busway") or tags.get("motorroad") == "yes":
        if (tagged := _permission(tags, ("foot",), _FOOT_VALUES)) is not None:
            return _Access.CLOSED if tags["foot"] == "use_sidepath" else tagged
        if not _has_pavement(tags, ("yes",)):
            return _Access.CLOSED
    tagged = _permission(tags, ("foot", "access"), _FOOT_VALUES)
    return _Access.OPEN if tagged is None else tagged


def _has_pavement(tags: Tags, kinds: tuple[str, ...] = ("yes", "separate")) -> bool:
    on_a_side = any(tags.get(f"sidewalk:{side}") in kinds for side in _SIDES)
    return on_a_side or tags.get("sidewalk") in (*_SIDES, *kinds)


def _crossing(tags: Tags, length_m: float) -> tuple[float, float]:
    """A ferry's speed in km/h, and the wait for it."""
    aboard_s, interval_s = (duration_s(tags.get(key, "")) for key in ("duration", "interval"))
    return (
        3.6 * length_m / aboard_s if aboard_s and length_m else FERRY_KMH,
        min(interval_s / 2, _LONGEST_WAIT_S) or FERRY_WAIT_S,
    )


def _directions(tags: Tags) -> tuple[bool, bool]:
    for key in _ONEWAY_KEYS:
        if tags.get(key) in _ONEWAYS:
            return _ONEWAYS[tags[key]]
    implied = tags.get("highway") in MOTORWAYS or tags.get("junction") in ("roundabout", "circular")
    return True, not implied
