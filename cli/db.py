"""`ridedb db`."""

from ridedb.cli.command import group

app = group("The embedded cluster and the schema.")
