"""Meeting on the way and agreeing on a place, after Nguyen's thesis on activity-based sharing."""

from ridedb.matchers.groups.parameters import Parameters
from ridedb.results.matcher import Matcher

MATCHER = Matcher(
    package=__name__,
    about="Let people with cars meet on the way, and agree on a place for their activity.",
    example="match groups colleagues --max-detour 50% --meet-at parking",
    parameters=Parameters,
    set_kind="trips",
    sweep_figure="efficiency",
    baseline="nearest",
    method_options=("method", "group_size"),
)
