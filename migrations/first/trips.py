"""Single trips: the demand of every matcher but the one for whole days."""

import sqlalchemy as sa

from ridedb.migrations.columns import (
    FLAG,
    FLOAT,
    INT,
    INTERNAL,
    TEXT,
    TIME,
    maybe,
    needed,
    owner,
    shape,
    table,
)


def create() -> None:
    table(
        INTERNAL,
        "trips",
        "The rows of a set of trips. A limit that is null leaves it to the matcher's option.",
        owner("set_id", "ridedb_internal.sets"),
        needed("trip", TEXT, "The id in the user's file, or the row's number there."),
        needed("seq", INT, "From 0 without gaps, in the file's order."),
        needed("person", TEXT, "The trip's id, where the file names nobody."),
        needed("has_person", FLAG, "Whether the file names the person."),
        maybe("depart_at", TIME),
        maybe("arrive_at", TIME, "As recorded or wished; never before depart_at."),
        needed("party", INT, "How many travel together; at least 1."),
        maybe("role", TEXT, "driver, rider or either."),
        maybe("activity", TEXT, "In lower case."),
        maybe("place", TEXT, "The destination's id among the places, if it is one."),
        maybe("max_walk_m", FLOAT, "A row has this or max_walk_s, never both."),
        maybe("max_walk_s", FLOAT),
        maybe("max_delay_s", FLOAT, "A row has this or max_delay_share, never both."),
        maybe("max_delay_share", FLOAT, "Of the direct drive."),
        maybe("max_detour_share", FLOAT),
        needed("origin_node", INT, "The nearest stop node."),
        needed("origin_snap_m", FLOAT),
        needed("origin_walk_node", INT, "The nearest walkable node."),
        needed("origin_walk_snap_m", FLOAT),
        maybe("origin_zone", TEXT, "The zone that the point was drawn in."),
        needed("origin", shape("POINT")),
        maybe("destination_node", INT, "Null where the trip has only an activity."),
        maybe("destination_snap_m", FLOAT),
        maybe("destination_zone", TEXT),
        maybe("destination", shape("POINT"), "The place's own point, where the file gave none."),
        sa.PrimaryKeyConstraint("set_id", "trip"),
        sa.CheckConstraint(
            "destination IS NOT NULL OR activity IS NOT NULL", name="trips_lead_somewhere"
        ),
    )
