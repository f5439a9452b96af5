"""A server that others use too: behind PgBouncer, and with timeouts."""

import time
from contextlib import ExitStack

import psycopg
import pytest

from ridedb.db.database import Database
from ridedb.db.queries import value
from ridedb.db.tasks import open_workers
from ridedb.results import write
from tests.matchers.schedules.diaries import two_shoppers
from tests.support.pooler import pgbouncer
from tests.support.schemas import execute, need_client
from tests.support.town import Town

BACKENDS = """
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND backend_type = 'client backend'
"""
LEFT_BEHIND = """
    SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'transaction_isolation'
        AND name NOT IN ('application_name', 'client_encoding')  -- PgBouncer sets these itself
    UNION ALL SELECT 'index' WHERE current_setting('ridedb.use_index', true) <> ''
    UNION ALL SELECT 'lock' FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()
    UNION ALL SELECT relname FROM pg_class WHERE relnamespace = pg_my_temp_schema()
"""


def left_behind(url):
    """In any of the pool's sessions, all of which are borrowed at once."""
    with ExitStack() as stack:
        first = stack.enter_context(psycopg.connect(url))
        others = [stack.enter_context(psycopg.connect(url)) for _ in range(value(first, BACKENDS))]
        return [name for each in (first, *others) for (name,) in each.execute(LEFT_BEHIND)]


def test_the_demo_runs_through_pgbouncer_and_leaves_nothing_in_its_sessions(server, tmp_path):
    with server.database(with_schema=False) as direct, pgbouncer(direct.url) as pools:
        # Without ridedb's settings, nothing of PostGIS would be found.
        execute(direct, "CREATE SCHEMA gis; CREATE EXTENSION pgrouting SCHEMA gis CASCADE")
        town = Town(Database(f"{pools}transaction"), tmp_path)

        runs = town.run(f"demo --db {town.database.url} --into {tmp_path / 'demo'}")["runs"]

        assert all(run["shared_trips"] > 0 for run in runs)
        assert town.run("verify 1")["violations"] == 0
        with open_workers(town.database, use_index=False) as workers:
            asked = ["SELECT ridedb_internal.is_indexed('drive')", "SHOW work_mem"]
            assert workers.map(value, asked, "Asking") == [False, "64MB"]
        assert left_behind(town.database.url) == []


def test_what_a_pool_cannot_do_is_refused_by_name(town):
    need_client("pg_dump", town.database)
    two_shoppers(town)
    backup = f"db backup {town.folder / 'saved.dump'}"

    with pgbouncer(town.database.url, wait_s=1) as pools:
        assert "PgBouncer" in town.error(f"{backup} --db {pools}transaction")
        assert "PgBouncer" in town.error(f"sets --db {pools}statement")
        assert "PgBouncer" in town.error(f"match schedules days --db {pools}single")
        town.run(f"{backup} --db {pools}session")
        serve = f"serve hub --name rank --hub {town.point(next(iter(town.points)))} --until ended"
        assert "PgBouncer" in town.error(f"{serve} --db {pools}transaction")
        town.run(f"{serve} --db {pools}session")
        town.run(f"db restore {town.folder / 'saved.dump'} --yes --db {pools}transaction")
        assert left_behind(f"{pools}transaction") == []


def test_a_search_outlasts_the_servers_patience_with_idle_clients(town, monkeypatch):
    two_shoppers(town)
    timeouts = ("idle_in_transaction_session", "idle_session")
    monkeypatch.setenv("PGOPTIONS", " ".join(f"-c {each}_timeout=500" for each in timeouts))

    def write_late(*arguments):
        time.sleep(0.7)
        write.write_plan(*arguments)

    monkeypatch.setattr("ridedb.results.job.write_plan", write_late)

    assert town.run("match schedules days")["pairs"] == 2


@pytest.mark.parametrize("setting", ["statement_timeout", "lock_timeout"])
def test_a_timeout_is_named(town, monkeypatch, setting):
    with town.database.changing():
        monkeypatch.setenv("PGOPTIONS", f"-c {setting}=200")
        said = town.error("delete speeds --yes")

    assert f"the server's {setting}" in said
    assert "Nothing was changed" in said
