"""The jobs of the command line, for Python callers."""

from ridedb.api.answers import Run
from ridedb.api.methods import Ridedb

__all__ = ["Ridedb", "Run"]
