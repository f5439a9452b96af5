"""A matcher for tests: two trips with the same ends share, if one can wait for the other."""

from ridedb.options.declarations import option
from ridedb.options.quantities import duration_s
from ridedb.results import matcher
from ridedb.results.parameters import RunParameters


class Parameters(RunParameters):
    max_wait_s = option("2min", duration_s, "How long a trip waits for its twin.")


class Twins(matcher.Matcher[Parameters]):
    name = "twins"
    about = "Pair trips that have the same ends."
    example = "match twins morning --max-wait 5min"
    parameters = Parameters
    set_kind = "trips"

    @property
    def plan(self) -> matcher.Planner[Parameters]:
        from ridedb.matchers.twins.plan import plan

        return plan

    @property
    def checks(self) -> matcher.Checker[Parameters]:
        from ridedb.matchers.twins.checks import checks

        return checks

    @property
    def near_miss(self) -> matcher.NearMissFinder[Parameters]:
        from ridedb.matchers.twins.near_miss import near_miss

        return near_miss

    def demo(self, scene):
        return []
