import shlex

from tests.matchers.schedules.diaries import two_shoppers
from tests.system.releases import RELEASES, promised
from tests.system.surface import json_lines


def demo(town):
    """The demo has a database of its own, whatever RIDEDB_DB says."""
    return f"demo --db {shlex.quote(town.database.target)}"


def test_every_run_of_the_demo_shares_and_verifies(town, monkeypatch):
    monkeypatch.chdir(town.folder)

    made = town.run(demo(town))

    runs = made["runs"]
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
