"""`ridedb chain`."""

from typing import Annotated

import typer

from ridedb.cli.command import BusyDb, command, group
from ridedb.cli.reply import Reply, facts, paragraphs
from ridedb.matchers import MATCHERS
from ridedb.options.congestion import free_flow_note
from ridedb.results.chain_options import ChainOptions

app = group("")

ChainedRun = Annotated[
    str | None,
    typer.Argument(metavar="[RUN]", help="A run's id. Default: the last that can be chained."),
]


@command(app, "chain", "chain 3 --max-gap 15min")
def chain(options: ChainOptions, database: BusyDb, run: ChainedRun = None) -> Reply:
    """Find the fewest vehicles for a run's rides, and their empty driving.

    The result is exact, and replaces the run's earlier one in ridedb.chained_rides.
    """
    from ridedb.results.chain import chain

    found = chain(database, MATCHERS, run, options)
    text = paragraphs(facts(found), free_flow_note(found["traffic"]))
    return Reply(found, text, f"verify {found['run']}")
