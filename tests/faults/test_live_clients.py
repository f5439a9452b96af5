"""Other clients of the server go on while streets are replaced and backups restored."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
import pytest

import ridedb
from ridedb.db.admin.backup import Backup, restore
from ridedb.db.queries import value
from ridedb.load.loaded import finish_load
from ridedb.load.streets import store
from tests.faults.test_concurrency import WAITING
from tests.support.homes import wait_until
from tests.support.live_client import asking
from tests.support.schemas import contents, execute, need_client
from tests.support.town import DAY

# From A to C it is 1,200 m on the first, and 800 m on the second, whose nodes have other numbers.
ROUND = """
    A---B   C
        |   |
        D---E
"""
STRAIGHT = """
    A---B---C---F
        |   |
        D---E
"""


@pytest.fixture
def city(town):
    town.draw(ROUND)
    town.execute(offer(town, "first"))
    return town


def ends(town):
    return f"ST_Point({town.point('A')}), ST_Point({town.point('C')})"


def offer(town, name):
    return (
        "INSERT INTO ridedb.offers (set_name, offer, depart_at, origin, destination)"
        f" VALUES ('live', '{name}', '{DAY} 08:00+01', {ends(town)})"
    )


def questions(town):
    return [
        f"SELECT metres FROM ridedb.route({ends(town)})",
        f"SELECT metres FROM ridedb.route({ends(town)}, 'walk')",
        f"SELECT max(ride_m) FROM ridedb.find_offers('live', ST_Point({town.point('A')}),"
        f" '{DAY} 08:00+01', destination => ST_Point({town.point('C')}))",
    ]


def lengths_m(connection, town):
    return [value(connection, each) for each in questions(town)]


@contextmanager
def impatient(town):
    with psycopg.connect(town.database.url, autocommit=True) as connection:
        connection.execute("SET lock_timeout = '10s'")
        yield connection


def replace_streets(town):
    """Through the library, as the command line's runner is not for threads."""
    files = [town.folder / name for name in ("nodes.csv", "edges.csv")]
    return ridedb.connect(town.database.target).load("network", *files, replace=True)


def test_clients_have_the_old_streets_until_the_commit_and_write_until_the_snapping(
    city, monkeypatch
):
    seen, build_index = [], store.build_index

    def index_and_write(connection):
        is_indexed = build_index(connection)
        app.execute(offer(city, "meanwhile"))
        return is_indexed

    def finish_and_ask(*arguments, **facts):
        seen.append(lengths_m(app, city))
        seen.append(value(app, "SELECT streets_version FROM ridedb_internal.region"))
        seen.append([each["name"] for each in ridedb.connect(city.database.target).sets()])
        return finish_load(*arguments, **facts)

    monkeypatch.setattr(store, "build_index", index_and_write)
    monkeypatch.setattr("ridedb.load.network.loader.finish_load", finish_and_ask)
    with impatient(city) as app, impatient(city) as open_map, open_map.transaction():
        version = value(open_map, "SELECT streets_version FROM ridedb_internal.region")
        lengths_m(open_map, city)
        loaded = city.draw(STRAIGHT, "--replace")

        assert seen == [[1200] * 3, version, ["live"]]
        assert loaded["streets_version"] != version
        assert lengths_m(open_map, city) == [800] * 3
    assert city.sql("SELECT distance_m FROM ridedb.offers") == [{"distance_m": 800}] * 2


@pytest.mark.parametrize("use_index", ["on", "off"])
def test_a_statement_that_spans_the_commit_sees_only_the_old_streets(city, use_index):
    a, c = ends(city).split(", ")
    asked = [
        *questions(city),
        f"SELECT metres FROM ridedb.drive_costs(ARRAY[{a}], ARRAY[{c}])",
        f"SELECT ST_AsText(ridedb.walk_area({a}, 900))",
    ]
    together = ", ".join(f"({each})" for each in asked)
    with impatient(city) as app, impatient(city) as gate, ThreadPoolExecutor() as threads:
        app.execute(f"SET ridedb.use_index = {use_index}; SET lock_timeout = 0")
        before = app.execute(f"SELECT {together}").fetchone()
        gate.execute("SELECT pg_advisory_lock(1)")
        held_up = threads.submit(app.execute, f"SELECT {together} FROM pg_advisory_lock(1)")
        wait_until(lambda: value(gate, WAITING))
        city.draw(STRAIGHT, "--replace")
        gate.execute("SELECT pg_advisory_unlock(1)")

        assert held_up.result().fetchone() == before
        assert before[:4] == (1200,) * 4


def test_a_transaction_that_still_sees_replaced_streets_may_not_write_to_them(city):
    with impatient(city) as app:
        app.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; TABLE ridedb.sets")
        city.draw(STRAIGHT, "--replace")

        assert lengths_m(app, city) == [1200] * 3
        with pytest.raises(psycopg.errors.SerializationFailure):
            app.execute(offer(city, "late"))


def test_nobody_queues_behind_a_load_that_waits_for_a_match(city, monkeypatch):
    trip = {"id": "t", "depart": f"{DAY} 08:00"}
    city.load("trips", "trips", [trip | city.at("A", "origin_") | city.at("C", "destination_")])
    city.run("match offers trips --offers live")
    monkeypatch.setenv("PGOPTIONS", "-c lock_timeout=60s")
    route = f"route --from {city.point('A')} --to {city.point('C')}"

    with ThreadPoolExecutor() as threads, city.database.using(), impatient(city) as app:
        loading = threads.submit(replace_streets, city)
        wait_until(lambda: value(app, WAITING))
        for line in ("sets", "runs", "show", "verify", "explain t", route, "sql 'SELECT 1'"):
            city.run(line)
        city.run(f"export {city.folder / 'run.geojson'} --layer rides")
        app.execute(offer(city, "meanwhile"))
        assert not loading.done()
    assert loading.result()["loaded"] > 0


def test_a_client_sees_no_error_through_replacements_and_a_restore(city):
    """The short form of the benchmark `replacing`."""
    need_client("pg_dump", city.database)
    city.run(f"db backup {city.folder / 'saved.dump'}")
    saved = contents(city.database)
    asked = questions(city)

    with asking(city.database.url, [asked, asked[::-1]], pause_s=0) as client:
        city.draw(STRAIGHT, "--replace")
        city.run(f"db restore {city.folder / 'saved.dump'} --yes")
        assert contents(city.database) == saved
        city.draw(STRAIGHT, "--replace --no-index")

    assert client.errors == []
    assert {row for answer in client.answers for (row,) in answer} == {(1200,), (800,)}


def test_a_restore_that_must_lock_readers_out_gives_way_to_one_that_it_would_deadlock(city):
    need_client("pg_dump", city.database)
    city.run(f"db backup {city.folder / 'saved.dump'}")
    execute(city.database, "UPDATE ridedb_internal.installation SET checksum = 'older'")
    waits = """
        SELECT count(*) FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event = 'relation'
    """

    with ThreadPoolExecutor() as threads, impatient(city) as app, impatient(city) as watcher:
        with app.transaction():
            app.execute("TABLE ridedb_internal.zones")  # the last table to be locked
            restoring = threads.submit(restore, city.database, Backup(city.folder / "saved.dump"))
            wait_until(lambda: value(watcher, waits) or restoring.done())
            assert lengths_m(app, city) == [1200] * 3
            assert not restoring.done()
        assert restoring.result() > 0
        assert lengths_m(app, city) == [1200] * 3
