"""The options of `meet prepare`, `meet find` and `meet simulate`."""

import re

from ridedb.load.options import SnapOptions
from ridedb.messages.errors import UsageError
from ridedb.options import quantities
from ridedb.options.congestion import Congestion
from ridedb.options.declarations import (
    any_text,
    option,
    optional,
    repeated,
    required,
    switch,
    written_as,
)
from ridedb.options.moments import moment
from ridedb.results.parameters import RunParameters

# Longer journeys are not prepared.
LONGEST_JOURNEY_S = 6 * 3600
MOST_PASSENGERS = 8


@written_as("NAME=DURATION")
def _delay(text: str) -> tuple[str, float]:
    name, sign, amount = text.rpartition("=")
    if not sign or not name.strip():
        raise ValueError(f"'{text}' is not understood. Write it like north=5min.")
    return name.strip(), quantities.duration_s(amount)


@written_as("NUMBER")
def _weight(text: str) -> float:
    (weight,) = quantities.numbers(text, 1, "1 or 0.5")
    if not 0 <= weight <= 1000:
        raise ValueError(f"'{text}' is out of range. Write a number from 0 to 1000.")
    return weight


@written_as("INLET|LON,LAT")
def _end(text: str) -> str:
    """An inlet's name, or a point as the SQL function reads it."""
    if re.fullmatch(r"[-+.\d\se]+,[-+.\d\se]+", text):
        return "{:.9f},{:.9f}".format(*quantities.point(text))
    return text


class PrepareOptions(SnapOptions):
    date = repeated(quantities.day, "A day to prepare. Repeat it for several.")
    max_walk = option(
        "800m", quantities.walk, "The longest walk between two vehicles, or at either end."
    )
    change_time_s = option("2min", quantities.duration_s, "The least time to change vehicles.")
    walk_speed_mps = option("5km/h", quantities.speed_mps, "How fast people walk.")
    inlets = optional(
        any_text("FILE"), "A table of name, lon, lat. Default: where major roads end."
    )
    points = optional(
        any_text("FILE"), "A table of name, lon, lat. Default: fuel stations and free car parks."
    )
    exclude = repeated(
        any_text("ZONES"), "No points inside these zones: a file, or a loaded zone's id or name."
    )
    keep_all = switch("Do not thin out the points that were found.")
    seed = option("0", quantities.count(0), "Seeds the parties that thin the points.")
    max_snap_m = option(
        "500m", quantities.distance_m, "Points, inlets and stops must be this near a street."
    )

    def check(self) -> None:
        if not self.date:
            raise UsageError("--date is missing.", "Name a day to prepare, like --date 2026-03-10.")

    @property
    def max_walk_m(self) -> float:
        return self.max_walk.as_metres(self.walk_speed_mps)


class Rules(Congestion):
    """How a party's point is chosen."""

    max_detour_s = option("30min", quantities.duration_s, "How much longer the driver may take.")
    max_journey_s = option(
        "90min", quantities.duration_s, "How long before the car comes a passenger may set out."
    )
    wait_tolerance_s = option(
        "0min",
        quantities.signed_duration_s,
        "How long the car may wait for a passenger. Negative: how early they must be there.",
    )
    max_walk = optional(
        quantities.walk,
        "The longest walk from the door. Default: 800m, or the preparation's if that is less.",
    )
    vote = option(
        "range",
        quantities.choice("range", "minimax"),
        "range: the least time in all. minimax: the least for whoever is worst off.",
    )
    wait_weight = option("1", _weight, "What a minute of waiting for the car counts for.")
    drop_off = switch("The passengers arrive in the car, and go on to their doors.")
    stops = option("1", quantities.count(1, 2), "2 allows two points in turn.")
    delay = repeated(_delay, "A hold-up at a point or inlet, like north=5min.")
    walk_speed_mps = optional(quantities.speed_mps, "How fast people walk. Must be as prepared.")
    max_snap_m = option("500m", quantities.distance_m, "How far a point may lie from the streets.")

    def check(self) -> None:
        if self.max_journey_s > LONGEST_JOURNEY_S:
            raise UsageError("--max-journey is too long.", "Journeys of up to 6h are prepared.")
        if self.congestion_share is None:
            raise UsageError(
                "--congestion observed needs recorded trips, and `meet` has none.",
                "Give a share, like --congestion 70%.",
            )


class FindOptions(Rules):
    from_ = required(_end, "Where the driver comes from: an inlet, or lon,lat.")
    to = required(_end, "Where the driver goes: an inlet, or lon,lat.")
    at = required(moment, "When the driver is at --from, like '2026-03-10 08:20'.")
    passenger = repeated(quantities.point, "A passenger's door as lon,lat. Repeat it for each.")
    date = optional(quantities.day, "The day of an --at that has none. Default: today.")
    top = option("3", quantities.count(), "How many points to list.")

    def check(self) -> None:
        super().check()
        if not 1 <= len(self.passenger) <= MOST_PASSENGERS:
            raise UsageError(
                f"A party has 1 to {MOST_PASSENGERS} passengers.",
                "Give --passenger lon,lat for each.",
            )


class Parameters(Rules, RunParameters):
    parties = option("1000", quantities.count(1, 1_000_000), "How many parties to make up.")
    homes = optional(
        any_text("FILE"), "A table of name, lon, lat. Default: residential streets near a stop."
    )
    sample = optional(quantities.count(), "Answer only the first so many of the parties.")
    no_filter = switch("Changes nothing here: no straight-line screen is used.")
    date = optional(quantities.day, "The day. Default: the first that is prepared.")
