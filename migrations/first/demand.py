"""Named sets of demand, and the rows that loading set aside."""

import sqlalchemy as sa

from ridedb.migrations.columns import (
    BIGINT,
    FLAG,
    FLOAT,
    INT,
    INTERNAL,
    PUBLIC,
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


def create() -> None:
    table(
        INTERNAL,
        "sets",
        "Named sets of demand.",
        key(),
        needed("name", TEXT),
        needed("kind", TEXT, "schedules, trips or offers."),
        needed("source", TEXT, "The file's name, or 'generated'."),
        needed("max_snap_m", FLOAT),
        needed("version", TEXT, "Changes with its rows.", default="gen_random_uuid()::text"),
        needed("created_at", TIME, default="now()"),
        sa.UniqueConstraint("name"),
    )
    table(
        INTERNAL,
        "stays",
        "The activities of a set of schedules. Trip n of a person leads to stay n.",
        owner("set_id", "ridedb_internal.sets"),
        needed("person", TEXT),
        needed("seq", INT, "From 0, in the day's order."),
        needed("activity", TEXT, "In lower case."),
        maybe("place", TEXT),
        maybe("trip", TEXT, "The id of the trip that leads here, unique in the set."),
        maybe("mode", TEXT, "How the person got here, in lower case."),
        maybe("arrive_at", TIME, "Null on the first stay only."),
        maybe("depart_at", TIME, "Null on the last stay only."),
        needed("arrival_recorded", FLAG, "False where the streets gave it.", default="true"),
        maybe("fixed_time", FLAG, "Null leaves it to the activity."),
        maybe("fixed_place", FLAG, "Null leaves it to the activity."),
        maybe("zone", TEXT, "The zone that the point was drawn in."),
        needed("weight", FLOAT, "How many people this day stands for.", default="1"),
        needed("node", INT),
        needed("snap_m", FLOAT),
        needed("geom", shape("POINT")),
        sa.PrimaryKeyConstraint("set_id", "person", "seq"),
    )
    table(
        PUBLIC,
        "rejected_rows",
        "Rows that a load could not use. Loading the same name again replaces its rows here.",
        key("Unique number of the row.", BIGINT),
        needed("kind", TEXT, "What was being loaded: places, schedules and so on."),
        needed("name", TEXT, "The name of the set, or of the file for reference data."),
        needed("file", TEXT, "The name of the file."),
        needed("line", INT, "The line or row in that file, counted from 1."),
        needed("reason", TEXT, "Why the row was set aside."),
        maybe("content", TEXT, "The row's values."),
    )
    index(PUBLIC, "rejected_rows", "name")
