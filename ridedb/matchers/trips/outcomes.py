"""From the timetables of the shared rides to what becomes of every trip."""

from collections.abc import Container
from typing import Literal

import numpy as np

from ridedb.matchers.demand import TimedDemand
from ridedb.matchers.trips.problem import Problem
from ridedb.matchers.ways import Ways, may_share
from ridedb.results.plan import CarLeg, Ends, Outcome, Reason, Ride, Stop
from ridedb.solvers.clock import moment_s
from ridedb.solvers.rides.timetable import Call


def rides_and_outcomes(
    everyone: TimedDemand,
    ways: Ways,
    problem: Problem,
    shared: list[list[Call]],
    asked: Container[str],
) -> tuple[list[Ride], list[Outcome]]:
    """`asked` are the trips that do not share although they have a partner."""
    rides, aboard = _shared_rides(everyone, problem, shared)
    outcomes, is_due, most_seats = [], everyone.is_due, everyone.seats.most.max()
    for row, trip in enumerate(everyone.trip):
        origin, destination = int(everyone.origin[row]), int(everyone.destination[row])
        depart_s = float(everyone.depart_s[row])
        is_timed = not np.isnan(depart_s)
        due_s = depart_s + float(everyone.direct_s[row])
        share = problem.travel.mean_share(everyone.free_flow_s[row], everyone.direct_s[row])
        original = ends = Ends(origin, None if destination < 0 else destination)
        place, reason, delay_s, legs = everyone.place[row], None, 0.0, []
        if row in aboard:
            leg, way = aboard[row]
            legs, place, ends = [leg], ways.place[way], Ends(origin, int(ways.node[way]))
            stops = list(rides[leg.ride].stops)
            early_s, late_s = (
                depart_s - stops[leg.board].depart_s,
                stops[leg.alight].arrive_s - due_s,
            )
            delay_s = max(0.0, round(early_s if is_due[row] else late_s, 5))
        else:
            reason = _reason(everyone, row, most_seats, trip in asked)
            if is_timed and destination >= 0 and everyone.role[row] != "rider":
                legs = [CarLeg(len(rides), 0, 1, _mode(problem, is_first=True))]
                stops = [Stop(origin, depart_s, depart_s), Stop(destination, due_s, due_s)]
                rides.append(Ride(stops, share))
        outcomes.append(
            Outcome(
                trip=trip,
                person=everyone.person[row],
                ends=ends,
                original_ends=original,
                legs=legs,
                reason=reason,
                party=int(everyone.party[row]),
                activity=everyone.activity[row],
                place=place,
                moved=ends != original,
                delay_s=delay_s,
                speed_share=share,
                wished_depart_s=depart_s if is_timed else None,
            )
        )
    return rides, outcomes


def _shared_rides(
    everyone: TimedDemand, problem: Problem, shared: list[list[Call]]
) -> tuple[list[Ride], dict[int, tuple[CarLeg, int]]]:
    """The rides, and for each row of `everyone` that is in one, its leg and its way."""
    rows = may_share(everyone)[problem.row].tolist()
    rides, aboard = [], {}
    for ride, calls in enumerate(shared):
        boards = {trip: at for at, call in enumerate(calls) for trip in call.boarding}
        for at, call in enumerate(calls):
            for trip, end in call.leaving.items():
                mode = _mode(problem, is_first=trip == calls[0].boarding[0])
                aboard[rows[trip]] = CarLeg(ride, boards[trip], at, mode), int(problem.way[end])
        rides.append(_ride(problem, calls))
    return rides, aboard


def _ride(problem: Problem, calls: list[Call]) -> Ride:
    times_s = moment_s(problem.rules.clock, np.array([(c.arrive_s, c.depart_s) for c in calls]))
    driving_s = (times_s[1:, 0] - times_s[:-1, 1]).sum()
    nodes = problem.nodes[[call.node for call in calls]].tolist()
    stops = list(map(Stop, nodes, *(problem.epoch_s + times_s).T.tolist()))
    return Ride(stops, problem.travel.mean_share(sum(call.drive_s for call in calls), driving_s))


def _mode(problem: Problem, *, is_first: bool) -> Literal["drive", "ride"]:
    return "drive" if is_first and problem.rules.has_drivers else "ride"


def _reason(everyone: TimedDemand, row: int, seats: float, has_partner: bool) -> Reason:
    if everyone.destination[row] < 0:
        return Reason.NO_PLACE
    if everyone.destination[row] == everyone.origin[row]:
        return Reason.NO_LENGTH
    if np.isnan(everyone.depart_s[row]):
        return Reason.NO_TIME
    if everyone.role[row] == "rider":
        return Reason.NO_DRIVER
    if everyone.party[row] >= seats:
        return Reason.NO_ROOM
    return Reason.PARTNER_TAKEN if has_partner else Reason.NO_PARTNER
