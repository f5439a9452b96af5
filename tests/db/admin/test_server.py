"""Names in an embedded cluster, which also plays a user's own server with passwords."""

import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import pytest

from ridedb.db import cluster, named, urls
from ridedb.db.admin.server import schema_state
from ridedb.db.database import Database
from ridedb.db.queries import value
from tests.support.homes import answer, launch, own_home
from tests.support.schemas import contents, execute, need_client
from tests.support.town import Town

PASSWORD = "s3cret/@word"


@pytest.fixture(scope="module")
def home(server, tmp_path_factory):
    with own_home(tmp_path_factory.mktemp("home")) as folder:
        cluster.start()
        rules = cluster.data_folder() / "pg_hba.conf"
        rules.write_text("local all analyst scram-sha-256\n" + rules.read_text())
        with cluster.administer() as connection:
            connection.execute("ALTER SYSTEM SET fsync = off")
            connection.execute("SELECT pg_reload_conf()")
            connection.execute(f"CREATE ROLE analyst LOGIN PASSWORD '{PASSWORD}'")
        yield folder


def as_analyst(name, password=PASSWORD):
    return cluster.url(name).replace(cluster.SUPERUSER, f"analyst:{quote(password, safe='')}", 1)


def test_a_name_is_created_upgraded_and_dropped_by_itself(home, tmp_path):
    town = Town(Database("own"), tmp_path)

    assert town.run("db status")["schema"] == "empty"
    assert town.run("db drop")["dropped"] is False
    assert "own" not in named.listed()
    assert Database(town.run("db url")["url"]).target == cluster.url("own")
    town.execute("UPDATE ridedb_internal.installation SET checksum = 'other'")
    assert town.run("db status")["schema"] == "older"
    assert town.run("db start")["schema"] == "current"
    with urls.connect(cluster.url("own")):  # a map left open does not stand in the way
        assert town.run("db drop --yes")["dropped"] is True
    assert "own" not in named.listed()


def test_a_backup_moves_to_another_cluster(town, home, tmp_path):
    need_client("pg_dump", town.database)
    town.execute("DELETE FROM ridedb.activities WHERE activity <> 'work'")
    town.execute("CREATE VIEW ridedb.mine AS SELECT 1")
    file = Path(town.run(f"db backup {tmp_path}/saved.dump")["files"][0])
    (tmp_path / "cut.dump").write_bytes(file.read_bytes()[:-60])

    town.error(f"db restore {tmp_path}/cut.dump --db moved")
    assert "moved" not in named.listed()
    assert "ridedb.mine" in town.invoke(f"db restore {file} --db moved").stderr
    assert contents(Database("moved")) == contents(town.database)


def test_an_ordinary_role_is_told_what_it_lacks_and_its_password_never_shows(home, tmp_path):
    owner = Database("theirs")
    execute(owner, "CREATE SCHEMA gis; GRANT USAGE ON SCHEMA gis TO analyst")
    town = Town(Database(as_analyst("theirs")), tmp_path)
    said = [town.error("db upgrade")]
    assert "CREATE EXTENSION" in said[-1]
    execute(owner, "CREATE EXTENSION postgis SCHEMA gis; CREATE EXTENSION pgrouting SCHEMA gis")
    said.append(town.error("db upgrade"))
    assert "GRANT CREATE" in said[-1]
    execute(owner, "GRANT CREATE ON DATABASE theirs TO analyst")

    town.run(f"generate town {tmp_path}/town.osm.pbf --size 2km")
    file = tmp_path / "saved.dump"
    for line in (
        f"load osm {tmp_path}/town.osm.pbf",
        *("db status", "db url", f"db backup {file}", "db drop --yes", f"db restore {file}"),
        "route --from -3.7,52.25 --to -3.705,52.25",
    ):
        done = town.invoke(line)
        assert done.exit_code == 0, done.output
        said.append(done.output)
    said.append(town.error("db stop", exit_code=2))
    said.append(town.error(f"db status --db '{as_analyst('theirs', 's3cret-but-wrong')}'"))
    assert "password authentication failed" in said[-1]

    psql = launch(
        "db",
        "psql",
        "--db",
        town.database.url,
        "-Atc",
        "SELECT user",
        "-c",
        r"\! cat /proc/$PPID/cmdline",
    )
    said.append(psql.communicate()[0])
    assert said[-1].startswith("analyst\n")
    assert "--dbname" in said[-1]

    # A backup that is held up can be seen among the processes, and then broken off.
    saved = file.read_bytes()
    with urls.connect(owner.url) as holder, cluster.administer() as watcher, holder.transaction():
        holder.execute("LOCK ridedb_internal.edges")
        backup = launch("db", "backup", file, "--yes", RIDEDB_DB=town.database.url)
        waiting = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'relation'"
        while not (pid := value(watcher, waiting)):
            assert backup.poll() is None
            time.sleep(0.05)
        said += commands_of_children(backup.pid)
        watcher.execute("SELECT pg_terminate_backend(%s)", [pid])
        said.append(backup.communicate()[1])
    assert "pg_dump" in said[-2]
    assert "No file was written" in said[-1]
    assert file.read_bytes() == saved
    assert not list(tmp_path.glob(".*"))
    assert "s3cret" not in "".join(said)


def commands_of_children(parent):
    if not Path("/proc/self").exists():
        pytest.skip("processes are read from /proc")
    commands = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):
            if f"\nPPid:\t{parent}\n" in status.read_text():
                commands.append(status.with_name("cmdline").read_text())
    return commands


def test_psql_passes_on_its_failure(home):
    psql = launch("db", "psql", "-c", "TABLE ridedb.nothing")

    assert "does not exist" in psql.communicate()[1]
    assert psql.returncode == 1


def test_a_server_that_is_down_is_named_without_the_password(town, tmp_path):
    message = town.error(f"db status --db postgresql://me:s3cret@/rides?host={tmp_path}")

    assert "Check that the server runs" in message
    assert "s3cret" not in message


def test_names_can_live_on_another_server(home, tmp_path):
    cluster.start()
    elsewhere = {"RIDEDB_SERVER": cluster.url("postgres"), "RIDEDB_HOME": str(tmp_path / "unused")}

    assert answer(launch("db", "upgrade", "--db", "guest", "--json", **elsewhere))["was"] == "empty"
    assert schema_state(Database("guest")) == "current"
    assert not (tmp_path / "unused").exists()
