"""Listing, reading, checking and deleting what is stored."""

from typing import Annotated, Any

import typer

from ridedb.cli.command import BusyDb, Db, Yes, command, confirm, group
from ridedb.cli.reply import Reply, facts, paragraphs, table
from ridedb.errors import UsageError
from ridedb.matchers import MATCHERS

app = group("")

RunArgument = Annotated[str, typer.Argument(metavar="[RUN]", help="A run's id, or last.")]

_VIOLATIONS_SHOWN = 20


def summary_text(summary: dict[str, Any]) -> str:
    from ridedb.results.summary import headline

    return paragraphs(headline(summary), facts(summary))


@command(app, "sets", "sets")
def sets(db: Db) -> Reply:
    """List the sets of demand."""
    from ridedb.results.runs import list_sets

    found = list_sets(db)
    return Reply(found, table(found, "No sets yet."), "match --help" if found else "load --help")


@command(app, "runs", "runs")
def runs(db: Db) -> Reply:
    """List the stored runs."""
    from ridedb.results.runs import list_runs

    found = list_runs(db)
    return Reply(found, table(found, "No runs yet."), "show" if found else "match --help")


@command(app, "show", "show 3")
def show(db: Db, run: RunArgument = "last") -> Reply:
    """Show a run's summary and parameters."""
    from ridedb.results.runs import read_run

    found = read_run(db, run)
    given = {f"--{name.replace('_', '-')}": text for name, text in found.parameters.items() if text}
    about = {"set": found.set_name, "created_at": found.created_at}
    return Reply(
        found.as_json(),
        paragraphs(summary_text({**found.summary, **about}), facts(dict(sorted(given.items())))),
        f"verify {found.id}",
    )


@command(app, "verify", "verify last")
def verify(db: BusyDb, run: RunArgument = "last") -> Reply:
    """Re-check a stored plan against the streets and every limit."""
    from ridedb.results.verify import verify

    verdict = verify(db, MATCHERS, run)
    found = verdict.as_json()["details"]
    outcome = f"Run {verdict.run}: {len(found) or 'no'} violation{'' if len(found) == 1 else 's'}."
    more = len(found) - _VIOLATIONS_SHOWN
    return Reply(
        verdict.as_json(),
        paragraphs(
            verdict.unchecked or "",
            outcome if found or not verdict.unchecked else "",
            table(found[:_VIOLATIONS_SHOWN], ""),
            f"And {more} more, which --json lists." if more > 0 else "",
        ),
        "" if found else f"report run-{verdict.run}.html --run {verdict.run}",
        exit_code=1 if found else 0,
    )


@command(app, "delete", "delete run 3")
def delete(
    db: Db,
    what: Annotated[
        list[str],
        typer.Argument(metavar="KIND NAME", help="run RUN, sweep N, set NAME or feed NAME."),
    ],
    yes: Yes = False,
) -> Reply:
    """Delete a run, a sweep with its runs, a set of demand, or a GTFS feed. A set's runs stay."""
    from ridedb.results import runs

    if len(what) == 1:
        what = ["run" if what[0].isdecimal() or what[0] == runs.LAST else "set", what[0]]
    if len(what) != 2 or what[0] not in ("run", "sweep", "set", "feed"):
        raise UsageError("Name one thing to delete.", "Write `delete run 3` or `delete set NAME`.")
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
    if kind == "sweep":
        sweep_id, run_ids = runs.read_sweep_runs(db, name)
        confirm(f"Delete sweep {sweep_id} and its {len(run_ids)} runs?", yes)
        runs.delete_sweep(db, sweep_id)
        return Reply({"deleted_sweep": sweep_id}, f"Deleted sweep {sweep_id}.", "runs")
    runs.check_set(db, name)
    confirm(f"Delete the set '{name}'?", yes)
    runs.delete_set(db, name)
    return Reply({"deleted_set": name}, f"Deleted the set '{name}'.", "sets")


@command(app, "sql", 'sql "select trip, reason from ridedb.matches where not shared"')
def sql(
    db: Db, query: Annotated[str, typer.Argument(metavar="QUERY", help="The SQL to run.")]
) -> Reply:
    """Run SQL and print its rows."""
    from ridedb.results import runs

    found = runs.query(db, query)
    return Reply(found, table(found))
