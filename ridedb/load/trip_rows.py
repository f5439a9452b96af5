"""Storing a set's trips, whether they were read or generated."""

import numpy as np

from ridedb.db.queries import Connection, stage_columns, value
from ridedb.formats.arrays import Columns
from ridedb.load.locating import Located, snap
from ridedb.messages.progress import log

# What a trip has where its caller says nothing. NaN and -1 are null.
_DEFAULTS = {
    **dict.fromkeys(("person", "role", "activity", "place", "origin_zone", "destination_zone")),
    **dict.fromkeys(("depart_s", "arrive_s", "max_walk_m", "max_walk_s", "max_delay_s"), np.nan),
    **dict.fromkeys(("max_delay_share", "max_detour_share", "destination_snap_m"), np.nan),
    **dict.fromkeys(("destination_lon", "destination_lat", "seats", "arrive_by_s"), np.nan),
    **dict.fromkeys(("depart_by_s", "arrive_after_s", "max_ride_s", "stop_time_s"), np.nan),
    "booked_s": np.nan,
    "destination_node": -1,
    "party": 1,
}


def end_columns(end: str, at: Located) -> Columns:
    """The columns of the 'origin' or the 'destination'."""
    return {f"{end}_{name}": values for name, values in at._asdict().items()}


def store_trips(connection: Connection, set_id: int, trips: Columns) -> None:
    """The columns are trip, those of the origin and any of `_DEFAULTS`. Times count from 1970."""
    count = len(trips["trip"])
    defaults = {name: np.full(count, default) for name, default in _DEFAULTS.items()}
    given = defaults | trips | _walkable_starts(connection, trips) | {"seq": np.arange(count)}
    stage_columns(connection, "given", given)
    connection.execute(
        "INSERT INTO ridedb_internal.trips (set_id, trip, seq, person, depart_at, arrive_at, party,"
        "   role, activity, place, max_walk_m, max_walk_s, max_delay_s, max_delay_share,"
        "   max_detour_share, origin_node, origin_snap_m, origin_walk_node, origin_walk_snap_m,"
        "   origin_zone, origin, destination_node, destination_snap_m, destination_zone,"
        "   destination, has_person, car_seats, arrive_by_at, depart_by_at, arrive_after_at,"
        "   max_ride_s, stop_s, booked_at)"
        " SELECT %s, trip, seq, coalesce(person, trip), to_timestamp(depart_s),"
        "   to_timestamp(arrive_s), party, role, activity, place, max_walk_m, max_walk_s,"
        "   max_delay_s, max_delay_share, max_detour_share, origin_node, origin_snap_m, walk_node,"
        "   walk_snap_m, origin_zone, ridedb_internal.lon_lat(origin_lon, origin_lat),"
        "   nullif(destination_node, -1), destination_snap_m, destination_zone,"
        "   ridedb_internal.lon_lat(destination_lon, destination_lat), person IS NOT NULL, seats,"
        "   to_timestamp(arrive_by_s), to_timestamp(depart_by_s), to_timestamp(arrive_after_s),"
        "   max_ride_s, stop_time_s, to_timestamp(booked_s)"
        " FROM pg_temp.given",
        [set_id],
    )
    connection.execute("ANALYZE ridedb_internal.trips")
    _note_what_has_nowhere_to_go(connection, set_id)


def _walkable_starts(connection: Connection, trips: Columns) -> Columns:
    node, snap_m = trips["origin_node"], trips["origin_snap_m"]
    if value(connection, "SELECT ridedb_internal.walks_start_elsewhere()"):
        found, found_m, _ = snap(connection, trips["origin_lon"], trips["origin_lat"], "walk")
        node, snap_m = np.where(found < 0, node, found), np.where(found < 0, snap_m, found_m)
    return {"walk_node": node, "walk_snap_m": snap_m}


def _note_what_has_nowhere_to_go(connection: Connection, set_id: int) -> None:
    found = connection.execute(
        "SELECT activity FROM (SELECT DISTINCT activity FROM ridedb_internal.trips"
        "   WHERE set_id = %s AND destination IS NULL) AS wanted"
        " WHERE NOT EXISTS (SELECT FROM ridedb_internal.categories_of(activity)"
        "   JOIN ridedb_internal.places USING (category)) ORDER BY 1",
        [set_id],
    ).fetchall()
    if names := [repr(activity) for (activity,) in found]:
        log.warning(
            f"No places are loaded for {', '.join(names[:6])}{' and more' * (len(names) > 6)},"
            " so those trips have nowhere to go. Run `ridedb load places FILE` before matching."
        )
