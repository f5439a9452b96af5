"""The SQL interface under any search path, with each extension in a schema of its own."""

import psycopg
import pytest

from ridedb.db.queries import value
from tests.support.schemas import execute
from tests.support.town import DAY, Town

UNPINNED = """
    SELECT proname FROM pg_proc
    WHERE pronamespace::regnamespace::text IN ('ridedb', 'ridedb_internal')
      AND (pronamespace = 'ridedb'::regnamespace OR prorettype = 'trigger'::regtype OR prosecdef)
      AND coalesce(proconfig::text, '') !~ 'search_path=.*pg_temp'
"""


@pytest.fixture(scope="module")
def apart(server, tmp_path_factory):
    with server.database(with_schema=False) as database:
        execute(
            database,
            'CREATE SCHEMA "G I S"; CREATE EXTENSION postgis SCHEMA "G I S";'
            " CREATE SCHEMA routing; CREATE EXTENSION pgrouting SCHEMA routing",
        )
        town = Town(database, tmp_path_factory.mktemp("apart"))
        town.draw("A---B---C")
        yield town


@pytest.fixture
def app(apart):
    with psycopg.connect(apart.database.url, options="-c search_path=") as connection:
        yield connection
        connection.rollback()


def points(town):
    return [f'"G I S".ST_Point({town.point(node)})' for node in "AC"]


def write_inputs(app, a, c):
    app.execute(f"""
        INSERT INTO ridedb.places (place, category, geom) VALUES ('gym', 'gym', {c});
        UPDATE ridedb.places SET name = 'Gym', geom = {c};
        INSERT INTO ridedb.trips (set_name, depart_at, origin, destination)
        VALUES ('trips', '{DAY} 08:00+01', {a}, {c});
        INSERT INTO ridedb.offers (set_name, offer, depart_at, origin, destination)
        VALUES ('live', 'o', '{DAY} 08:00+01', {a}, {c})
    """)


def test_every_way_in_has_a_search_path_and_inlined_functions_have_none(apart):
    # These qualify every name instead.
    assert all(row["proname"].startswith("put_aside_") for row in apart.sql(UNPINNED))
    assert apart.sql("SELECT proconfig FROM pg_proc WHERE proname = 'snap'") == [
        {"proconfig": None}
    ]


def test_views_are_written_and_read(apart, app):
    write_inputs(app, *points(apart))
    views = app.execute("SELECT viewname FROM pg_views WHERE schemaname = 'ridedb'").fetchall()
    read = {name: len(app.execute(f"TABLE ridedb.{name}").fetchall()) for (name,) in views}

    assert (read["offers"], read["trips"], read["places"], read["streets"]) == (1, 1, 1, 2)
    assert app.execute("DELETE FROM ridedb.offers").rowcount == 1


def test_functions_answer_in_a_materialized_view_too(apart, app):
    """PostgreSQL 17 and later fill one under a search path of their own."""
    a, c = points(apart)
    write_inputs(app, a, c)
    asked = f"""
        SELECT ARRAY[
            (SELECT metres FROM ridedb.route({a}, {c})),
            (SELECT metres FROM ridedb.route({a}, {c}, 'walk')),
            (SELECT metres FROM ridedb.drive_costs(ARRAY[{a}], ARRAY[{c}])),
            (SELECT ride_m FROM ridedb.find_offers('live', {a}, '{DAY} 08:00+01', 'gym')),
            (SELECT round("G I S".ST_Length(geom::"G I S".geography)) FROM ridedb.offers),
            date_part('epoch', ridedb.arrival('epoch', 800)),
            num_nonnulls(ridedb.drive_area({a}, 100), ridedb.walk_area({a}, 900),
                ridedb.potential_path_area({a}, {c}, 100))]
    """
    assert value(app, asked) == [800] * 6 + [3]

    app.execute(f"CREATE MATERIALIZED VIEW public.kept AS {asked}")
    app.execute("REFRESH MATERIALIZED VIEW public.kept")
    assert value(app, "TABLE public.kept") == [800] * 6 + [3]
