"""Find shared rides on real streets and timetables, and leave them in PostGIS.

The public names are those in `__all__`; docs/python.md shows them in use. Submodules may change.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ridedb.messages.errors import RidedbError, UsageError
from ridedb.version import VERSION

if TYPE_CHECKING:
    from ridedb.api import Ridedb, Run
else:

    def __getattr__(name):
        """The classes are imported on first use, so that the command line starts without them."""
        if name not in ("Ridedb", "Run"):
            raise AttributeError(f"module 'ridedb' has no attribute '{name}'")
        from ridedb import api

        return getattr(api, name)


__all__ = ["Ridedb", "RidedbError", "Run", "UsageError", "__version__", "connect"]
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
    from ridedb.api import Ridedb
    from ridedb.db.database import Database

    replicas = [read_from] if isinstance(read_from, str) else read_from
    return Ridedb(Database(db, jobs, cluster, replicas))
