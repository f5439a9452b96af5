"""A real Dask cluster and a real streaming replica, on loopback."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from distributed import WorkerPlugin

import ridedb
from ridedb.db import connections, dask_executor
from ridedb.db.database import Database
from ridedb.db.queries import value
from ridedb.db.tasks import open_workers
from tests.support.homes import wait_until
from tests.system.machines import PASSWORD, Cluster
from tests.system.tour import LIFTS, RUNS

PLAN = """
    SELECT trip, shared, place, reason, seq, mode, legs.depart_at, legs.arrive_at, legs.geom,
        ride_id - min(ride_id) OVER () AS ride
    FROM ridedb.matches FULL JOIN ridedb.legs USING (run_id, trip, ride_id)
    WHERE run_id = %s ORDER BY trip, seq
"""


@pytest.fixture
def town(toured):
    return toured.town


@pytest.fixture(scope="module")
def started_cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def cluster(started_cluster):
    started_cluster.have_workers(2)
    return started_cluster


@pytest.fixture
def replica(servers):
    yield servers[1]
    with servers[1].admin() as admin:
        admin.execute("SELECT pg_wal_replay_resume()")


def plan_of(town, line):
    summary = town.run(line)
    assert summary["shared_trips"]
    return town.sql(PLAN, summary["run"])


def tasks_done(cluster):
    return sum(cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def rows_read(server):
    with server.admin() as admin:
        others = "SELECT count(*) FROM pg_stat_activity WHERE usename = 'analyst'"
        wait_until(lambda: not value(admin, others))  # a session reports as it ends
        return value(admin, "SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_user_tables")


@pytest.mark.parametrize("line", RUNS.values(), ids=RUNS)
def test_a_cluster_with_a_replica_gives_the_plan_of_one_core(town, cluster, replica, line):
    before = tasks_done(cluster), rows_read(replica)

    spread = plan_of(town, f"{line} --cluster {cluster.address} --read-from {replica.url()}")

    assert tasks_done(cluster) > before[0]
    assert rows_read(replica) > before[1]
    assert town.run(f"verify --read-from {replica.url(login='')}")["violations"] == 0
    assert spread == plan_of(town, f"{line} --jobs 1")


def test_the_runs_of_a_sweep_are_spread_and_stored_in_order(town, cluster, replica):
    def results(**spread):
        db = ridedb.connect(town.database.target, **spread)
        done = db.sweep("offers", "lifts-requests", offers="lifts", vary="max-walk=200m,600m,900m")
        runs = db.runs()[-3:]
        return [each["mean"] for each in done["results"]], [run["shared_trips"] for run in runs]

    spread = results(cluster=cluster.address, read_from=replica.url())

    assert spread == results(jobs=1) == results(jobs=8)
    assert len(set(spread[0])) == 3


class Assassin(WorkerPlugin):
    """Kills the first worker that starts a third task, with the results that it still holds."""

    def __init__(self, marker):
        self.marker, self.started = marker, 0

    def transition(self, key, start, finish, **_):
        self.started += finish == "executing" and "perform" in str(key)
        if self.started == 3:
            self.marker.touch(exist_ok=False)
            os.kill(os.getpid(), signal.SIGKILL)


def test_a_run_ends_right_when_a_worker_is_killed(town, cluster, tmp_path):
    cluster.client.register_plugin(Assassin(tmp_path / "done"), name="assassin")

    survived = plan_of(town, f"{RUNS['schedules']} --cluster {cluster.address}")

    cluster.client.unregister_worker_plugin("assassin")
    assert [each.poll() for each in cluster.workers].count(-signal.SIGKILL) == 1
    assert survived == plan_of(town, RUNS["schedules"])


def test_a_replica_that_lags_is_waited_for(town, replica, caplog, monkeypatch):
    caplog.set_level("INFO", "ridedb")
    db = ridedb.connect(town.database.target, read_from=replica.url())
    match = partial(db.match, "offers", "late-requests", offers="late")
    with replica.admin() as admin, ThreadPoolExecutor() as background:
        admin.execute("SELECT pg_wal_replay_pause()")
        town.run(f"generate offers --name late {LIFTS}")
        with monkeypatch.context() as impatient:
            impatient.setattr(connections, "STALLED_AFTER_S", 0.1)
            with pytest.raises(ridedb.RidedbError, match="stood still"):
                match()

        waiting = background.submit(match)
        wait_until(lambda: "Waiting for the replica" in caplog.text or waiting.done())
        assert not waiting.done()
        admin.execute("SELECT pg_wal_replay_resume()")

    expected = town.run("match offers late-requests --offers late")
    assert waiting.result()["options"] == expected["options"] > 0


def test_a_failed_task_ends_the_others_and_shows_no_password(town, cluster, servers):
    sleeping = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"

    def task(connection, number):
        if number:
            connection.execute("SELECT pg_sleep(600)")
        wait_until(lambda: value(connection, sleeping))
        raise ridedb.RidedbError("A cause.", "A remedy.")

    database = Database(town.database.target, cluster=cluster.address)
    with pytest.raises(ridedb.RidedbError, match="A cause"), open_workers(database) as workers:
        workers.map(task, [0, 1], "Failing")

    with servers[0].admin() as admin:
        wait_until(lambda: not value(admin, sleeping))
    assert PASSWORD not in cluster.log.read_text()


def test_what_is_no_replica_or_no_fit_cluster_is_refused(town, cluster, replica, monkeypatch):
    line, runs = RUNS["trips"], town.run("runs")
    monkeypatch.setattr(dask_executor, "CONNECT_S", 0.2)
    no_scheduler = town.error(f"{line} --cluster unix://{town.folder}/nothing")
    monkeypatch.undo()
    monkeypatch.setattr(dask_executor, "VERSION", "0.0.1")

    assert "dask scheduler" in no_scheduler
    assert "Install ridedb 0.0.1" in town.error(f"{line} --cluster {cluster.address}")
    assert "not a replica" in town.error(f"{line} --read-from {replica.url('postgres')}")
    assert "--read-from URL" in town.error(f"{line} --read-from replica", exit_code=2)
    assert town.run("runs") == runs
