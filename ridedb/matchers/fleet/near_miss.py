"""Which vehicle comes closest to having room for a trip, and which limits are in the way."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from ridedb.matchers.fleet.parameters import Parameters
from ridedb.matchers.fleet.remarks import clock_time, pickup_of
from ridedb.matchers.fleet.room import Bound, Giving, Route
from ridedb.matchers.fleet.stored_routes import Situation, situation_of
from ridedb.messages.spoken import listed
from ridedb.results.job import Job
from ridedb.results.near_miss import (
    STEPS,
    Blocked,
    Limit,
    NearMiss,
    OutOfReach,
    Partner,
    Possible,
    Question,
)
from ridedb.results.runs import Run

# In comparing vehicles, a seat weighs as much as so many steps of another limit.
_SEAT_STEPS = 300
_MOST_STEPS = 7 * 86_400
_MOST_STRETCHED = 3

# By how many steps each limit gives.
_Steps = dict[Limit, int]


def near_miss(job: Job, run: Run, parameters: Parameters, question: Question) -> NearMiss:
    match, named = question
    pickup = pickup_of(job, run, match)
    if pickup and pickup.vehicle == named:
        return Possible(Partner(pickup.vehicle, "vehicle"), "It is the one that serves them.")
    situation = situation_of(job, run, parameters, match, named)
    when = ""
    if situation.known_s is not None:
        when = f" when they asked, at {clock_time(run, situation.known_s)}"
    if not situation.routes:
        return OutOfReach(f"The run had no vehicle{f' {named!r}' if named else ''}{when}.")

    trial, steps = _closest(situation)
    partner = Partner(trial.route.vehicle, "vehicle")
    if steps is None:
        who = "It could not" if named else "No vehicle could"
        return OutOfReach(
            f"{who} meet the deadlines{when}, whatever the limits.", partner if named else None
        )
    if not steps:
        return Possible(partner, _why_not_taken(pickup and pickup.vehicle, when))
    count = len(situation.routes)
    why = [f"It comes closest of the {count} vehicles tried."] if count > 1 else []
    why += [f"This is how things stood{when}."] if when else []
    why += _breaches(trial, steps, match.trip)
    return Blocked(partner, [_given(limit, each) for limit, each in steps.items()], " ".join(why))


def _why_not_taken(own_vehicle: str | None, when: str) -> str:
    if own_vehicle:
        return f"The plan puts them in vehicle {own_vehicle} instead."
    if when:
        return (
            f"Its stored rows leave room{when}. It may then have been promised to a trip that"
            " later went to another vehicle."
        )
    return "The search ended before it found that. A longer --time-limit may help."


@dataclass(frozen=True)
class _Trial:
    situation: Situation
    route: Route

    def with_trip(self, gives: Giving) -> Route | None:
        return self.situation.timing.with_trip(self.route, self.situation.choices, gives)

    def fits_evenly(self, weight: int) -> bool:
        return bool(self.with_trip(lambda bound: weight // _weight(bound.limit)))

    def tightened(self, enough: _Steps) -> _Steps:
        """Each in turn gives no more than it must."""
        steps = dict(enough)
        for limit, most in enough.items():
            steps[limit] = _least(partial(self._fits_with, steps, limit), most)
        return {limit: count for limit, count in steps.items() if count}

    def _fits_with(self, steps: _Steps, limit: Limit, count: int) -> bool:
        return bool(self.with_trip(_giving(steps | {limit: count})))

    def fewest_limits(self, weight: int) -> _Steps:
        """From all giving by that much, to those that have to, each by no more than it must."""
        pickups, dropoffs = self.situation.choices
        everything = self.route._replace(visits=[*self.route.visits, pickups[0], dropoffs[0]])
        # The rows' own limits are the first to be spared, as options are easier to change.
        limits = dict.fromkeys(bound.limit for bound in everything.bounds if bound.limit)
        steps = {
            each: weight // _weight(each)
            for each in sorted(limits, key=lambda limit: limit.own_row is None)
        }
        found = [steps := self.tightened(steps)]
        # One limit that gives further may spare the others.
        for limit in sorted(steps, key=lambda each: -_total({each: steps[each]}))[:_MOST_STRETCHED]:
            if others := {each: count for each, count in steps.items() if each != limit}:
                found.append(self.tightened(others | {limit: 2 * _total(steps) // _weight(limit)}))
        return min(found, key=lambda each: (len(each), _total(each)))


def _closest(situation: Situation) -> tuple[_Trial, _Steps | None]:
    """All limits give alike until some vehicles fit. Of these, it is the one that needs least."""
    trials = [_Trial(situation, route) for route in situation.routes]
    weight = _MOST_STEPS
    level: list[_Trial] = []
    for trial in trials:
        if trial.fits_evenly(weight):
            if (own := _least(trial.fits_evenly, weight)) == 0:
                return trial, {}
            weight, level = own, [*level, trial] if own == weight else [trial]
    found = ((trial, trial.fewest_limits(weight)) for trial in level)
    return min(found, key=lambda each: _total(each[1]), default=None) or (trials[0], None)


def _least(is_enough: Callable[[int], bool], most: int) -> int:
    """`most` is enough. Small counts are tried first: they leave few insertions to look at."""
    too_few, count = -1, 0
    while count < most and not is_enough(count):
        too_few, count = count, min(most, 4 * count + 32)
    while count - too_few > 1:
        middle = (count + too_few) // 2
        too_few, count = (too_few, middle) if is_enough(middle) else (middle, count)
    return count


def _giving(steps: _Steps, but: Bound | None = None) -> Giving:
    return lambda bound: steps.get(bound.limit, 0) if bound.limit and bound is not but else 0


def _weight(limit: Limit | None) -> int:
    return _SEAT_STEPS if limit and limit.unit == "count" else 1


def _total(steps: _Steps) -> int:
    return sum(_weight(limit) * count for limit, count in steps.items())


def _given(limit: Limit, count: int) -> Limit:
    sign = -1 if limit.option == "from" else 1
    return replace(limit, needed=limit.allowed + sign * count * STEPS[limit.unit])


def _breaches(trial: _Trial, steps: _Steps, trip: str) -> Iterator[str]:
    """Whom the limits protect, on a route that fits once they give."""
    route, timing = trial.with_trip(_giving(steps)), trial.situation.timing
    assert route is not None
    breaches: dict[str | None, list[str]] = defaultdict(list, {trip: [], None: []})
    for bound in route.bounds:
        if bound.limit in steps and not timing.fits(route, _giving(steps, but=bound)):
            breaches[bound.trip].append(bound.breach)
    riders = defaultdict(list)
    for who, own in breaches.items():
        if own and who in (trip, None):
            yield f"{'They' if who else 'It'} would {listed(own)}."
        elif own and who:
            riders[listed(own)].append(who)
    for breach, names in riders.items():
        yield f"Trip{'s' * (len(names) > 1)} {listed(names)}, which it serves, would {breach}."
