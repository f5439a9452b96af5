"""Runs the revisions inside the transaction that ridedb.db.upgrade has opened."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], version_table_schema="ridedb_internal"
)
context.run_migrations()
