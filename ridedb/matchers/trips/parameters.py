"""The options of `match trips`."""

from ridedb.matchers.alternatives import AlternativeParameters
from ridedb.options import quantities
from ridedb.options.declarations import option, optional, switch
from ridedb.results.parameters import SearchParameters

MOST_TRIPS = 8
LARGEST_GROUP = 8


class Parameters(AlternativeParameters, SearchParameters):
    max_delay = option(
        "5min",
        quantities.delay,
        "How much later a trip may arrive, or earlier leave for a deadline: a time, or a share of"
        " its drive.",
    )
    seats = option(
        "4", quantities.count(), "People in a car at once, a driver with a role included."
    )
    max_trips = option("4", quantities.count(1, MOST_TRIPS), "The most trips in a ride, up to 8.")
    stop_time_s = option(
        "0s",
        quantities.duration_s,
        "How long a car stands at each stop between its first and last.",
    )
    max_early_s = option(
        "0s", quantities.duration_s, "A pick-up may come this much before the trip's departure."
    )
    objective = option(
        "time",
        quantities.choice("time", "distance", "rides"),
        "The least driving time, the least distance, or the fewest rides.",
    )
    fixed_groups = optional(
        quantities.count(2, LARGEST_GROUP),
        "Split people into groups of at most this many, who share only with each other. The plan"
        " without groups is sought first, with a time limit of its own.",
    )
    one_way_rides = switch("A rider may have a ride one way only, and take the bus the other.")
