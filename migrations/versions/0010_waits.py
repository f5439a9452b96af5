"""Each trip's wait, and an index by which trips find their zones."""

from alembic import op

from ridedb.migrations.columns import FLOAT, INTERNAL, PUBLIC, index, maybe

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    about = "Seconds waited for its ride. Null without a ride or a time, and in runs of 1.0.0."
    op.add_column("matches", maybe("wait_s", FLOAT, about), schema=PUBLIC)
    index(INTERNAL, "zones", "geom", using="gist")
