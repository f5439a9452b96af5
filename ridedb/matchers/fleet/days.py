"""The vehicles' days in the world's terms, from the calls that a solver or dispatcher gives."""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.matchers.fleet.problem import Frame
from ridedb.solvers.drives import TIME_UNIT_S, Router
from ridedb.solvers.fleet.calls import DROPOFF, END, PICKUP, START, TURN
from ridedb.solvers.fleet.model import NOBODY, Records

KINDS = {START: "start", PICKUP: "pickup", DROPOFF: "dropoff", TURN: "rebalance", END: "end"}


class Days(NamedTuple):
    """A row for each call, by vehicle and in order. Times are seconds since 1970."""

    vehicle: Ints
    kind: Ints
    trip: Ints  # among the requests
    node: Ints
    aboard: Ints
    arrive_s: Floats
    begin_s: Floats
    depart_s: Floats
    # Of the drive from the row before.
    driving_s: Floats
    free_flow_s: Floats
    metres: Floats


def days_of(calls: Records, frame: Frame, router: Router) -> Days:
    """Each vehicle's calls must be in order. A day that has no end gets one where it stops."""
    calls = _with_ends(calls[np.argsort(calls["vehicle"], kind="stable")])
    node, kind = frame.nodes[calls["node"]], calls["kind"].astype(np.int64)
    left_s, arrive_s, begin_s = (
        frame.moments_s(calls[n]) for n in ("left_s", "arrive_s", "begin_s")
    )
    done_s, before = begin_s + calls["stand_s"], np.where(kind == START, node, np.roll(node, 1))
    # Without a drive, a vehicle with people aboard is at its next call as soon as it is done.
    stays = (before == node) & (kind != START) & ((np.roll(calls["aboard"], 1) > 0) | (kind == END))
    left_s, arrive_s = (np.where(stays, np.roll(done_s, 1), each) for each in (left_s, arrive_s))
    begin_s = np.maximum(begin_s, arrive_s)
    done_s = begin_s + calls["stand_s"]
    drives = router.pairs(before, node, np.full(len(node), np.nan))
    return Days(
        *(calls["vehicle"].astype(np.int64), kind, calls["trip"], node),
        aboard=calls["aboard"].astype(np.int64),
        arrive_s=arrive_s,
        begin_s=begin_s,
        depart_s=np.where(kind == END, done_s, np.maximum(np.roll(left_s, -1), done_s)),
        driving_s=np.where(before == node, 0, arrive_s - left_s),
        free_flow_s=drives.seconds(TIME_UNIT_S),
        metres=drives.centimetres / 100,
    )


def _with_ends(calls: Records) -> Records:
    last = np.flatnonzero(np.diff(calls["vehicle"], append=-1))
    calls["kind"][last[calls["kind"][last] == TURN]] = END
    last = last[calls["kind"][last] != END]
    ends = calls[last]
    ends["kind"], ends["trip"], ends["stand_s"] = END, NOBODY, 0
    return np.insert(calls, last + 1, ends)
