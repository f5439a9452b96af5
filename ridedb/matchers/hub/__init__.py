"""Taxis from an airport or station, with a walk at the end, after Lin and others (2016)."""

from ridedb.matchers.hub.parameters import Parameters
from ridedb.results.matcher import Matcher

MATCHER = Matcher(
    package=__name__,
    about="Pool the taxis that leave an airport or station, with a short walk at the end.",
    example="match hub yellow --hub -73.872,40.774 --congestion observed --willing 90%",
    parameters=Parameters,
    set_kind="trips",
    sweep_figure="trip_reduction",
)
