"""Seats on routes that drivers take anyway, after the paper on Activity-Based Ride Matching."""

from collections.abc import Iterator, Mapping
from typing import Any

from ridedb.matchers.offers.parameters import Parameters
from ridedb.results import matcher


class Offers(matcher.Matcher[Parameters]):
    name = "offers"
    about = "Find seats on routes that drivers take anyway, to any place that will do."
    example = "match offers requests --offers commutes --allocate"
    parameters = Parameters
    set_kind = "trips"
    ignores_ride_limits = True
    sweep_figure = "matched_requests"

    def leaves_out(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        if not parameters.allocate:
            yield "seats, which may go to several requests each"
        yield "the riders' way back"

    @property
    def plan(self) -> matcher.Planner[Parameters]:
        from ridedb.matchers.offers.plan import plan

        return plan

    @property
    def checks(self) -> matcher.Checker[Parameters]:
        from ridedb.matchers.offers.checks import checks

        return checks

    @property
    def near_miss(self) -> matcher.NearMissFinder[Parameters]:
        from ridedb.matchers.offers.near_miss import near_miss

        return near_miss

    @property
    def demo(self) -> matcher.Demonstrator:
        from ridedb.matchers.offers.demo import demo

        return demo

    @property
    def report(self) -> matcher.Reporter:
        from ridedb.matchers.offers.report import report

        return report

    @property
    def remarks(self) -> matcher.Remarker[Parameters]:
        from ridedb.matchers.offers.remarks import remarks

        return remarks
