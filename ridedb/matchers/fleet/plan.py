"""`match fleet`: requests and vehicles from the database, a search or a replay, and the Plan."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ridedb.db.routers import whole_index
from ridedb.matchers.demand import fetch_demand
from ridedb.matchers.fleet.cars import loaded_vehicles, placed_vehicles
from ridedb.matchers.fleet.days import Days, days_of
from ridedb.matchers.fleet.outcomes import plan_of
from ridedb.matchers.fleet.parameters import Parameters
from ridedb.matchers.fleet.problem import Frame
from ridedb.matchers.fleet.requests import Requests, requests_of
from ridedb.matchers.search import searching
from ridedb.matchers.vehicles import Vehicles
from ridedb.matchers.ways import with_direct_drives
from ridedb.messages.errors import RidedbError
from ridedb.results.job import Job
from ridedb.results.plan import Plan
from ridedb.solvers.compiled import wake_compiler
from ridedb.solvers.fleet.dispatcher import Dispatcher
from ridedb.solvers.fleet.roads import Streets
from ridedb.solvers.fleet.solve import Crew, solve
from ridedb.solvers.fleet.timetable import calls_of

_TRIPS_A_SECOND = 25
_USUAL_LIMITS_S = 20, 90


def plan(job: Job, parameters: Parameters) -> Plan:
    named = parameters.vehicles
    with job.phase("trips"), ThreadPoolExecutor(1) as meanwhile:
        meanwhile.submit(wake_compiler)
        loaded = loaded_vehicles(job, named, parameters.seats) if isinstance(named, str) else None
        everyone, direct_routes = with_direct_drives(job, parameters, fetch_demand(job, parameters))
        requests = requests_of(job, everyone, parameters)
    if not len(requests.row):
        raise RidedbError(
            f"No trip of '{job.set_name}' has both a time and a place to go to.",
            "Load them with a column depart or arrive_by, or with --column depart=NAME --replace.",
        )
    vehicles = loaded or placed_vehicles(requests, int(named), parameters)
    days, is_proven = (_replay if parameters.live else _search)(job, parameters, requests, vehicles)
    made = plan_of(everyone, requests, vehicles, days, is_proven)
    made.known_drives = direct_routes
    return made


def _search(
    job: Job, parameters: Parameters, requests: Requests, vehicles: Vehicles
) -> tuple[Days, bool]:
    spots, demand = requests.spots, requests.demand
    nodes = np.unique(np.concatenate([spots.node, vehicles.origin, vehicles.destination]))
    nodes, zero_s = nodes[nodes >= 0], float(np.floor(spots.opens_s.min()))
    frame = Frame(nodes, zero_s, demand.travel.clock(zero_s, spots.closes_s.max()))
    problem = frame.problem(requests, vehicles)
    with job.phase("routing"):
        router = demand.travel.router(job.connection, job.workers, nodes)
        streets = Streets.of(router, nodes, demand.travel.time_unit_s)
    usual_s = float(np.clip(len(demand) / _TRIPS_A_SECOND, *_USUAL_LIMITS_S))
    limit_s = usual_s if parameters.time_limit_s is None else parameters.time_limit_s
    with searching(job, limit_s, 0, lambda best: f"{best / 3600:,.1f} hours") as budget:
        crew = Crew(job.workers.compute, job.workers.width)
        fleet, is_proven = solve(problem, streets, budget, crew, parameters.seed)
    # Whoever names no earliest pick-up is fetched as late as may be.
    is_late = spots.is_pickup & np.isnan(demand.own_depart_s)[spots.trip]
    calls = calls_of(fleet, np.append(np.zeros(2 * len(vehicles), bool), is_late))
    # With hourly speeds it is free-flow time that was made least, which the real time need not be.
    is_proven &= requests.has_all_spots and fleet.fastest - fleet.slowest < 1e-9
    return days_of(calls, frame, router), is_proven


def _replay(
    job: Job, parameters: Parameters, requests: Requests, vehicles: Vehicles
) -> tuple[Days, bool]:
    travel, known_s = requests.demand.travel, requests.known_s
    with job.phase("routing"):
        router, paths = whole_index(job.connection, job.workers)
        roads = Streets.of(router, router.nodes, travel.time_unit_s).roads
    zero_s = float(np.floor(known_s.min()))
    frame = Frame(router.nodes, zero_s, travel.clock(zero_s, requests.spots.closes_s.max()))
    spots, first = frame.trip_spots(requests), requests.first_spot.tolist()
    order, readings_s = np.argsort(known_s, kind="stable").tolist(), frame.readings_s(known_s)
    with job.phase("dispatching") as bar:
        effort = parameters.steps, parameters.seed
        dispatcher = Dispatcher(roads, paths, frame.clock, len(vehicles), *effort)
        duties = list(enumerate(frame.vehicle_spots(vehicles).reshape(-1, 2)))[::-1]
        calls = []
        for done, trip in enumerate(order):
            calls.append(dispatcher.advance(readings_s[trip]))
            # A vehicle that is placed by a request must not be heard of before it.
            while duties and (isinstance(parameters.vehicles, str) or duties[-1][0] <= done):
                vehicle, own = duties.pop()
                dispatcher.start_duty(vehicle, int(vehicles.seats[vehicle]), own)
            dispatcher.request(trip, spots[first[trip] : first[trip + 1]])
            if done % 500 == 0:
                bar.relabel(f"Dispatching: {done:,} of {len(order):,} requests")
        calls.append(dispatcher.finish())
    return days_of(np.concatenate(calls), frame, router), False
