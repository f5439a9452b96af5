"""`match trips`: the trips and their drives from the database, the solver's rides, and the Plan."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ridedb.formats.arrays import Whole
from ridedb.matchers.demand import Demand, fetch_demand
from ridedb.matchers.search import searching
from ridedb.matchers.trips.carpool import carpool_figures, fixed_groups, other_ways
from ridedb.matchers.trips.drives import find_drives
from ridedb.matchers.trips.outcomes import rides_and_outcomes
from ridedb.matchers.trips.parameters import Parameters
from ridedb.matchers.trips.problem import Problem, overlapping_pairs, problem_of
from ridedb.matchers.trips.tours import Touring, with_tours
from ridedb.matchers.ways import Ways, find_ways, may_share, with_direct_drives
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.results.job import Job
from ridedb.results.plan import Plan, Reason
from ridedb.solvers.budget import Budget, relative_gap
from ridedb.solvers.carpools.tours import choose_for_tours
from ridedb.solvers.clock import reading_s
from ridedb.solvers.compiled import wake_compiler
from ridedb.solvers.rides.bounds import plain_bound
from ridedb.solvers.rides.listing import list_partners
from ridedb.solvers.rides.model import Candidates, Partners
from ridedb.solvers.rides.solve import Chosen, choose_rides
from ridedb.solvers.rides.timetable import timetables

# What memory and patience allow over all trips together.
MOST_PARTNERS = 12_000_000
MOST_PAIRS_OF_ENDS = 2_000_000_000
LEAST_PARTNERS_EACH = 32
_LEAST_ENDS_EACH = 2

_DESCRIBED: dict[str, Callable[[float], str]] = {
    "time": lambda best: f"{best / 3600:,.1f} hours",
    "distance": lambda best: f"{best / 1000:,.1f} km",
    "rides": lambda best: f"{best:,.0f} rides",
}


def plan(job: Job, parameters: Parameters) -> Plan:
    with job.phase("trips"):
        timed, direct_routes = with_direct_drives(job, parameters, _asked(job, parameters))
        everyone = with_tours(timed)
        demand = everyone.only(may_share(everyone))
    with job.phase("places"):
        opens_s, _, closes_s = demand.clocked()[2]
        every_way = find_ways(job, demand, parameters, closes_s - opens_s)
        ways, problem = _within_means(demand, every_way, parameters)
    given, bound = _candidates(job, problem, has_all_ends=ways is every_way)
    with searching(
        job, parameters.time_limit_s, parameters.gap_share, _DESCRIBED[parameters.objective]
    ) as budget:
        chosen, free = _choose(job, parameters, problem, given, bound, budget)
    if not chosen.is_whole:
        log.info("Not every possible ride was tried, so the plan may be better than its gap says.")

    shared = chosen.rides.trips[(chosen.rides.trips[:, 1:] >= 0).any(axis=1)]
    shared = shared[np.argsort(shared[:, 0])]
    trips = given.trips
    wished_s = reading_s(given.rules.clock, demand.depart_s[problem.row] - problem.epoch_s)
    if chosen.has_drivers_first:
        trips = trips._replace(may_drive=np.isin(np.arange(len(wished_s)), shared[:, 0]))
    calls = timetables(trips, given.drives, given.rules, shared, chosen.most_ends, wished_s)
    passed_over = _passed_over(demand, problem, given.partners, np.unique(shared))
    rides, outcomes = rides_and_outcomes(everyone, ways, problem, calls, passed_over)
    figures: dict[str, object] = {
        "moved": sum(each.moved for each in outcomes),
        "unserved_riders": sum(each.reason == Reason.NO_DRIVER for each in outcomes),
        "worst_delay_s": max(each.delay_s for each in outcomes),
        "candidate_rides": chosen.listed,
    }
    facts = {}
    if everyone.has_roles:
        figures |= carpool_figures(everyone, outcomes)
        facts["other_way"] = other_ways(demand, problem, given.partners)
    if parameters.fixed_groups:
        figures["fixed_groups_cost_share"] = _more_than(free, chosen)
        facts["fixed_group"] = fixed_groups(demand, problem, shared)
    gap = relative_gap(chosen.cost, chosen.bound)
    return Plan(
        rides=rides,
        outcomes=outcomes,
        optimal=gap == 0,
        gap=gap,
        own_figures=figures,
        top_speed_share=max(demand.travel.shares),
        known_drives=direct_routes,
        passed_over=passed_over,
        trip_facts=facts,
    )


def _candidates(job: Job, problem: Problem, has_all_ends: bool) -> tuple[Candidates, float | None]:
    """Who can share with whom, and a first bound."""
    trips, rules = problem.trips, problem.rules
    least_s = np.minimum.reduceat(problem.way_s, trips.first_end[:-1])
    with job.phase("routing"), ThreadPoolExecutor(1) as meanwhile:
        meanwhile.submit(wake_compiler)
        drives, has_all_drives = find_drives(job, problem)
    with job.phase("partners"):
        most = max(LEAST_PARTNERS_EACH, MOST_PARTNERS // max(1, len(problem.row)))
        partners, has_all_partners = list_partners(
            trips, drives, rules, least_s, most, job.workers.compute
        )
    knows_who_is_alone = has_all_drives and has_all_ends
    has_all = knows_who_is_alone and has_all_partners
    given = Candidates(trips, drives, rules, partners, has_all, least_s, knows_who_is_alone)
    is_apart = (np.diff(partners.first) == 0) & knows_who_is_alone
    return given, plain_bound(given, np.flatnonzero(~is_apart), np.flatnonzero(is_apart))


def _choose(
    job: Job,
    parameters: Parameters,
    problem: Problem,
    given: Candidates,
    bound: float | None,
    budget: Budget,
) -> tuple[Chosen, Chosen]:
    """The plan, and the one that fixed groups are compared with."""
    tours, spread, size = problem.tours, job.workers.compute, parameters.fixed_groups
    if len(tours.links[0]):
        free = choose_for_tours(given, tours, budget, spread)
    else:
        free = choose_rides(given, bound, budget, spread)
    if not size or not len(problem.row):
        return free, free
    from ridedb.solvers.carpools.fixed_groups import choose_in_groups

    return choose_in_groups(given, tours, size, free.bound, budget.again(), spread), free


def _more_than(free: Chosen, grouped: Chosen) -> float | None:
    """Unknown where the search without groups ran out of time before it had done as well."""
    if relative_gap(grouped.cost, free.cost) == 0:
        return 0.0
    return grouped.cost / free.cost - 1 if grouped.cost > free.cost else None


def _asked(job: Job, parameters: Parameters) -> Demand:
    asked = fetch_demand(job, parameters)
    if np.isnan(asked.own_depart_s).all() and np.isnan(asked.own_arrive_s).all():
        raise RidedbError(
            f"The trips of '{job.set_name}' have no times, so none can be said to travel together.",
            "Load them with a column depart or arrive, or with --column depart=NAME --replace.",
        )
    return asked


def _within_means(demand: Touring, ways: Ways, parameters: Parameters) -> tuple[Ways, Problem]:
    """Any two trips are tried with every two of their ends, so too many are cut to the nearest."""
    problem = problem_of(demand, ways, parameters)
    counts, pairs = np.bincount(ways.trip), overlapping_pairs(problem.trips)
    most = all_of_them = int(counts.max(initial=0))
    while (
        most > _LEAST_ENDS_EACH and pairs * counts.clip(max=most).mean() ** 2 > MOST_PAIRS_OF_ENDS
    ):
        most = most * 9 // 10
    if most == all_of_them:
        return ways, problem
    log.info(f"There are too many places to try them all, so each trip keeps {most - 1} others.")
    fewer = ways.first(most)
    return fewer, problem_of(demand, fewer, parameters)


def _passed_over(
    demand: Demand, problem: Problem, partners: Partners, sharing: Whole
) -> dict[str, str]:
    """For each trip that could share and does not, its most promising partner."""
    names = demand.trip[problem.row]
    alone = np.setdiff1d(np.flatnonzero(np.diff(partners.first)), sharing)
    return dict(zip(names[alone], names[partners.trip[partners.first[alone]]], strict=True))
