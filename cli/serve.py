"""`ridedb serve`: a command for each matcher that can run as a service, and `store`."""

import shlex
from typing import Annotated, Any

import typer

from ridedb.cli.command import Db, command, group
from ridedb.cli.match import run_reply
from ridedb.cli.reply import Reply, cell
from ridedb.matchers import MATCHERS
from ridedb.results.matcher import Matcher, Service
from ridedb.service.options import StoreOptions, serve_options

app = group("Answer the requests that an app inserts into ridedb.requests, on the real clock.")

ServiceName = Annotated[
    str, typer.Argument(metavar="SERVICE", help="The --name that it ran under.")
]


def _add(matcher: Matcher, service: Service) -> None:
    def serve(db: Db, options: Any) -> Reply:
        from ridedb.service import worker

        done = worker.serve(db, matcher, options)
        said = (
            f"Stopped serving '{cell(options.name)}'. Requests that this worker accepted:"
            f" {done['accepted']:,}. Refused: {done['refused']:,}."
        )
        return Reply(
            done, said, f"serve store {shlex.quote(options.name)}" * bool(done["accepted"])
        )

    serve.__doc__ = service.about
    serve.__annotations__["options"] = serve_options(matcher)
    command(app, matcher.name, service.example)(serve)


for _matcher in MATCHERS.values():
    if _matcher.service:
        _add(_matcher, _matcher.service)


@command(app, "store", "serve store cabs --date 2026-03-10")
def store(db: Db, service: ServiceName, options: StoreOptions) -> Reply:
    """Store a service's day as a run, for `verify`, `report` and `qgis`.

    The service may be running. Rides that are under way count as they are planned.
    """
    from ridedb.service.days import store_day

    return run_reply(store_day(db, MATCHERS, service, options))
