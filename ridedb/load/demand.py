"""The frame of every load that makes a named set from a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from ridedb.db.database import Database
from ridedb.db.queries import Connection
from ridedb.db.region import require_region
from ridedb.db.time_zones import server_zone
from ridedb.formats.arrays import Floats
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.options import DemandOptions, TimeOptions
from ridedb.load.sets import create_set
from ridedb.load.table import Clock, Layout, Table, TableInput, input_stem, read_table


@dataclass(frozen=True)
class SetLoad:
    connection: Connection
    table: Table
    clock: Clock
    set_id: int
    kind: str
    name: str

    def finish(self, snap_m: Floats, **facts: object) -> Loaded:
        return finish_load(
            self.connection, self.kind, self.name, [self.table], loaded=None, snap_m=snap_m, **facts
        )


def local_clock(
    connection: Connection, table: Table, options: TimeOptions, region_zone: ZoneInfo
) -> Clock:
    named = options.timezone
    return Clock(table, options, server_zone(connection, named.key) if named else region_zone)


@contextmanager
def loading_set(
    database: Database, given: TableInput, kind: str, layout: Layout, options: DemandOptions
) -> Iterator[SetLoad]:
    """One transaction, with the file read and an empty set to fill."""
    name = options.name or input_stem(given)
    with database.changing() as connection:
        region = require_region(connection)
        table = read_table(given, layout, options)
        set_id = create_set(connection, name, kind, table.file, options.max_snap_m, options.replace)
        clock = local_clock(connection, table, options, region.timezone)
        yield SetLoad(connection, table, clock, set_id, kind, name)
