"""What turns, signals and stop signs cost a car. docs/streets.md has these as a table."""

from importlib.resources import files
from typing import NamedTuple

import numpy as np
import shapely

from ridedb.formats.arrays import Flags, Floats
from ridedb.load.osm.street_tags import Tags
from ridedb.load.streets.graph import Streets
from ridedb.load.streets.turns import TURN_ROUND_S, Arcs

NEAR_SIDE_TURN_S = 3.0
ACROSS_TRAFFIC_S = 6.0
CONTROL_DELAYS_S = {"traffic_signals": 3.0, "stop": 2.0}

_STRAIGHT_ON_DEGREES = 40
# The very first bit of a street is often drawn askew.
_HEADING_OVER_M = 15
# These show no red to passing traffic.
_IDLE_SIGNALS = ("blinker", "blink_mode", "continuous_green", "emergency")

_KEEP_LEFT = (
    "AG AI AU BB BD BM BN BS BT BW CC CK CX CY DM FJ FK GB GD GG GS GY HK ID IE IM IN JE JM JP KE"
    " KI KN KY LC LK LS MO MS MT MU MV MW MY MZ NA NF NP NR NU NZ PG PK PN SB SC SG SH SR SZ TC TH"
    " TK TL TO TT TV TZ UG VC VG VI WS ZA ZM ZW"
)


class Control(NamedTuple):
    """Signals or a stop sign on a node."""

    delay_s: float
    direction: int  # whom it faces along its way: 1 forward, -1 backward, 2 both, 0 if untold
    spares_main_road: bool


def control_of(tags: Tags) -> Control | None:
    kind = tags.get("highway", "")
    if kind not in CONTROL_DELAYS_S or tags.get("traffic_signals") in _IDLE_SIGNALS:
        return None
    facing = tags.get(f"{kind}:direction") or tags.get("direction", "")
    direction = {"forward": 1, "backward": -1, "both": 2}.get(facing, 0)
    return Control(CONTROL_DELAYS_S[kind], direction, tags.get("stop") == "minor")


def driving_side(lon: float, lat: float) -> str:
    """By the country of the time zone there."""
    from tzfpy import get_tz

    zone, listed = get_tz(lon, lat), (files("tzdata") / "zoneinfo" / "zone.tab").read_text("utf-8")
    countries = {row.split("\t")[0] for row in listed.splitlines() if zone in row.split("\t")[2:3]}
    return "left" if countries & set(_KEEP_LEFT.split()) else "right"


def turn_delays_s(streets: Streets, arcs: Arcs, side: str) -> tuple[Floats, Flags]:
    """For each movement, its delay and whether it turns round."""
    into, out = arcs.movements()
    edges, before, after = streets.edges, arcs.edge[into], arcs.edge[out]
    leaving = _headings(streets)
    onward = leaving[(after < 0) * 1, abs(after) - 1]
    back = leaving[(before > 0) * 1, abs(before) - 1]
    leftward = (onward - back) % 360 - 180
    streets_at = np.bincount(np.concatenate([edges.source[edges.car], edges.target[edges.car]]))
    way = edges.source_id.astype(np.int64)
    # A bend is no turn, and neither is keeping to a road as it bends past a side street.
    is_turn = (abs(leftward) > _STRAIGHT_ON_DEGREES) & (streets_at[arcs.head[into]] > 2)
    is_turn &= way[abs(before) - 1] != way[abs(after) - 1]
    delay_s = np.where((leftward > 0) == (side == "left"), NEAR_SIDE_TURN_S, ACROSS_TRAFFIC_S)
    turns_round = after == -before
    return np.where(turns_round, TURN_ROUND_S, delay_s * is_turn), turns_round


def _headings(streets: Streets) -> Floats:
    """Degrees anticlockwise from east in which each edge leaves its source, and its target."""
    edges, nodes = streets.edges, streets.nodes
    share = _HEADING_OVER_M / np.maximum(edges.length_m, _HEADING_OVER_M)
    headings = []
    for node, along in ((edges.source, share), (edges.target, 1 - share)):
        ahead = shapely.line_interpolate_point(edges.line, along, normalized=True)
        east = (shapely.get_x(ahead) - nodes.lon[node]) * np.cos(np.radians(nodes.lat[node]))
        headings.append(np.degrees(np.arctan2(shapely.get_y(ahead) - nodes.lat[node], east)))
    return np.array(headings)
