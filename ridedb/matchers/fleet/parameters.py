"""The options of `match fleet`."""

from ridedb.matchers.alternatives import AlternativeParameters
from ridedb.options import quantities
from ridedb.options.declarations import option, optional, required, switch, written_as
from ridedb.results.parameters import RunParameters

MOST_PLACED = 100_000


@written_as("NAME|N")
def _vehicles(text: str) -> str | int:
    return quantities.count(1, MOST_PLACED)(text) if text.strip().isdecimal() else text


class Parameters(AlternativeParameters, RunParameters):
    vehicles = required(
        _vehicles, "Name a set from `load vehicles`, or say how many to place where demand is."
    )
    no_filter = switch("Changes nothing here: no straight-line screen is used.")
    max_wait_s = option("5min", quantities.duration_s, "How long after `depart` a pick-up may be.")
    max_delay = option(
        "10min",
        quantities.delay,
        "How much later than by a direct drive a trip may arrive: a time, or a share of the drive.",
    )
    seats = option("4", quantities.count(), "Seats for passengers, where a vehicle has none given.")
    stop_time_s = option(
        "0s", quantities.duration_s, "How long a pick-up takes, and how long a drop-off."
    )
    max_walk = option("0m", quantities.walk, "The longest walk to a better stop, at either end.")
    walk_speed_mps = option("5km/h", quantities.speed_mps, "How fast people walk.")
    live = switch("Answer each trip when it becomes known, with no look at later ones.")
    steps = option(
        "60", quantities.count(0, 1_000_000), "Live, the steps of search after each request."
    )
    time_limit_s = optional(
        quantities.duration_s,
        "Stop the search after this long, with the best plan so far. Unless it is given: a second"
        " for every 25 trips, from 20 s to 90 s. A live run has no limit.",
    )
