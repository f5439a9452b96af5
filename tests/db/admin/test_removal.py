from ridedb.db.admin.server import schema_state
from ridedb.db.database import open_connection
from ridedb.db.queries import value


def test_drop_asks_and_then_takes_only_the_two_schemas(town):
    town.execute("CREATE TABLE mine AS SELECT ST_Point(1, 2) AS geom, 7 AS number")

    assert town.invoke("db drop", typed="n\n").exit_code == 1
    assert "--yes" in town.error("db drop")
    assert schema_state(town.database) == "current"
    assert town.invoke("db drop", typed="y\n").exit_code == 0
    with open_connection(town.database.url) as connection:
        assert value(connection, "SELECT number FROM mine WHERE ST_X(geom) = 1") == 7
        assert not value(connection, "SELECT true FROM pg_namespace WHERE nspname ~ '^ridedb'")
    assert town.run("db drop")["dropped"] is False


def test_drop_names_whatever_of_the_users_would_go_along(town):
    town.execute("""
        CREATE VIEW on_a_view AS SELECT name FROM ridedb.places;
        CREATE MATERIALIZED VIEW on_a_function AS SELECT ridedb_internal.draw(1, now()::text);
        CREATE TABLE with_a_key (activity int REFERENCES ridedb.activities);
        CREATE TABLE with_a_type (whole ridedb.activities);
        CREATE VIEW ridedb.among_ours AS SELECT 1;
    """)

    message = town.error("db drop --yes")

    for name in ("on_a_view", "on_a_function", "with_a_key", "with_a_type", "ridedb.among_ours"):
        assert name in message
    assert town.sql("TABLE on_a_view") == []
