"""What each vehicle of a fleet's plan does."""

from ridedb.migrations.columns import (
    BIGINT,
    INT,
    INTERNAL,
    TEXT,
    TIME,
    index,
    key,
    maybe,
    needed,
    owner,
    shape,
    table,
)

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    table(
        INTERNAL,
        "vehicle_stops",
        "The rows of ridedb.vehicle_stops, with their street nodes.",
        key(kind=BIGINT),
        owner("run_id", "ridedb.runs"),
        needed("vehicle", TEXT),
        needed("seq", INT),
        needed("kind", TEXT),
        maybe("trip", TEXT),
        needed("arrive_at", TIME),
        needed("begin_at", TIME),
        needed("depart_at", TIME),
        needed("aboard", INT),
        maybe("ride_id", INT),
        needed("node", INT),
        needed("geom", shape("POINT")),
    )
    index(INTERNAL, "vehicle_stops", "run_id", "vehicle", "seq")
