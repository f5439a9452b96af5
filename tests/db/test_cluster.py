import os
import pwd
import signal
import stat
import subprocess
import sys
import tempfile

import pytest

from ridedb.db import cluster, named, urls
from ridedb.db.queries import value
from ridedb.messages.errors import RidedbError
from tests.support.homes import answer, launch, own_home

ODD_NAME = 'it\'s 100% "ü", $HOME'


def ask(query):
    with urls.connect(named.ensure("kept")) as connection:
        return value(connection, query)


def test_commands_at_once_on_a_cold_home_with_an_odd_path_share_one_cluster(tmp_path):
    with own_home(tmp_path / ODD_NAME / ("long" * 30)) as home:
        assert answer(launch("db", "status", "--json"))["running"] is False
        assert not home.exists()

        started = [launch("db", "start", "--db", name, "--json") for name in "aaab"]

        assert [answer(each)["schema"] for each in started] == ["current"] * 4
        assert named.listed() == ["a", "b"]
        assert ask("SHOW listen_addresses") == ""
        assert stat.S_IMODE(cluster.socket_folder().stat().st_mode) == 0o700
        assert answer(launch("db", "stop", "--json"))["stopped"] is True
        assert answer(launch("db", "stop", "--json"))["stopped"] is False


def test_committed_rows_outlive_a_killed_server_and_every_kind_of_stale_pid_file(tmp_path):
    with own_home(tmp_path):
        with urls.connect(named.ensure("kept")) as connection:
            connection.execute("CREATE TABLE kept AS SELECT 7 AS number")
        pid_file = cluster.data_folder() / "postmaster.pid"
        recorded = pid_file.read_text()
        pid, rest = recorded.split("\n", 1)

        os.kill(int(pid), signal.SIGKILL)
        while cluster.is_running():
            pass
        assert ask("TABLE kept") == 7

        # After a reboot the number may be another process's, and after a power cut the file torn.
        for stale in (recorded, f"{os.getpid()}\n{rest}", ""):
            assert cluster.stop()
            pid_file.write_text(stale)
            assert not cluster.stop()
            assert ask("TABLE kept") == 7


@pytest.mark.skipif(os.geteuid() != 0, reason="the other tests run as an ordinary user already")
def test_an_ordinary_user_has_a_cluster_too_under_an_odd_path(tmp_path):
    # The user changes after the imports, because root's Python may lie in root's home.
    program = """
import encodings.idna, os, sys
from ridedb.db import cluster, named, urls
os.setgid(int(sys.argv[2]))
os.setuid(int(sys.argv[1]))
try:
    urls.connect(named.ensure("mine")).close()
    print(named.listed(), cluster.data_folder().stat().st_uid)
finally:
    cluster.stop()
    cluster.socket_folder().rmdir()
"""
    user = pwd.getpwnam("nobody")
    with own_home(tmp_path), tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chown(folder, user.pw_uid, user.pw_gid)
        words = [sys.executable, "-c", program, str(user.pw_uid), str(user.pw_gid)]
        home = {"RIDEDB_HOME": f"{folder}/{ODD_NAME}"}
        output = subprocess.check_output(words, env=os.environ | home, text=True)

    assert output == f"['mine'] {user.pw_uid}\n"


def test_a_folder_that_others_can_enter_is_refused(tmp_path):
    with own_home(tmp_path):
        (tmp_path / "cluster").mkdir()
        (tmp_path / "cluster").chmod(0o755)

        with pytest.raises(RidedbError, match="chmod 700"):
            cluster.start()


def test_missing_programs_are_named_with_their_packages(tmp_path):
    with own_home(tmp_path):
        process = launch("db", "start", RIDEDB_PG_BIN=str(tmp_path))

        assert "pgrouting" in process.communicate()[1]
        assert process.returncode == 1
        assert not cluster.data_folder().exists()
