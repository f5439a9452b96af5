"""What the machine does to a command: no room, no right to write, no connection, no solver."""

import os
import subprocess
from contextlib import contextmanager, suppress

import highspy
import pytest

from ridedb.db.queries import value
from ridedb.results import write
from tests.faults.rounds import make_town
from tests.matchers.schedules.diaries import load_days, two_shoppers
from tests.support.homes import own_home
from tests.support.schemas import digests

OUTPUTS = ("export {}/run.gpkg", "export {}/run.csv", "report {}/run.html", "qgis {}/run.qgz")
OUTPUTS += ("db backup {}/run.dump", "generate town {}/town.osm --size 2km")


@contextmanager
def small_disk(folder, size):
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder]
    if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("only root can mount a small disk")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk, leaving_bytes=0):
    ballast = disk / "ballast"
    with ballast.open("wb", buffering=0) as file, suppress(OSError):
        while True:
            file.write(bytes(2**20))
    os.truncate(ballast, max(0, ballast.stat().st_size - leaving_bytes))
    return ballast


def test_a_full_disk_under_the_database_changes_nothing(tmp_path):
    with small_disk(tmp_path / "disk", "200m") as disk, own_home(disk / "home"):
        town = make_town(tmp_path)
        before = digests(town.database)
        replace = f"load osm {tmp_path}/other.osm.pbf --replace"
        ballast = fill(disk, leaving_bytes=2**16)

        for line in (replace, "match schedules days --alternatives none"):
            assert "disk" in town.error(line)

        ballast.unlink()
        assert digests(town.database) == before
        assert town.run(replace)["loaded"] > 0


def test_a_full_disk_under_an_output_leaves_the_earlier_file(town, tmp_path):
    two_shoppers(town)
    town.run("match schedules days")
    with small_disk(tmp_path / "disk", "1m") as disk:
        (disk / "run.html").write_text("earlier")
        fill(disk)

        for line in OUTPUTS:
            consent = "--replace" if "generate" in line else "--yes"
            assert "room" in town.error(f"{line.format(disk)} {consent}"), line

        assert sorted(file.name for file in disk.iterdir()) == ["ballast", "run.html"]
        assert (disk / "run.html").read_text() == "earlier"


def test_a_read_only_folder_is_named(town, tmp_path):
    two_shoppers(town)
    town.run("match schedules days")

    def check(folder):
        for line in OUTPUTS:
            assert f"Cannot write {folder}" in town.error(line.format(folder)), line

    if os.geteuid():
        (tmp_path / "locked").mkdir(mode=0o500)
        check(tmp_path / "locked")
    else:
        # Root may write to any folder but on a read-only disk.
        with small_disk(tmp_path / "locked", "1m,ro") as disk:
            check(disk)


@pytest.mark.parametrize("whose", ["= %s", "<> %s"], ids=["its own", "its workers'"])
def test_a_dropped_connection_stores_nothing(town, monkeypatch, whose):
    two_shoppers(town)

    def drop_and_write(connection, *arguments):
        with town.database.connect() as other:
            assert value(
                other,
                "SELECT count(pg_terminate_backend(pid, 5000)) FROM pg_stat_activity"
                f" WHERE datname = current_database() AND pid <> pg_backend_pid() AND pid {whose}",
                [connection.info.backend_pid],
            )
        write.write_plan(connection, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr("ridedb.results.job.write_plan", drop_and_write)
        assert "stopped answering" in town.error("match schedules days")

    assert town.run("runs") == []
    assert town.run("match schedules days")["pairs"] == 2


def _raises(model):
    raise RuntimeError("std::bad_alloc")


@pytest.mark.parametrize("crash", [_raises, highspy.Highs.clearSolver], ids=["raises", "gives up"])
def test_a_crashed_solver_stores_nothing(town, monkeypatch, crash):
    two_shoppers(town)
    # Three who could all pair leave a gap that only the solver closes.
    day = "home@A >8:00, 8:02> shop@B >8:20, 8:22> home@A"
    load_days(town, "--replace", ann=day, bob=day, cat=day)
    monkeypatch.setattr(highspy.Highs, "run", crash)

    said = town.error("match schedules days --objective distance")

    assert "HiGHS failed" in said
    assert "Traceback" not in said
    assert town.run("runs") == []
