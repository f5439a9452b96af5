"""Where a passing driver meets people who come by transit, after Czioska and others (2017)."""

from collections.abc import Iterator, Mapping
from typing import Any

from ridedb.matchers.meet.parameters import Parameters
from ridedb.results import matcher


class Meet(matcher.Matcher[Parameters]):
    name = "meet"
    about = "Let random parties meet a passing driver, on foot or by transit."
    example = "meet simulate --parties 1000 --max-detour 10min"
    parameters = Parameters
    set_kind = None
    sweep_figure = "success_rate"
    sample_unit = "parties"

    def wait_sign(self, parameters: Parameters) -> int:
        return 0

    def leaves_out(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        yield "who would ride with whom, as parties are random"
        yield "seats"
        yield "late buses"

    @property
    def plan(self) -> matcher.Planner[Parameters]:
        from ridedb.matchers.meet.plan import plan

        return plan

    @property
    def checks(self) -> matcher.Checker[Parameters]:
        from ridedb.matchers.meet.checks import checks

        return checks

    @property
    def near_miss(self) -> matcher.NearMissFinder[Parameters]:
        from ridedb.matchers.meet.near_miss import near_miss

        return near_miss

    @property
    def demo(self) -> matcher.Demonstrator:
        from ridedb.matchers.meet.demo import demo

        return demo

    @property
    def report(self) -> matcher.Reporter:
        from ridedb.matchers.meet.report import report

        return report

    @property
    def remarks(self) -> matcher.Remarker[Parameters]:
        from ridedb.matchers.meet.remarks import remarks

        return remarks
