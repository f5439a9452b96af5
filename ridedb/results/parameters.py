"""The options that matchers have in common. A matcher's class inherits those that it needs."""

from ridedb.options import quantities
from ridedb.options.congestion import Congestion
from ridedb.options.declarations import Option, option, optional, switch


def sample_option(of_what: str) -> Option[int | None]:
    return optional(quantities.count(), f"Match only a random sample of this many {of_what}.")


class RunParameters(Congestion):
    sample = sample_option("trips")
    seed = option("0", quantities.count(0), "Seeds every random choice.")
    no_filter = switch("Skip the straight-line screens: slower, with the same answer.")
    fuel_km_per_l = option("7.449km/l", quantities.fuel_km_per_l, "How far a car gets on a litre.")
    co2_kg_per_l = option("2.31kg/l", quantities.co2_kg_per_l, "The CO2 that a litre gives off.")


class SearchParameters(RunParameters):
    time_limit_s = option(
        "2min", quantities.duration_s, "Stop the search after this long, with the best plan so far."
    )
    gap_share = option(
        "0%", quantities.share_of_whole, "Stop once the plan is proven this close to the best."
    )
