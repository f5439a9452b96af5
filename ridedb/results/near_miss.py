"""What a matcher tells `explain` about a trip that does not share.

Its near_miss.py has `near_miss(job, run, parameters, question) -> NearMiss`. The job is reopened on
the run's inputs, which are as they were. The answer is about one partner, the closest:

    Possible    the two could share under the run's own options
    Blocked     they could with these limits loosened, and not with less
    OutOfReach  no limit would do it

`Possible` wins over `Blocked`, which wins over `OutOfReach`. An answer is due within a second on a
big run, so look only at partners near this one trip, and read what the run stored where that helps.
tests/support/near_misses.py holds any matcher to this.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ridedb.db.queries import Connection, value
from ridedb.messages import spoken
from ridedb.results.plan import Reason

Unit = Literal["s", "m", "share", "count", "time"]

# What a value is rounded to before a user is asked to type it.
STEPS: dict[Unit, float] = {"s": 1, "m": 1, "share": 0.001, "count": 1, "time": 1}


# No partner would help, so no matcher is asked about such a trip.
HOPELESS = {
    Reason.NO_LENGTH: "The trip ends where it starts, so there is no way to share.",
    Reason.NO_PLACE: "It reaches no place for its activity. `ridedb load places` adds some.",
    Reason.NO_TIME: "It has no departure time or deadline, so it meets nobody.",
}


class Question(NamedTuple):
    match: Any  # the trip's stored outcome: a row of verify.stored_matches
    # From `explain --with`: consider only the partner of this name, and answer OutOfReach if there
    # is none. The trip may then be one that shares with somebody else.
    partner: str | None = None


class Partner(NamedTuple):
    name: str
    kind: str = "trip"  # or "offer", "meeting point", "vehicle": as it reads before the name


@dataclass(frozen=True)
class Limit:
    """An option that is in the way. `needed` is below `allowed` where the option is a minimum."""

    option: str  # its name in Options: "max_detour"
    unit: Unit
    allowed: float
    needed: float
    own_row: str | None = None  # the trip or offer whose own row sets it, overriding the option

    @property
    def owner(self) -> str | None:
        return self.own_row

    @property
    def loosened(self) -> float:
        """`needed`, rounded away from `allowed`."""
        step, sign = STEPS[self.unit], 1 if self.needed >= self.allowed else -1
        return sign * math.ceil(sign * self.needed / step - 1e-7) * step

    def typed(self, value: float) -> str:
        if self.unit == "share":
            return f"{value * 100:.10g}%"
        if self.unit == "s" and value and value % 60 == 0:
            return f"{value / 60:.10g}min"
        return f"{value:.10g}" + ("" if self.unit == "count" else self.unit)

    @property
    def by(self) -> str:
        """How far it has to give, in words."""
        amount = abs(self.loosened - self.allowed)
        if self.unit == "share":
            return f"{amount * 100:.1f} percentage points"
        if self.unit == "count":
            return f"{amount:.0f}"
        return spoken.distance(amount) if self.unit == "m" else spoken.duration(amount)


@dataclass(frozen=True)
class Possible:
    """`explain` itself looks up what a partner who is a trip does instead."""

    partner: Partner
    why: str = ""  # whole sentences on why the plan left it out, if the matcher knows more


@dataclass(frozen=True)
class Blocked:
    partner: Partner
    limits: Sequence[Limit]  # all that have to give at once: one, if one will do
    why: str = ""  # whole sentences on what goes wrong: "Trip 7 would arrive 2 min late."


@dataclass(frozen=True)
class OutOfReach:
    why: str  # whole sentences
    partner: Partner | None = None


NearMiss = Possible | Blocked | OutOfReach


def passed_over(connection: Connection, run: int, trip: str) -> Any:
    """The name of a partner that fitted the trip and was not chosen, if the run stored one."""
    return value(connection, "SELECT ridedb_internal.passed_over(%s, %s)", [run, trip])
