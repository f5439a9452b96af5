"""The requests of a run, and what is asked of the database for them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ridedb.db.queries import Connection, array_text, columns
from ridedb.db.travel_times import FREE_FLOW, TravelTimes
from ridedb.formats.arrays import Flags, Floats, Ints, Objects, only
from ridedb.load.options import ReadOptions
from ridedb.load.table import Layout, read_table
from ridedb.matchers.demand import Demand, travel_times
from ridedb.matchers.offers.parameters import Parameters
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.results.job import Job

_DECLINED = Layout(
    needs=("trip", "offer"), spellings={"trip": "tripid request requestid", "offer": "offerid"}
)

OPTIONS = """ridedb_internal.seat_options(ARRAY(
    SELECT jsonb_populate_recordset(NULL::ridedb_internal.seat_request, %s)), %s)"""


@dataclass(frozen=True)
class Requests(Demand):
    travel: TravelTimes
    direct_s: Floats  # NaN unless a limit depends on it
    purpose: Objects  # the activity, or else the place's category
    destination_walk_node: Ints  # where it is no known place

    @property
    def is_timed(self) -> Flags:
        return ~np.isnan(self.own_depart_s) | self.is_due

    @property
    def alone(self) -> TravelTimes:
        """Of each one's own drive."""
        return self.travel.setting_out(_own_times_s(self))

    def as_json(self, declined: dict[str, list[str]]) -> list[dict[str, Any]]:
        """Those that have a time, as the type ridedb_internal.seat_request."""
        fields = {
            **{name: getattr(self, name) for name in ("trip", "party", "activity", "place")},
            "person": np.where(self.has_person, self.person, np.array(None)),
            "origin": _points(self.origin_lon, self.origin_lat),
            "walk_node": self.origin_walk_node,
            "walk_snap_m": self.origin_walk_snap_m,
            "from_node": self.origin,
            "destination": _points(self.destination_lon, self.destination_lat),
            "to_node": np.where(self.destination < 0, np.array(None), self.destination),
            "wished_s": _or_null(self.own_depart_s),
            "deadline_s": _or_null(self.deadline_s),
            "max_walk_m": self.max_walk_m.most,
            "max_delay_s": self.max_delay_s(self.direct_s).most,
        }
        timed = only(fields, self.is_timed)
        listed = zip(*(each.tolist() for each in timed.values()), strict=True)
        found = [dict(zip(fields, row, strict=True)) for row in listed]
        return [each | {"declined": declined.get(each["trip"], [])} for each in found]


def _own_times_s(asked: Demand) -> Floats:
    return np.where(asked.is_due, asked.deadline_s, asked.own_depart_s)


def _or_null(moments_s: Floats) -> Objects:
    return np.where(np.isnan(moments_s), np.array(None), moments_s)


def _points(lons: Floats, lats: Floats) -> Objects:
    texts = [f"SRID=4326;POINT({lon} {lat})" for lon, lat in zip(lons, lats, strict=True)]
    return np.where(np.isnan(lons), np.array(None), np.array(texts, object))


def as_requests(
    job: Job, parameters: Parameters, asked: Demand, travel: TravelTimes | None = None
) -> Requests:
    def free_flow_s(is_needed: Flags) -> Floats:
        found, rows = np.full(len(asked), np.nan), is_needed & (asked.destination >= 0)
        ends = asked.origin[rows], asked.destination[rows]
        found[rows] = FREE_FLOW.drives(job.workers, *ends).seconds
        return found

    recorded_s = asked.recorded_s
    travel = travel or travel_times(
        job, parameters, recorded_s, lambda: free_flow_s(recorded_s > 0)
    )
    alone = travel.setting_out(_own_times_s(asked))
    ends = columns(
        job.connection,
        "SELECT * FROM ridedb_internal.request_ends(%b, %s, %s)",
        [asked.place.tolist(), *map(array_text, (asked.destination_lon, asked.destination_lat))],
    )
    return Requests(
        **vars(asked),
        travel=travel,
        direct_s=alone.driving_s(free_flow_s(~np.isnan(asked.own_delay_share))),
        purpose=np.where(asked.activity.astype(bool), asked.activity, ends["category"]),
        destination_walk_node=ends["walk_node"],
    )


def settings_of(job: Job, parameters: Parameters, travel: TravelTimes) -> dict[str, Any]:
    """What ridedb_internal.seat_options takes beside the requests."""
    same = "walk alternatives max_places seed min_ride_m walk_speed_mps top weights no_filter"
    settings = {name: getattr(parameters, name) for name in same.split()}
    offers_id = job.use_set("offers", parameters.offers).id
    return settings | {"set_id": offers_id, "speeds": travel.shares}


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
