"""The vehicles that a matcher plans with."""

from dataclasses import dataclass

from ridedb.db.queries import Connection, columns
from ridedb.formats.arrays import Floats, Ints, Objects


@dataclass(frozen=True)
class Vehicles:
    """An entry for each vehicle. What a row leaves out is NaN, or for a node -1."""

    vehicle: Objects
    origin: Ints
    destination: Ints
    seats: Floats  # for passengers
    from_s: Floats  # since 1970, as is until_s
    until_s: Floats
    max_shift_s: Floats

    def __len__(self) -> int:
        return len(self.vehicle)


def fetch_vehicles(connection: Connection, set_id: int) -> Vehicles:
    """In the order of writing."""
    found = columns(
        connection,
        "SELECT vehicle, node AS origin, coalesce(end_node, -1) AS destination, seats::float8,"
        "   date_part('epoch', from_at) AS from_s, date_part('epoch', until_at) AS until_s,"
        "   max_shift_s"
        " FROM ridedb_internal.vehicles WHERE set_id = %s ORDER BY seq",
        [set_id],
    )
    return Vehicles(**found)
