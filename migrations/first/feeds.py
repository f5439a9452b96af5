"""Timetables from GTFS feeds. They need no streets."""

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY

from ridedb.migrations.columns import (
    FLAG,
    INT,
    INTERNAL,
    INTS,
    TEXT,
    key,
    maybe,
    needed,
    owner,
    shape,
    table,
)

_FEEDS = "ridedb_internal.feeds"


def create() -> None:
    table(
        INTERNAL,
        "feeds",
        "GTFS feeds, side by side.",
        key(),
        needed("name", TEXT),
        needed("version", TEXT, "A digest of its files."),
        needed("timezone", TEXT),
        needed("first_date", sa.Date(), "The first on which a trip runs."),
        needed("last_date", sa.Date()),
        sa.UniqueConstraint("name"),
    )
    table(
        INTERNAL,
        "feed_stops",
        "The stops at which a feed's trips call.",
        owner("feed_id", _FEEDS),
        needed("seq", INT, "From 0 without gaps."),
        needed("stop", TEXT, "The feed's stop_id."),
        needed("name", TEXT),
        needed("geom", shape("POINT")),
        sa.PrimaryKeyConstraint("feed_id", "seq"),
    )
    table(
        INTERNAL,
        "feed_services",
        "The dates on which trips run.",
        owner("feed_id", _FEEDS),
        needed("service", TEXT),
        needed("weekdays", ARRAY(FLAG), "From Monday, between first_date and last_date."),
        maybe("first_date", sa.Date()),
        maybe("last_date", sa.Date()),
        needed("added", ARRAY(sa.Date())),
        needed("removed", ARRAY(sa.Date())),
        sa.PrimaryKeyConstraint("feed_id", "service"),
    )
    table(
        INTERNAL,
        "feed_trips",
        "A trip and its calls. Seconds count from noon less 12 hours of the service date.",
        owner("feed_id", _FEEDS),
        needed("trip", TEXT),
        needed("service", TEXT),
        needed("line", TEXT, "As a passenger would say it: bus 12."),
        maybe("headsign", TEXT),
        needed("stops", INTS, "Their seq."),
        needed("arrive_s", INTS),
        needed("depart_s", INTS),
        needed("may_board", ARRAY(FLAG)),
        needed("may_alight", ARRAY(FLAG)),
        needed("shifts_s", INTS, "It runs once for each, so much later: {0} without frequencies."),
        sa.PrimaryKeyConstraint("feed_id", "trip"),
    )
    table(
        INTERNAL,
        "feed_transfers",
        "What a feed says of changing vehicles, with stations spelled out as their stops.",
        owner("feed_id", _FEEDS),
        needed("from_stop", INT),
        needed("to_stop", INT),
        maybe("seconds", INT, "Null where the change is not possible."),
        sa.PrimaryKeyConstraint("feed_id", "from_stop", "to_stop"),
    )
