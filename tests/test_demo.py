import shlex

import pytest

from ridedb.db.admin.contents import holds_users_data, mark_as_demo
from ridedb.db.database import Database, open_connection
from tests.matchers.schedules.diaries import two_shoppers
from tests.support.homes import own_home
from tests.system.releases import RELEASES, promised
from tests.system.surface import json_lines


def demo(town):
    """The demo has a database of its own, whatever RIDEDB_DB says."""
    return f"demo --db {shlex.quote(town.database.target)}"


def test_every_run_of_the_demo_shares_and_verifies(town, monkeypatch):
    monkeypatch.chdir(town.folder)

    made = town.run(demo(town))

    runs = made["runs"]
    assert not holds_users_data(town.database.reopened())
    for release in RELEASES:
        assert promised(release, "json demo") <= set(json_lines({"demo": made}))
    assert made["files"][:2] == ["ridedb-demo/schedules.html", "ridedb-demo/schedules.qgz"]
    assert all((town.folder / file).stat().st_size for file in made["files"])
    assert "Run 2: schedules" in (town.folder / made["files"][0]).read_text(encoding="utf-8")
    fixed, flexible = (run for run in runs if run["matcher"] == "schedules")
    assert 0 < fixed["pairs"] < flexible["pairs"]
    for run in runs:
        assert run["shared_trips"] > 0
        verdict = town.run(f"verify {run['run']}")
        assert (verdict["details"], verdict["unchecked"]) == ([], None)


def test_the_demo_asks_before_it_deletes_a_users_data(town):
    two_shoppers(town)

    assert "holds data of yours" in town.error(demo(town))
    assert len(town.run("sets")) == 1


def test_the_demo_asks_before_it_replaces_files_in_a_folder_of_the_users(town):
    mine = town.folder / "schedules.html"
    mine.write_text("mine")

    assert f"Replace {mine}?" in town.error(f"{demo(town)} --into {town.folder}")
    assert "Cannot make the folder" in town.error(f"{demo(town)} --into {mine}")
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE ridedb.activities SET fixed_time = true WHERE activity = 'eat'",
        "DELETE FROM ridedb.activities WHERE activity = 'eat'",
        "INSERT INTO ridedb_internal.zones (source, geom) VALUES ('z', 'MULTIPOLYGON EMPTY')",
    ],
)
@pytest.mark.parametrize("after_a_demo", [False, True])
def test_any_row_of_the_users_counts_as_their_data(town, change, after_a_demo):
    if after_a_demo:
        town.draw("A---B")
        mark_as_demo(town.database)
    assert not holds_users_data(town.database)

    town.execute(change)

    assert holds_users_data(town.database)


def test_a_named_database_without_the_schema_may_hold_the_users_tables(tmp_path):
    with own_home(tmp_path / "home"):
        database = Database("theirs")
        assert not holds_users_data(database)
        with open_connection(database.url) as connection:
            assert not holds_users_data(database)
            database.connect().close()
            assert not holds_users_data(database)
            connection.execute("DROP SCHEMA ridedb, ridedb_internal CASCADE; CREATE TABLE mine ()")

        assert holds_users_data(database)


def test_the_demo_reads_its_files_before_it_drops_anything(town):
    two_shoppers(town)
    osm, _ = town.run(f"generate town {town.folder}/t.osm.pbf --size 2km")["files"]
    (bad := town.folder / "bad").write_text("<html>")

    assert "bad is damaged" in town.error(f"{demo(town)} --yes --osm {bad}")
    assert "bad is damaged" in town.error(f"{demo(town)} --yes --osm {osm} --gtfs {bad}")
    assert len(town.run("sets")) == 1
