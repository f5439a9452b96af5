"""A finite fleet: which trips its vehicles can serve, planned ahead or dispatched live."""

from collections.abc import Iterator, Mapping
from typing import Any

from ridedb.matchers.fleet.parameters import Parameters
from ridedb.messages.spoken import distance, duration
from ridedb.results import matcher


class FleetService(matcher.Service[Parameters]):
    about = "Dispatch a set of vehicles: each request gets a yes or a no at once."
    example = "serve fleet --vehicles cars --name cabs --max-wait 5min"
    left_out = ("live", "sample", "time_limit")

    @property
    def desk(self) -> matcher.DeskMaker[Parameters]:
        from ridedb.matchers.fleet.desk import FleetDesk

        return FleetDesk

    @property
    def day(self) -> matcher.DayPlanner[Parameters]:
        from ridedb.matchers.fleet.served_day import served_day

        return served_day


class Fleet(matcher.Matcher[Parameters]):
    name = "fleet"
    about = "Serve the most trips with so many vehicles, and drive least, empty driving included."
    example = "match fleet morning --vehicles 20 --max-wait 5min"
    parameters = Parameters
    set_kind = "trips"
    sweep_figure = "served_trips"
    changes_speed = True
    service = FleetService()
    assigns_vehicles = True

    def leaves_out(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        if not parameters.live:
            yield "that requests may come unannounced"
        if not isinstance(parameters.vehicles, str):
            yield "the drive to where vehicles start"
        if not parameters.stop_time_s:
            yield "the time to get in and out, where rows give none"
        yield "drivers' breaks"

    def notes(self, parameters: Parameters, summary: Mapping[str, Any]) -> Iterator[str]:
        if (wait_s := summary["mean_wait_s"]) is not None:
            worst = duration(summary["worst_wait_s"])
            yield f"The mean wait is {duration(wait_s)}, and the longest {worst}."
        if summary["used_vehicles"]:
            empty, whole = (distance(summary[key] * 1000) for key in ("empty_km", "vehicle_km"))
            yield f"The fleet drives {whole}, of which {empty} empty."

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
    def report(self) -> matcher.Reporter:
        from ridedb.matchers.fleet.report import report

        return report

    @property
    def remarks(self) -> matcher.Remarker[Parameters]:
        from ridedb.matchers.fleet.remarks import remarks

        return remarks

    @property
    def demo(self) -> matcher.Demonstrator:
        from ridedb.matchers.fleet.demo import demo

        return demo
