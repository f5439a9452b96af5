"""The options of `match hub`."""

from ridedb.options import quantities
from ridedb.options.declarations import option, optional, required, switch
from ridedb.options.quantities import above_zero, count, distance_m, duration_s
from ridedb.results.parameters import SearchParameters, sample_option

MOST_TRIPS_A_TAXI = 4


class Parameters(SearchParameters):
    hub = required(quantities.point, "Where the airport or station is, like -73.872,40.774.")
    radius_m = option("1km", distance_m, "Take up the trips that start this near the hub.")
    pool_s = option("5min", above_zero(duration_s), "Pool the departures of an interval this long.")
    max_walk = option("5min", quantities.walk, "The longest walk.")
    max_delay = option(
        "10%",
        quantities.delay,
        "The most by which drive and walk may exceed the direct drive.",
    )
    seats = option("4", count(1, 1000), "Seats for passengers in a taxi.")
    max_trips = option("2", count(1, MOST_TRIPS_A_TAXI), "The most trips in a taxi, up to 4.")
    objective = option(
        "taxis",
        quantities.choice("taxis", "time"),
        "taxis: the fewest, and then the least delay. time: the least driving.",
    )
    willing_share = option(
        "100%", quantities.share_of_whole, "The share of trips, drawn by --seed, that would share."
    )
    roll_over = option("0", count(0, 100), "Unmatched trips wait for up to this many later pools.")
    max_pool_size = optional(count(), "A pool closes early once this many trips have joined it.")
    to_hub = switch("The mirror image: people walk to pick-ups, and are pooled by arrival.")
    walk_speed_mps = option("5km/h", quantities.speed_mps, "How fast people walk.")
    max_snap_m = option("500m", distance_m, "How far the hub may lie from a stop node.")
    sample = sample_option("pools")
