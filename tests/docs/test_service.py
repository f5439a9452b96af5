"""docs/service.md, typed into a real psql while its worker runs beside it."""

import subprocess
from contextlib import ExitStack

from ridedb.db import urls
from tests.docs.pages import ROOT, blocks, command_lines
from tests.support.homes import launch, wait_until
from tests.support.schemas import need_client

BLOCKS = blocks(ROOT / "docs" / "service.md")
ROLES = ("service_app", "service_driver")
PROMPT = "-- ready"

_UNSEEN = (
    "SELECT FROM ridedb.services WHERE waiting > 0 UNION ALL SELECT FROM ridedb_internal.reports"
)


def without_padding(text):
    return "\n".join(line.rstrip() for line in text.splitlines())


def type_into(psql, text):
    """What it prints in return."""
    print(text, f"\\echo {PROMPT}", file=psql.stdin, flush=True)
    printed = ""
    while (line := psql.stdout.readline()).strip() != PROMPT:
        assert line, printed
        printed += line
    return printed


def drop_roles(town):
    """A role is the whole server's."""
    for role in ROLES:
        if town.sql("SELECT FROM pg_roles WHERE rolname = %s", role):
            town.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")


def test_the_page_builds_a_service_and_shows_what_psql_prints(town, monkeypatch):
    monkeypatch.chdir(town.folder)
    program, url = need_client("psql", town.database), town.database.url
    printed, worker = [], None
    with ExitStack() as stack:
        stack.callback(drop_roles, town)
        psql = subprocess.Popen(
            [program, "--no-psqlrc", "--set=ON_ERROR_STOP=1", urls.without_password(url)],
            env=urls.client_environment(url),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        stack.enter_context(psql)
        for block in BLOCKS:
            for line in (line.removesuffix(" --db service") for line in command_lines(block)):
                if line.startswith("serve fleet"):
                    worker = stack.enter_context(launch(*line.split(), RIDEDB_DB=url))
                    stack.callback(worker.kill)
                    assert "Serving" in worker.stderr.readline()
                elif not line.startswith("db psql"):
                    town.run(line)
            if block.language == "psql":
                printed.append(type_into(psql, block.text))
                # A reader is slower than the worker.
                wait_until(lambda: not worker or not town.sql(_UNSEEN))  # noqa: B023
            if block.language == "text":
                assert without_padding(block.text) in without_padding(printed[-1]), printed[-1]
        worker.terminate()
        assert "accepted: 1. Refused: 1." in worker.communicate()[0]

    assert '"ridedb_bookings" with payload "2"' in "".join(printed)
    assert '"request" : "bob-home", "status" : "dropped_off"' in "".join(printed)
    assert "sooner than it can" in town.invoke("verify").stdout
