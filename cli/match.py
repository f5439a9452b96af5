"""`ridedb match`: a command for each matcher that takes a set."""

from typing import Annotated, Any

import typer

from ridedb.cli.command import BusyDb, command, group
from ridedb.cli.reply import Reply
from ridedb.cli.results import summary_text
from ridedb.matchers import MATCHERS
from ridedb.results.matcher import Matcher

app = group("Find shared rides for a set of demand, and store them as a run.")

SetName = Annotated[str, typer.Argument(metavar="SET", help="A set, as `ridedb sets` lists them.")]


def run_reply(summary: dict[str, Any]) -> Reply:
    return Reply(summary, summary_text(summary), f"verify {summary['run']}")


def _add(matcher: Matcher) -> None:
    def match(db: BusyDb, set_name: SetName, parameters: Any) -> Reply:
        from ridedb.results.job import run_matcher

        return run_reply(run_matcher(db, matcher, set_name, parameters))

    match.__doc__ = matcher.about
    match.__annotations__["parameters"] = matcher.parameters
    command(app, matcher.name, matcher.example)(match)


for _matcher in MATCHERS.values():
    if _matcher.set_kind:
        _add(_matcher)
