"""For `verify`: the vehicles' stored rows, against the streets, the vehicles and the rides."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

from ridedb.db.queries import Connection, rows
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.runs import Run
from ridedb.results.verify import ROUNDING_S, Violation

# The routes of all rides have been found afresh. A drive that no ride holds may have none.
_ROWS = """
    SELECT vehicle, seq, kind, trip, aboard, ride_id, node,
        date_part('epoch', arrive_at) AS arrive_s, date_part('epoch', begin_at) AS begin_s,
        date_part('epoch', depart_at) AS depart_s,
        nodes.is_stop AND ST_OrderingEquals(nodes.geom, stop.geom) AS is_at_stop,
        coalesce(route.seconds, 0) AS free_flow_s, coalesce(route.metres, 0) AS metres
    FROM (
        SELECT *, lag(node) OVER (PARTITION BY vehicle ORDER BY seq, id) AS previous
        FROM ridedb_internal.vehicle_stops WHERE run_id = %s
    ) AS stop
    LEFT JOIN ridedb_internal.nodes ON nodes.id = node
    LEFT JOIN pg_temp.fresh_routes AS route
        ON NOT is_walk AND source = previous AND target = node AND previous <> node
    ORDER BY vehicle, seq, stop.id
"""
_RIDES = """
    SELECT rides.id, speed_share, offer, nodes, arrivals_s, departures_s
    FROM ridedb.rides
    JOIN (
        SELECT ride_id, array_agg(node ORDER BY seq) AS nodes,
            array_agg(date_part('epoch', arrive_at) ORDER BY seq) AS arrivals_s,
            array_agg(date_part('epoch', depart_at) ORDER BY seq) AS departures_s
        FROM ridedb_internal.ride_stops WHERE run_id = %s GROUP BY ride_id
    ) AS stops ON ride_id = rides.id
    ORDER BY rides.id
"""


class Car(NamedTuple):
    node: int
    end_node: int | None
    seats: int
    from_s: float | None
    until_s: float | None
    max_shift_s: float | None


class Drive(NamedTuple):
    aboard: int
    seconds: float
    metres: float


class Call(NamedTuple):
    """A pick-up or drop-off, with the row before it."""

    row: Any
    before: Any


@dataclass(frozen=True)
class StoredDays:
    by_vehicle: dict[str, list[Any]]
    speeds: RecordedSpeeds | None
    speed_share: float

    @staticmethod
    def of(connection: Connection, run: Run, speed_share: float) -> "StoredDays":
        by_vehicle = defaultdict(list)
        for row in rows(connection, _ROWS, [run.id]):
            by_vehicle[row.vehicle].append(row)
        return StoredDays(dict(by_vehicle), RecordedSpeeds.of(run), speed_share)

    def driving_s(self, before: Any, row: Any) -> float:
        if self.speeds:
            return self.speeds.driving_s(before.depart_s, row.free_flow_s)
        return float(row.free_flow_s / self.speed_share)

    def hops(self) -> Iterator[tuple[Any, Any]]:
        for day in self.by_vehicle.values():
            yield from pairwise(day)

    def drives(self) -> list[Drive]:
        return [Drive(a.aboard, self.driving_s(a, b), b.metres) for a, b in self.hops()]

    def calls_by_trip(self) -> dict[str, list[Call]]:
        found = defaultdict(list)
        for before, row in self.hops():
            if row.trip is not None:
                found[row.trip].append(Call(row, before))
        return found

    def rides(self) -> list[list[Any]]:
        """The rows of each empty drive, and of each stretch on which somebody is aboard."""
        found: list[list[Any]] = []
        for day in self.by_vehicle.values():
            was_occupied = False
            for before, row in pairwise(day):
                if before.aboard and was_occupied:
                    found[-1].append(row)
                elif before.aboard or before.node != row.node:
                    found.append([before, row])
                was_occupied = before.aboard != 0
        return found


def day_violations(
    days: StoredDays, cars: dict[str, Car], parties: dict[str, int], is_live: bool
) -> Iterator[Violation]:
    for vehicle, day in days.by_vehicle.items():
        found = [*_of_order(day, is_live), *_of_times(days, day)]
        if vehicle in cars:
            found += [
                *_of_duty(day, cars[vehicle], is_live),
                *_of_load(day, cars[vehicle], parties),
            ]
        else:
            found.append(("vehicle", "It is not one of the run's vehicles."))
        yield from (Violation(rule, f"vehicle {vehicle}", detail) for rule, detail in found)


def _of_order(day: list[Any], is_live: bool) -> Iterator[tuple[str, str]]:
    if [row.seq for row in day] != list(range(1, len(day) + 1)):
        yield "rows", "Its rows are not numbered from 1."
    if (day[0].kind, day[-1].kind) != ("start", "end"):
        yield "rows", "Its rows do not run from a start to an end."
    if not is_live and len(day) == 2:
        yield "rows", "It has rows, though it serves nobody."
    between = ("pickup", "dropoff", "rebalance") if is_live else ("pickup", "dropoff")
    for row in day[1:-1]:
        if row.kind not in between:
            yield "rows", f"Row {row.seq} cannot be of the kind '{row.kind}'."
    for row in day:
        if (row.kind in ("pickup", "dropoff")) != (row.trip is not None):
            yield "rows", f"Row {row.seq} has a trip exactly if it is a pick-up or drop-off."
        if not row.is_at_stop:
            yield "stop", f"Row {row.seq} is not at a node where cars may stop."


def _of_times(days: StoredDays, day: list[Any]) -> Iterator[tuple[str, str]]:
    for row in day:
        if min(row.begin_s - row.arrive_s, row.depart_s - row.begin_s) < -ROUNDING_S:
            yield "order", f"The times of row {row.seq} run backwards."
    for before, row in pairwise(day):
        short_s = before.depart_s + days.driving_s(before, row) - row.arrive_s
        if short_s > ROUNDING_S:
            yield "reach", f"It gets to row {row.seq} {short_s:.1f} s sooner than it can."


def _of_duty(day: list[Any], car: Car, is_live: bool) -> Iterator[tuple[str, str]]:
    first, last = day[0], day[-1]
    if first.node != car.node:
        yield "start", "It does not start at its own place."
    if car.end_node is not None and last.node != car.end_node:
        yield "end", "It does not end at its own place."
    # Live, it may have been sent towards demand that never came.
    if car.end_node is None and not is_live and last.node != day[-2:][0].node:
        yield "end", "It drives on after its last drop-off."
    if car.from_s is not None and first.arrive_s < car.from_s - ROUNDING_S:
        yield "from", f"It starts {car.from_s - first.arrive_s:.1f} s before it is on duty."
    if car.until_s is not None and last.arrive_s > car.until_s + ROUNDING_S:
        yield "until", f"It ends {last.arrive_s - car.until_s:.1f} s after its duty."
    shift_s = last.arrive_s - first.depart_s
    if shift_s > (inf if car.max_shift_s is None else car.max_shift_s) + ROUNDING_S:
        yield "max_shift", f"Its shift takes {shift_s:.1f} s."


def _of_load(day: list[Any], car: Car, parties: dict[str, int]) -> Iterator[tuple[str, str]]:
    aboard = 0
    for row in day:
        aboard += parties.get(row.trip, 0) * (1 if row.kind == "pickup" else -1)
        if row.aboard != aboard:
            yield "aboard", f"Row {row.seq} claims {row.aboard} people, but there are {aboard}."
        if aboard > car.seats:
            yield "seats", f"It carries {aboard} people after row {row.seq}."


def ride_violations(connection: Connection, run: Run, days: StoredDays) -> Iterator[Violation]:
    """The savings are added up from the rides, so these must hold every drive, and only once."""
    stored = {ride.id: ride for ride in rows(connection, _RIDES, [run.id])}
    driven: set[tuple[str, int]] = set()
    for stops in days.rides():
        driven.update((row.vehicle, row.seq) for row in stops[1:])
        ride = stored.pop(stops[1].ride_id, None)
        if ride is None or not _is_ride_of(ride, stops):
            detail = f"No ride holds its drive from row {stops[0].seq} to row {stops[-1].seq}."
            yield Violation("rides", f"vehicle {stops[0].vehicle}", detail)
        elif not days.speeds and abs(ride.speed_share - days.speed_share) > 1e-9:
            yield Violation("congestion", f"ride {ride.id}", "Its speed is not that of the run.")
    for ride_id in stored:
        yield Violation("rides", f"ride {ride_id}", "No vehicle drives it.")
    for vehicle, day in days.by_vehicle.items():
        for row in day:
            if row.ride_id is not None and (vehicle, row.seq) not in driven:
                yield Violation("rides", f"vehicle {vehicle}", f"No ride leads to row {row.seq}.")


def _is_ride_of(ride: Any, stops: list[Any]) -> bool:
    """A ride gets to a drop-off when people can get out."""
    own_s = [row.begin_s if row.kind == "dropoff" else row.arrive_s for row in stops[1:]]
    own_s += [row.depart_s for row in stops[:-1]]
    times_s = zip(own_s, ride.arrivals_s[1:] + ride.departures_s[:-1], strict=True)
    return (
        ride.offer is None
        and ride.nodes == [row.node for row in stops]
        and all(row.ride_id == ride.id for row in stops[1:])
        and all(abs(own - its) <= ROUNDING_S for own, its in times_s)
    )
