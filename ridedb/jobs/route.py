"""One route between two points."""

from typing import TYPE_CHECKING, Any

from ridedb.messages.errors import RidedbError
from ridedb.options import quantities
from ridedb.options.congestion import HOURLY
from ridedb.options.declarations import Options, option, optional, required
from ridedb.options.moments import moment, on_clocks

if TYPE_CHECKING:
    from ridedb.db.database import Database
    from ridedb.db.queries import Connection

_ROUTE = """
    SELECT seconds, metres, from_snap_m, to_snap_m, ST_AsGeoJSON(geom, 7)::json AS geometry
    FROM ridedb.route(ridedb_internal.lon_lat(%s, %s), ridedb_internal.lon_lat(%s, %s), %s, %s, %s)
"""


class RouteOptions(Options):
    from_ = required(quantities.point, "Where it starts.")
    to = required(quantities.point, "Where it ends.")
    mode = option("drive", quantities.choice("drive", "walk"), "How to travel.")
    walk_speed_mps = option("5km/h", quantities.speed_mps, "How fast people walk.")
    max_snap_m = option("500m", quantities.distance_m, "How far a point may lie from the streets.")
    at = optional(moment, "When a drive begins, for the speeds by the hour: '2026-03-10 08:20'.")
    date = optional(quantities.day, "The day of an --at that has none. Default: today.")


def route(database: "Database", options: RouteOptions) -> dict[str, Any]:
    """The fastest drive or shortest walk between two points, with its line as GeoJSON."""
    from ridedb.db.queries import records

    how = [options.mode, options.walk_speed_mps * 3.6, options.max_snap_m]
    with database.reading() as connection:
        found = records(connection, _ROUTE, [*options.from_, *options.to, *how])
        timed = _timed(connection, options, found[0]["seconds"]) if found else {}
    if not found and options.mode == "drive":
        raise RidedbError(
            "One of these points lies in a part that no car can reach.",
            "Try --mode walk, or load streets that hold the road or car ferry there.",
        )
    if not found:
        raise RidedbError(
            "No walkable streets join these two points.",
            "Try --mode drive, or load streets that hold the way between them.",
        )
    return {"mode": options.mode, **found[0], **timed}


def _timed(connection: "Connection", options: RouteOptions, free_flow_s: float) -> dict[str, Any]:
    import numpy as np

    from ridedb.db.region import require_region
    from ridedb.db.speeds import loaded_speeds
    from ridedb.db.travel_times import TravelTimes

    if options.mode == "walk":
        return {"traffic": None}
    if options.at is None or (speeds := loaded_speeds(connection)) is None:
        return {"traffic": "free-flow"}
    at = on_clocks(options.at, options.date, require_region(connection).timezone)
    drive = np.array([at.timestamp()]), np.array([free_flow_s])
    return {"traffic": HOURLY, "seconds": TravelTimes(speeds=speeds).drive_from_s(*drive).item()}
