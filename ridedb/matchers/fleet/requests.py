"""What trips ask of a fleet: their windows, and the spots where they may get in and out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints, Objects
from ridedb.matchers.demand import TimedDemand
from ridedb.matchers.fleet.parameters import Parameters
from ridedb.matchers.fleet.walks import MOST_STOPS_A_DOOR, stops_near
from ridedb.matchers.ways import find_ways
from ridedb.results.job import Job
from ridedb.solvers.fleet.model import MOST_SPOTS_A_TRIP

# A window that a row leaves open at one end is closed this far from the row's own times.
_OPEN_END_S = 86_400.0


class Windows(NamedTuple):
    """For the start of the pick-up and of the drop-off, in seconds since 1970. NaN if untimed."""

    pickup_opens_s: Floats
    pickup_closes_s: Floats
    dropoff_opens_s: Floats
    dropoff_closes_s: Floats


class Spots(NamedTuple):
    """By trip; its pick-ups come first, and among each kind the door comes first."""

    trip: Ints
    is_pickup: Flags
    node: Ints
    door: Ints  # the node from which, or to which, they walk
    place: Objects
    walk_s: Floats
    opens_s: Floats
    closes_s: Floats


@dataclass(frozen=True)
class Requests:
    """The trips of a demand that have a time and a place. `row` says which those are."""

    row: Ints
    demand: TimedDemand
    spots: Spots
    stop_s: Floats
    max_ride_s: Floats  # infinite without a limit
    has_all_spots: bool
    known_s: Floats

    @property
    def first_spot(self) -> Ints:
        """Of each trip, and then the number of spots."""
        return np.searchsorted(self.spots.trip, np.arange(len(self.row) + 1))


def has_own_windows(demand: TimedDemand) -> Flags:
    """A departure alone is no window, and nor is a deadline alone."""
    has_both = ~np.isnan(demand.own_depart_s + demand.own_arrive_by_s)
    return has_both | ~np.isnan(demand.own_depart_by_s) | ~np.isnan(demand.own_arrive_after_s)


def windows_of(demand: TimedDemand, parameters: Parameters) -> Windows:
    """A deadline alone mirrors a departure: wait and delay both come before it."""
    depart_s, deadline_s, wait_s = demand.own_depart_s, demand.deadline_s, parameters.max_wait_s
    longest_s = demand.direct_s + demand.max_delay_s(demand.direct_s).most
    leaving = depart_s, depart_s + wait_s, depart_s, depart_s + longest_s
    due = deadline_s - longest_s, deadline_s, deadline_s - wait_s, deadline_s
    own = np.array([depart_s, demand.own_depart_by_s, demand.own_arrive_after_s, deadline_s])
    open_ends = [np.fmin.reduce(own) - _OPEN_END_S, np.fmax.reduce(own) + _OPEN_END_S] * 2
    own = np.where(np.isnan(own), open_ends, own)
    return Windows(*np.where(has_own_windows(demand), own, np.where(demand.is_due, due, leaving)))


def stop_times_s(demand: TimedDemand, parameters: Parameters) -> Floats:
    return np.where(np.isnan(demand.own_stop_s), parameters.stop_time_s, demand.own_stop_s)


def known_times_s(demand: TimedDemand, parameters: Parameters) -> Floats:
    """When a dispatcher hears of each: as it is booked, or else at its earliest pick-up."""
    windows = windows_of(demand, parameters)
    span_s = stop_times_s(demand, parameters) + demand.own_max_ride_s
    known_s: Floats = np.fmax(windows.pickup_opens_s, windows.dropoff_opens_s - span_s)
    for own_s in (demand.own_depart_s, demand.own_booked_s):
        known_s = np.where(np.isnan(own_s), known_s, own_s)
    return known_s


def requests_of(job: Job, everyone: TimedDemand, parameters: Parameters) -> Requests:
    windows = windows_of(everyone, parameters)
    row = np.flatnonzero((everyone.destination >= 0) & ~np.isnan(windows.pickup_opens_s))
    demand = everyone.only(row)
    opens_s, waits_until_s, drops_from_s, closes_s = (each[row] for each in windows)
    stop_s, known_s = stop_times_s(demand, parameters), known_times_s(demand, parameters)
    max_ride_s = np.where(np.isnan(demand.own_max_ride_s), np.inf, demand.own_max_ride_s)

    longest_s = np.minimum(closes_s - opens_s, max_ride_s)
    fastest = max(demand.travel.shares) if demand.travel.speeds else 1.0
    every_way = find_ways(job, demand, parameters, longest_s * fastest)
    ways = every_way.first(MOST_SPOTS_A_TRIP - 2 * MOST_STOPS_A_DOOR)
    has_length = demand.origin != demand.destination
    is_other = (np.diff(ways.trip, prepend=-1) == 0) & has_length[ways.trip]
    walks_m = np.tile(demand.max_walk_m.most * has_length, 2)
    doors, count = np.append(demand.origin, demand.destination), len(row)
    near = stops_near(job.workers, doors, walks_m)

    trip = np.append(near.door % max(count, 1), ways.trip[is_other])
    is_pickup = np.append(near.door < count, np.zeros(is_other.sum(), bool))
    walk_s = np.append(near.walk_m / parameters.walk_speed_mps, np.zeros(is_other.sum()))
    # Each end's window also binds the other's, which spares the search many trials.
    span_s = (stop_s + max_ride_s)[trip]
    from_s = np.maximum(opens_s[trip] + walk_s, drops_from_s[trip] - span_s)
    if parameters.live:  # nobody walks to a stop before they have booked
        from_s = np.where(walk_s > 0, np.maximum(from_s, known_s[trip] + walk_s), from_s)
    until_s = np.minimum(closes_s[trip] - walk_s, waits_until_s[trip] + span_s)
    spots = Spots(
        trip=trip,
        is_pickup=is_pickup,
        node=np.append(near.node, ways.node[is_other]),
        door=np.append(doors[near.door], ways.node[is_other]),
        place=np.append(demand.place[trip[: len(near.door)]], ways.place[is_other]),
        walk_s=walk_s,
        opens_s=np.where(is_pickup, from_s, np.maximum(drops_from_s, opens_s + stop_s)[trip]),
        closes_s=np.where(is_pickup, np.minimum(waits_until_s, closes_s - stop_s)[trip], until_s),
    )
    order = np.lexsort((~is_pickup, trip))
    has_all = near.has_all and len(ways.trip) == len(every_way.trip)
    spots = Spots._make(each[order] for each in spots)
    return Requests(row, demand, spots, stop_s, max_ride_s, has_all, known_s)
