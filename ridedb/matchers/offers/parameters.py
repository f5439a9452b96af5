"""The options of `match offers`."""

import math

from ridedb.matchers.alternatives import AlternativeParameters, alternatives_option
from ridedb.options import quantities
from ridedb.options.declarations import any_text, option, optional, required, switch, written_as
from ridedb.results.parameters import SearchParameters

FEATURES = ("delay", "walk", "duration", "length")
_EQUAL_WEIGHTS = ",".join(f"{name}=1" for name in FEATURES)


@written_as("NAME=NUMBER,...")
def _weights(text: str) -> list[float]:
    """In the order of FEATURES, scaled to sum to 1."""
    given: dict[str, float] = {}
    for part in text.split(","):
        name, _, number = (each.strip() for each in part.lower().partition("="))
        try:
            weight = float(number)
        except ValueError:
            weight = math.nan
        if name not in FEATURES or name in given or not abs(weight) < 1e100:
            raise ValueError(f"'{part}' is not understood. Write it like {_EQUAL_WEIGHTS}.")
        given[name] = weight
    if min(given.values()) < 0 or not any(given.values()):
        raise ValueError("no weight may be negative, and at least one must be more than zero.")
    return [given.get(name, 0.0) / sum(given.values()) for name in FEATURES]


class Parameters(AlternativeParameters, SearchParameters):
    offers = required(any_text("SET"), "The set of offers, as `ridedb sets` lists them.")
    alternatives = alternatives_option("all")
    max_walk = option("500m", quantities.walk, "The longest walk, at each end.")
    max_delay_s = option(
        "60min",
        quantities.duration_s,
        "How early or late the car may pass the pick-up, or how long before a deadline to arrive.",
    )
    min_ride_m = option("500m", quantities.distance_m, "The shortest ride that is worth it.")
    walk = option(
        "network",
        quantities.choice("network", "straight"),
        "network: on streets to a stop node. straight: to the nearest point of the route's line.",
    )
    walk_speed_mps = option("5km/h", quantities.speed_mps, "How fast people walk.")
    top = option("10", quantities.count(), "How many suggestions are stored for each request.")
    weights = option(_EQUAL_WEIGHTS, _weights, "How much each feature counts; 0 if left out.")
    allocate = switch("Give out the seats, so that no car is overfull.")
    declined = optional(
        any_text("FILE"), "A table of trip and offer: pairs that people have turned down."
    )
