"""Which limits keep a request from a seat.

Pick-ups and drop-offs do not depend on the limits, so an option found with wider ones shows
exactly how much each has to give.
"""

from types import SimpleNamespace
from typing import Any

from psycopg.types.json import Jsonb

from ridedb.db.queries import rows, value
from ridedb.matchers.demand import fetch_demand, travel_times_of
from ridedb.matchers.offers.parameters import Parameters
from ridedb.matchers.offers.requests import OPTIONS, as_requests, settings_of
from ridedb.messages import spoken
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.results.near_miss import (
    Blocked,
    Limit,
    NearMiss,
    OutOfReach,
    Partner,
    Possible,
    Question,
)
from ridedb.results.runs import Run

_WIDEST_DELAY_S = 7 * 86_400
# Where walk and delay both give, fewer cars are looked at: each needs a search of its own.
_DELAY_GROWTH = 3
_WALK_GROWTH = 3
_LEAST_WIDE_WALK_M = 1000
# A car that misses a deadline by more than this is not worth naming.
_MOST_LATE_S = 3 * 3600
_ALL = 2**31 - 1

_OPTIONS = f"""
    SELECT offer, delay_s, greatest(walk_to_m, walk_from_m) AS walk_m,
        dropoff_m - pickup_m AS ride_m, dropoff_s, walk_from_m
    FROM {OPTIONS}
    ORDER BY rank
"""


def near_miss(job: Job, run: Run, parameters: Parameters, question: Question) -> NearMiss:
    own, named = question.match, question.partner
    search = _Search(job, run, parameters, own)
    if named is not None and (why := search.bar_to(named)):
        return OutOfReach(why, Partner(named, "offer"))
    if possible := search.options(named, top=1):
        return Possible(Partner(possible[0].offer, "offer"), _why_not(job, run, own, named))

    late = search.least_late(named)
    wide_m = max(_LEAST_WIDE_WALK_M, _WALK_GROWTH * search.request.max_walk_m)
    later_s = max(3600, _DELAY_GROWTH * search.request.max_delay_s)
    one_gives = [
        *search.options(named, top=1, delay_s=_WIDEST_DELAY_S),
        *search.options(named, walk_m=wide_m),
        *search.options(named, ride_m=0),
    ]
    # An offer needs no limit loosened that it keeps, so these name as few as can be.
    if found := (
        one_gives
        or search.options(named, delay_s=later_s, walk_m=wide_m, ride_m=0)
        or search.options(named, delay_s=_WIDEST_DELAY_S, ride_m=0)
        or (named and search.options(named, delay_s=_WIDEST_DELAY_S, walk_m=wide_m, ride_m=0))
    ):
        closest = min(found, key=search.shortfall)
        why = _telling(closest, search.request) + (f" {late.why}" if late else "")
        return Blocked(Partner(closest.offer, "offer"), search.limits(closest), why)
    if late:
        return late
    if search.request.destination is None and parameters.alternatives == "none":
        return OutOfReach("They have only an activity, and --alternatives none allows no place.")
    reach = f"within {spoken.distance(wide_m)} of their door and then of a place that will do"
    if search.request.deadline_s is not None:
        reach += ", early enough for their deadline"
    if named is not None:
        return OutOfReach(f"It does not pass {reach}.", Partner(named, "offer"))
    return OutOfReach(
        f"No car with room passes {reach}, within {spoken.duration(later_s)} of their time."
    )


class _Search:
    def __init__(self, job: Job, run: Run, parameters: Parameters, own: Any) -> None:
        self._connection, self._min_ride_m = job.connection, parameters.min_ride_m
        self._walk_speed_mps = parameters.walk_speed_mps
        asked = fetch_demand(job, parameters, [own.trip])
        self._asked = as_requests(job, parameters, asked, travel_times_of(job, own))
        self._settings = settings_of(job, parameters, self._asked.travel)
        declined = value(job.connection, "SELECT ridedb_internal.declined_in(%s)", [run.id])
        self.request = SimpleNamespace(**self._asked.as_json(declined)[0])

    def bar_to(self, offer: str) -> str:
        """What rules an offer out whatever the limits, if anything does."""
        found = rows(
            self._connection,
            "SELECT person, seats FROM ridedb_internal.offers WHERE set_id = %s AND offer = %s",
            [self._settings["set_id"], offer],
        )
        if not found:
            return "The set has no offer of that id."
        if self.request.person and found[0].person == self.request.person:
            return "It is their own."
        if offer in self.request.declined:
            return "They have declined it."
        if found[0].seats < self.request.party:
            return f"It has too few seats: {found[0].seats} for a party of {self.request.party}."
        return ""

    def options(
        self,
        offer: str | None,
        top: int = _ALL,
        delay_s: float = 0,
        walk_m: float = 0,
        ride_m: float = float("inf"),
        late_s: float = 0,
    ) -> list[Any]:
        """The options with limits at least this loose, the least delay first."""
        changes = {"offer": offer, "top": top, "weights": [1, 0, 0, 0]}
        settings = self._settings | changes | {"min_ride_m": min(ride_m, self._min_ride_m)}
        limits = {
            "max_walk_m": max(walk_m, self.request.max_walk_m),
            "max_delay_s": max(delay_s, self.request.max_delay_s),
        }
        if late_s:
            limits["deadline_s"] = self.request.deadline_s + late_s
        return rows(
            self._connection, _OPTIONS, [Jsonb([vars(self.request) | limits]), Jsonb(settings)]
        )

    def least_late(self, offer: str | None) -> OutOfReach | None:
        """The offer that keeps every limit but the deadline, and misses that by least."""
        if (deadline_s := self.request.deadline_s) is None:
            return None
        early_s = _MOST_LATE_S if self.request.wished_s is None else 0
        arrivals = [
            (each.dropoff_s + each.walk_from_m / self._walk_speed_mps, each.offer)
            for each in self.options(offer, delay_s=early_s, late_s=_MOST_LATE_S)
        ]
        if not (late := [each for each in arrivals if each[0] > deadline_s]):
            return None
        arrive_s, name = min(late)
        return OutOfReach(
            f"With offer {name} they would arrive {spoken.duration(max(1, arrive_s - deadline_s))}"
            " after their deadline.",
            Partner(name, "offer"),
        )

    def limits(self, option: Any) -> list[Limit]:
        request, asked, own = self.request, self._asked, f"trip {self.request.trip}"
        walk_row = own if asked.max_walk_m.is_own[0] else None
        delay_row = own if asked.max_delay_s(asked.direct_s).is_own[0] else None
        most = [
            Limit("max_walk", "m", request.max_walk_m, option.walk_m, walk_row),
            Limit("max_delay", "s", request.max_delay_s, option.delay_s, delay_row),
        ]
        broken = [limit for limit in most if limit.needed > limit.allowed + TOLERANCE]
        if option.ride_m < self._min_ride_m - TOLERANCE:
            broken.append(Limit("min_ride", "m", self._min_ride_m, option.ride_m))
        return broken

    def shortfall(self, option: Any) -> float:
        """How far the limits have to give, each as a share of itself."""
        limits = self.limits(option)
        return sum(abs(each.needed - each.allowed) / max(each.allowed, 1) for each in limits)


def _why_not(job: Job, run: Run, own: Any, named: str | None) -> str:
    ranks = value(
        job.connection,
        "SELECT array_agg(rank ORDER BY rank) FROM ridedb.suggestions"
        " WHERE run_id = %s AND trip = %s AND coalesce(offer = %s, true)",
        [run.id, own.trip, named],
    )
    if not ranks:
        return "It is not among their top suggestions; a larger --top stores more."
    if own.shared:
        return f"It is their suggestion {ranks[0]}."
    return "The seats on all their suggestions go to others."


def _telling(option: Any, request: Any) -> str:
    timing = "They arrive {} early" if request.wished_s is None else "It passes {} off their time"
    return (
        f"{timing.format(spoken.duration(option.delay_s))}, the longer walk is"
        f" {spoken.distance(option.walk_m)}, and the ride {spoken.distance(option.ride_m)}."
    )
