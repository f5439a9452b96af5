"""Whole days with flexible places, after Wang, Kutadinata and Winter (2016)."""

from collections.abc import Iterator, Mapping
from typing import Any

from ridedb.matchers.schedules.parameters import Parameters
from ridedb.messages.spoken import listed
from ridedb.results import matcher


class Schedules(matcher.Matcher[Parameters]):
    name = "schedules"
    about = "Pair trips across people's days, moving flexible activities where that makes a pair."
    example = "match schedules diaries --alternatives nearest --max-detour 30%"
    parameters = Parameters
    set_kind = "schedules"
    sweep_figure = "pairs"
    can_be_chained = True
    sample_unit = "people"

    def leaves_out(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        yield "empty driving between rides"
        if parameters.modes:
            yield f"trips by other modes than {listed(parameters.modes)}"

    @property
    def plan(self) -> matcher.Planner[Parameters]:
        from ridedb.matchers.schedules.plan import plan

        return plan

    @property
    def checks(self) -> matcher.Checker[Parameters]:
        from ridedb.matchers.schedules.checks import checks

        return checks

    @property
    def near_miss(self) -> matcher.NearMissFinder[Parameters]:
        from ridedb.matchers.schedules.near_miss import near_miss

        return near_miss

    @property
    def demo(self) -> matcher.Demonstrator:
        from ridedb.matchers.schedules.demo import demo

        return demo

    @property
    def remarks(self) -> matcher.Remarker[Parameters]:
        from ridedb.matchers.schedules.remarks import remarks

        return remarks
