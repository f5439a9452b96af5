"""Trips as the solvers take them."""

from dataclasses import dataclass

import numpy as np

from ridedb.db.travel_times import TravelTimes
from ridedb.formats.arrays import Floats, Ints
from ridedb.matchers.trips.parameters import Parameters
from ridedb.matchers.trips.tours import Touring, next_trips
from ridedb.matchers.ways import Ways
from ridedb.solvers.carpools.model import Tours
from ridedb.solvers.rides.model import RIDE_S, Rules, Trips


@dataclass(frozen=True)
class Problem:
    """The solvers' trip t is the demand's row[t], end e is way[e], and node n is nodes[n]."""

    trips: Trips
    rules: Rules
    tours: Tours
    row: Ints
    way: Ints
    nodes: Ints
    way_s: Floats  # the direct drive to each end
    epoch_s: float
    travel: TravelTimes


def problem_of(demand: Touring, ways: Ways, parameters: Parameters) -> Problem:
    """Every trip of the demand must have a length and a time."""
    epoch_s, clock, (opens_s, _, closes_s) = demand.clocked()
    row = np.argsort(opens_s, kind="stable")
    way = np.argsort(np.argsort(row)[ways.trip], kind="stable")
    nodes = np.union1d(demand.origin, ways.node)
    alone_s = demand.travel.driving_s(demand.free_flow_s)
    by_distance = parameters.objective == "distance"
    ride_cost = RIDE_S if parameters.objective == "rides" else 0.0
    people: dict[str, int] = {}
    trips = Trips(
        origin=np.searchsorted(nodes, demand.origin[row]),
        first_end=np.concatenate([[0], np.cumsum(np.bincount(ways.trip)[row])]),
        ends=np.searchsorted(nodes, ways.node[way]),
        opens_s=opens_s[row],
        closes_s=closes_s[row],
        party=demand.party[row],
        seats=demand.seats.most[row].astype(np.int64),
        person=np.array([people.setdefault(each, len(people)) for each in demand.person[row]], int),
        may_drive=demand.role[row] != "rider",
        may_ride=demand.role[row] != "driver",
        alone_cost=ride_cost + (demand.direct_m if by_distance else alone_s)[row],
    )
    rules = Rules(
        most_trips=parameters.max_trips,
        stop_s=parameters.stop_time_s,
        time_unit_s=demand.travel.time_unit_s,
        has_drivers=demand.has_roles,
        by_distance=by_distance,
        ride_cost=ride_cost,
        clock=clock,
    )
    tours = Tours.of(next_trips(demand.tour[row], demand.is_linked[row]))
    return Problem(trips, rules, tours, row, way, nodes, ways.seconds[way], epoch_s, demand.travel)


def overlapping_pairs(trips: Trips) -> int:
    """How many pairs of trips have windows that overlap."""
    begun = np.searchsorted(trips.opens_s, trips.closes_s, side="right")
    return int((begun - np.arange(len(begun)) - 1).sum())
