"""`match schedules`: candidates from the database, the solver's choice, and the Plan."""

from functools import partial
from itertools import accumulate

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection
from ridedb.matchers.schedules.candidates import find_candidates
from ridedb.matchers.schedules.days import Days, fetch_days
from ridedb.matchers.schedules.parameters import Parameters
from ridedb.matchers.schedules.sites import Sites, affordable_sites, wishes_of
from ridedb.matchers.search import searching
from ridedb.messages.progress import log
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.results.plan import CarLeg, Ends, Outcome, Plan, Reason, Ride, Stop
from ridedb.solvers.days.model import Candidates, Choice, Pairs
from ridedb.solvers.days.pairing import Journeys, list_pairs
from ridedb.solvers.days.solve import least_distance, most_pairs
from ridedb.solvers.drives import Router

# Listing and searching this many takes about 2 GB.
MOST_PAIRS = 12_000_000


def plan(job: Job, parameters: Parameters) -> Plan:
    with job.phase("windows"):
        days, originals = fetch_days(job, parameters)
    with job.phase("places"):
        sites, has_all_sites = affordable_sites(job, days, parameters)
    with job.phase("candidate trips"):
        candidates, journeys = find_candidates(job, days, sites, originals)
    with job.phase("routing"):
        nodes = np.append(journeys.from_node, journeys.to_node)
        router = days.travel.router(job.connection, job.workers, nodes)
    with job.phase("pairs"):
        time_unit_s = days.travel[candidates.visit].time_unit_s
        pairs, has_all_pairs = list_pairs(
            journeys,
            router,
            time_unit_s,
            parameters.min_saving_m,
            MOST_PAIRS,
            job.workers.compute,
        )
    if not has_all_pairs:
        log.warning("Too many pairs for memory: each trip keeps the partners that save most.")
    solve, describe = {
        "pairs": (most_pairs, lambda best: f"{-best:,.0f} pairs"),
        "distance": (least_distance, lambda best: f"{best / 1000:,.1f} km"),
    }[parameters.objective]
    with searching(job, parameters.time_limit_s, parameters.gap_share, describe) as budget:
        choice, gap = solve(candidates, pairs, parameters.seed, budget)
    if not (has_all_sites and has_all_pairs):
        gap = None  # the solver's bound says nothing of what was left out

    chosen = pairs.only(choice.pairs)
    rides, legs = _rides(days, candidates, journeys, router, choice, chosen)
    passed_over = _passed_over(days, candidates, pairs, chosen)
    return Plan(
        rides=rides,
        outcomes=_outcomes(days, sites, candidates, journeys, passed_over, rides, legs),
        optimal=gap == 0,
        gap=gap,
        own_figures={
            "pairs": len(choice.pairs),
            "moved": int(candidates.to_moved[choice.candidates].sum()),
            "candidate_trips": len(candidates.visit),
            "candidate_pairs": len(pairs.first),
            "pairs_adding_km": int((chosen.saved_m(candidates) < -TOLERANCE).sum()),
        },
        known_drives=originals,
        passed_over=passed_over,
        store_details=partial(_store_path_areas, days=days),
    )


def _rides(
    days: Days,
    candidates: Candidates,
    trips: Journeys,
    router: Router,
    choice: Choice,
    pairs: Pairs,
) -> tuple[list[Ride], dict[int, CarLeg]]:
    """The rides, and each chosen candidate's leg."""
    rides: list[Ride] = []
    legs: dict[int, CarLeg] = {}

    def add(nodes: list[int], time_units: list[float], riders: dict[int, tuple[int, int]]) -> None:
        travel = days.travel.slowest([candidates.visit[each] for each in riders])
        own_s = trips.seconds[[*riders]].tolist()
        drives_s = [each * travel.time_unit_s for each in time_units] if time_units else own_s
        # The car leaves late enough never to wait, and as near its riders' own times as it can.
        after_s = list(accumulate(drives_s, initial=0.0))
        wished_s = np.mean(
            [
                days.wished_s[candidates.visit[each]] - after_s[on]
                for each, (on, _) in riders.items()
            ]
        )
        earliest_s = max(trips.opens_s[each] - after_s[on] for each, (on, _) in riders.items())
        latest_s = min(trips.closes_s[each] - after_s[off] for each, (_, off) in riders.items())
        start_s = days.epoch_s + max(earliest_s, min(wished_s, latest_s))
        legs.update({each: CarLeg(len(rides), *stops) for each, stops in riders.items()})
        stops = [Stop(n, start_s + s, start_s + s) for n, s in zip(nodes, after_s, strict=True)]
        rides.append(Ride(stops, travel.speed_share))

    a, b, b_leaves_first, _ = pairs
    one, two = np.where(b_leaves_first, b, a), np.where(b_leaves_first, a, b)
    calls = np.column_stack([trips.from_node[a], trips.from_node[b], *trips.to_node[[one, two]]])
    hops = router.pairs(calls[:, :-1].ravel(), calls[:, 1:].ravel(), np.full(3 * len(a), np.nan))
    for nodes, time_units, first, second, is_inside in zip(
        *(each.tolist() for each in (calls, hops.time_units.reshape(-1, 3), *pairs[:3])),
        strict=True,
    ):
        add(nodes, time_units, {first: (0, 2 + is_inside), second: (1, 3 - is_inside)})
    start, end = trips.from_node.tolist(), trips.to_node.tolist()
    for alone in choice.candidates.tolist():
        if alone not in legs:
            add([start[alone], end[alone]], [], {alone: (0, 1)})
    return rides, legs


def _passed_over(days: Days, candidates: Candidates, pairs: Pairs, chosen: Pairs) -> dict[str, str]:
    """For each trip that could pair and does not, the partner with whom it would save most."""
    first, second = candidates.visit[pairs.first], candidates.visit[pairs.second]
    own, other = np.concatenate([first, second]), np.concatenate([second, first])
    paired = candidates.visit[np.concatenate([chosen.first, chosen.second])]
    alone = np.flatnonzero(~np.isin(own, paired))
    best_last = alone[np.argsort(np.tile(pairs.saved_m(candidates), 2)[alone], kind="stable")]
    return dict(zip(days.trip[own[best_last]], days.trip[other[best_last]], strict=True))


def _outcomes(
    days: Days,
    sites: Sites,
    candidates: Candidates,
    trips: Journeys,
    passed_over: dict[str, str],
    rides: list[Ride],
    legs: dict[int, CarLeg],
) -> list[Outcome]:
    outcomes = []
    for chosen, leg in sorted(legs.items()):
        visit, stops = candidates.visit[chosen], rides[leg.ride].stops
        reason, delay_s = None, 0.0
        if len(stops) > 2:
            aboard_s = stops[leg.alight].arrive_s - stops[leg.board].depart_s
            delay_s = max(0.0, round(aboard_s - trips.seconds[chosen], 5))
        elif trips.metres[chosen] == 0:
            reason = Reason.NO_LENGTH
        else:
            reason = Reason.PARTNER_TAKEN if days.trip[visit] in passed_over else Reason.NO_PARTNER
        outcomes.append(
            Outcome(
                trip=days.trip[visit],
                person=days.person[visit],
                ends=Ends(int(trips.from_node[chosen]), int(trips.to_node[chosen])),
                original_ends=Ends(int(days.node[visit - 1]), int(days.node[visit])),
                legs=[leg],
                reason=reason,
                activity=days.activity[visit],
                place=sites.place[candidates.to_site[chosen]],
                moved=bool(candidates.to_moved[chosen]),
                delay_s=delay_s,
                speed_share=days.travel[visit].speed_share,
                wished_depart_s=days.epoch_s + float(days.wished_s[visit]),
            )
        )
    return outcomes


def _store_path_areas(connection: Connection, run_id: int, days: Days) -> None:
    connection.execute(
        "SELECT ridedb_internal.store_path_areas(%s, %s)", [run_id, Jsonb(wishes_of(days))]
    )
