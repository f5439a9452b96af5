"""The embedded cluster is its owner's alone, and a password goes nowhere."""

import os
import pwd
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest
from psycopg.conninfo import conninfo_to_dict

from ridedb.db import cluster
from ridedb.db.database import Database
from ridedb.db.programs import server_programs
from tests.matchers.schedules.diaries import two_shoppers
from tests.support.homes import own_home
from tests.support.schemas import contents
from tests.support.town import Town


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
@pytest.mark.parametrize("name", ["home", "a home whose socket lies elsewhere"])
def test_another_user_reaches_neither_the_socket_nor_the_files(name):
    with tempfile.TemporaryDirectory(dir="/tmp") as folder, own_home(Path(folder) / name) as home:
        # Nothing above the cluster's own folder keeps anyone out.
        home.mkdir()
        for each in (home, home.parent):
            each.chmod(0o755)
        cluster.start()

        def attempt(user, *words):
            return subprocess.run(words, user=user, cwd="/", capture_output=True, text=True)

        other = pwd.getpwnam("daemon").pw_uid
        ask = (server_programs() / "psql", "-X", cluster.url("postgres"), "-c", "SELECT 1")
        for words in (ask, ("ls", cluster.data_folder()), ("cat", cluster.log_file())):
            assert attempt(0, *words).returncode == 0
            assert "Permission denied" in attempt(other, *words).stderr


def test_a_password_reaches_no_output_run_or_file(database, tmp_path):
    url = database.target
    if not (password := conninfo_to_dict(url).get("password")):
        password = "s3cret-word"  # a server that asks for none takes any
        url += f"{'&' if '?' in url else '?'}password={password}"
    if len(password) < 8:
        pytest.skip("the test server's password is too common a word to search for")
    town = Town(Database(url), tmp_path)
    two_shoppers(town)
    lines = ["match schedules days", "show", "show --json", "db status", "db url", "verify"]
    lines += [f"export {tmp_path}/run.gpkg", f"report {tmp_path}/run.html"]
    lines += [f"qgis {tmp_path}/live.qgs", f"qgis {tmp_path}/zipped.qgz", "explain ann-1"]

    done = [town.invoke(f"{line} --db '{url}'") for line in lines]

    assert [each.exit_code for each in done] == [0] * len(lines)
    texts = [each.output for each in done] + [str(contents(database))]
    texts += [file.read_text("latin-1") for file in tmp_path.iterdir()]
    with zipfile.ZipFile(tmp_path / "zipped.qgz") as project:
        texts += [project.read(name).decode("latin-1") for name in project.namelist()]
    assert [text[:80] for text in texts if password in text] == []
