"""From a stored run to its roster. It reads neither set nor streets, which may have changed."""

import re
from collections import defaultdict
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

from ridedb.db.queries import Connection, rows, value
from ridedb.present.layers import credit
from ridedb.present.roster.entries import Call, Entry, Roster, everybody, with_party
from ridedb.present.roster.sheets import read_sheets
from ridedb.present.roster.spots import Region, read_region
from ridedb.results.runs import Run
from ridedb.results.summary import has_fleet

_CAR_LEGS = """
    SELECT legs.ride_id AS ride, trip, legs.seq, coalesce(person, trip) AS person, party, activity,
        mode = 'drive' AS drives, from_stop, to_stop, rides.offer, legs.depart_at, legs.arrive_at,
        ST_X(ST_StartPoint(legs.geom)) AS lon, ST_Y(ST_StartPoint(legs.geom)) AS lat,
        ST_X(ST_EndPoint(legs.geom)) AS to_lon, ST_Y(ST_EndPoint(legs.geom)) AS to_lat,
        pickup.vehicle, pickup.begin_at AS boards_at
    FROM ridedb.legs JOIN ridedb.matches USING (run_id, trip)
    LEFT JOIN (
        SELECT run_id, trip, vehicle, begin_at FROM ridedb.vehicle_stops WHERE kind = 'pickup'
    ) AS pickup USING (run_id, trip)
    JOIN ridedb.rides ON rides.id = legs.ride_id
    WHERE legs.run_id = %s
    ORDER BY legs.ride_id, from_stop, legs.id
"""
_STOPS = """
    SELECT ride_id AS ride, arrive_at, depart_at, ST_X(geom) AS lon, ST_Y(geom) AS lat
    FROM ridedb_internal.ride_stops WHERE run_id = %s ORDER BY ride_id, seq
"""
_WITHOUT_RIDE = """
    SELECT trip, coalesce(person, trip) AS person, activity, depart_at, arrive_at,
        ST_X(ST_StartPoint(geom)) AS lon, ST_Y(ST_StartPoint(geom)) AS lat,
        ST_X(ST_EndPoint(geom)) AS to_lon, ST_Y(ST_EndPoint(geom)) AS to_lat,
        reason IS NOT DISTINCT FROM 'no_length'
            OR trip IN (SELECT trip FROM ridedb.legs WHERE run_id = %(run)s) AS gets_there
    FROM ridedb.matches WHERE run_id = %(run)s AND ride_id IS NULL ORDER BY id
"""
_LAST = datetime.max.replace(tzinfo=UTC)


def read_roster(connection: Connection, run: Run) -> Roster:
    region, sheets = read_region(connection, run), {}
    if has_fleet(run.summary):
        sheets = read_sheets(connection, run, region)
    stops, legs = (_by_ride(rows(connection, query, [run.id])) for query in (_STOPS, _CAR_LEGS))
    by_day, by_person = [], defaultdict(list)
    for number, aboard in legs.items():
        ride = _Ride(aboard, stops[number], region)
        if not sheets:
            by_day.append(ride.for_organiser())
        for leg in ride.legs:
            by_person[leg.person].append(ride.for_traveller(leg))
    for trip in rows(connection, _WITHOUT_RIDE, {"run": run.id}):
        by_day.append(_without_ride(trip, region, f"{trip.person} has"))
        by_person[trip.person].append(_without_ride(trip, region, "You have"))
    free_flow = "SELECT bool_and(speed_share = 1) FROM ridedb.rides WHERE run_id = %s"
    return Roster(
        run,
        {person: _in_time(by_person[person]) for person in sorted(by_person, key=_as_listed)},
        _in_time(by_day),
        bool(value(connection, free_flow, [run.id])),
        credit(connection, run),
        sheets,
    )


def _by_ride(found: list[Any]) -> dict[int, list[Any]]:
    return {ride: list(own) for ride, own in groupby(found, lambda row: row.ride)}


def _with_stops_on_the_way(legs: list[Any], stops: list[Any]) -> tuple[list[Any], list[Any]]:
    """An offer's car has only its two ends as stops. Add those of its passengers."""
    ends = [
        [(leg.depart_at, leg.lon, leg.lat), (leg.arrive_at, leg.to_lon, leg.to_lat)] for leg in legs
    ]
    between = sorted({end for both in ends for end in both})
    added = [stops[0]._replace(arrive_at=at, depart_at=at, lon=x, lat=y) for at, x, y in between]
    numbered = [
        leg._replace(from_stop=between.index(start) + 2, to_stop=between.index(end) + 2)
        for leg, (start, end) in zip(legs, ends, strict=True)
    ]
    return numbered, [stops[0], *added, stops[-1]]


class _Ride:
    def __init__(self, legs: list[Any], stops: list[Any], region: Region) -> None:
        if legs[0].from_stop is None:
            legs, stops = _with_stops_on_the_way(legs, stops)
        self.legs, self._stops, self._region = legs, stops, region
        self._wheel = next((leg for leg in legs if leg.drives), None)
        self._passengers = [leg for leg in legs if leg is not self._wheel]
        offer = legs[0].offer and f"Offer {legs[0].offer}"
        vehicle = legs[0].vehicle and f"Vehicle {legs[0].vehicle}"
        self._driver = self._wheel.person if self._wheel else offer or vehicle or ""

    def for_organiser(self) -> Entry:
        names = _names(self._passengers)
        if self._driver:
            summary = f"{self._driver} drives {names or 'alone'}"
        else:
            summary = f"{names} {'ride together' if len(self._passengers) > 1 else 'rides alone'}"
        purposes = {_purpose(leg.activity) for leg in self.legs}
        purpose = purposes.pop() if len(purposes) == 1 else ""
        first = self._wheel or self.legs[0]
        return self._entry(first, purpose, summary, self._passengers, self._all_calls())

    def for_traveller(self, leg: Any) -> Entry:
        """Only the driver is told where the others get in and out."""
        purpose = _purpose(leg.activity)
        if leg is self._wheel:
            summary = f"You drive {_names(self._passengers) or 'alone'}"
            return self._entry(leg, purpose, summary, self._passengers, self._all_calls())
        met = [
            other
            for other in self._passengers
            if other is leg or (other.from_stop < leg.to_stop and leg.from_stop < other.to_stop)
        ]
        others = _names([each for each in met if each is not leg])
        if self._driver:
            summary = f"{self._driver} drives you" + (others and f", with {others}")
        else:
            summary = f"You ride with {others}" if others else "You ride alone"
        calls = [self._call(leg.from_stop, "Get in"), self._call(leg.to_stop, "Get out")]
        if leg.boards_at:  # its stop takes time, so the car leaves later
            calls[0] = calls[0]._replace(at=self._region.minute(leg.boards_at))
        return self._entry(leg, purpose, summary, met, calls)

    def _entry(
        self, leg: Any, purpose: str, summary: str, passengers: list[Any], calls: list[Call]
    ) -> Entry:
        # A trip has one event whether it rides or not, unless it changes cars.
        key = leg.trip if leg.seq == 1 else f"{leg.trip}\n{leg.seq}"
        names = tuple(map(_name, passengers))
        return Entry(key, leg.ride, purpose, summary, self._driver, names, tuple(calls))

    def _all_calls(self) -> list[Call]:
        calls = []
        for stop in range(1, len(self._stops) + 1):
            leaving = _names([leg for leg in self._passengers if leg.to_stop == stop])
            boarding = _names([leg for leg in self._passengers if leg.from_stop == stop])
            deeds = [
                "set out" if stop == 1 else "arrive" if stop == len(self._stops) else "",
                leaving and f"drop off {leaving}",
                boarding and f"pick up {boarding}",
            ]
            if what := ", ".join(filter(None, deeds)):
                calls.append(self._call(stop, what[0].upper() + what[1:]))
        return calls

    def _call(self, number: int, what: str) -> Call:
        stop = self._stops[number - 1]
        sets_off = what != "Get out" and (
            number == 1 or any(leg.from_stop == number for leg in self.legs)
        )
        at = stop.depart_at if sets_off else stop.arrive_at
        return self._region.call(at, stop.lon, stop.lat, what)


def _without_ride(trip: Any, region: Region, who_has: str) -> Entry:
    calls = (
        region.call(trip.depart_at, trip.lon, trip.lat, "From"),
        region.call(trip.arrive_at, trip.to_lon, trip.to_lat, "To"),
    )
    summary = f"{who_has} {'no need of a car' if trip.gets_there else 'no ride'}"
    purpose = _purpose(trip.activity)
    return Entry(trip.trip, None, purpose, summary, "", (trip.person,), calls, not trip.gets_there)


def _name(leg: Any) -> str:
    return with_party(leg.person, leg.party)


def _names(legs: list[Any]) -> str:
    return everybody([*map(_name, legs)])


def _purpose(activity: str | None) -> str:
    return {"work": "To work", "home": "Home"}.get(activity or "", (activity or "").capitalize())


def _in_time(entries: list[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: (entry.start or _LAST, entry.key))


def _as_listed(person: str) -> tuple[str, str]:
    """Whatever the case, and p9 before p10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), person.casefold()), person
