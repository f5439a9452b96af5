"""What `meet prepare` stores. It copies what it needs of streets and feeds, which may change."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

from ridedb.migrations.columns import (
    BIGINT,
    FLAG,
    FLOAT,
    INT,
    INTERNAL,
    INTS,
    TEXT,
    index,
    maybe,
    needed,
    shape,
    table,
)


def create() -> None:
    table(
        INTERNAL,
        "meet_preparation",
        "One row, once meeting points are prepared.",
        needed("version", TEXT, "A digest of its inputs, options, points and inlets."),
        needed("streets_version", TEXT),
        needed("feeds_version", TEXT),
        needed("arguments", TEXT, "Its options other than --date, as they would be typed."),
        needed("max_walk_m", FLOAT),
        needed("change_s", FLOAT),
        needed("walk_speed_mps", FLOAT),
        needed("longest_journey_s", FLOAT),
    )
    _streets()
    _stops()
    _timetable()


def _streets() -> None:
    table(
        INTERNAL,
        "meet_inlets",
        "Where drivers enter and leave the region.",
        needed("name", TEXT),
        maybe("road", TEXT),
        needed("in_node", INT),
        needed("out_node", INT),
        needed("geom", shape("POINT")),
        sa.PrimaryKeyConstraint("name"),
    )
    table(
        INTERNAL,
        "meet_points",
        "Where drivers may meet passengers.",
        needed("point", INT, "From 1 without gaps."),
        needed("name", TEXT),
        needed("node", INT),
        needed("geom", shape("POINT")),
        sa.PrimaryKeyConstraint("point"),
    )
    table(
        INTERNAL,
        "meet_drives",
        "Free-flow times from inlets and points to inlets and points, by their nodes.",
        needed("source", INT),
        needed("target", INT),
        needed("seconds", FLOAT),
        sa.PrimaryKeyConstraint("source", "target"),
    )
    table(
        INTERNAL,
        "meet_homes",
        "The nodes of residential streets within a walk of a stop.",
        needed("node", INT),
    )


def _stops() -> None:
    table(
        INTERNAL,
        "meet_stops",
        "The stops of all feeds.",
        needed("stop", INT, "From 0 without gaps, in the order of feed and seq."),
        needed("feed", TEXT),
        needed("stop_id", TEXT, "The feed's own."),
        needed("name", TEXT),
        maybe("node", INT, "The nearest walkable node; null if that is too far."),
        maybe("snap_m", FLOAT),
        maybe("entry_node", INT, "The cluster of stops that it belongs to."),
        needed("geom", shape("POINT")),
        sa.PrimaryKeyConstraint("stop"),
    )
    index(INTERNAL, "meet_stops", "node")
    table(
        INTERNAL,
        "meet_changes",
        "The stops within a walk of each stop, itself included.",
        needed("stop", INT),
        needed("rank", INT, "From 1, nearest first."),
        needed("to_stop", INT),
        needed("metres", FLOAT),
        maybe("seconds", INT, "From one vehicle to the next; null if the feed forbids it."),
        maybe("back_seconds", INT, "The same from to_stop to stop."),
        sa.PrimaryKeyConstraint("stop", "rank"),
    )
    table(
        INTERNAL,
        "meet_walks",
        "The stops within a walk of each point.",
        needed("point", INT),
        needed("stop", INT),
        needed("metres", FLOAT),
        sa.PrimaryKeyConstraint("point", "stop"),
    )
    table(
        INTERNAL,
        "meet_doors",
        "The stops within a walk of a street node and, in a row of their own, the points.",
        needed("node", INT),
        maybe("stops", INTS),
        maybe("points", INTS),
        needed("metres", ARRAY(FLOAT)),
    )
    index(INTERNAL, "meet_doors", "node")


def _timetable() -> None:
    table(
        INTERNAL,
        "meet_vehicles",
        "The departures of trips in and around a prepared day.",
        needed("day", sa.Date()),
        needed("first_call", INT, "A day's calls are numbered from 0, vehicle after vehicle."),
        needed("feed", TEXT),
        needed("trip", TEXT),
        needed("line", TEXT),
        maybe("headsign", TEXT),
        needed("zero_s", BIGINT, "The moment from which its seconds count."),
        needed("stops", INTS),
        needed("arrive_s", INTS),
        needed("depart_s", INTS),
        needed("may_board", ARRAY(FLAG)),
        needed("may_alight", ARRAY(FLAG)),
        sa.PrimaryKeyConstraint("day", "first_call"),
    )
    table(
        INTERNAL,
        "meet_clocks",
        "Two for each day. A moment reads direction * (moment - origin_s), from 0 to span_s.",
        needed("clock", INT),
        needed("day", sa.Date()),
        needed("direction", INT, "1 for pick-ups; -1 for drop-offs, whose clock runs backwards."),
        needed("origin_s", BIGINT, "Seconds since 1970."),
        needed("span_s", INT),
        needed("exits_per_call", INT),
        sa.PrimaryKeyConstraint("clock"),
    )
    table(
        INTERNAL,
        "meet_connections",
        "The journeys from a stop to a point that no other overtakes, by one clock.",
        needed("clock", INT),
        needed("stop", INT),
        needed("point", INT),
        needed(
            "journeys", ARRAY(BIGINT), "Ascending, packed as ridedb/solvers/connections.py says."
        ),
        sa.PrimaryKeyConstraint("clock", "stop", "point"),
    )
    # A live question reads thousands of these rows, and has no time to unpack them.
    op.execute("ALTER TABLE ridedb_internal.meet_connections SET (toast_tuple_target = 8160)")
