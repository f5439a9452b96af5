"""Programs written against a release keep working, and what it stored still opens."""

import json
import subprocess

import pytest

from ridedb.db import urls
from tests.support.commands import commands
from tests.support.schemas import definition, execute, need_client
from tests.support.town import Town
from tests.system import surface
from tests.system.releases import RELEASES, promised, stored_results
from tests.system.tour import RUNS

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def test_the_tour_covers_every_command_that_prints_json(toured):
    others = {"demo", "db start", "db stop", "db psql"}  # the demo's own test checks its keys
    alike = {name for name in commands() if name.startswith("sweep ")} - {"sweep trips"}

    assert set(map(surface.command_of, toured.said)) == set(commands()) - others - alike
    assert RELEASES


@each_release
def test_names_flags_and_sql_stay(release, town):
    current = {*surface.python_lines(), *surface.command_lines(), *surface.sql_lines(town)}

    released = promised(release, "python", "command", "relation", "function")

    assert surface.broken(released, current) == []


@each_release
def test_json_keys_stay(release, toured):
    released = promised(release, "json") - promised(release, "json demo")

    assert surface.broken(released, set(surface.json_lines(toured.said))) == []


def test_messages_and_internal_columns_are_not_promised(town):
    said = {"load trips t.csv": {"reasons": {"depart is not a time": 1}}}
    columns = {line.split()[3] for line in surface.sql_lines(town) if "relation legs:" in line}

    assert list(surface.json_lines(said)) == ["json load trips: .reasons"]
    assert {"mode", "from_node"} & columns == {"mode"}


def test_a_lost_line_and_a_new_demand_are_breaks_and_additions_are_not():
    released = {"command a: --x", "command a: --y", "needs command a: --y"}
    added = {"command a: --z", "command b: --w", "needs command b: --w"}

    assert surface.broken(released, released - {"needs command a: --y"} | added) == []
    assert surface.broken(released, {"command a: --y", "needs command a: --z"}) == [
        "command a: --x",
        "needs command a: --z",
    ]


def fill_as_released(old, release):
    execute(old, "CREATE EXTENSION pgrouting CASCADE")
    restore = [need_client("pg_restore", old), "--no-owner", "--no-privileges", "-1", "-d"]
    subprocess.run(
        [*restore, urls.without_password(old.url), release / "demo.dump"],
        env=urls.client_environment(old.url),
        check=True,
    )


@each_release
def test_a_released_database_upgrades_whole_and_works_on(release, server, database, tmp_path):
    results = json.loads((release / "results.json").read_text())
    columns = {name: each["columns"] for name, each in results.items()}
    with server.database(with_schema=False) as old:
        fill_as_released(old, release)
        # Even the release itself then has to replace its functions and views.
        execute(old, "UPDATE ridedb_internal.installation SET checksum = ''")
        execute(old, "CREATE VIEW mine AS SELECT * FROM ridedb.sets")
        execute(old, "UPDATE ridedb_internal.region SET from_osm = true")
        town = Town(old, tmp_path)

        upgraded = town.invoke("db upgrade --json")

        assert json.loads(upgraded.stdout)["was"] == "older"
        assert upgraded.stderr.count("loaded without turns") == (release.name == "1.0.0")
        assert "turns" not in town.invoke("db upgrade").stderr
        assert town.sql("SELECT FROM ridedb_internal.region WHERE is_indexed") == [{}]
        assert definition(old) == definition(database)
        assert stored_results(town, columns) == results
        assert town.sql("TABLE mine")
        firsts = town.sql("SELECT min(id) AS run FROM ridedb.runs GROUP BY matcher")
        assert len(firsts) >= 6
        for run in (each["run"] for each in firsts):
            verdict = town.run(f"verify {run}")
            assert (verdict["violations"], verdict["unchecked"]) == (0, None)
            assert town.run(f"show {run}")["leaves_out"]
        assert town.run(f"report {tmp_path}/old.html --run 1 --run 2")["runs"] == [1, 2]
        town.run(f"qgis {tmp_path}/old.qgs --run 1")
        assert "Left out: " in (tmp_path / "old.qgs").read_text(encoding="utf-8")
        assert town.run(RUNS["offers"])["matched_requests"]


@each_release
def test_a_users_view_of_the_live_question_outlives_an_upgrade(release, server, tmp_path):
    with server.database(with_schema=False) as old:
        fill_as_released(old, release)
        question = (
            "SELECT own.id, found.offer, found.rank"
            " FROM (SELECT * FROM ridedb.offers ORDER BY id LIMIT 3) AS own, ridedb.find_offers("
            " set_name, origin, coalesce(depart_at, '2026-03-10 08:00Z'),"
            " destination => destination, max_delay_s => 604800) AS found ORDER BY 1, 3"
        )
        execute(old, f"CREATE VIEW mine AS {question}")
        town = Town(old, tmp_path)

        town.run("db upgrade")

        assert town.sql("TABLE mine") == town.sql(question) != []


@each_release
def test_a_released_backup_restores_whole(release, town):
    need_client("pg_restore", town.database)
    results = json.loads((release / "results.json").read_text())

    town.run(f"db restore '{release}/demo.dump' --yes")

    assert (
        stored_results(town, {name: each["columns"] for name, each in results.items()}) == results
    )
