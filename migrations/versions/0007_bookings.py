"""Bookings, the dates that weekly offers skip, and a count of each offer's changes."""

import sqlalchemy as sa
from alembic import op

from ridedb.migrations.columns import (
    BIGINT,
    FLOAT,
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

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    table(
        INTERNAL,
        "bookings",
        "Seats taken. They name their offer, so they outlive it and find it again after a load.",
        key(kind=BIGINT),
        needed("set_name", TEXT),
        needed("offer", TEXT),
        needed("person", TEXT),
        needed("party", INT),
        needed("status", TEXT, default="'booked'"),
        maybe("reason", TEXT),
        needed("day", sa.Date()),
        needed("depart_at", TIME),
        needed("pickup_at", TIME),
        needed("dropoff_at", TIME),
        needed("pickup", shape("POINT")),
        needed("dropoff", shape("POINT")),
        needed("speed_share", FLOAT, "Of free flow, at which its times were promised."),
        needed("offer_id", INT, "The row of offers that it was last found to fit."),
        needed("route_id", INT, "The route that it was last found to fit."),
        needed("from_m", FLOAT, "Where along that route its seats are first held."),
        needed("to_m", FLOAT, "Where they are free again."),
        needed("booked_at", TIME, default="clock_timestamp()"),
        maybe("ended_at", TIME),
        sa.CheckConstraint(
            "status IN ('booked', 'cancelled', 'withdrawn')", name="bookings_have_a_status"
        ),
    )
    index(INTERNAL, "bookings", "set_name", "offer", "depart_at")
    index(INTERNAL, "bookings", "person")
    table(
        INTERNAL,
        "skipped_dates",
        "Dates on which a weekly offer does not leave.",
        needed("set_name", TEXT),
        needed("offer", TEXT),
        needed("day", sa.Date()),
        sa.PrimaryKeyConstraint("set_name", "offer", "day"),
    )
    table(
        INTERNAL,
        "offer_changes",
        "How often SQL changed an offer. The sum is part of its set's version.",
        owner("set_id", "ridedb_internal.sets"),
        needed("offer", TEXT),
        needed("changes", BIGINT),
        sa.PrimaryKeyConstraint("set_id", "offer"),
    )
    op.execute(f"ALTER TYPE {INTERNAL}.seat_request ADD ATTRIBUTE not_before_s float8")
    op.execute(f"ALTER TYPE {INTERNAL}.passing_car ADD ATTRIBUTE full_m float8")
    # It gains an argument. The released form, which users' views may hold, was moved by 0003.
    op.execute("DROP FUNCTION IF EXISTS ridedb.find_offers")
