"""The release number, which a database records so that an older ridedb leaves it alone."""

VERSION = "1.1.0"
