"""`ridedb route`."""

from ridedb.cli.command import Db, command, group
from ridedb.cli.reply import Reply, facts, paragraphs
from ridedb.jobs.route import RouteOptions, route
from ridedb.options.congestion import free_flow_note

app = group("")


@command(app, "route", "route --from -2.9977,51.5877 --to -2.9601,51.5772 --mode walk")
def show_route(options: RouteOptions, database: Db) -> Reply:
    """Find the fastest drive or shortest walk between two points."""
    found = route(database, options)
    measures = {name: round(each, 1) for name, each in found.items() if isinstance(each, float)}
    text = paragraphs(facts({"mode": found["mode"], **measures}), free_flow_note(found["traffic"]))
    return Reply(found, text)
