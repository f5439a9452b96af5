"""Which limit kept a party from every point, found by asking again with wider ones."""

import math
from collections.abc import Callable
from itertools import combinations

from ridedb.db.queries import rows, value
from ridedb.matchers.meet.find import Json, ask
from ridedb.matchers.meet.parameters import LONGEST_JOURNEY_S, Parameters
from ridedb.matchers.meet.stored import (
    door_walk_m,
    party_of,
    question,
    stored_parties,
    stored_preparation,
    visits,
)
from ridedb.messages.errors import nearest_names
from ridedb.results.job import Job
from ridedb.results.near_miss import (
    Blocked,
    Limit,
    NearMiss,
    OutOfReach,
    Partner,
    Possible,
    Question,
    Unit,
)
from ridedb.results.runs import Run
from ridedb.results.verify import InputsChanged

# How far each limit is tried.
_WIDEST: dict[str, tuple[Unit, float]] = {
    "max_detour": ("s", 2 * 3600),
    "max_journey": ("s", LONGEST_JOURNEY_S),
    "max_walk": ("m", 3000),
}
_KIND = "meeting point"


def near_miss(job: Job, run: Run, parameters: Parameters, asked: Question) -> NearMiss:
    prepared = stored_preparation(job.connection, run.id)
    now = rows(job.connection, "SELECT version FROM ridedb_internal.meet_preparation")
    is_current = value(
        job.connection, "SELECT ridedb_internal.meet_is_prepared(%s)", [run.summary["date"]]
    )
    if not is_current or now[0].version != prepared["version"]:
        raise InputsChanged("the preparation has changed or gone stale since the run.")
    (party,) = stored_parties(job.connection, run.id, party_of(asked.match.trip)[0])
    among = None
    if asked.partner:
        known = value(job.connection, "SELECT array_agg(name) FROM ridedb_internal.meet_points")
        among = [name for name in known if name.lower() == asked.partner.strip().lower()]
        if not among:
            nearest = nearest_names(asked.partner, known)
            return OutOfReach(f"No point is named '{asked.partner}'. The nearest names: {nearest}.")

    def answer(limits: dict[str, float]) -> Json:
        return ask(
            job.connection,
            question(party),
            parameters,
            among=among,
            congestion=asked.match.speed_share,
            **limits,
        )

    if (plain := answer({}))["points"]:
        point = plain["points"][0]
        chosen = party["point"]["score_s"]
        why = f"It scores {point['score_s']:.0f} s, and the party's point {chosen:.0f} s."
        if point["name"] in (each["name"] for each in visits(party["point"])):
            why = "That is where they meet."
        return Possible(Partner(point["name"], _KIND), why)
    allowed: dict[str, float] = {
        "max_detour": parameters.max_detour_s,
        "max_journey": parameters.max_journey_s,
        "max_walk": door_walk_m(parameters, prepared),
    }
    for size in range(1, len(_WIDEST) + 1):
        for names in combinations(_WIDEST, size):
            limits = {name: max(_WIDEST[name][1], allowed[name]) for name in names}
            if not answer(limits)["points"]:
                continue
            for name in names:
                limits[name] = _least(
                    allowed[name], limits, name, lambda tried: bool(answer(tried)["points"])
                )
            in_the_way = [Limit(n, _WIDEST[n][0], allowed[n], limits[n]) for n in names]
            partner = Partner(answer(limits)["points"][0]["name"], _KIND)
            return Blocked(partner, in_the_way, plain["reason"])
    why = f"{plain['reason']} A detour of 2 h, a journey of 6 h and a walk of 3 km would not help."
    return OutOfReach(why, Partner(among[0], _KIND) if among else None)


def _least(
    failing: float, limits: dict[str, float], name: str, works: Callable[[dict[str, float]], bool]
) -> int:
    """The least whole value of one of the limits with which they still work."""
    low, high = math.floor(failing), math.ceil(limits[name])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works({**limits, name: middle}) else (middle, high)
    return high
