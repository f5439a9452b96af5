"""`ridedb explain`."""

import shlex
from typing import Annotated

import typer

from ridedb.cli.command import BusyDb, command, group
from ridedb.cli.present import RunOption
from ridedb.cli.reply import Reply
from ridedb.matchers import MATCHERS

app = group("")


@command(app, "explain", "explain 17 --run 3")
def explain(
    db: BusyDb,
    trip: Annotated[str, typer.Argument(metavar="TRIP", help="A trip's id.")],
    run: RunOption = "last",
    partner: Annotated[
        str | None,
        typer.Option(
            "--with", metavar="ID", help="Ask about this partner, or this vehicle of a fleet."
        ),
    ] = None,
) -> Reply:
    """Tell one traveller's journey, or what kept them from sharing or from a ride."""
    from ridedb.results.explain import explain

    told = explain(db, MATCHERS, trip, run, partner)
    others = told["shares_with"]
    if told["near_miss"] and told["near_miss"]["partner_kind"] == "trip":
        others = [told["near_miss"]["partner"]]
    typable = [each for each in others if each.isprintable() and not each.startswith("-")]
    ask = f"explain {shlex.quote(typable[0])} --run" if typable else "show"
    return Reply(told, told["text"], f"{ask} {told['run']}")
