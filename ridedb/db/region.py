"""What commands need to know of the loaded streets and sets."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from ridedb.db.queries import Connection, rows
from ridedb.db.time_zones import server_zone
from ridedb.messages.errors import RidedbError, nearest_names


@dataclass(frozen=True)
class Region:
    source: str
    from_osm: bool
    streets_version: str
    timezone: ZoneInfo
    bounds: tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class DemandSet:
    id: int
    name: str
    kind: str
    version: str


def find_region(connection: Connection) -> Region | None:
    for source, from_osm, version, zone, *bounds in connection.execute(
        "SELECT source, from_osm, streets_version, timezone,"
        " ST_XMin(bounds), ST_YMin(bounds), ST_XMax(bounds), ST_YMax(bounds)"
        " FROM ridedb_internal.region"
    ):
        west, south, east, north = bounds
        timezone = server_zone(connection, zone)
        return Region(source, from_osm, version, timezone, (west, south, east, north))
    return None


def require_region(connection: Connection) -> Region:
    if (region := find_region(connection)) is None:
        raise RidedbError(
            "This database has no streets yet.",
            "Run `ridedb load osm FILE` or `ridedb load network NODES EDGES` first, or check"
            " --db: `ridedb db status` lists the databases.",
        )
    return region


def require_set(connection: Connection, name: str, kind: str | None = None) -> DemandSet:
    """The set of that name, which must be of that kind if one is given."""
    query = "SELECT id, name, kind, ridedb_internal.set_version(sets) FROM ridedb_internal.sets"
    listed = rows(connection, query)
    sets = {row.name: DemandSet(*row) for row in listed}
    found = sets.get(name)
    if found and kind in (None, found.kind):
        return found
    fitting = [each.name for each in sets.values() if kind in (None, each.kind)]
    cause = f"'{name}' holds {found.kind}, not {kind}." if found else f"There is no set '{name}'."
    if fitting:
        raise RidedbError(cause, f"The nearest that fit are {nearest_names(name, fitting)}.")
    kind = kind or "schedules"
    generated = "" if kind == "vehicles" else f" or `ridedb generate {kind}`"
    raise RidedbError(cause, f"Make one with `ridedb load {kind} FILE`{generated}.")
