"""A finite fleet: which trips its vehicles can serve, planned ahead or dispatched live."""

from ridedb.matchers.fleet.parameters import Parameters
from ridedb.results import matcher


class Fleet(matcher.Matcher[Parameters]):
    name = "fleet"
    about = "Serve the most trips with so many vehicles, and drive least, empty driving included."
    example = "match fleet morning --vehicles 20 --max-wait 5min"
    parameters = Parameters
    set_kind = "trips"
    sweep_figure = "served_trips"
    changes_speed = True

    @property
    def plan(self) -> matcher.Planner[Parameters]:
        from ridedb.matchers.fleet.plan import plan

        return plan

    @property
    def checks(self) -> matcher.Checker[Parameters]:
        from ridedb.matchers.fleet.checks import checks

        return checks

    @property
    def near_miss(self) -> matcher.NearMissFinder[Parameters]:
        from ridedb.matchers.fleet.near_miss import near_miss

        return near_miss

    @property
    def demo(self) -> matcher.Demonstrator:
        from ridedb.matchers.fleet.demo import demo

        return demo
