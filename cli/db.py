"""`ridedb db`."""

from pathlib import Path
from typing import Annotated

import typer

from ridedb.cli.command import Db, Yes, command, confirm, group
from ridedb.cli.reply import Reply, facts

app = group("Start, stop, back up or drop the database.")


@command(app, "start", "db start")
def start(database: Db) -> Reply:
    """Start the embedded cluster. Any other command does so too."""
    from ridedb.db.admin import server

    server.start(database)
    return _described(server.status(database))


@command(app, "stop", "db stop")
def stop(database: Db) -> Reply:
    """Stop the embedded cluster. Its data stays."""
    from ridedb.db.admin import server

    stopped = server.stop(database)
    text = "Stopped the embedded cluster." if stopped else "The embedded cluster was not running."
    return Reply({"running": False, "stopped": stopped}, text)


@command(app, "status", "db status --db newport")
def status(database: Db) -> Reply:
    """Show the server and the schema, without starting or changing anything."""
    from ridedb.db.admin import server

    return _described(server.status(database))


@command(app, "url", "db url --db newport")
def url(database: Db) -> Reply:
    """Print the URL that other programs connect to, less any password."""
    from ridedb.db.admin import server

    shown = server.shown_url(database)
    return Reply({"url": shown}, shown)


@command(app, "upgrade", "db upgrade --db postgresql://analyst@host/rides")
def upgrade(database: Db) -> Reply:
    """Bring the schema up to date, in one transaction."""
    from ridedb.db.upgrade import upgrade

    found = upgrade(database.url)
    done = {"empty": "Created", "older": "Upgraded", "current": "No need to upgrade"}[found]
    data = {"database": database.label, "was": found, "schema": "current"}
    return Reply(data, f"{done} the schema of {database.label}.")


@command(app, "drop", "db drop --db newport")
def drop(database: Db, yes: Yes = False) -> Reply:
    """Remove a named database, or only ridedb's two schemas from one given by URL."""
    from ridedb.db.admin import removal

    what = f"{'the database' if database.is_embedded else 'the ridedb schemas of'} {database.label}"
    if exists := removal.can_be_dropped(database):
        confirm(f"Drop {what}, with all streets, sets and runs?", yes)
        removal.drop(database)
    text = f"Dropped {what}." if exists else f"Nothing to drop: {database.label} is not in use."
    return Reply({"database": database.label, "dropped": exists}, text)


@command(app, "psql", "db psql -c 'TABLE ridedb.sets'", passes_on=True)
def psql(
    database: Db,
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[ARGS]...", help="Passed on to psql.")
    ] = None,
) -> Reply:
    """Open psql on the database."""
    from ridedb.db.admin import server

    server.become_psql(database, arguments or [])


@command(app, "backup", "db backup newport.dump --db newport")
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")],
    database: Db,
    yes: Yes = False,
) -> Reply:
    """Save the database as one file, in pg_dump's custom format."""
    from ridedb.db.admin.backup import back_up

    if file.is_file():
        confirm(f"Overwrite {file}?", yes)
    data = {"database": database.label, "files": [str(file)], "bytes": back_up(database, file)}
    return Reply(data, facts(data | {"files": file}))


@command(app, "restore", "db restore newport.dump --db copy")
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file from `db backup`.")],
    database: Db,
    yes: Yes = False,
) -> Reply:
    """Replace all of ridedb's data with a backup's, or change nothing."""
    from ridedb.db.admin.backup import Backup, restore
    from ridedb.db.admin.server import schema_state

    saved = Backup(file)
    if schema_state(database) != "empty":
        confirm(f"Replace all streets, sets and runs of {database.label} with {file}?", yes)
    data = {"database": database.label, "file": str(file), "rows": restore(database, saved)}
    return Reply(data, facts(data), "runs")


def _described(found: dict[str, object]) -> Reply:
    shown = {
        name: ", ".join(each) or None if isinstance(each, list) else each
        for name, each in found.items()
    }
    if not found["running"]:
        return Reply(found, facts(shown), "db start")
    return Reply(found, facts(shown), "db upgrade" if found["schema"] == "older" else "")
