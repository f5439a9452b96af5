"""A feed's transfers away from the streets, and staying seated from one trip to the next."""

import sqlalchemy as sa
from alembic import op

from ridedb.migrations.columns import FLAG, INT, INTERNAL, TEXT, index, maybe, needed, owner, table

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("feed_trips", maybe("block", TEXT, "The feed's block_id."), schema=INTERNAL)
    for relation, name, about in (
        ("feed_transfers", "is_untimed", "The feed offers the change, and gives no time for it."),
        ("meet_changes", "is_straight", "Only the feed knows this way: metres is a straight line."),
    ):
        op.add_column(
            relation,
            sa.Column(name, FLAG, nullable=False, server_default=sa.false(), comment=about),
            schema=INTERNAL,
        )
    table(
        INTERNAL,
        "feed_links",
        "Pairs of trips that one vehicle runs in turn, by transfer_type 4 or 5.",
        owner("feed_id", "ridedb_internal.feeds"),
        needed("from_trip", TEXT),
        needed("to_trip", TEXT),
        needed("may_stay", FLAG, "Whether passengers may stay seated."),
        sa.PrimaryKeyConstraint("feed_id", "from_trip", "to_trip"),
    )
    table(
        INTERNAL,
        "meet_links",
        "Where passengers may stay seated from one of meet_vehicles into another.",
        needed("day", sa.Date()),
        needed("earlier", INT, "Its first_call."),
        needed("later", INT),
        sa.PrimaryKeyConstraint("day", "earlier", "later"),
    )
    index(INTERNAL, "meet_links", "day", "later")
