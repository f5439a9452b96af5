"""A day of a service, for its matcher to make a Plan of."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection
from ridedb.messages.errors import RidedbError
from ridedb.results.desk import Call, VehicleNow


@dataclass(frozen=True)
class Day:
    """All as of one moment. Nodes are those of the streets as they are now."""

    service: str
    set_name: str  # free, as is this with "-vehicles"
    from_s: float
    until_s: float
    # By id, those that a desk has answered and given a state. Each is an Answer with its `request`.
    requests: list[dict[str, Any]]
    calls: list[Call]  # in the order of making, from each vehicle's last before the day's first
    vehicles: dict[str, VehicleNow]

    def store_trips(self, connection: Connection, trips: Mapping[str, float | None]) -> None:
        """Make the set of those requests. Each has its departure, or None for its own."""
        if not trips:
            raise RidedbError(f"All that day's requests of '{self.service}' were cancelled.", "")
        query = "SELECT ridedb_internal.store_requests(%s, %s, %s)"
        connection.execute(query, [self.service, self.set_name, Jsonb(trips)])
