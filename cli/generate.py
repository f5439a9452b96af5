"""`ridedb generate`."""

from ridedb.cli.command import group

app = group("Make a town, or plausible demand on the loaded streets.")
