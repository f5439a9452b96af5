"""Which parts of a mapped graph are of use, and where in them cars stop and walks start."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ridedb.formats.arrays import Flags, Ints
from ridedb.load.osm.dead_ends import as_dead_ends, as_dead_ends_on_foot
from ridedb.load.osm.ferries import with_crossings
from ridedb.load.osm.restrictions import Restriction
from ridedb.load.osm.street_tags import MOTORWAYS, ROAD_SPEEDS_KMH
from ridedb.load.osm.uses import Uses
from ridedb.load.streets.graph import (
    Edges,
    Frontage,
    Nodes,
    Streets,
    largest_strong_part,
    parts,
    strong_parts,
    touched,
)

# A part of the foot graph with this much to walk is a district, such as a river bank that only a
# motorway leads to. A smaller one is a car park, a platform or a path that was never joined up,
# unless the whole map is small.
_DISTRICT_M = 5000
_DISTRICT_SHARE_OF_LARGEST = 0.2
# Land out of a car's reach has doors of its own if it has this much road, or path from a ferry.
_ISLAND_M = 200
# In telling the town from an estate behind its gates, a main road counts for this many others.
_MAIN_ROAD_WEIGHT = 10
_STREETS = [*ROAD_SPEEDS_KMH.keys() - {"service"}, "pedestrian"]


def usable_streets(
    nodes: Nodes, edges: Edges, uses: Uses, restrictions: Sequence[Restriction] = ()
) -> Streets:
    """Close what leads nowhere, or through a restricted area, and say which edges have doors."""
    mapped, uses = with_crossings(edges, uses)
    count, source, target = len(nodes), mapped.source, mapped.target
    is_reached = largest_strong_part(nodes, mapped)
    is_public, is_restricted = _public_roads(mapped, uses, is_reached)
    # A main road that the extract's edge cuts off stays whole, though a works access joins it.
    is_main = uses.bars_stops & mapped.car & ~is_restricted
    is_inside = is_reached & ~is_public & ~touched(count, mapped, is_main)
    is_road = mapped.car & ~is_restricted & is_public[source] & is_public[target]
    on_ban = _on_bans(nodes, mapped, is_road, restrictions)
    edges = as_dead_ends(mapped, is_public, is_inside, is_restricted, on_ban)

    open_foot = edges.foot & ~uses.foot_ends_only
    foot_part = parts(count, edges, open_foot)
    in_town = np.isin(foot_part, foot_part[is_public]) & _in_districts(count, edges, open_foot)
    edges = as_dead_ends_on_foot(edges, in_town, uses.foot_ends_only)

    # Without an entrance, which a ban may have closed, what lies inside is no part of the core.
    drive_part = strong_parts(count, edges)
    is_core = np.isin(drive_part, drive_part[is_public])
    # Motorways stay even where the extract's edge cut them off, as journeys come in on them.
    is_motorway = np.isin(edges.highway, MOTORWAYS) & edges.car
    road_part = parts(count, edges, edges.car)
    anchors = is_core | touched(count, edges, is_motorway)
    is_joined = np.isin(road_part, road_part[anchors])[source]
    edges = replace(edges, forward=edges.forward & is_joined, backward=edges.backward & is_joined)

    is_walkable = _in_districts(count, edges, edges.foot)
    is_stop = is_core & is_walkable & uses.stopping(count, source, target, edges.car)
    in_area = (is_restricted | is_inside[source] | is_inside[target]) & mapped.car
    frontage = _frontage(mapped, uses, is_stop, is_reached, in_area)
    # Whom no car reaches may still walk about.
    foot_part = parts(count, edges, edges.foot)
    is_remote = edges.foot & (frontage & Frontage.REMOTE > 0)
    is_walkable |= np.isin(foot_part, foot_part[source[is_remote]])
    foot = edges.foot & is_walkable[source]
    at_ground = ~(uses.is_bridge | uses.is_tunnel | uses.is_ferry)
    has_walkers = mapped.foot & at_ground & is_walkable[source] & is_walkable[target]
    frontage |= has_walkers * Frontage.FOOT
    return Streets(nodes, replace(edges, foot=foot, frontage=frontage), is_stop, is_walkable)


def _public_roads(edges: Edges, uses: Uses, is_reached: Flags) -> tuple[Flags, Flags]:
    """The nodes between which anybody may drive, and the edges that are only for ends."""
    count, source, target = len(is_reached), edges.source, edges.target
    weight = edges.length_m * np.where(uses.may_be_estate, 1, _MAIN_ROAD_WEIGHT) + 1

    def main_part(part: Ints, chosen: Flags) -> Flags:
        within = chosen & is_reached[source] & (part[source] == part[target]) & (source != target)
        size = np.bincount(part[source], weight * within, count)
        found: Flags = (part == size.argmax()) & size.any()
        return found

    # A gate with the town on both sides of it shuts nothing off.
    is_gate = uses.is_gated & uses.may_be_estate
    is_free = edges.car & ~uses.ends_only & ~is_gate
    outside = main_part(parts(count, edges, is_free), is_free)
    is_restricted = uses.ends_only | (is_gate & ~(outside[source] & outside[target]))
    is_open = edges.car & ~is_restricted
    is_public = main_part(strong_parts(count, edges.take(is_open)), is_open)
    # A map of nothing but one estate has no through traffic.
    return (is_public, is_restricted) if is_public.any() else (is_reached, is_restricted & False)


def _on_bans(
    nodes: Nodes, edges: Edges, is_road: Flags, restrictions: Sequence[Restriction]
) -> Flags:
    """The nodes along the turn restrictions that bind through traffic."""
    roads = set(edges.source_id[is_road])
    binding = [
        each
        for each in restrictions
        if not roads.isdisjoint(each.from_ways)
        and (each.kind.startswith("only_") or not roads.isdisjoint(each.to_ways))
    ]
    via_nodes = {node for each in binding for node in each.via_nodes}
    via_ways = {way for each in binding for way in each.via_ways}
    is_via = np.array([each in via_ways for each in edges.source_id], np.bool_)
    at_via = np.array([each in via_nodes for each in nodes.source_id], np.bool_)
    return at_via | touched(len(nodes), edges, is_via)


def _in_districts(count: int, edges: Edges, foot: Flags) -> Flags:
    part = parts(count, edges, foot)
    on_land = foot if edges.ferry_s is None else foot & (edges.ferry_s == 0)
    walkable_m = np.bincount(part[edges.source], edges.length_m * on_land, count)
    enough_m = min(_DISTRICT_M, _DISTRICT_SHARE_OF_LARGEST * walkable_m.max())
    found: Flags = (walkable_m[part] >= enough_m) & touched(count, edges, foot)
    return found


def _frontage(edges: Edges, uses: Uses, is_stop: Flags, is_reached: Flags, in_area: Flags) -> Ints:
    """What each edge, as it was mapped, is to doors that need a car."""
    count, source, target = len(is_stop), edges.source, edges.target
    on_land = ~(uses.is_bridge | uses.is_ferry) & (edges.car | edges.foot)
    is_street = np.isin(edges.highway, _STREETS)
    has_doors = uses.may_stop & (edges.car | (edges.foot & is_street))
    is_driven = is_reached[source] & is_reached[target]

    land = parts(count, edges, on_land)
    is_lost = on_land & ~np.isin(land, land[is_stop])[source] & ~uses.bars_stops & ~is_driven

    def has_enough(chosen: Flags) -> Flags:
        return np.bincount(land[source], edges.length_m * (chosen & is_lost), count) >= _ISLAND_M

    is_island = has_enough(edges.car & has_doors)
    is_landing = touched(count, edges, uses.is_ferry)
    is_landing |= _in_districts(count, edges, edges.foot & on_land)
    is_island |= has_enough(edges.foot) & (np.bincount(land, is_landing, count) > 0)
    is_remote = is_lost & is_island[land[source]] & uses.may_stop
    is_cut_off = has_doors & edges.car & is_street & ~uses.ends_only & ~is_driven
    found: Ints = (
        (has_doors | is_remote) * Frontage.CAR
        | (is_cut_off | is_remote) * Frontage.CUT_OFF
        | is_remote * Frontage.REMOTE
        | (on_land & ~uses.bars_stops) * Frontage.LEADS_ON
        | (in_area & is_driven) * Frontage.ENDS_ONLY
    )
    return found
