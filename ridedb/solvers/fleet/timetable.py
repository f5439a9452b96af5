"""From finished routes to the calls that their vehicles make."""

import numpy as np

from ridedb.formats.arrays import Flags
from ridedb.solvers.clock import moment_s, reading_s
from ridedb.solvers.fleet import loops
from ridedb.solvers.fleet.calls import CALL, DROPOFF, END, PICKUP, START
from ridedb.solvers.fleet.model import NOWHERE, SLACK_S, Fleet, Records, routes_of, stops_of


def calls_of(fleet: Fleet, is_wished_late: Flags) -> Records:
    """By vehicle and in order. Visits are as early as may be, but at spots that are wished late.

    A car with people aboard drives on at once. An empty one leaves just in time.
    """
    stops = stops_of(fleet)
    if (late := stops[is_wished_late[stops["spot"]]]).size:
        opens_s = fleet.spots["opens_s"].copy()
        fleet.spots["opens_s"][late["spot"]] = np.maximum(
            late["earliest_s"], late["latest_s"] - 10 * SLACK_S
        )
        if not loops.set_routes(fleet, routes := routes_of(fleet)):
            fleet.spots["opens_s"] = opens_s
            loops.set_routes(fleet, routes)

    lengths = fleet.vehicles["length"][:-1]
    room = np.arange(lengths.max())
    is_made = (room < lengths[:, None]) & (lengths[:, None] > 2)
    is_made &= fleet.visits["node"][:-1, room] != NOWHERE
    vehicle, position = np.nonzero(is_made)
    visits = fleet.visits[vehicle, position]
    spots = fleet.spots[visits["spot"]]
    calls = np.zeros(len(visits), CALL)
    calls["vehicle"], calls["trip"], calls["stand_s"] = vehicle, spots["trip"], spots["stand_s"]
    calls["node"], calls["aboard"] = visits["node"], visits["aboard"]
    kinds = [position == 0, spots["boarding"] > 0, spots["boarding"] < 0]
    calls["kind"] = np.select(kinds, [START, PICKUP, DROPOFF], END)

    begin_s = visits["earliest_s"]
    done_s = reading_s(fleet.clock, moment_s(fleet.clock, begin_s) + spots["stand_s"])
    waits = (np.roll(visits["aboard"], 1) == 0) & (calls["kind"] == PICKUP)
    calls["left_s"] = np.where(waits, begin_s - visits["drive_s"], np.roll(done_s, 1))
    calls["arrive_s"], calls["begin_s"] = calls["left_s"] + visits["drive_s"], begin_s
    for name in ("left_s", "arrive_s", "begin_s"):
        calls[name][position == 0] = calls["left_s"][position == 1]
    return calls
