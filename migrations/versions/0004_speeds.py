"""Speeds by the hour."""

import sqlalchemy as sa

from ridedb.migrations.columns import FLOAT, INT, PUBLIC, needed, table

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    table(
        PUBLIC,
        "speeds",
        "How fast cars drive in each hour of the week. An hour that is not listed is free flow.",
        needed("day", INT, "Of the week: 1 is Monday, and 7 Sunday."),
        needed("hour", INT, "On the region's clocks, from 0 to 23."),
        needed("share", FLOAT, "Of free-flow speed, from 0.01 to 3."),
        sa.PrimaryKeyConstraint("day", "hour"),
        sa.CheckConstraint("day BETWEEN 1 AND 7", name="speeds_in_week"),
        sa.CheckConstraint("hour BETWEEN 0 AND 23", name="speeds_in_day"),
        sa.CheckConstraint("share BETWEEN 0.01 AND 3", name="speeds_are_shares"),
    )
