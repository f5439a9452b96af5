"""What the database offers the solver: the trips between sites."""

import numpy as np

from ridedb.db.queries import Connection, array_text, columns, stacked
from ridedb.db.routing import Drive, costs_along
from ridedb.db.tasks import batches
from ridedb.formats.arrays import Columns
from ridedb.matchers.schedules.days import Days
from ridedb.matchers.schedules.sites import Sites
from ridedb.results.job import Job
from ridedb.solvers.days.model import Candidates, without_dead_ends
from ridedb.solvers.days.pairing import Journeys

_SITES_PER_TASK = 3000


def find_candidates(
    job: Job, days: Days, sites: Sites, originals: list[Drive]
) -> tuple[Candidates, Journeys]:
    # Whole days go to a task, with those that begin near each other.
    day = days.person_number[sites.visit]
    home = days.node[days.chain_start < 0][day - 1]
    order = np.lexsort((day, home))
    day_starts = np.flatnonzero(np.diff(day[order], prepend=-1))
    wanted = [batch.start for batch in batches(len(order), _SITES_PER_TASK)]
    cuts = np.unique(day_starts[np.searchsorted(day_starts, wanted, side="right") - 1])[1:]
    window_s = np.where(days.counts, days.free_flow_window_s, np.nan)[sites.visit]
    given = (np.arange(len(order)), sites.visit, sites.node, sites.is_moved, window_s)
    tasks = [[array_text(each[own]) for each in given] for own in np.split(order, cuts)]
    moved = job.workers.map(_trips_between, tasks, "Routing candidate trips")
    found = stacked([_original_trips(days, sites, originals), *moved])

    visit = sites.visit[found["to_site"]]
    kept = np.flatnonzero(without_dead_ends(visit, found["from_site"], found["to_site"]))
    kept = kept[np.lexsort((found["to_site"][kept], found["from_site"][kept]))]
    visit, start, end = visit[kept], found["from_site"][kept], found["to_site"][kept]
    metres = found["metres"][kept]
    candidates = Candidates(visit, start, end, sites.is_moved[start], sites.is_moved[end], metres)
    journeys = Journeys(
        person=days.person_number[visit],
        from_node=sites.node[start],
        to_node=sites.node[end],
        opens_s=days.opens_s[visit],
        closes_s=days.closes_s[visit],
        seconds=days.travel[visit].driving_s(found["seconds"][kept]),
        metres=metres,
    )
    return candidates, journeys


def _original_trips(days: Days, sites: Sites, originals: list[Drive]) -> Columns:
    """They always fit, as their windows are made from them."""
    trips, own_site = np.flatnonzero(days.counts), np.flatnonzero(~sites.is_moved)
    costs = costs_along(originals, days.node[trips - 1], days.node[trips])
    return {"from_site": own_site[trips - 1], "to_site": own_site[trips], **costs._asdict()}


def _trips_between(connection: Connection, sites: list[str]) -> Columns:
    query = "SELECT * FROM ridedb_internal.moved_trips(%s, %s, %s, %s, %s)"
    return columns(connection, query, sites)
