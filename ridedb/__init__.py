"""Find shared rides on real streets and timetables, and leave them in PostGIS.

The public names are those in `__all__`; docs/python.md shows them in use. Submodules may change.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ridedb.errors import RidedbError, UsageError
from ridedb.version import VERSION

if TYPE_CHECKING:
    from ridedb.api import Ridedb

__all__ = ["RidedbError", "UsageError", "__version__", "connect"]
__version__ = VERSION


def connect(
    db: str | None = None,
    *,
    jobs: int | None = None,
    cluster: str | None = None,
    read_from: str | Sequence[str] = (),
) -> "Ridedb":
    """A region's database: a name in the embedded cluster or a URL, as `--db` takes.

    The keywords are `--jobs`, `--cluster` and `--read-from`.
    """
    from ridedb.api import Ridedb  # here, so that the command line starts without it
    from ridedb.db.database import Database

    replicas = [read_from] if isinstance(read_from, str) else read_from
    return Ridedb(Database(db, jobs, cluster, replicas))
