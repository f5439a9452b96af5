"""Keys by which SQL can change trips and stays, and a trip's seats and deadline."""

import sqlalchemy as sa
from alembic import op

from ridedb.migrations.columns import BIGINT, INT, INTERNAL, TIME, maybe

revision = "0003"
down_revision = "0002"

# find_offers gains an argument, and two forms would make every call ambiguous. Users' views may
# hold the old one, so it becomes an internal function that calls the new. Unless they do, it is
# dropped with the other internal ones.
_RETIRE_FIND_OFFERS = """
    DO $$
    DECLARE
        released regprocedure := to_regproc('ridedb.find_offers');
    BEGIN
        IF released IS NOT NULL THEN
            EXECUTE 'ALTER FUNCTION ' || released || ' SET SCHEMA ridedb_internal';
            EXECUTE 'CREATE OR REPLACE FUNCTION ridedb_internal.find_offers('
                || pg_get_function_arguments(released) || ') RETURNS '
                || pg_get_function_result(released) || ' LANGUAGE plpgsql STABLE AS '
                || quote_literal('BEGIN RETURN QUERY SELECT * FROM ridedb.find_offers(' || (
                    SELECT string_agg('$' || n, ', ' ORDER BY n)
                    FROM pg_proc, generate_series(1, pronargs) AS n WHERE oid = released
                ) || '); END');
        END IF;
    END
    $$
"""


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
    op.execute(f"ALTER TYPE {INTERNAL}.seat_request ADD ATTRIBUTE deadline_s float8")
    op.execute(_RETIRE_FIND_OFFERS)
