"""The requests of a run, and what is asked of the database for them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, columns
from ridedb.db.routing import route_costs
from ridedb.formats.arrays import Columns
from ridedb.load.options import ReadOptions
from ridedb.load.table import Layout, read_table
from ridedb.matchers.congestion import speed_share
from ridedb.matchers.offers.parameters import Parameters
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.results.job import Job

_DECLINED = Layout(
    needs=("trip", "offer"), spellings={"trip": "tripid request requestid", "offer": "offerid"}
)


@dataclass(frozen=True)
class Asking:
    """What ridedb_internal.seat_requests and seat_options take."""

    requests_id: int
    settings: dict[str, Any]
    declined: dict[str, list[str]]

    def arguments(self, trips: list[str]) -> dict[str, object]:
        declined = {trip: self.declined[trip] for trip in trips if trip in self.declined}
        given = {"settings": Jsonb(self.settings), "declined": Jsonb(declined)}
        return {"set": self.requests_id, "trips": trips, **given}


def asking(
    job: Job, parameters: Parameters, share: float, declined: dict[str, list[str]]
) -> Asking:
    same = "walk alternatives max_places seed min_ride_m walk_speed_mps top weights no_filter"
    names = [*same.split(), "max_walk_m", "max_delay_s"]
    settings = {name: getattr(parameters, name) for name in names}
    settings |= {"set_id": job.use_set("offers", parameters.offers).id, "speed_share": share}
    return Asking(job.use_set("trips").id, settings, declined)


def fetch_requests(job: Job, parameters: Parameters) -> Columns:
    """The set's trips, or the sample of them, in the file's order."""
    requests = columns(
        job.connection,
        "SELECT * FROM ridedb_internal.sampled_requests(%s, %s, %s)",
        [job.use_set("trips").id, parameters.sample, parameters.seed],
    )
    if len(requests["trip"]) and np.isnan(requests["wished_s"]).all():
        raise RidedbError(
            f"The trips of '{job.set_name}' have no departure times, so no car can be in time.",
            "Load them with a column `depart`.",
        )
    return requests


def congestion(job: Job, parameters: Parameters, requests: Columns) -> float:
    if parameters.congestion_share:
        return parameters.congestion_share
    timed = (requests["recorded_s"] > 0) & (requests["to_node"] >= 0)
    drives = route_costs(
        job.workers, "drive", requests["from_node"][timed], requests["to_node"][timed]
    )
    return speed_share(None, drives.seconds, requests["recorded_s"][timed])


def read_declined(job: Job, parameters: Parameters) -> dict[str, list[str]]:
    """The offers that each trip has turned down."""
    if parameters.declined is None:
        return {}
    table = read_table(parameters.declined, _DECLINED, ReadOptions())
    if not table.ok.all():
        where = table.where(int(np.argmin(table.ok)))
        raise RidedbError(f"{where}: it needs both a trip and an offer.", "Fill or delete the row.")
    for field, kind, name in (("trip", "trips", None), ("offer", "offers", parameters.offers)):
        known = _ids(job.connection, field, job.use_set(kind, name).id)
        if len(unknown := np.flatnonzero(table.positions(field, known) < 0)):
            log.warning(
                f"{table.where(unknown[0])}: there is no {field} {table.text(field)[unknown[0]]!r}."
                f" Rows like this, {len(unknown):,} in all, rule nothing out."
            )
    declined = defaultdict(list)
    for trip, offer in zip(table.text("trip"), table.text("offer"), strict=True):
        declined[trip].append(offer)
    return dict(declined)


def _ids(connection: Connection, field: str, set_id: int) -> list[str]:
    query = f"SELECT {field} FROM ridedb_internal.{field}s WHERE set_id = %s"
    return [each for (each,) in connection.execute(query, [set_id])]
