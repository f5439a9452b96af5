"""For `verify`: a run's hourly speeds, followed step by step with none of the planner's code."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from ridedb.db.queries import Connection
from ridedb.results.runs import Run

# No time zone begins an hour within such a step.
_STEP_S = 900
_ROUNDING_S = 1e-3

_HOPS = """
    SELECT ride_id, duration_s, left_s, arrive_s, seconds
    FROM (
        SELECT ride_id, lag(node) OVER same_ride AS source, node AS target,
            date_part('epoch', lag(depart_at) OVER same_ride) AS left_s,
            date_part('epoch', arrive_at) AS arrive_s
        FROM ridedb_internal.ride_stops WHERE run_id = %s
        WINDOW same_ride AS (PARTITION BY ride_id ORDER BY seq)
    ) AS hop
    JOIN pg_temp.fresh_routes USING (source, target)
    JOIN ridedb.rides ON rides.id = ride_id
    WHERE NOT is_walk
    ORDER BY ride_id
"""


class RecordedSpeeds:
    def __init__(self, shares: list[float], zone: ZoneInfo) -> None:
        self._shares, self._zone = shares, zone

    @staticmethod
    def of(run: Run) -> "RecordedSpeeds | None":
        shares = run.inputs.get("speeds")
        return RecordedSpeeds(shares, run.zone) if shares else None

    def share_at(self, moment_s: float | None) -> float:
        if moment_s is None:
            return 1.0
        local = datetime.fromtimestamp(moment_s, self._zone)
        return self._shares[24 * local.weekday() + local.hour]

    def driving_s(self, moment_s: float, free_flow_s: float, *, backwards: bool = False) -> float:
        """Of a drive that begins at that moment, or with `backwards` ends at it."""
        step, taken_s = moment_s // _STEP_S, 0.0
        room_s = moment_s % _STEP_S if backwards else _STEP_S - moment_s % _STEP_S
        while free_flow_s > room_s * (share := self.share_at(step * _STEP_S)):
            free_flow_s, taken_s = free_flow_s - room_s * share, taken_s + room_s
            step, room_s = step + (-1 if backwards else 1), _STEP_S
        return taken_s + free_flow_s / share

    def broken_by_rides(self, connection: Connection, run: Run) -> Iterator[tuple[str, str, str]]:
        """Of cars that change speed with the hour: the rule, the ride and what is wrong."""
        unexplained_s: dict[int, float] = {}
        for ride, claimed_s, left_s, arrive_s, free_flow_s in connection.execute(_HOPS, [run.id]):
            needed_s = self.driving_s(left_s, free_flow_s)
            unexplained_s[ride] = unexplained_s.get(ride, float(claimed_s)) - needed_s
            if needed_s > arrive_s - left_s + _ROUNDING_S:
                yield "speed", f"ride {ride}", "It reaches a stop sooner than that hour allows."
        for ride, off_s in unexplained_s.items():
            if abs(off_s) > 10 * _ROUNDING_S:
                yield "congestion", f"ride {ride}", f"Its driving time is {off_s:.1f} s off."
