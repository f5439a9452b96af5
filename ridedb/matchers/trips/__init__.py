"""Trips from any origin to any destination, pooled in taxis or in their drivers' cars."""

from ridedb.matchers.trips.parameters import Parameters
from ridedb.results import matcher


class Trips(matcher.Matcher[Parameters]):
    name = "trips"
    about = "Pool trips from any origin to any destination, in taxis or in their drivers' cars."
    example = "match trips morning --max-delay 5min --gap 2%"
    parameters = Parameters
    set_kind = "trips"
    ignores_ride_limits = True
    changes_speed = True
    can_be_chained = True

    @property
    def plan(self) -> matcher.Planner[Parameters]:
        from ridedb.matchers.trips.plan import plan

        return plan

    @property
    def checks(self) -> matcher.Checker[Parameters]:
        from ridedb.matchers.trips.checks import checks

        return checks

    @property
    def near_miss(self) -> matcher.NearMissFinder[Parameters]:
        from ridedb.matchers.trips.near_miss import near_miss

        return near_miss

    @property
    def demo(self) -> matcher.Demonstrator:
        from ridedb.matchers.trips.demo import demo

        return demo

    @property
    def report(self) -> matcher.Reporter:
        from ridedb.matchers.trips.report import report

        return report

    @property
    def remarks(self) -> matcher.Remarker[Parameters]:
        from ridedb.matchers.trips.remarks import remarks

        return remarks
