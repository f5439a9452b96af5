"""`python -m ridedb`."""

from ridedb.cli.main import main

main()
