"""The days to be matched, with each trip's window."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridedb.db.queries import array_text, columns, value
from ridedb.db.routing import Drive
from ridedb.db.travel_times import FREE_FLOW, TravelTimes
from ridedb.formats.arrays import Columns, Flags, Floats, Ints
from ridedb.load.modes import warn_of_unknown_modes
from ridedb.matchers.demand import travel_times
from ridedb.matchers.schedules.parameters import Parameters
from ridedb.messages.errors import RidedbError
from ridedb.results.job import Job

_WINDOW_INPUTS = ("arrive_s", "depart_s", "drive_s", "fixed_time", "fixed_place")


@dataclass(frozen=True)
class Days:
    """One entry a visit, in order. What describes a trip is about the trip to that visit."""

    person: NDArray[Any]
    trip: NDArray[Any]
    activity: NDArray[Any]
    place: NDArray[Any]
    node: Ints
    counts: Flags  # the trip is by a mode that pairs
    is_flexible: Flags
    wished_s: Floats  # when the trip really left
    opens_s: Floats
    closes_s: Floats
    chain_start: Ints
    chain_end: Ints
    epoch_s: float  # times above count from here
    travel: TravelTimes  # by visit: a chain keeps the speed of the hour in which it set out

    @property
    def person_number(self) -> Ints:
        return np.cumsum(self.chain_start < 0)

    @property
    def free_flow_window_s(self) -> Floats:
        return self.travel.free_flow_s(self.closes_s - self.opens_s)


def fetch_days(job: Job, parameters: Parameters) -> tuple[Days, list[Drive]]:
    """The days, and the routes of their original trips, which nothing need search for again."""
    visits = fetch_visits(job, parameters)
    counts, node = visits["counts"], visits["node"]
    if parameters.modes:
        warn_of_unknown_modes(job.connection, job.use_set("schedules").id, parameters.modes)
    if not counts.any() and parameters.sample is None:
        raise _no_trips(job, parameters)

    trips = np.flatnonzero(~np.isnan(visits["arrive_s"]))
    free_flow_s = np.full(len(node), np.nan)
    direct, routes = FREE_FLOW.routes(job.workers, node[trips - 1], node[trips])
    free_flow_s[trips] = direct.seconds
    travel = travel_times(
        job, parameters, visits["recorded_s"][counts], lambda: free_flow_s[counts]
    )
    visits["free_flow_s"] = free_flow_s
    return with_windows(job, parameters, visits, travel), routes


def fetch_visits(job: Job, parameters: Parameters, people: list[str] | None = None) -> Columns:
    """The visits of the run's sample, or of just these people."""
    sample = None if people else parameters.sample
    return columns(
        job.connection,
        "SELECT * FROM ridedb_internal.schedule_visits(%s, %s, %s, %s, %s)",
        [job.use_set("schedules").id, parameters.modes, sample, parameters.seed, people],
    )


def with_windows(job: Job, parameters: Parameters, visits: Columns, travel: TravelTimes) -> Days:
    """`visits` also has free_flow_s, of the original trips."""
    if travel.speeds:
        start = with_windows(job, parameters, visits, FREE_FLOW).chain_start
        travel = travel.setting_out(np.where(start < 0, np.nan, visits["depart_s"][start]))
    epoch_s = float(np.nanmin(visits["depart_s"]))
    visits = visits | {name: visits[name] - epoch_s for name in ("arrive_s", "depart_s")}
    visits["drive_s"] = travel.driving_s(visits["free_flow_s"])
    found = columns(
        job.connection,
        "SELECT * FROM ridedb_internal.schedule_windows(%s, %s, %s, %s, %s, %s, %s, %s)",
        [
            *(array_text(visits[name]) for name in _WINDOW_INPUTS),
            *(parameters.max_detour_share, parameters.split_after_s, parameters.max_chain_time_s),
        ],
    )
    windows = {}
    for name in ("opens_s", "closes_s", "chain_start", "chain_end"):
        windows[name] = np.full(len(visits["node"]), -1, found[name].dtype)
        windows[name][found["visit"]] = found[name]
    return Days(
        **{
            name: visits[name] for name in ("person", "trip", "activity", "place", "node", "counts")
        },
        **windows,
        is_flexible=~visits["fixed_place"] & (visits["visit"] < windows["chain_end"]),
        wished_s=np.roll(visits["depart_s"], 1),
        epoch_s=epoch_s,
        travel=travel,
    )


def _no_trips(job: Job, parameters: Parameters) -> RidedbError:
    modes = value(
        job.connection,
        "SELECT string_agg(DISTINCT mode, ', ') FROM ridedb_internal.stays WHERE set_id = %s",
        [job.use_set("schedules").id],
    )
    return RidedbError(
        f"No trip of '{job.set_name}' is by {' or '.join(parameters.modes or [])}.",
        f"Its modes are: {modes}. Name some with --modes, or give --modes all.",
    )
