"""Listing, reading and checking what is stored."""

from typing import Annotated, Any

import typer

from ridedb.cli.command import BusyDb, Db, command, group
from ridedb.cli.reply import Reply, cell, facts, paragraphs, table
from ridedb.matchers import MATCHERS

app = group("")

RunArgument = Annotated[str, typer.Argument(metavar="[RUN]", help="A run's id, or last.")]

_VIOLATIONS_SHOWN = 20


def top_lines(summary: dict[str, Any]) -> str:
    from ridedb.results.summary import headline, small_print

    return "\n".join(map(cell, [headline(summary), *small_print(summary)]))


def summary_text(summary: dict[str, Any]) -> str:
    from ridedb.results.summary import figures_of

    return paragraphs(top_lines(summary), facts(figures_of(summary)))


@command(app, "sets", "sets")
def sets(db: Db) -> Reply:
    """List the sets of demand and of vehicles."""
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
    from ridedb.results.top_line import read_qualified_run

    found = read_qualified_run(db, MATCHERS, run)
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


@command(app, "sql", 'sql "select trip, reason from ridedb.matches where not shared"')
def sql(
    db: Db, query: Annotated[str, typer.Argument(metavar="QUERY", help="The SQL to run.")]
) -> Reply:
    """Run SQL and print its rows."""
    from ridedb.results import runs

    found = runs.query(db, query)
    return Reply(found, table(found))
