"""The `ridedb` program."""

import gc
import io
import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ridedb.cli import (
    chain,
    compare,
    db,
    delete,
    demo,
    explain,
    generate,
    load,
    match,
    meet,
    present,
    results,
    route,
    serve,
    sweep,
)
from ridedb.cli.command import group
from ridedb.cli.no_pandas import hide_pandas
from ridedb.version import VERSION

_SECTIONS = {
    "Bring data": ("demo", "load", "generate", "sets"),
    "Find shared rides": ("match", "meet", "sweep", "chain", "route"),
    "Run a service": ("serve",),
    "Read the results": (
        *("runs", "show", "compare", "explain", "verify"),
        *("roster", "report", "qgis", "export", "sql"),
    ),
    "Keep house": ("delete", "db"),
}
_EXAMPLE = """\b
Example:
  ridedb load osm my-city.osm.pbf
  ridedb generate schedules --name days
  ridedb match schedules days
  ridedb report days.html"""


class _Listing(TyperGroup):
    """Lists commands with their whole first sentence, which Click would cut to one line."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections = {"Commands": tuple(self.commands)} if ctx.parent else _SECTIONS
        for title, names in sections.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(f"{name:8}", self.commands[name].get_short_help_str(200)) for name in names]
                )


app = group("Find shared rides on real streets and timetables. Start with `ridedb demo`.")
for _commands in (demo, results, compare, delete, explain, present, route, chain):
    app.add_typer(_commands.app)
for _module in (load, generate, match, meet, sweep, serve, db):
    app.add_typer(_module.app, name=_module.__name__.rpartition(".")[2], cls=_Listing)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ridedb {VERSION}")
        raise typer.Exit


@app.callback(cls=_Listing, epilog=_EXAMPLE)
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Imports make many objects and no garbage; at the usual 700, collecting slows them by a tenth.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = _common_flags_last(sys.argv[1:])
    if words[:1] == ["load"]:
        hide_pandas()
    try:
        app(words, prog_name="ridedb")
    finally:
        # The work is over, and a Ctrl-C while Python shuts down would print a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        gc.freeze()  # or Python would go through them all again as it ends
        if "--install-completion" in sys.argv:
            _mend_zsh_completion()


def _mend_zsh_completion() -> None:
    """Typer's script only defines its function when zsh loads it, so the first Tab does nothing."""
    script = Path.home() / ".zfunc" / "_ridedb"
    call = '\n[[ $funcstack[1] != _ridedb ]] || _ridedb_completion "$@"\n'
    if script.is_file() and call not in (written := script.read_text()):
        script.write_text(written + call)


def _common_flags_last(words: list[str]) -> list[str]:
    """Let `--db X`, `--json` and `--debug` stand before the command too."""
    front = 0
    while front < len(words) and words[front].split("=")[0] in ("--db", "--json", "--debug"):
        front += 2 if words[front] == "--db" else 1
    common, rest = words[:front], words[front:]
    # Of two --db, the one that was typed last has to stay last.
    at = next((at for at, word in enumerate(rest) if word.split("=")[0] == "--db"), len(rest))
    return rest[:at] + common + rest[at:]
