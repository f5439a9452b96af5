"""Which parts of a mapped graph are of use, and where in them cars stop and walks start."""

from dataclasses import replace

import numpy as np

from ridedb.load.osm.street_tags import MOTORWAYS
from ridedb.load.osm.uses import Uses
from ridedb.load.streets.graph import Edges, Nodes, Streets, largest_strong_part, parts, touched

# A part of the foot graph with this much to walk is a district, such as a river bank that only a
# motorway leads to. A smaller one is a car park, a platform or a path that was never joined up,
# unless the whole map is small.
_DISTRICT_M = 5000
_DISTRICT_SHARE_OF_LARGEST = 0.2


def usable_streets(nodes: Nodes, edges: Edges, uses: Uses) -> Streets:
    """Close what leads nowhere, so that no point snaps to it."""
    is_core = largest_strong_part(nodes, edges)
    may_stop = uses.stopping(len(nodes), edges.source, edges.target, edges.car)
    # Motorways stay even where the extract's edge cut them off, as journeys come in on them.
    is_motorway = np.isin(edges.highway, MOTORWAYS) & edges.car
    road_part = parts(len(nodes), edges, edges.car)
    anchors = is_core | touched(len(nodes), edges, is_motorway)
    is_joined = np.isin(road_part, road_part[anchors])[edges.source]

    foot_part = parts(len(nodes), edges, edges.foot)
    walkable_m = np.bincount(foot_part[edges.source], edges.length_m * edges.foot, len(nodes))
    enough_m = min(_DISTRICT_M, _DISTRICT_SHARE_OF_LARGEST * walkable_m.max())
    is_walkable = (walkable_m[foot_part] >= enough_m) & touched(len(nodes), edges, edges.foot)

    edges = replace(
        edges,
        forward=edges.forward & is_joined,
        backward=edges.backward & is_joined,
        foot=edges.foot & is_walkable[edges.source],
    )
    return Streets(nodes, edges, is_core & may_stop & is_walkable, is_walkable)
