"""`ridedb compare`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ridedb.cli.command import Db, command, group
from ridedb.cli.reply import Reply, cell, facts, paragraphs, table
from ridedb.cli.results import top_lines
from ridedb.matchers import MATCHERS
from ridedb.messages.spoken import listed

if TYPE_CHECKING:
    from ridedb.results.compare import Shift

app = group("")

Runs = Annotated[
    list[str],
    typer.Argument(metavar="RUN RUN...", help="Runs' ids, or last. Changes are from the first."),
]


@command(app, "compare", "compare 3 last")
def compare(db: Db, runs: Runs) -> Reply:
    """Show how runs differ: in options, in figures, and in who has a ride."""
    from ridedb.present.files import run_title
    from ridedb.results.compare import compare

    found = compare(db, MATCHERS, runs)
    text = paragraphs(
        *(f"{cell(run_title(run))}\n{top_lines(run.summary)}" for run in found.runs),
        "\n".join(map(cell, found.cautions)),
        table(found.option_rows(), "The options are the same."),
        table(found.figure_rows(cell)),
        *(_shift_text(found.runs[0].id, shift) for shift in found.shifts),
    )
    flags = " ".join(f"--run {run.id}" for run in found.runs)
    return Reply(found.as_json(), text, f"report comparison.html {flags}")


def _shift_text(first: int, shift: "Shift") -> str:
    from ridedb.results.compare import CHANGES

    if not shift.common_trips:
        return ""
    named = {
        CHANGES[change]: f"{len(trips):,}" + f": {listed(trips)}" * bool(trips)
        for change, trips in shift.trips.items()
    }
    heading = f"From run {first} to run {shift.run}, of the {shift.common_trips:,} trips in both:"
    return f"{heading}\n{facts(named)}"
