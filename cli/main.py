"""The `ridedb` program."""

import io
import signal
import sys
from typing import Annotated

import typer

from ridedb.cli import (  # noqa: F401
    db,
    demo,
    explain,
    generate,
    load,
    load_gtfs,
    load_streets,
    match,
    meet,
    present,
    results,
    route,
    sweep,
)
from ridedb.cli.command import command, group
from ridedb.version import VERSION

app = group("Find shared rides on real streets and timetables. Start with `ridedb demo`.")
app.add_typer(demo.app)
app.add_typer(load.app, name="load")
app.add_typer(generate.app, name="generate")
app.add_typer(match.app, name="match")
app.add_typer(meet.app, name="meet")
app.add_typer(results.app)
app.add_typer(explain.app)
app.add_typer(sweep.app, name="sweep")
app.add_typer(present.app)
app.add_typer(db.app, name="db")
command(app, "route", route.EXAMPLE)(route.show_route)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ridedb {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(_common_flags_last(sys.argv[1:]), prog_name="ridedb")
    finally:
        # The work is over, and a Ctrl-C while Python shuts down would print a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _common_flags_last(words: list[str]) -> list[str]:
    """Let `--db X`, `--json` and `--debug` stand before the command too."""
    front = 0
    while front < len(words) and words[front].split("=")[0] in ("--db", "--json", "--debug"):
        front += 2 if words[front] == "--db" else 1
    return words[front:] + words[:front]
