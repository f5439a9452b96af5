"""For `explain`: the windows of trips and vehicles, each with the limit that sets it."""

from dataclasses import dataclass
from datetime import datetime
from math import inf, isnan
from zoneinfo import ZoneInfo

from ridedb.matchers.demand import TimedDemand
from ridedb.matchers.fleet.parameters import Parameters
from ridedb.matchers.fleet.requests import has_own_windows, stop_times_s, windows_of
from ridedb.matchers.fleet.room import NO_BOUND, NOWHERE, Bound, Route, Visit
from ridedb.matchers.vehicles import Vehicles
from ridedb.results.near_miss import STEPS, Limit, Unit

_PICKED_UP_LATE, _ARRIVES_LATE = "be picked up too late", "arrive too late"
# A vehicle that is always on duty may set out at any time.
_EVER = Bound(-inf)


@dataclass(frozen=True)
class Column(Limit):
    """A limit in the row of a trip or a vehicle. A time is in seconds since 1970."""

    row_kind: str = "trip"
    timezone: str = "UTC"

    @property
    def owner(self) -> str:
        return f"{self.row_kind} {self.own_row}"

    def typed(self, value: float) -> str:
        if self.unit != "time":
            return super().typed(value)
        return str(datetime.fromtimestamp(round(value), ZoneInfo(self.timezone)))


def _option(name: str, unit: Unit, allowed: float) -> Limit:
    return Limit(name, unit, allowed, allowed)


class Terms:
    """Of the trips of a demand. Nobody is asked to be ready sooner than their row says."""

    def __init__(self, demand: TimedDemand, parameters: Parameters, timezone: str) -> None:
        self.demand, self.parameters, self.timezone = demand, parameters, timezone
        self._row_of = {trip: row for row, trip in enumerate(demand.trip)}
        self._windows, self._deadline_s = windows_of(demand, parameters), demand.deadline_s
        self._is_own, self._is_due = has_own_windows(demand), demand.is_due
        self._stop_s = stop_times_s(demand, parameters).tolist()

    def pickup(self, trip: str, node: int, walk_s: float) -> Visit:
        row = self._row_of[trip]
        opens = Bound(float(self._windows.pickup_opens_s[row]) + walk_s)
        closes = Bound(float(self._windows.pickup_closes_s[row]), trip=trip, breach=_PICKED_UP_LATE)
        if self._is_own[row]:
            closes = closes._replace(
                limit=self._own(trip, "depart_by", "time", self.demand.own_depart_by_s[row])
            )
        elif self._is_due[row]:
            delay, step_s = self._delay(trip)
            opens = Bound(opens.value, delay, -step_s, trip, "be picked up too early")
        else:
            closes = closes._replace(limit=self._wait)
        return Visit(node, opens, closes, trip, int(self.demand.party[row]), self._stop_s[row])

    def dropoff(self, trip: str, node: int, walk_s: float) -> Visit:
        row = self._row_of[trip]
        opens = Bound(float(self._windows.dropoff_opens_s[row]))
        closes_s = float(self._windows.dropoff_closes_s[row]) - walk_s
        if self._is_own[row]:
            deadline = self._own(trip, "arrive_by", "time", self._deadline_s[row])
            closes = Bound(closes_s, deadline, 1, trip, _ARRIVES_LATE)
        elif self._is_due[row]:
            opens, closes = (
                Bound(opens.value, self._wait, -1, trip, "arrive too early"),
                Bound(closes_s),
            )
        else:
            closes = Bound(closes_s, *self._delay(trip), trip, _ARRIVES_LATE)
        longest = NO_BOUND
        if ride := self._own(trip, "max_ride", "s", self.demand.own_max_ride_s[row]):
            longest = Bound(ride.allowed, ride, 1, trip, "ride for too long")
        party = int(self.demand.party[row])
        return Visit(node, opens, closes, trip, -party, self._stop_s[row], longest)

    def day_off(self, vehicles: Vehicles, at: int) -> Route:
        """The route of a vehicle that serves nobody. Its seats are NaN if the option sets them."""
        name = vehicles.vehicle[at]

        def bound(column: str, unit: Unit, value: float, step: int, breach: str) -> Bound | None:
            own = self._own(name, column, unit, value, "vehicle")
            return Bound(own.allowed, own, step, None, breach) if own else None

        full, usual = "have too few seats", _option("seats", "count", self.parameters.seats)
        seats = bound("seats", "count", vehicles.seats[at], 1, full)
        opens = bound("from", "time", vehicles.from_s[at], -1, "set out before its duty begins")
        closes = bound("until", "time", vehicles.until_s[at], 1, "finish after its duty ends")
        shift = bound("max_shift", "s", vehicles.max_shift_s[at], 1, "work too long a shift")
        end_node = int(vehicles.destination[at]) if vehicles.destination[at] >= 0 else NOWHERE
        start = Visit(int(vehicles.origin[at]), opens or _EVER, NO_BOUND)
        end = Visit(end_node, _EVER, closes or NO_BOUND, longest=shift or NO_BOUND)
        return Route(name, seats or Bound(usual.allowed, usual, breach=full), 0, [start, end])

    @property
    def _wait(self) -> Limit:
        return _option("max_wait", "s", self.parameters.max_wait_s)

    def _delay(self, trip: str) -> tuple[Limit, float]:
        """The limit, and the seconds in one of its steps."""
        row, usual = self._row_of[trip], self.parameters.max_delay
        is_share = "%" in str(self.parameters.typed["max_delay"])
        limit = (
            self._own(trip, "max_delay", "s", self.demand.own_delay_s[row])
            or self._own(trip, "max_delay", "share", self.demand.own_delay_share[row])
            or _option("max_delay", "share" if is_share else "s", usual.share + usual.seconds)
        )
        unit_s = float(self.demand.direct_s[row]) if limit.unit == "share" else 1.0
        return limit, STEPS[limit.unit] * unit_s

    def _own(
        self, name: str, column: str, unit: Unit, value: float, kind: str = "trip"
    ) -> Limit | None:
        if isnan(value):
            return None
        return Column(column, unit, float(value), float(value), name, kind, self.timezone)
