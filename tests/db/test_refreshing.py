"""A folder of SQL keeps its own tables up to date, with no line of Python naming it."""

from ridedb.db.queries import value


def test_a_change_ends_with_every_refresh_function(database):
    with database.changing() as connection:
        connection.execute(
            "CREATE TABLE sizes (activities bigint);"
            " CREATE FUNCTION ridedb_internal.refresh_sizes() RETURNS void LANGUAGE sql"
            " AS 'INSERT INTO sizes SELECT count(*) FROM ridedb.activities';"
            " DELETE FROM ridedb.activities"
        )

    with database.using() as connection:
        assert value(connection, "SELECT array_agg(activities) FROM sizes") == [0]
