"""The limits of a simulated run, checked against the feeds and the streets.

Nothing here reads the prepared connections, walks or driving times.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise, product
from typing import Any

import numpy as np

from ridedb.db.queries import rows, value
from ridedb.db.routing import route_costs
from ridedb.matchers.meet.figures import party_figures
from ridedb.matchers.meet.find import Json
from ridedb.matchers.meet.parameters import Parameters
from ridedb.matchers.meet.stored import (
    DRIVER,
    door_walk_m,
    stored_parties,
    stored_preparation,
    trip_name,
    visits,
)
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import (
    ROUNDING_S,
    InputsChanged,
    Violation,
    coverage_violations,
    figure_violations,
    share_violations,
    stored_matches,
)

_ROUNDING_M = 0.05
_SAME_DEGREES = 1e-6

_RIDE_STOPS = """
    SELECT ride_id, node, date_part('epoch', arrive_at) AS arrive_s,
        date_part('epoch', depart_at) AS depart_s
    FROM ridedb_internal.ride_stops WHERE run_id = %s ORDER BY ride_id, seq
"""
Fault = tuple[str, str]


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    prepared = stored_preparation(job.connection, run.id)
    if value(job.connection, "SELECT ridedb_internal.feeds_version()") != prepared["feeds_version"]:
        raise InputsChanged("the feeds have changed since the run.")
    parties, matches = stored_parties(job.connection, run.id), stored_matches(job, run)
    yield from coverage_violations(
        (
            trip_name(party["party"], who)
            for party in parties
            for who in (DRIVER, *range(1, len(party["doors"]) + 1))
        ),
        matches,
    )
    journeys, speeds = _Journeys(job, run, parameters, prepared), RecordedSpeeds.of(run)
    listed = rows(job.connection, _RIDE_STOPS, [run.id])
    rides = {ride: list(stops) for ride, stops in groupby(listed, lambda stop: stop.ride_id)}
    for party in parties:
        driver = matches.get(trip_name(party["party"], DRIVER))
        if driver is None or driver.ride_id not in rides:
            yield Violation("driver", f"party {party['party']}", "Its driver has no ride.")
            continue
        if speeds:
            due = speeds.share_at(party["at_s"])
            yield from share_violations(f"trip {driver.trip}", driver.speed_share, due)
        faults = {driver.trip: _drive_faults(party, driver, rides[driver.ride_id], parameters)}
        for number, door in enumerate(party["doors"], 1):
            match = matches.get(trip_name(party["party"], number))
            if match and match.ride_id != (driver.ride_id if "point" in party else None):
                yield Violation("party", f"trip {match.trip}", "It does not ride with its party.")
            elif match and match.ride_id:
                faults[match.trip] = journeys.faults(match, door, rides[match.ride_id])
        for trip, found in faults.items():
            yield from (Violation(rule, f"trip {trip}", detail) for rule, detail in found)
    yield from _figure_violations(job, run, parameters, parties)


def _drive_faults(party: Json, driver: Any, stops: list[Any], rules: Parameters) -> Iterator[Fault]:
    first, *met, last = stops
    if abs(first.depart_s - party["at_s"]) > ROUNDING_S or [first.node, last.node] != party["ends"]:
        yield "driver", "It does not run between the party's inlets at the party's time."
    if len(met) > rules.stops:
        yield "stops", f"It stops at {len(met)} points."
    delays = {name.lower(): seconds for name, seconds in rules.delay}
    held_s = sum(delays.get(party[end].lower(), 0) for end in ("origin", "destination"))
    detour_s = last.arrive_s - first.depart_s - driver.solo_s - held_s
    if detour_s > rules.max_detour_s + ROUNDING_S:
        yield "max_detour", f"Its detour takes {detour_s:.1f} s."
    if abs(detour_s - driver.delay_s) > 0.01:
        yield "delay", f"It claims a detour of {driver.delay_s:.1f} s, not {detour_s:.1f} s."
    for stop in met:
        if stop.depart_s - stop.arrive_s > max(rules.wait_tolerance_s, 0) + ROUNDING_S:
            yield "wait_tolerance", f"The car waits {stop.depart_s - stop.arrive_s:.1f} s."


class _Journeys:
    """The passengers' legs, beside the vehicles and street walks that could be behind them."""

    def __init__(self, job: Job, run: Run, rules: Parameters, prepared: Json) -> None:
        self.rules, self.prepared = rules, prepared
        query = "SELECT * FROM ridedb_internal.meet_legs_to_verify(%s) ORDER BY trip, seq"
        listed = rows(job.connection, query, [run.id])
        self.legs = {trip: list(legs) for trip, legs in groupby(listed, lambda leg: leg.trip)}
        walks = [leg for leg in listed if leg.mode == "walk"]
        nodes = np.array([(leg.from_node, leg.to_node) for leg in walks], np.int64).reshape(-1, 2)
        streets_m = route_costs(job.workers, "walk", nodes[:, 0], nodes[:, 1]).metres
        self.walk_m = {
            (leg.trip, leg.seq): leg.steps_m + metres
            for leg, metres in zip(walks, streets_m.tolist(), strict=True)
        }
        self.transfers = {
            tuple(row[:3]): row.seconds
            for row in rows(job.connection, "TABLE ridedb_internal.feed_transfers")
        }

    def faults(self, match: Any, door: list[float], stops: list[Any]) -> Iterator[Fault]:
        rules, legs = self.rules, self.legs[match.trip]
        ride, own = (legs[0], legs[1:]) if rules.drop_off else (legs[-1], legs[:-1])
        if not own or ride.mode != "ride" or (own[0].mode, own[-1].mode) != ("walk", "walk"):
            yield "journey", "It does not lead between the door and the car."
            return
        at_door = own[-1] if rules.drop_off else own[0]
        if np.abs(np.subtract(at_door.ends[rules.drop_off], door)).max() > _SAME_DEGREES:
            yield "journey", "It does not reach the passenger's door."
        car_s = stops[(ride.to_stop if rules.drop_off else ride.from_stop) - 1].arrive_s
        if rules.drop_off:
            whole_s, late_s = own[-1].arrive_s - car_s, car_s - own[0].depart_s
        else:
            whole_s, late_s = car_s - own[0].depart_s, own[-1].arrive_s - car_s
        if whole_s > rules.max_journey_s + ROUNDING_S:
            yield "max_journey", f"Its journey spans {whole_s:.1f} s."
        if late_s > rules.wait_tolerance_s + ROUNDING_S:
            yield "wait_tolerance", f"It is at the point {late_s:+.1f} s from the car's time."
        yield from self._walk_faults(own, at_door)
        yield from self._transit_faults(own)

    def _walk_faults(self, own: list[Any], at_door: Any) -> Iterator[Fault]:
        for leg in own:
            if leg.mode != "walk":
                continue
            metres, most_m = self.walk_m[leg.trip, leg.seq], self.prepared["max_walk_m"]
            if leg is at_door:
                most_m = door_walk_m(self.rules, self.prepared)
            if metres > most_m + _ROUNDING_M:
                yield "max_walk", f"Leg {leg.seq} is a walk of {metres:.0f} m."
            # A change may take a short cut that its feed knows; its time is checked as a change.
            if leg in (own[0], own[-1]) and abs(leg.distance_m - metres) > _ROUNDING_M:
                yield "distance", f"Leg {leg.seq} measures {metres:.1f} m on the streets."

    def _transit_faults(self, own: list[Any]) -> Iterator[Fault]:
        vehicles = [leg for leg in own if leg.mode == "transit"]
        for leg in vehicles:
            if not leg.served_by:
                yield (
                    "timetable",
                    f"No vehicle of the feeds takes passengers as leg {leg.seq} says.",
                )
        for one, other in pairwise(vehicles):
            walk_m = sum(self.walk_m[one.trip, seq] for seq in range(one.seq + 1, other.seq))
            usual_s = max(self.prepared["change_s"], walk_m / self.prepared["walk_speed_mps"])
            # Stops may lie on one spot, so any that fit the legs will do.
            needed_s = [
                self.transfers.get((feed, left, boarded), usual_s) if feed == next_feed else usual_s
                for (feed, _, left), (next_feed, boarded, _) in product(
                    one.served_by or [], other.served_by or []
                )
            ]
            gap_s = other.depart_s - one.arrive_s + ROUNDING_S
            if needed_s and not any(each is not None and each <= gap_s for each in needed_s):
                yield "change", f"The change before leg {other.seq} is forbidden or too quick."


def _figure_violations(
    job: Job, run: Run, parameters: Parameters, parties: list[Json]
) -> Iterator[Violation]:
    asked = min(parameters.parties, parameters.sample or parameters.parties)
    yield from figure_violations(run, "parties", asked)
    for name, figure in party_figures(parties, parameters.vote).items():
        if figure is not None:
            yield from figure_violations(run, name, figure)
    uses = Counter(
        v["name"] for party in parties if "point" in party for v in visits(party["point"])
    )
    query = "SELECT name, uses FROM ridedb.meeting_points WHERE run_id = %s"
    for name, claimed in job.connection.execute(query, [run.id]):
        if claimed != uses[name]:
            yield Violation("uses", f"point {name}", f"It claims {claimed} uses, not {uses[name]}.")
