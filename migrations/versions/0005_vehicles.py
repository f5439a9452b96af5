"""Sets of vehicles, and what a trip asks of a dial-a-ride."""

import sqlalchemy as sa
from alembic import op

from ridedb.migrations.columns import (
    BIGINT,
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

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    table(
        INTERNAL,
        "vehicles",
        "The rows of a set of vehicles.",
        owner("set_id", "ridedb_internal.sets"),
        needed("vehicle", TEXT, "The id in the user's file, or the row's number there."),
        needed("seq", INT, "Rises in the order of writing."),
        maybe("seats", INT, "For passengers. Null leaves it to the matcher's option."),
        maybe("from_at", TIME),
        maybe("until_at", TIME),
        maybe("max_shift_s", FLOAT, "From when it sets out."),
        needed("geom", shape("POINT")),
        needed("node", INT, "The nearest stop node."),
        needed("snap_m", FLOAT),
        maybe("end_geom", shape("POINT"), "Null where it stops at its last drop-off."),
        maybe("end_node", INT),
        maybe("end_snap_m", FLOAT),
        sa.Column("row_id", BIGINT, sa.Identity(), comment="The id in the public view."),
        sa.PrimaryKeyConstraint("set_id", "vehicle"),
        sa.UniqueConstraint("row_id", name="vehicles_row_id_key"),
    )
    kinds = "schedules, trips, offers or vehicles."
    op.alter_column("sets", "kind", comment=kinds, schema=INTERNAL)
    for column in (
        maybe("depart_by_at", TIME, "The latest start of the pick-up."),
        maybe("arrive_after_at", TIME, "The earliest start of the drop-off."),
        maybe("max_ride_s", FLOAT, "From the end of the pick-up to the start of the drop-off."),
        maybe("stop_s", FLOAT, "How long the pick-up takes, and the drop-off."),
        maybe("booked_at", TIME, "When the request becomes known."),
    ):
        op.add_column("trips", column, schema=INTERNAL)
