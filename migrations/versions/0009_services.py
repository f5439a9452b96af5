"""Running services: their requests, vehicles and what those have done."""

import sqlalchemy as sa
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql

from ridedb.migrations.columns import (
    BIGINT,
    FLAG,
    FLOAT,
    INT,
    INTERNAL,
    JSON,
    TEXT,
    TIME,
    index,
    key,
    maybe,
    needed,
    shape,
    table,
)

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    table(
        INTERNAL,
        "services",
        "A service that a worker has run. Only that worker writes its row.",
        needed("service", TEXT),
        needed("matcher", TEXT),
        needed("options", JSON, "Those that its latest worker was given."),
        needed("step", BIGINT, "Counts its workers' transactions.", "0"),
        maybe("clock_at", TIME, "The moment of the last one."),
        maybe("streets_version", TEXT, "To which the nodes of its open requests belong."),
        needed("state", JSON, "The matcher's own.", "'{}'"),
        sa.PrimaryKeyConstraint("service"),
    )
    _create_requests()
    table(
        INTERNAL,
        "reports",
        "Cancellations and vehicles' reports that no worker has acted on yet.",
        key(kind=BIGINT),
        needed("service", TEXT),
        needed("kind", TEXT),
        maybe("vehicle", TEXT),
        maybe("request", TEXT),
        maybe("geom", shape("POINT")),
    )
    index(INTERNAL, "reports", "service", "id")
    index(INTERNAL, "reports", "request")
    table(
        INTERNAL,
        "service_vehicles",
        "Each vehicle of a service as it is now.",
        key(kind=BIGINT),
        needed("service", TEXT),
        needed("vehicle", TEXT),
        needed("status", TEXT),
        needed("aboard", INT),
        needed("node", INT, "Where its plan goes on from."),
        needed("geom", shape("POINT")),
        needed("stops", JSON, "Its planned stops, each with a node and its point."),
        needed("state", JSON, "The matcher's own."),
        sa.UniqueConstraint("service", "vehicle", name="service_vehicles_name_key"),
    )
    table(
        INTERNAL,
        "service_calls",
        "The stops that a service's vehicles have made.",
        key(kind=BIGINT),
        needed("service", TEXT),
        needed("vehicle", TEXT),
        needed("kind", TEXT),
        maybe("request", TEXT),
        needed("arrive_at", TIME),
        needed("begin_at", TIME),
        needed("depart_at", TIME),
        needed("node", INT, "On the streets of that time."),
        needed("geom", shape("POINT")),
    )
    index(INTERNAL, "service_calls", "service", "begin_at")


def _create_requests() -> None:
    any_shape = Geometry(None, srid=-1, spatial_index=False)
    table(
        INTERNAL,
        "requests",
        "A request as an app gave it, unchecked, and from `is_new` on what the worker made of it.",
        key(kind=BIGINT),
        needed("service", TEXT),
        needed("request", TEXT),
        needed("requested_at", TIME, default="statement_timestamp()"),
        *(maybe(name, any_shape) for name in ("origin", "destination")),
        *(maybe(name, TEXT) for name in ("person", "activity", "place")),
        *(maybe(name, TEXT) for name in ("origin_zone", "destination_zone")),
        needed("party", INT),
        needed("depart_at", TIME),
        *(maybe(name, TIME) for name in ("depart_by", "arrive_after", "arrive_by")),
        *(maybe(name, FLOAT) for name in ("max_walk_m", "max_walk_s", "max_delay_s")),
        *(maybe(name, FLOAT) for name in ("max_delay_share", "max_ride_s", "stop_time_s")),
        needed("is_new", FLAG, "No worker has seen it.", "true"),
        maybe("from_point", shape("POINT"), "The origin in degrees, or a point in its zone."),
        maybe("to_point", shape("POINT")),
        *(maybe(name, INT) for name in ("from_node", "to_node", "walk_node")),
        maybe("walk_snap_m", FLOAT),
        needed("status", TEXT, default="'waiting'"),
        *(maybe(name, TEXT) for name in ("reason", "detail", "vehicle")),
        maybe("partners", postgresql.ARRAY(TEXT)),
        maybe("answered_at", TIME),
        *(maybe(f"promised_{stop}_at", TIME) for stop in ("pickup", "dropoff")),
        *(maybe(f"expected_{stop}_at", TIME) for stop in ("pickup", "dropoff")),
        *(maybe(stop, shape("POINT")) for stop in ("pickup", "dropoff")),
        maybe("state", JSON, "The matcher's own."),
        sa.UniqueConstraint("service", "request", name="requests_name_key"),
    )
    index(INTERNAL, "requests", "service", "id", where="is_new")
    is_open = "status IN ('waiting', 'accepted', 'picked_up')"
    index(INTERNAL, "requests", "service", where=is_open)
