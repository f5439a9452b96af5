import psycopg
import pytest

from ridedb.db import upgrade
from ridedb.db.admin.server import schema_state
from ridedb.db.failures import explained
from tests.support.schemas import contents, definition, execute, install_first_revision
from tests.support.town import Town

ANY_COMMAND = "route --from 8.4,49.5 --to 8.41,49.5"


@pytest.fixture
def blank(server, tmp_path):
    with server.database(with_schema=False) as database:
        yield Town(database, tmp_path)


def test_an_older_schema_waits_and_then_equals_a_fresh_one_and_keeps_a_view(blank, database):
    install_first_revision(blank.database)
    execute(blank.database, "CREATE VIEW mine AS SELECT DISTINCT activity FROM ridedb.activities")

    assert "db upgrade" in blank.error(ANY_COMMAND)
    assert blank.run("db status")["schema"] == "older"
    assert blank.run("db upgrade")["was"] == "older"
    assert blank.run("db upgrade")["was"] == "current"
    assert definition(blank.database) == definition(database)
    assert contents(blank.database) == contents(database)
    assert {"activity": "work"} in blank.sql("TABLE mine")


def test_changed_functions_are_put_back_and_stale_ones_go_while_views_on_ours_stay(town):
    town.execute("CREATE VIEW mine AS SELECT name FROM ridedb.places")
    fresh = definition(town.database)
    town.execute("""
        CREATE FUNCTION ridedb_internal.stale() RETURNS int LANGUAGE sql AS 'SELECT 1';
        CREATE OR REPLACE FUNCTION ridedb_internal.draw(seed bigint, key text) RETURNS float8
            LANGUAGE sql AS 'SELECT 0.5';
        UPDATE ridedb_internal.installation SET checksum = 'other'
    """)

    assert town.run("db upgrade")["was"] == "older"
    assert definition(town.database) == fresh
    assert town.sql("TABLE mine") == []


def test_a_failed_upgrade_leaves_the_older_schema_whole(blank):
    install_first_revision(blank.database)
    execute(blank.database, "CREATE TABLE ridedb.places (in_the_way int)")
    before = definition(blank.database)

    assert "places" in blank.error("db upgrade")
    assert definition(blank.database) == before


@pytest.mark.parametrize(
    "change", ["installation SET version = '999.0.0'", "alembic_version SET version_num = '9999'"]
)
def test_a_newer_schema_is_refused(town, change):
    town.execute(f"UPDATE ridedb_internal.{change}")

    for line in (ANY_COMMAND, "db upgrade", "db drop --yes"):
        assert "newer ridedb" in town.error(line)
    assert town.run("db status")["schema"] == "newer"


def test_a_server_without_pgrouting_is_told_what_to_install(blank):
    # One installation serves all tests, so this database's list of extensions is shadowed.
    execute(
        blank.database,
        """
        CREATE VIEW public.pg_available_extensions AS
        SELECT * FROM pg_catalog.pg_available_extensions WHERE name <> 'pgrouting';
        DO $$ BEGIN
            EXECUTE format(
                'ALTER DATABASE %I SET search_path = public, pg_catalog', current_database());
        END $$
        """,
    )

    assert "-pgrouting" in blank.error(ANY_COMMAND)
    assert blank.run("db status")["postgis"] is None
    assert schema_state(blank.database) == "empty"


def test_a_server_that_has_lost_an_extensions_library_is_told_so(database):
    with database.connect() as connection, pytest.raises(psycopg.Error) as failure:
        connection.execute("LOAD '$libdir/libpgrouting-0.0'")

    assert "VERSION-pgrouting" in explained(failure.value).remedy


def test_every_relation_is_known_to_be_ours(town):
    relations = town.sql(
        "SELECT table_schema, table_name FROM information_schema.tables"
        " WHERE table_schema LIKE 'ridedb%'"
    )

    assert len(relations) > 10
    assert [each for each in relations if not upgrade.is_ours(*each.values())] == []
    assert not upgrade.is_ours("ridedb", "place")
