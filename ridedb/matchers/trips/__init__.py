"""Trips from any origin to any destination, pooled in taxis or in their drivers' cars."""

from ridedb.matchers.trips.parameters import Parameters
from ridedb.results.matcher import Matcher

MATCHER = Matcher(
    package=__name__,
    about="Pool trips from any origin to any destination, in taxis or in their drivers' cars.",
    example="match trips morning --max-delay 5min --gap 2%",
    parameters=Parameters,
    set_kind="trips",
)
