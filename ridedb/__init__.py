"""Find shared rides on real streets and timetables, and leave them in PostGIS.

The public names are those in `__all__`; docs/python.md shows them in use. Submodules may change.
"""

from typing import TYPE_CHECKING

from ridedb.errors import RidedbError, UsageError
from ridedb.version import VERSION

if TYPE_CHECKING:
    from ridedb.api import Ridedb

__all__ = ["RidedbError", "UsageError", "__version__", "connect"]
__version__ = VERSION


def connect(db: str | None = None, *, jobs: int | None = None) -> "Ridedb":
    """A region's database: a name in the embedded cluster or a URL, as `--db` takes."""
    from ridedb.api import Ridedb  # here, so that the command line starts without it

    return Ridedb(db, jobs)
