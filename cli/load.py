"""`ridedb load`."""

from ridedb.cli.command import group

app = group("Read streets, places and demand from files.")
