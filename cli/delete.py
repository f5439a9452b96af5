"""`ridedb delete`."""

from typing import Annotated

import typer

from ridedb.cli.command import Db, Yes, command, confirm, group
from ridedb.cli.reply import Reply
from ridedb.messages.errors import UsageError

app = group("")

_BY_FILE = ("places", "zones", "preferences", "similarities")

What = Annotated[
    list[str],
    typer.Argument(
        metavar="KIND NAME",
        help="run RUN, sweep N, set NAME, feed NAME, service NAME; or places, zones, preferences or"
        " similarities and the name of their file; or speeds.",
    ),
]


@command(app, "delete", "delete run 3")
def delete(db: Db, what: What, yes: Yes = False) -> Reply:
    """Delete a run, a sweep, a set, a feed, a service, or what a file of places or zones brought.

    A sweep's runs go with it. A set's runs stay.
    """
    from ridedb.results import runs

    if what == ["speeds"] and all(each["name"] != "speeds" for each in runs.list_sets(db)):
        from ridedb.load.speeds import delete_speeds

        confirm("Delete the speeds by the hour?", yes)
        return Reply({"deleted_speeds": delete_speeds(db)}, "Deleted the speeds by the hour.")
    if len(what) == 1:
        what = ["run" if what[0].isdecimal() or what[0] == runs.LAST else "set", what[0]]
    if len(what) != 2 or what[0] not in ("run", "sweep", "set", "feed", "service", *_BY_FILE):
        raise UsageError(
            "Name one thing to delete.",
            "Write `delete run 3`, `delete set NAME` or `delete places FILE`.",
        )
    kind, name = what
    if kind == "run":
        run_id = runs.read_run(db, name).id
        confirm(f"Delete run {run_id}?", yes)
        return Reply({"deleted_run": runs.delete_run(db, run_id)}, f"Deleted run {run_id}.", "runs")
    if kind == "feed":
        from ridedb.load.gtfs.loader import delete_feed

        confirm(f"Delete the feed '{name}'?", yes)
        delete_feed(db, name)
        return Reply({"deleted_feed": name}, f"Deleted the feed '{name}'.")
    if kind == "service":
        from ridedb.service.days import check_service, delete_service

        check_service(db, name)
        confirm(f"Delete the service '{name}' and all its requests?", yes)
        delete_service(db, name)
        return Reply({"deleted_service": name}, f"Deleted the service '{name}'.")
    if kind == "sweep":
        sweep_id, run_ids = runs.read_sweep_runs(db, name)
        confirm(f"Delete sweep {sweep_id} and its {len(run_ids)} runs?", yes)
        runs.delete_sweep(db, sweep_id)
        return Reply({"deleted_sweep": sweep_id}, f"Deleted sweep {sweep_id}.", "runs")
    if kind in _BY_FILE:
        from ridedb.load.reference import delete_source, find_source

        source = find_source(db, kind, name)
        confirm(f"Delete the {kind} from {source}?", yes)
        delete_source(db, kind, source)
        return Reply({f"deleted_{kind}": source}, f"Deleted the {kind} from {source}.")
    runs.check_set(db, name)
    confirm(f"Delete the set '{name}'?", yes)
    runs.delete_set(db, name)
    return Reply({"deleted_set": name}, f"Deleted the set '{name}'.", "sets")
