"""Where a passing driver meets people who come by transit, after Czioska and others (2017)."""

from ridedb.matchers.meet.parameters import Parameters
from ridedb.results.matcher import Matcher

MATCHER = Matcher(
    package=__name__,
    about="Let random parties meet a passing driver, on foot or by transit.",
    example="meet simulate --parties 1000 --max-detour 10min",
    parameters=Parameters,
    set_kind=None,
    sweep_figure="success_rate",
)
