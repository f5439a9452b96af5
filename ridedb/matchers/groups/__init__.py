"""Meeting on the way and agreeing on a place, after Nguyen's thesis on activity-based sharing."""

from collections.abc import Iterator, Mapping
from typing import Any

from ridedb.matchers.groups.parameters import Parameters
from ridedb.results import matcher


class Groups(matcher.Matcher[Parameters]):
    name = "groups"
    about = "Let people with cars meet on the way, and agree on a place for their activity."
    example = "match groups colleagues --max-detour 50% --meet-at parking"
    parameters = Parameters
    set_kind = "trips"
    ignores_ride_limits = True
    sweep_figure = "efficiency"
    baseline = "nearest"
    method_options = ("method", "group_size")

    def leaves_out(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        yield "the way home"
        if not parameters.meet_at:
            yield "whether cars can be parked where people meet"
        if parameters.sample_places:
            yield f"all but a sample of {parameters.sample_places:,} places for each activity"

    def notes(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        if parameters.method == "solo":
            yield "With --method solo everybody drives alone, whatever the limits."

    @property
    def plan(self) -> matcher.Planner[Parameters]:
        from ridedb.matchers.groups.plan import plan

        return plan

    @property
    def checks(self) -> matcher.Checker[Parameters]:
        from ridedb.matchers.groups.checks import checks

        return checks

    @property
    def near_miss(self) -> matcher.NearMissFinder[Parameters]:
        from ridedb.matchers.groups.near_miss import near_miss

        return near_miss

    @property
    def demo(self) -> matcher.Demonstrator:
        from ridedb.matchers.groups.demo import demo

        return demo

    @property
    def report(self) -> matcher.Reporter:
        from ridedb.matchers.groups.report import report

        return report

    @property
    def remarks(self) -> matcher.Remarker[Parameters]:
        from ridedb.matchers.groups.remarks import remarks

        return remarks
