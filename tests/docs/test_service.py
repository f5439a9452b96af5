"""docs/service.md, typed into a real psql."""

import subprocess

from ridedb.db import urls
from tests.docs.pages import ROOT, blocks, command_lines
from tests.support.schemas import need_client

BLOCKS = blocks(ROOT / "docs" / "service.md")
ROLE = "service_app"


def without_padding(text):
    return "\n".join(line.rstrip() for line in text.splitlines())


def test_the_page_builds_a_service_and_shows_what_psql_prints(town, monkeypatch):
    monkeypatch.chdir(town.folder)
    psql, url = need_client("psql", town.database), town.database.url
    for line in (line for block in BLOCKS for line in command_lines(block)):
        if not line.startswith("db psql"):
            town.run(line.removesuffix(" --db service"))

    try:
        done = subprocess.run(
            [psql, "--no-psqlrc", "--set=ON_ERROR_STOP=1", urls.without_password(url)],
            input="".join(block.text for block in BLOCKS if block.language == "psql"),
            env=urls.client_environment(url),
            capture_output=True,
            text=True,
        )
    finally:
        # A role is the whole server's.
        if town.sql("SELECT FROM pg_roles WHERE rolname = %s", ROLE):
            town.execute(f"DROP OWNED BY {ROLE}; DROP ROLE {ROLE}")

    assert (done.returncode, done.stderr) == (0, "")
    rest = without_padding(done.stdout)
    for shown in (without_padding(block.text) for block in BLOCKS if block.language == "text"):
        _, found, rest = rest.partition(shown)
        assert found, f"{shown}\n\nis not in\n\n{done.stdout}"
    assert '"ridedb_bookings" with payload "2"' in done.stdout
