"""For `explain`: whether one more trip fits a vehicle's route, if limits give by so many steps.

Times are real seconds since 1970. The vehicle keeps its other trips, in their order.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from math import inf
from typing import NamedTuple

from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.near_miss import Limit

NOWHERE = -1
# Stored times are rounded to microseconds.
_ROUNDING_S = 2e-5
# With hourly speeds, a ride may creep towards an hour in which it is short enough.
_CREEPING_ROUNDS = 200


class Bound(NamedTuple):
    """A moment, a duration or a number of seats, and the limit that would move it, if any."""

    value: float
    limit: Limit | None = None
    step: float = 1.0  # what one step of the limit adds to the value
    trip: str | None = None  # None for a vehicle's own
    breach: str = ""  # what going beyond it means, as it reads after "would"
    least: float = -inf  # however far the limit gives


NO_BOUND = Bound(inf)


class Visit(NamedTuple):
    """Its bounds are on the start of service. `longest` counts from the pick-up, or the start."""

    node: int
    opens: Bound
    closes: Bound
    trip: str | None = None
    boarding: int = 0
    stand_s: float = 0.0
    longest: Bound = NO_BOUND
    deadline: Bound = NO_BOUND  # of a ride or shift that has begun
    # Where a car is bound for as it passes here, and when it gets there if it does not stop.
    heading: tuple[int, float] | None = None


class Route(NamedTuple):
    vehicle: str
    seats: Bound
    aboard: int  # at its start
    visits: list[Visit]  # with its start and its end

    @property
    def bounds(self) -> list[Bound]:
        timed = ((each.opens, each.closes, each.longest, each.deadline) for each in self.visits)
        return [self.seats, *chain(*timed)]


class Choices(NamedTuple):
    pickups: list[Visit]
    dropoffs: list[Visit]


# By how many steps a bound's limit gives.
Giving = Callable[[Bound], int]


@dataclass(frozen=True)
class Timing:
    free_flow_s: Mapping[tuple[int, int], float]  # a drive that is missing is not tried
    speeds: RecordedSpeeds | None
    driving_s: Callable[[float], float]

    def arrives_s(self, leaves_s: float, free_flow_s: float) -> float:
        if free_flow_s == inf:
            return inf
        if self.speeds and abs(leaves_s) < inf:
            return leaves_s + self.speeds.driving_s(leaves_s, free_flow_s)
        return leaves_s + self.driving_s(free_flow_s)

    def begins_s(self, before: Visit, began_s: float, visit: Visit, gives: Giving) -> float:
        """At the soonest. Infinite if that is too late."""
        ready_s = began_s + before.stand_s
        if before.heading and before.heading[0] == visit.node:
            ready_s = before.heading[1]
        elif visit.node not in (before.node, NOWHERE):
            ready_s = self.arrives_s(ready_s, self.free_flow_s.get((before.node, visit.node), inf))
        begin_s = max(ready_s, _moved(visit.opens, gives))
        latest_s = min(_moved(visit.closes, gives), _moved(visit.deadline, gives))
        return begin_s if begin_s <= latest_s + _ROUNDING_S else inf

    def fits(self, route: Route, gives: Giving) -> bool:
        """A ride or shift that is too long makes its start wait, until nothing moves."""
        visits, aboard, seats = route.visits, route.aboard, _moved(route.seats, gives)
        boards_at: dict[str | None, int] = {}
        spans = []
        for at, visit in enumerate(visits):
            if (aboard := aboard + visit.boarding) > seats:
                return False
            since = boards_at.setdefault(visit.trip, at)
            if visit.longest.value < inf:
                spans.append((since, at, _moved(visit.longest, gives) + visits[since].stand_s))
        times_s = [_moved(visits[0].opens, gives)] + [-inf] * (len(visits) - 1)
        moved = 0
        for _ in range(len(spans) + 1 + (_CREEPING_ROUNDS if self.speeds else 0)):
            for at in range(moved + 1, len(visits)):
                begin_s = self.begins_s(visits[at - 1], times_s[at - 1], visits[at], gives)
                if begin_s == inf:
                    return False
                times_s[at] = max(times_s[at], begin_s)
            moved = len(visits)
            for since, at, span_s in spans:
                if times_s[at] - span_s > times_s[since] + _ROUNDING_S:
                    times_s[since], moved = times_s[at] - span_s, min(moved, since)
                    if times_s[since] > _moved(visits[since].closes, gives) + _ROUNDING_S:
                        return False
            if moved == len(visits):
                return True
        return False

    def with_trip(self, route: Route, choices: Choices, gives: Giving) -> Route | None:
        """The first way in which it fits."""
        tried = (route._replace(visits=each) for each in self._in_time(route, choices, gives))
        return next((each for each in tried if self.fits(each, gives)), None)

    def _in_time(self, route: Route, choices: Choices, gives: Giving) -> Iterator[list[Visit]]:
        """The insertions that leave seats and windows whole, if nobody waits to shorten a ride."""
        visits, has_choice = route.visits, len(choices.pickups) + len(choices.dropoffs) > 2
        seats = _moved(route.seats, gives) - choices.pickups[0].boarding
        start_s = _moved(visits[0].opens, gives)
        free = seats - route.aboard
        for first, began_s in self._onward(visits[0], start_s, visits[1:-1], gives):
            free -= visits[first].boarding
            for pickup in choices.pickups:
                boards_s = self.begins_s(visits[first], began_s, pickup, gives)
                rest, left = visits[first + 1 :], free
                for count, last_s in self._onward(pickup, boards_s, rest[:-1], gives):
                    before = rest[count - 1] if count else pickup
                    if (left := left - (before.boarding if count else 0)) < 0:
                        break
                    for dropoff in choices.dropoffs:
                        alights_s = self.begins_s(before, last_s, dropoff, gives)
                        if self.begins_s(dropoff, alights_s, rest[count], gives) < inf and not (
                            has_choice and pickup.node == dropoff.node
                        ):
                            yield [
                                *visits[: first + 1],
                                pickup,
                                *rest[:count],
                                dropoff,
                                *rest[count:],
                            ]

    def _onward(
        self, before: Visit, began_s: float, visits: Sequence[Visit], gives: Giving
    ) -> Iterator[tuple[int, float]]:
        """How many of the visits have been made and when the last began, while all are in time."""
        for count in range(len(visits) + 1):
            if count:
                began_s = self.begins_s(before, began_s, visits[count - 1], gives)
                before = visits[count - 1]
            if began_s == inf:
                return
            yield count, began_s


def _moved(bound: Bound, gives: Giving) -> float:
    return max(bound.least, bound.value + (bound.step * gives(bound) if bound.limit else 0))
