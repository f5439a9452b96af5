"""Commands at the same time: all succeed or wait, and none sees half of another's work."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import ridedb
from ridedb.db import named
from ridedb.db.queries import value
from ridedb.results import write
from tests.matchers.schedules.diaries import two_shoppers
from tests.support.homes import answer, launch, own_home, wait_until

WAITING = """
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND wait_event = 'advisory'
"""


def test_sixteen_commands_start_a_cold_cluster_at_once(tmp_path):
    for number in range(8):
        (tmp_path / f"{number}.csv").write_text(f"activity,category\nerrand {number},shop\n")
    with own_home(tmp_path / "home"):
        loads = [launch("load", "activities", file, "--json") for file in tmp_path.glob("*.csv")]
        lists = [launch("sets", "--json", "--db", name) for name in ["ridedb", "other"] * 4]

        assert [answer(each)["loaded"] for each in loads] == [1] * 8
        assert [answer(each) for each in lists] == [[]] * 8
        assert named.listed() == ["other", "ridedb"]
        assert (
            len(ridedb.connect().sql("SELECT FROM ridedb.activities WHERE category = 'shop'")) >= 8
        )


@pytest.mark.parametrize("replaced", ["set", "streets"])
def test_a_replacement_waits_for_a_match(town, monkeypatch, replaced):
    two_shoppers(town)
    db = ridedb.connect(town.database.target)
    files = {"set": ["days.csv"], "streets": ["nodes.csv", "edges.csv"]}[replaced]
    changed = town.folder / files[-1]
    lines = changed.read_text().splitlines()
    changed.write_text("\n".join(lines[:4] if replaced == "set" else [lines[0], *lines[:1:-1]]))
    paths = [town.folder / file for file in files]
    loading = []

    with ThreadPoolExecutor() as threads, town.database.connect() as watcher:

        def replace_and_write(*arguments):
            kind = {"set": "schedules", "streets": "network"}[replaced]
            loading.append(threads.submit(db.load, kind, *paths, replace=True))
            wait_until(lambda: value(watcher, WAITING))
            write.write_plan(*arguments)

        monkeypatch.setattr("ridedb.results.job.write_plan", replace_and_write)
        summary = db.match("schedules", "days")

    assert (summary["trips"], summary["driven_km"]) == (4, 2)
    assert loading[0].result()["loaded"] > 0
    assert db.verify()["unchecked"]


def test_two_matches_write_at_once(town, monkeypatch):
    two_shoppers(town)
    db = ridedb.connect(town.database.target)
    both = threading.Barrier(2, timeout=60)

    def write_together(*arguments):
        both.wait()
        write.write_plan(*arguments)
        assert db.runs() == []
        both.wait()

    monkeypatch.setattr("ridedb.results.job.write_plan", write_together)
    with ThreadPoolExecutor() as threads:
        runs = list(
            threads.map(
                lambda kind: db.match("schedules", "days", alternatives=kind), ["none", "all"]
            )
        )

    assert [(run["trips"], run["pairs"]) for run in runs] == [(4, 0), (4, 2)]
    assert [db.verify(run["run"])["violations"] for run in runs] == [0, 0]
