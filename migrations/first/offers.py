"""Offered seats with their routes, ranked suggestions, and what people visit."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

from ridedb.migrations.columns import (
    BIGINT,
    FLAG,
    FLOAT,
    INT,
    INTERNAL,
    INTS,
    PUBLIC,
    TEXT,
    TIME,
    index,
    key,
    maybe,
    needed,
    owner,
    planar,
    shape,
    table,
)

_FLOATS = postgresql.ARRAY(FLOAT)

# What the functions in sql/offers hand each other. Times are seconds since 1970.
_TYPES = {
    "seat_request": "trip text, person text, party int, origin geometry, walk_node int,"
    " walk_snap_m float8, from_node int, wished_s float8, max_walk_m float8, max_delay_s float8,"
    " activity text, place text, destination geometry, to_node int, declined text[]",
    "passing_car": "offer_id int, offer text, person text, seats int, route_id int,"
    " stored_m float8, week_s float8, depart_s float8, along_m float8, along_s float8,"
    " walk_m float8",
}


def create() -> None:
    _offers()
    _routes()
    _suggestions()
    _tastes()
    for name, fields in _TYPES.items():
        op.execute(f"CREATE TYPE {INTERNAL}.{name} AS ({fields})")


def _offers() -> None:
    table(
        INTERNAL,
        "offers",
        "The rows of a set of offers. One leaves once, at depart_at, or weekly.",
        key(),
        owner("set_id", "ridedb_internal.sets"),
        needed("offer", TEXT, "The id in the user's file, or the row's number there."),
        maybe("person", TEXT),
        needed("seats", INT),
        maybe("depart_at", TIME),
        maybe("days", INTS, "From 1 for Monday to 7."),
        maybe("depart_time", sa.Time(), "On each of those days, by the region's clocks."),
        needed("origin", shape("POINT")),
        needed("destination", shape("POINT")),
        needed("route_id", INT),
        sa.UniqueConstraint("set_id", "offer"),
        sa.CheckConstraint(
            "(depart_at IS NULL) = (days IS NOT NULL) AND (days IS NULL) = (depart_time IS NULL)",
            name="offers_leave_once_or_weekly",
        ),
    )
    index(INTERNAL, "offers", "route_id", "set_id")


def _routes() -> None:
    table(
        INTERNAL,
        "offer_routes",
        "The fastest drive between two stop nodes, shared by all offers that take it.",
        key(),
        needed("source", INT),
        needed("target", INT),
        needed("seconds", FLOAT, "In free flow."),
        needed("metres", FLOAT),
        needed("path", INTS, "Negative where an edge is driven from its target."),
        needed("line", planar("LINESTRINGZM"), "Z is seconds from its start, and M metres."),
        maybe("network_m", FLOAT, "Its drop-offs are stored for walks on streets up to this."),
        maybe("straight_m", FLOAT, "The same for straight walks."),
        sa.UniqueConstraint("source", "target"),
    )
    index(INTERNAL, "offer_routes", "line", using="gist")
    table(
        INTERNAL,
        "route_stops",
        "The stop nodes that a route passes.",
        needed("route_id", INT),
        needed("seq", INT, "Edges driven to get there."),
        needed("node", INT),
        needed("along_m", FLOAT),
        needed("along_s", FLOAT),
        sa.PrimaryKeyConstraint("route_id", "seq"),
    )
    index(INTERNAL, "route_stops", "node", "route_id", "seq")
    table(
        INTERNAL,
        "route_drop_offs",
        "A category's places within a walk of a route, in the order of their drop-offs. A cache.",
        needed("route_id", INT),
        needed("walk", TEXT, "network or straight."),
        needed("category", TEXT),
        needed("place_ids", INTS, "The first of each place's rows in places."),
        needed("along_m", _FLOATS),
        needed("along_s", _FLOATS),
        needed("walk_m", _FLOATS),
        sa.PrimaryKeyConstraint("route_id", "walk", "category"),
    )
    # Every question reads these arrays, so they stay uncompressed, in their row if they fit.
    external = (
        f"ALTER {n} SET STORAGE EXTERNAL" for n in ["place_ids", "along_m", "along_s", "walk_m"]
    )
    op.execute(
        f"ALTER TABLE {INTERNAL}.route_drop_offs SET (toast_tuple_target = 8160), "
        + ", ".join(external)
    )


def _suggestions() -> None:
    table(
        PUBLIC,
        "suggestions",
        "A ranked option for a request: a seat on an offer, and the place that it leads to.",
        key("Unique number of the row.", BIGINT),
        owner("run_id", "ridedb.runs", "The run that it belongs to."),
        needed("trip", TEXT, "The request."),
        needed("rank", INT, "From 1. Every offer's best option comes before any offer's second."),
        needed("score", FLOAT, "0 to 1, higher is better, among this request's options."),
        needed("offer", TEXT, "The offer's id, as it was given."),
        maybe("place", TEXT, "The place's id; null for the request's own destination point."),
        needed("moved", FLAG, "The place is another than the request's original."),
        needed("chosen", FLAG, "The plan takes this option."),
        needed("pickup_at", TIME, "When the car passes the pick-up."),
        needed("dropoff_at", TIME, "When the car passes the drop-off."),
        needed("delay_s", FLOAT, "Seconds between the wished departure and pickup_at, either way."),
        needed("walk_m", FLOAT, "Metres of both walks."),
        needed("duration_s", FLOAT, "Seconds of both walks and the ride."),
        needed("ride_m", FLOAT, "Metres in the car."),
    )
    index(PUBLIC, "suggestions", "run_id", "trip", "rank")


def _tastes() -> None:
    table(
        INTERNAL,
        "visits",
        "How often a person goes to a place.",
        needed("person", TEXT),
        needed("place", TEXT),
        needed("source", TEXT, "The file, or the name given to the check-ins."),
        needed("visits", FLOAT),
        sa.PrimaryKeyConstraint("person", "place", "source"),
    )
    index(INTERNAL, "visits", "place")
    table(
        INTERNAL,
        "similarities",
        "How like a place another is.",
        needed("place", TEXT),
        needed("other", TEXT),
        needed("source", TEXT, "The file."),
        needed("similarity", FLOAT, "Higher is more alike."),
        sa.PrimaryKeyConstraint("place", "other", "source"),
    )
    index(INTERNAL, "similarities", "other")
