"""OSMnx's edges keep OpenStreetMap's tags, so the rules of an extract apply to them."""

import re
from functools import cache, reduce
from itertools import islice, product

from ridedb.load.osm.speed_tags import speed_limit_kmh
from ridedb.load.osm.street_tags import (
    BARRIER_KEYS,
    FERRY,
    WAY_KEYS,
    WayRule,
    barrier_passage,
    way_class,
    way_rule,
)
from ridedb.load.osm.uses import Uses
from ridedb.load.table.xml_reader import LINE, Record
from ridedb.messages.progress import log

_ITEM = r"""'(?:[^'\\]|\\.)*'|"[^"]*"|-?[0-9]+|True|False|nan"""
_LIST = re.compile(rf"\[(?:{_ITEM})(?:, ?(?:{_ITEM}))*\]")
_NOT_TAGS = {
    *(LINE, "id", "source", "target", "from", "to", "key", "osmid", "name", "ref", "length"),
    *("geometry", "speed_kph", "travel_time", "bearing", "grade", "grade_abs", "reversed"),
}
_CLOSED = WayRule(False, False, False, False, 0, 0)
_MOST_COMBINATIONS = 256


def merged_values(text: str) -> list[str]:
    """Where OSMnx merged ways, an attribute is a Python list of their values, in any order."""
    if _LIST.fullmatch(text):
        return sorted(each.strip("'\"") for each in re.findall(_ITEM, text))
    return [text]


def tidy_attributes(edge: Record) -> None:
    """Put OSMnx's attributes into the usual fields."""
    if "osmid" in edge:
        edge["id"] = edge["osmid"]
    for name in ("id", "name", "highway", "maxspeed"):
        if name in edge and (values := merged_values(edge[name])) != [edge[name]]:
            edge[name] = ";".join(values)[:200]
    if "speed_kph" not in edge and (limit := speed_limit_kmh(edge.get("maxspeed", ""))):
        edge["speed_kph"] = str(limit)


def apply_rules(nodes: list[Record], edges: list[Record], hov: bool) -> Uses:
    """Give each edge `car` and `foot` by its tags and those of its ends, and return the rest."""
    passages = {
        node.get("id"): barrier_passage(node, hov)
        for node in nodes
        if not node.keys().isdisjoint(BARRIER_KEYS)
    }
    rule_of = cache(_merged_rule)
    rules = []
    for edge in edges:
        is_ferry = way_class(edge) == FERRY
        rule = rule_of(_tags(edge), hov, _length_m(edge) if is_ferry else 0)
        for end in ("source", "target"):
            if edge.get(end) in passages:
                rule = rule.past(passages[edge[end]])
        _write_access(edge, rule)
        if is_ferry and rule.wait_s:
            edge |= {"highway": FERRY, "speed_kph": str(rule.speed_kmh), "travel_time": ""}
        rules.append(rule)
    if closed := sum(edge["car"] == "no" for edge in edges):
        log.info(f"By their tags, {closed:,} edges are closed to cars; --column car= opens them.")
    return Uses.of(rules)


def _length_m(edge: Record) -> float:
    try:
        return float(edge.get("length", 0))
    except ValueError:
        return 0


def _tags(edge: Record) -> frozenset[tuple[str, str]]:
    # One-ways are in the graph already. An edge that names no kind of way is some road.
    tags = {"highway": "road"} if edge.keys().isdisjoint(WAY_KEYS) else {}
    tags |= {key: value for key, value in edge.items() if not key.startswith("oneway")}
    if edge.get("osmid", "").startswith("["):
        # Of merged ways, only one need be the bridge or tunnel, and the rest has doors.
        tags |= {"bridge": "no", "tunnel": "no"}
    return frozenset([("oneway", "no"), *(tag for tag in tags.items() if tag[0] not in _NOT_TAGS)])


def _merged_rule(tags: frozenset[tuple[str, str]], hov: bool, length_m: float) -> WayRule:
    """Which value was whose is lost, so the strictest combination counts."""
    choices = [[(key, each) for each in merged_values(text)] for key, text in sorted(tags)]
    ways = islice(product(*choices), _MOST_COMBINATIONS)
    return reduce(_end_to_end, (way_rule(dict(way), hov, length_m) or _CLOSED for way in ways))


def _end_to_end(one: WayRule, other: WayRule) -> WayRule:
    return one._replace(
        forward=one.forward and other.forward,
        backward=one.backward and other.backward,
        foot=one.foot and other.foot,
        may_stop=one.may_stop and other.may_stop,
        ends_only=one.ends_only or other.ends_only,
        foot_ends_only=one.foot_ends_only or other.foot_ends_only,
        bars_stops=one.bars_stops and other.bars_stops,
        may_be_estate=one.may_be_estate and other.may_be_estate,
    )


def _write_access(edge: Record, rule: WayRule) -> None:
    onward, back = rule.forward, rule.backward
    if edge.get("reversed") == "True":
        onward, back = back, onward
    if edge.get("oneway", "").lower() in ("yes", "true", "1"):
        back = False
    edge["oneway"] = "no" if onward == back else "yes" if onward else "-1"
    edge["car"] = "yes" if onward or back else "no"
    edge["foot"] = "yes" if rule.foot else "no"
