"""Trips from any origin to any destination, pooled in taxis or in their drivers' cars."""

from collections.abc import Iterator, Mapping
from typing import Any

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

    def leaves_out(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        if "avoided_km" in summary:
            yield "that some would rather not share"
            if parameters.sample:
                yield "rides back, as a sample of trips splits people's days"
        else:
            yield "empty driving between rides"
        if not parameters.stop_time_s:
            yield "the time to get in and out"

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
