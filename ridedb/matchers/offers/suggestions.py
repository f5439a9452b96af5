"""Every request's top options, ranked by the database in batches."""

from functools import partial
from typing import Any

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, columns, stacked, value
from ridedb.db.tasks import batches
from ridedb.formats.arrays import Columns, Ints, only
from ridedb.matchers.offers.parameters import Parameters
from ridedb.matchers.offers.requests import OPTIONS, Requests
from ridedb.results.job import Job

_REQUESTS_PER_TASK = 800
_ROUTES_PER_TASK = 150
# So few requests with a longer walk than the rest find their drop-offs afresh more cheaply than
# every route's can be stored for them.
_FEW_REQUESTS = 20

_OPTIONS = f"""
    SELECT trip, rank, score, offer_id, route_id, place_id, moved, depart_s, pickup_m, pickup_s,
        dropoff_m, dropoff_s, walk_to_m, walk_from_m, delay_s, duration_s, options, has_original,
        array_to_string(offer_ids, ',') AS offer_ids
    FROM {OPTIONS}
"""


def store_drop_offs(job: Job, parameters: Parameters, requests: Requests, offers_id: int) -> None:
    """Extend the cache to this run's walks. Each task commits its own part."""
    limits_m = np.sort(requests.max_walk_m.most)
    if parameters.no_filter or len(limits_m) <= _FEW_REQUESTS:
        return
    routes = value(
        job.connection,
        "SELECT ARRAY(SELECT id FROM ridedb_internal.offer_routes WHERE id IN"
        " (SELECT route_id FROM ridedb_internal.offers WHERE set_id = %s) ORDER BY source)",
        [offers_id],
    )
    task = partial(_store, walk=parameters.walk, limit_m=float(limits_m[-_FEW_REQUESTS - 1]))
    parts = [routes[part] for part in batches(len(routes), _ROUTES_PER_TASK)]
    job.workers.map(task, parts, "Finding drop-offs", writes=True)


def _store(connection: Connection, routes: list[int], walk: str, limit_m: float) -> None:
    query = "SELECT ridedb_internal.store_drop_offs(%s::int[], %s, %s)"
    connection.execute(query, [routes, walk, limit_m])


def find_suggestions(
    job: Job, requests: Requests, settings: dict[str, Any], declined: dict[str, list[str]]
) -> tuple[Columns, int]:
    """The suggestions by `request` and rank, and how many offers are in any option at all."""
    # Requests from one door share its walk area and its passing cars.
    by_door = np.argsort(requests.origin_walk_node, kind="stable")
    parts = [by_door[part] for part in batches(len(by_door), _REQUESTS_PER_TASK)]
    tasks = [requests.only(part).as_json(declined) for part in parts]
    ranked = job.workers.map(partial(_rank, settings=settings), tasks, "Ranking options")
    found = stacked([suggestions for suggestions, _ in ranked])
    rows = {trip: row for row, trip in enumerate(requests.trip)}
    found["request"] = np.array([rows[trip] for trip in found.pop("trip")], np.int64)
    order = np.lexsort((found["rank"], found["request"]))
    offers = np.unique(np.concatenate([offers for _, offers in ranked]))
    return only(found, order), len(offers)


def _rank(connection: Connection, requests: list[Any], settings: object) -> tuple[Columns, Ints]:
    found = columns(connection, _OPTIONS, [Jsonb(requests), Jsonb(settings)])
    offers = {each for ids in filter(None, found.pop("offer_ids")) for each in ids.split(",")}
    return found, np.array([*map(int, offers)], np.int64)
