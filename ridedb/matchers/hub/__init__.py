"""Taxis from an airport or station, with a walk at the end, after Lin and others (2016)."""

from collections.abc import Iterator, Mapping
from typing import Any

from ridedb.matchers.hub.parameters import Parameters
from ridedb.messages.spoken import duration
from ridedb.results import matcher


class HubService(matcher.Service[Parameters]):
    about = "Queue people at an airport or station, and tell them their taxi as each pool closes."
    example = "serve hub --name lga --hub -73.872,40.774 --pool 2min"
    left_out = ("to_hub", "sample", "time_limit", "gap")

    @property
    def desk(self) -> matcher.DeskMaker[Parameters]:
        from ridedb.matchers.hub.queue import Queue

        return Queue

    @property
    def day(self) -> matcher.DayPlanner[Parameters]:
        from ridedb.matchers.hub.served_day import served_day

        return served_day


class Hub(matcher.Matcher[Parameters]):
    name = "hub"
    about = "Pool the taxis that leave an airport or station, with a short walk at the end."
    example = "match hub yellow --hub -73.872,40.774 --congestion observed --willing 90%"
    parameters = Parameters
    set_kind = "trips"
    ignores_ride_limits = True
    sweep_figure = "trip_reduction"
    service = HubService()
    can_be_chained = True
    sample_unit = "pools"

    def wait_sign(self, parameters: Parameters) -> int:
        return -1 if parameters.to_hub else 1

    def leaves_out(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        yield "empty driving to pick-ups" if parameters.to_hub else "the taxis' empty drive back"
        yield "the time to get in and out"

    def notes(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        wait, delay_s = duration(summary["mean_wait_s"]), summary["mean_delay_s"]
        delay = f"{'gains' if delay_s <= -0.5 else 'is delayed by'} {duration(delay_s)}"
        yield f"On average a trip {delay} on its way, and waits {wait} for its pool besides."

    @property
    def plan(self) -> matcher.Planner[Parameters]:
        from ridedb.matchers.hub.plan import plan

        return plan

    @property
    def checks(self) -> matcher.Checker[Parameters]:
        from ridedb.matchers.hub.checks import checks

        return checks

    @property
    def near_miss(self) -> matcher.NearMissFinder[Parameters]:
        from ridedb.matchers.hub.near_miss import near_miss

        return near_miss

    @property
    def demo(self) -> matcher.Demonstrator:
        from ridedb.matchers.hub.demo import demo

        return demo

    @property
    def report(self) -> matcher.Reporter:
        from ridedb.matchers.hub.report import report

        return report
