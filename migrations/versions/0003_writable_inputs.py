"""Keys by which SQL can change trips and stays, and a trip's seats and deadline."""

import sqlalchemy as sa
from alembic import op

from ridedb.migrations.columns import BIGINT, INT, INTERNAL, TIME, maybe

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("trips", "stays"):
        key = sa.Column("row_id", BIGINT, sa.Identity(), comment="The id in the public view.")
        op.add_column(name, key, schema=INTERNAL)
        op.create_unique_constraint(f"{name}_row_id_key", name, ["row_id"], schema=INTERNAL)
    seats = maybe("car_seats", INT, "Of its person, the driver included.")
    op.add_column("trips", seats, schema=INTERNAL)
    deadline = maybe("arrive_by_at", TIME, "Without a depart_at, arrive_at is the same.")
    op.add_column("trips", deadline, schema=INTERNAL)
    op.alter_column("trips", "seq", comment="Rises in the order of writing.", schema=INTERNAL)
