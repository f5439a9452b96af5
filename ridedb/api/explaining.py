"""Failures, as the Python API raises them."""

from collections.abc import Iterator
from contextlib import contextmanager

from ridedb.db.failures import foreseen
from ridedb.messages.errors import RidedbError


@contextmanager
def explaining() -> Iterator[None]:
    """Raise what the command line would say of a failure of the server or the machine."""
    try:
        yield
    except RidedbError:
        raise
    except Exception as error:
        if known := foreseen(error):
            raise known from error
        raise
