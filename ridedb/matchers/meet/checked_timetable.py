"""For `verify`: whether the stored feeds offer a passenger's vehicles and changes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyproj import Geod

from ridedb.db.queries import Connection, rows
from ridedb.results.verify import ROUNDING_S

_SAME_DEGREES = 1e-6
_LONGEST_SEATED_GAP_M = 200
_EARTH = Geod(ellps="WGS84")
_OF_FEEDS = (
    "SELECT (SELECT name FROM ridedb_internal.feeds WHERE id = feed_id) AS feed, {}"
    " FROM ridedb_internal.{}"
)


class Seat(NamedTuple):
    """A stretch on one departure of a trip. Calls count from 0."""

    trip: Any
    day_s: float
    zero_s: float
    first_call: int
    last_call: int


def is_same_spot(one: Sequence[float], other: Sequence[float]) -> bool:
    return bool(np.abs(np.subtract(one, other)).max() <= _SAME_DEGREES)


class StoredFeeds:
    def __init__(self, connection: Connection, trip_ids: list[str], legs: Sequence[Any]) -> None:
        def read(relation: str, fields: str) -> list[Any]:
            return rows(connection, _OF_FEEDS.format(fields, relation))

        moments = [leg.depart_s for leg in legs] or [0.0]
        trips = rows(
            connection,
            "SELECT * FROM ridedb_internal.meet_trips_to_verify(%s, %s, %s)",
            [trip_ids, min(moments), max(moments)],
        )
        self._trips = {(trip.feed, trip.trip): trip for trip in trips}
        self._blocks = defaultdict(list)
        for trip in trips:
            self._blocks[trip.feed, trip.block].append(trip)
        stops = read("feed_stops", "seq, ARRAY[ST_X(geom), ST_Y(geom)] AS spot")
        self._spots = {(stop.feed, stop.seq): stop.spot for stop in stops}
        transfers = read("feed_transfers", "from_stop, to_stop, seconds, is_untimed")
        self._transfers = {tuple(rule[:3]): rule for rule in transfers}
        links = read("feed_links", "from_trip, to_trip, may_stay")
        self._links = {tuple(link[:3]): link.may_stay for link in links}

    def seats(self, leg: Any, claim: Mapping[str, Any], goes_on: bool) -> list[Seat]:
        """The departures of the claimed trip that are where and when the leg is."""
        trip = self._trips.get((claim["from_feed"], claim["trip"]))
        first = claim["from_call"] - 1
        last = first + claim["stops"]
        if trip is None or not 0 <= first < last < len(trip.stops):
            return []
        start, finish = (self._spots[trip.feed, trip.stops[call]] for call in (first, last))
        gets_on = "stays_seated" in claim or (
            trip.may_board[first] and is_same_spot(start, leg.ends[0])
        )
        gets_off = (goes_on or trip.may_alight[last]) and is_same_spot(finish, leg.ends[1])
        if not (gets_on and gets_off and (leg.label or "").startswith(f"{trip.line} from ")):
            return []
        return [
            Seat(trip, day_s, day_s + shift_s, first, last)
            for day_s in trip.days_s
            for shift_s in trip.shifts_s
            if abs(day_s + shift_s + trip.depart_s[first] - leg.depart_s) <= ROUNDING_S
            and abs(day_s + shift_s + trip.arrive_s[last] - leg.arrive_s) <= ROUNDING_S
        ]

    def transfer(self, one: Seat, other: Seat) -> Any:
        """The feed's rule for that change, or None."""
        if one.trip.feed != other.trip.feed:
            return None
        ends = one.trip.stops[one.last_call], other.trip.stops[other.first_call]
        return self._transfers.get((one.trip.feed, *ends))

    def straight_m(self, one: Seat, other: Seat) -> float:
        left = self._spots[one.trip.feed, one.trip.stops[one.last_call]]
        boarded = self._spots[other.trip.feed, other.trip.stops[other.first_call]]
        return float(_EARTH.inv(*left, *boarded)[2])

    def may_stay(self, one: Seat, other: Seat) -> bool:
        a, b = one.trip, other.trip
        if a.feed != b.feed or one.last_call != len(a.stops) - 1 or other.first_call != 0:
            return False
        if (said := self._links.get((a.feed, a.trip, b.trip))) is not None:
            return bool(said)
        if a.block is None or (a.block, one.day_s) != (b.block, other.day_s):
            return False
        is_another_between = any(
            one.zero_s + a.depart_s[0]
            < one.day_s + shift_s + trip.depart_s[0]
            < other.zero_s + b.depart_s[0]
            for trip in self._blocks[a.feed, a.block]
            if one.day_s in trip.days_s
            for shift_s in trip.shifts_s
        )
        return not is_another_between and self.straight_m(one, other) < _LONGEST_SEATED_GAP_M + 0.05
