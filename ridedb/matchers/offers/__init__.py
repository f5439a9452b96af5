"""Seats on routes that drivers take anyway, after the paper on Activity-Based Ride Matching."""

from ridedb.matchers.offers.parameters import Parameters
from ridedb.results.matcher import Matcher

MATCHER = Matcher(
    package=__name__,
    about="Find seats on routes that drivers take anyway, to any place that will do.",
    example="match offers requests --offers commutes --allocate",
    parameters=Parameters,
    set_kind="trips",
    sweep_figure="matched_requests",
)
