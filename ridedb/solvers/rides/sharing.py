"""When trips can share a ride. The search has these compiled in, and `explain` calls them.

At each stop a car has two times: when it is ready, with everyone there in or out, and when it can
leave. A ride is feasible if every pick-up is allowed and every drop-off is in time.
"""

from ridedb.options.quantities import TOLERANCE
from ridedb.solvers.clock import later_s
from ridedb.solvers.rides.model import Rules, Trips

Times = tuple[float, float]


def may_join(trips: Trips, first: int, other: int) -> bool:
    """Whether a ride that begins with one trip may pick up the other."""
    return bool(trips.may_drive[first] & trips.may_ride[other]) and are_strangers(
        trips, first, other
    )


def are_strangers(trips: Trips, one: int, other: int) -> bool:
    """No ride serves two trips of one person."""
    return bool(trips.person[one] != trips.person[other])


def has_room(trips: Trips, first: int, people: int) -> bool:
    return bool(people <= trips.seats[first])


def first_may_leave(rules: Rules, has_passengers: bool) -> bool:
    """A ride's first trip drives it, if any does, and is then the last to get out."""
    return not (rules.has_drivers and has_passengers)


def setting_out(trips: Trips, first: int) -> Times:
    return trips.opens_s[first], trips.opens_s[first]


def after_drive(rules: Rules, times: Times, moves: bool, drive_s: float) -> Times:
    """Stops that follow each other at one node are one stop."""
    if not moves:
        return times
    return times[1] + drive_s, later_s(rules.clock, times[1] + drive_s, rules.stop_s)


def after_pick_up(trips: Trips, times: Times, trip: int) -> Times:
    """The car waits for the trip's window to open."""
    return max(times[0], trips.opens_s[trip]), max(times[1], trips.opens_s[trip])


def is_in_time(trips: Trips, times: Times, trip: int) -> bool:
    return bool(times[0] <= trips.closes_s[trip] + TOLERANCE)
