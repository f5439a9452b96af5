"""Dropping the points that parties would not use, before any journey to them is stored.

The trial parties follow the default rules, and are scored in arrays: the live function would need
every candidate's journeys in the database.
"""

from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from pyproj import Geod

from ridedb.db.queries import Connection, array_text, columns, value
from ridedb.formats.arrays import Floats, Ints
from ridedb.matchers.meet.connections import Clock, Walks, scanned, walks_to_stops
from ridedb.matchers.meet.parameters import PrepareOptions, Rules
from ridedb.matchers.meet.parties import draw_parties
from ridedb.matchers.meet.sites import Inlet, Site
from ridedb.solvers.connections import latest_departures

_ORIGINS, _PARTIES = 100, 1000
_NEIGHBOURS_M = 300


class Thinned(NamedTuple):
    kept: list[int]
    success_before: float
    success_after: float


def thin(
    connection: Connection,
    clock: Clock,
    zone: ZoneInfo,
    inlets: list[Inlet],
    points: list[Site],
    walks: Walks,
    options: PrepareOptions,
) -> Thinned:
    rules, nodes = Rules(), [point.node for point in points]
    origins = value(
        connection, "SELECT ARRAY(SELECT ridedb_internal.meet_spread_origins(%s))", [_ORIGINS]
    )
    parties = draw_parties(_PARTIES, len(inlets), len(origins), clock.day, zone, options.seed)
    ins, outs = [inlet.in_node for inlet in inlets], [inlet.out_node for inlet in inlets]
    from_inlets = _costs(connection, "drive", ins, nodes + outs)[parties.origin]
    there_s, direct_s = from_inlets[:, : len(nodes)], from_inlets[:, len(nodes) :]
    onward_s = _costs(connection, "drive", nodes, outs).T[parties.destination]
    detour_s = there_s + onward_s - np.take_along_axis(direct_s, parties.destination[:, None], 1)

    party, seat = np.nonzero(parties.homes >= 0)
    origin = parties.homes[party, seat]
    due_s = ((parties.at_s - clock.origin_s)[:, None] + there_s)[party]
    on_foot_m = _costs(connection, "walk", origins, nodes, options.max_walk_m)
    own_s = on_foot_m[origin] / options.walk_speed_mps
    to_stops_s = walks_to_stops(connection, origins, options).seconds.T.copy()
    for part, found in scanned(clock, walks):
        leave_s = latest_departures(found, to_stops_s, origin, due_s[:, part].copy())
        own_s[:, part] = np.minimum(own_s[:, part], due_s[:, part] - leave_s)
    own_s[own_s > rules.max_journey_s] = np.inf

    firsts = np.flatnonzero(seat == 0)
    total_s = there_s + onward_s + np.add.reduceat(own_s + onward_s[party], firsts)
    worst_s = np.maximum(detour_s, np.maximum.reduceat(own_s, firsts))
    is_possible = np.isfinite(total_s) & (detour_s <= rules.max_detour_s)
    is_served = is_possible.any(axis=1)
    # A point stays if either vote would use it.
    winners = [np.where(is_possible, by, np.inf)[is_served].argmin(1) for by in (total_s, worst_s)]
    uses = np.bincount(np.concatenate(winners), minlength=len(points))
    kept = _most_used(points, uses) or list(range(len(points)))
    return Thinned(kept, float(is_served.mean()), float(is_possible[:, kept].any(axis=1).mean()))


def _most_used(points: list[Site], uses: Ints) -> list[int]:
    """The used points that have no neighbour which is used more and kept."""
    lon, lat = np.array([(point.lon, point.lat) for point in points]).T
    is_open, kept, earth = uses > 0, [], Geod(ellps="WGS84")
    for point in np.argsort(-uses, kind="stable").tolist():
        if is_open[point]:
            kept.append(point)
            here = np.full_like(lon, lon[point]), np.full_like(lat, lat[point])
            is_open &= earth.inv(*here, lon, lat)[2] > _NEIGHBOURS_M
    return sorted(kept)


def _costs(
    connection: Connection, metric: str, sources: list[int], targets: list[int], limit: float = 1e8
) -> Floats:
    """Seconds of driving or metres of walking, by source and target; infinite past the limit."""
    found = columns(
        connection,
        "SELECT source_seq, target_seq, coalesce(seconds, metres) AS cost"
        " FROM ridedb_internal.route_table(%s, %s, %s, %s)",
        [metric, array_text(sources), array_text(targets), limit],
    )
    costs = np.full((len(sources), len(targets)), np.inf)
    costs[found["source_seq"] - 1, found["target_seq"] - 1] = found["cost"]
    return costs
