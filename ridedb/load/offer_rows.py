"""Storing a set's offers with their routes, whether they were read or generated."""

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, stage_columns
from ridedb.db.routing import costs_along, route_paths
from ridedb.db.tasks import batches, open_workers
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.load.table.clock_texts import DAY_S
from ridedb.load.weekdays import EVERY_DAY

DEFAULT_SEATS = 3
_ROUTES_AT_ONCE = 500


def store_routes(
    database: Database, connection: Connection, sources: Ints, targets: Ints
) -> Floats:
    """Store the route of each pair of stop nodes, and return its free-flow seconds."""
    with open_workers(database) as workers:
        routes = route_paths(workers, "drive", sources, targets)
    for part in batches(len(routes), _ROUTES_AT_ONCE) if routes else []:
        connection.execute(
            "SELECT ridedb_internal.store_routes("
            " %s::int[], %s::int[], %s::float8[], %s::float8[], %s::text[])",
            [list(column) for column in zip(*routes[part], strict=True)],
        )
    return costs_along(routes, sources, targets).seconds


def store_offers(connection: Connection, set_id: int, offers: Columns) -> dict[str, object]:
    """Store offers whose routes are stored, and return their counts.

    The columns are offer, person, seats, days, depart_s, and lon, lat and node of origin and
    destination. `days` has bit 0 for Monday. Where it is 0, depart_s counts from 1970; elsewhere
    from each day's local midnight, and it may fall on the day before or after.
    """
    is_weekly = offers["days"] > 0
    later = np.where(is_weekly, offers["depart_s"] // DAY_S % 7, 0).astype(np.int64)
    days = (offers["days"] << later | offers["days"] >> (7 - later)) & EVERY_DAY
    depart_s = np.where(is_weekly, offers["depart_s"] % DAY_S, offers["depart_s"])
    stage_columns(connection, "given", offers | {"days": days, "depart_s": depart_s})
    connection.execute("ANALYZE ridedb_internal.offer_routes, ridedb_internal.route_stops")
    connection.execute(
        "INSERT INTO ridedb_internal.offers (set_id, offer, person, seats, depart_at, days,"
        "   depart_time, origin, destination, route_id)"
        " SELECT %s, offer, person, seats, CASE days WHEN 0 THEN to_timestamp(depart_s) END,"
        "   (SELECT array_agg(day) FROM generate_series(1, 7) AS day"
        "       WHERE days >> (day - 1) & 1 = 1),"
        "   CASE WHEN days > 0 THEN time '0:00' + make_interval(secs => depart_s) END,"
        "   ridedb_internal.lon_lat(origin_lon, origin_lat),"
        "   ridedb_internal.lon_lat(destination_lon, destination_lat),"
        "   (SELECT id FROM ridedb_internal.offer_routes"
        "       WHERE (source, target) = (origin_node::int, destination_node::int))"
        " FROM pg_temp.given",
        [set_id],
    )
    connection.execute("ANALYZE ridedb_internal.offers")
    routes = set(zip(offers["origin_node"], offers["destination_node"], strict=True))
    return {"offers": len(days), "weekly": int(is_weekly.sum()), "routes": len(routes)}
