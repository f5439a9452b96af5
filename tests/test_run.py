"""./run, in a copy of its own, with stand-ins for the installers that it calls."""

import shutil
import subprocess
import tomllib
from itertools import chain

import pytest
from packaging.requirements import Requirement

from tests.support.homes import ROOT

# Each notes its call in $CALLS. The file $CALLS.server stands for an installed PostgreSQL.
PYTHON = """
case "$*" in
    "-m venv"*) mkdir -p "$4/bin" && cp "$0" "$4/bin/python" ;;
    "-m pip install"*) echo pip >>"$CALLS"; echo chatter; cat; sleep 0.2; exit ${PIP_EXIT-0} ;;
    "-m ridedb.db.programs") [ -e "$CALLS.server" ] && dirname "$0" ;;
    "-m ridedb"*) shift 2; printf '%s|' "$@" "$PWD" "$PYTHONPATH" "$RIDEDB_PROGRAM"; cat ;;
    "-m pytest"*) echo "$* ${RIDEDB_TEST_DB-}" ;;
    -c*secrets*) echo POSTGRES_PASSWORD=abc ;;
esac
"""
APT = {
    "apt-get": 'echo "apt-get $*" >>"$CALLS"; echo chatter\n'
    'case "$*" in *install*) : >"$CALLS.server"; exit ${APT_EXIT-0} ;; esac',
    "apt-cache": '[ "$1" != policy ] || { echo "  Candidate: ${PGROUTING-3.10.0-1}"; exit; }\n'
    "printf 'postgresql-%s\\n' 98-pgrouting 99-pgrouting 100-pgrouting-doc",
    "dpkg": 'printf "%s\\n" "$4" "$2" | sort --version-sort --check=quiet',
    "sudo": 'echo sudo >>"$CALLS"; exec "$@"',
}
TOOLS = "cat chmod cksum cp dirname env flock head mkdir readlink rm sed sleep sort"


class Machine:
    def __init__(self, folder):
        self.folder = folder
        self.clone = folder / "my clone"
        (self.clone / "docker").mkdir(parents=True)
        for name in ("run", "pyproject.toml", "constraints.txt"):
            shutil.copy(ROOT / name, self.clone)
        (folder / "bin").mkdir()
        for tool in TOOLS.split():
            if found := shutil.which(tool):
                (folder / "bin" / tool).symlink_to(found)
        self.install(python3=PYTHON, id="echo ${USER_ID-0}")

    def install(self, **programs):
        for name, text in programs.items():
            (self.folder / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
            (self.folder / "bin" / name).chmod(0o755)

    def launch(self, *words, program=None, **environment):
        return subprocess.Popen(
            [program or self.clone / "run", *words],
            cwd=self.folder,
            env={"PATH": f"{self.folder}/bin", "CALLS": f"{self.folder}/calls", **environment},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *words, exit_code=0, **settings):
        process = self.launch(*words, **settings)
        output, errors = process.communicate("typed", timeout=60)
        assert process.returncode == exit_code, errors
        return output, errors

    def calls(self):
        """What was called since the last time."""
        log = self.folder / "calls"
        lines = log.read_text().splitlines() if log.exists() else []
        log.write_text("")
        return lines


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_set_up_happens_once_and_leaves_input_output_and_arguments_to_ridedb(machine):
    machine.install(**APT)
    link = machine.folder / "a link"
    link.symlink_to("my clone/run")

    output, errors = machine.run("sql", "SELECT  *", program=link)

    assert output == f"sql|SELECT  *|{machine.folder}|{machine.clone}|'{link}'|typed"
    assert "Installing PostgreSQL" in errors
    pip, _, install = machine.calls()
    assert pip == "pip"
    assert install.endswith("postgresql-99 postgresql-99-postgis-3 postgresql-99-pgrouting")
    assert machine.run("sets")[1] == ""
    assert machine.calls() == []


def test_installers_write_to_a_log_that_is_shown_if_they_fail(machine):
    machine.install(**APT)
    log = machine.clone / ".venv" / "setup.log"

    failed = machine.run("sets", exit_code=1, APT_EXIT="1")[1]
    (machine.folder / "calls.server").unlink()
    mended = machine.run("sets")[1]

    assert failed.count("chatter") == 1  # not pip's, nor that of the update
    assert f"also in {log}" in failed
    assert mended == "Installing PostgreSQL, PostGIS and pgRouting with apt-get.\n"
    assert log.read_text().count("chatter") == 5


def test_a_pgrouting_as_old_as_that_of_ubuntu_22_04_is_not_installed(machine):
    machine.install(**APT)

    errors = machine.run("sets", exit_code=1, PGROUTING="3.3.1-1")[1]

    assert "offers pgRouting 3.3.1-1" in errors
    assert "apt.postgresql.org.sh" in errors
    assert not any("postgis" in call for call in machine.calls())


def test_packages_are_installed_again_after_a_change_a_failure_or_for_the_tests(machine):
    (machine.folder / "calls.server").touch()
    assert "pip could not" in machine.run("sets", exit_code=1, PIP_EXIT="1")[1]
    machine.calls()
    for changed in ("", "constraints.txt", "pyproject.toml"):
        if changed:
            with (machine.clone / changed).open("a") as file:
                file.write("# more\n")
        machine.run("sets")
        assert machine.calls() == ["pip"]

    assert "-n auto" in machine.run("test", "-k", "osm")[0]
    assert "-n 0" in machine.run("test", "tests/db")[0]
    machine.run("sets")
    assert machine.calls() == ["pip"]


@pytest.mark.skipif(not shutil.which("flock"), reason="the stand-in for Python cannot lock")
def test_two_set_ups_at_once_install_once(machine):
    machine.install(**APT)

    started = [machine.launch("sets") for _ in range(2)]

    assert [each.communicate()[0][:5] for each in started] == ["sets|"] * 2
    assert len(machine.calls()) == 3


def test_a_url_needs_no_server(machine):
    url = "postgresql://host/rides"

    machine.run("sets", "--db", url)
    machine.run(f"--db={url}", "sets")
    machine.run("sets", RIDEDB_DB=url)
    machine.run("test", RIDEDB_TEST_DB=url)
    machine.run("sets", "--help")
    machine.install(brew="")
    errors = machine.run("sets", "--db", "name", RIDEDB_DB=url, exit_code=1)[1]
    assert "brew install postgis pgrouting" in errors


def test_an_ordinary_user_goes_through_sudo_or_gets_the_command(machine):
    machine.install(**APT)

    errors = machine.run("sets", USER_ID="1000", APT_EXIT="1", exit_code=1)[1]

    assert machine.calls().count("sudo") == 2
    assert "apt-get install postgresql-99 postgresql-99-postgis-3" in errors


def test_without_apt_the_server_runs_in_docker(machine):
    machine.install(docker='echo "$*" >>"$CALLS"')

    output, _ = machine.run("test")

    assert machine.calls()[-1].endswith("compose.yaml up --detach --wait db")
    assert output.endswith("postgresql://postgres:abc@127.0.0.1:54329/postgres\n")
    assert (machine.clone / "docker" / ".env").stat().st_mode & 0o077 == 0


def test_a_linked_environment_is_never_rebuilt(machine):
    (machine.folder / "theirs").mkdir()
    (machine.folder / "theirs" / "kept").touch()
    (machine.clone / ".venv").symlink_to(machine.folder / "theirs")

    assert "remove the link" in machine.run("sets", exit_code=1)[1]
    assert (machine.folder / "theirs" / "kept").exists()


def test_every_dependency_is_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))

    extras = project["optional-dependencies"].values()
    for needed in map(Requirement, chain(project["dependencies"], *extras)):
        assert pins[needed.name] in needed.specifier
