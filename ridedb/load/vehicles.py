"""Loading vehicles: where each starts and ends, its seats and its hours of duty."""

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, stage_columns
from ridedb.formats.arrays import Columns
from ridedb.load.demand import loading_set
from ridedb.load.loaded import Loaded
from ridedb.load.locating import locate_or_draw
from ridedb.load.options import DemandOptions
from ridedb.load.own_limits import durations_s, with_time_units
from ridedb.load.shifts import LONGEST_NIGHT_SHIFT_S, SHIFT_SPELLINGS, open_shifts
from ridedb.load.table import Layout, TableInput
from ridedb.load.table.spellings import SPELLINGS, point_spellings
from ridedb.load.trip_rows import end_columns
from ridedb.load.trips import row_ids
from ridedb.options.quantities import MOST_SEATS

_START = point_spellings("start origin depot garage home from")
_END = point_spellings("end destination dest return to")
_VEHICLES = Layout(
    one_of=[("lon lat", "zone", "node")],
    may_have=(
        *("id", "seats", "from", "until", "shift", "date", "max_shift"),
        *("end_lon", "end_lat", "end_zone", "end_node"),
    ),
    held_back=("shift",),
    other_times=("from", "until"),
    spellings={
        "shift": SHIFT_SPELLINGS,
        "id": "vehicleid vehid vid carid taxiid | vehicle car taxi | name | plate registration",
        "seats": "passengerseats | capacity seatingcapacity maxpassengers | passengers",
        "from": "fromat fromtime availablefrom shiftstart dutystart | start starttime startat",
        "until": "untilat untiltime availableuntil availableto shiftend dutyend"
        " | end endtime endat to till",
        "max_shift": f"{with_time_units('max_shift')} | {with_time_units('max_duration')}",
        **{field: f"{SPELLINGS[field]} | {spelled}" for field, spelled in _START.items()},
        **{f"end_{field}": spelled for field, spelled in _END.items()},
    },
)


def load_vehicles(
    database: Database, given: TableInput, options: DemandOptions | None = None
) -> Loaded:
    """Store a file of vehicles as a named set."""
    options = options or DemandOptions()
    with loading_set(database, given, "vehicles", _VEHICLES, options) as load:
        connection, table = load.connection, load.table
        ids = row_ids(table, "vehicles")
        open_shifts(load.clock, "from", "until")
        from_s, until_s = load.clock.in_turn(
            "from", "until", overnight_s={"until": LONGEST_NIGHT_SHIFT_S}
        )
        table.reject(
            until_s < from_s,
            "times run backwards: until is before from",
            "until",
            "Write times after midnight like 24:20, or with their date.",
        )
        vehicles: Columns = {
            "vehicle": ids,
            "seats": table.numbers("seats", least=0, most=MOST_SEATS, whole=True),
            "from_s": from_s,
            "until_s": until_s,
            "max_shift_s": durations_s(table, "max_shift", "8h or 450min"),
        }
        start = locate_or_draw(connection, table, options, "", ids + ":start")
        table.reject(start.node < 0, "it has no point, zone or node to start from")
        end = locate_or_draw(connection, table, options, "end_", ids + ":end")
        table.check()
        vehicles |= end_columns("start", start) | end_columns("end", end)
        _store(connection, load.set_id, {name: each[table.ok] for name, each in vehicles.items()})
        return load.finish(np.concatenate([start.snap_m[table.ok], end.snap_m[table.ok]]))


def _store(connection: Connection, set_id: int, vehicles: Columns) -> None:
    stage_columns(connection, "given", vehicles | {"seq": np.arange(len(vehicles["vehicle"]))})
    connection.execute(
        "INSERT INTO ridedb_internal.vehicles (set_id, vehicle, seq, seats, from_at, until_at,"
        "   max_shift_s, geom, node, snap_m, end_geom, end_node, end_snap_m)"
        " SELECT %s, vehicle, seq, seats, to_timestamp(from_s), to_timestamp(until_s), max_shift_s,"
        "   ridedb_internal.lon_lat(start_lon, start_lat), start_node, start_snap_m,"
        "   ridedb_internal.lon_lat(end_lon, end_lat), nullif(end_node, -1), end_snap_m"
        " FROM pg_temp.given",
        [set_id],
    )
