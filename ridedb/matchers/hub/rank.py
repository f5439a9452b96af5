"""The taxis that a hub's service has sent, until their last drop-off."""

from collections.abc import Sequence

from ridedb.db.travel_times import TravelTimes
from ridedb.matchers.hub.dispatch import DropOff
from ridedb.matchers.hub.pools import Trips
from ridedb.results.desk import Call, Changes, Report, Saved, VehicleNow

# How long people who have been called stay `accepted`, and may cancel, without a report.
BOARDING_S = 60


class Rank:
    """Taxis are numbered as they are called. A taxi's state has each of its trips' party."""

    def __init__(self, hub: int) -> None:
        self._hub = hub
        self._taxis: dict[str, VehicleNow] = {}
        self._called = 0

    def resume(self, saved: Saved, changes: Changes) -> None:
        self._taxis, self._called = saved.vehicles, saved.state.get("taxis", 0)
        for name, taxi in list(self._taxis.items()):
            self._keep(name, [s for s in taxi["stops"] if s["request"] in saved.answers], changes)

    def send(
        self, trips: Trips, taxi: list[DropOff], at_s: float, travel: TravelTimes, changes: Changes
    ) -> None:
        self._called += 1
        changes.state = {"taxis": self._called}
        name, riders = str(self._called), [trips.trip[stop.trip] for stop in taxi]
        stops = [_call("pickup", trip, self._hub, at_s) for trip in riders]
        for trip, stop in zip(riders, taxi, strict=True):
            arrive_s = at_s + stop.time_units * float(travel.time_unit_s)
            stops.append(_call("dropoff", trip, stop.node, arrive_s))
            is_late = arrive_s + stop.walk_s > trips.deadline_s[stop.trip] + 1e-3
            changes.tell(
                trip,
                status="accepted",
                reason="late" if is_late else None,
                detail="No taxi gets it there by its arrive_by." if is_late else None,
                vehicle=name,
                partners=[other for other in riders if other != trip],
                promised_pickup_s=at_s,
                promised_dropoff_s=arrive_s,
                pickup_s=at_s,
                dropoff_s=arrive_s,
                dropoff_node=stop.node,
                state={"dropoff_node": stop.node, "units": stop.time_units, "walk_s": stop.walk_s},
            )
        parties = {trips.trip[stop.trip]: int(trips.party[stop.trip]) for stop in taxi}
        self._taxis[name] = VehicleNow(
            status="on_duty", aboard=0, node=self._hub, stops=[], state=parties
        )
        self._keep(name, stops, changes)

    def step(self, now_s: float, reports: Sequence[Report], changes: Changes) -> None:
        for report in reports:
            self._hear(report, now_s, changes)
        for name, taxi in list(self._taxis.items()):
            arrived = {
                stop["request"]
                for stop in taxi["stops"]
                if stop["kind"] == "dropoff" and stop["begin_s"] <= now_s
            }
            left = []
            for stop in taxi["stops"]:
                if stop["request"] in arrived:
                    changes.tell(str(stop["request"]), status="dropped_off")
                    taxi["node"] = stop["node"]
                elif stop["kind"] == "pickup" and (
                    arrived or stop["begin_s"] + BOARDING_S <= now_s
                ):
                    changes.tell(str(stop["request"]), status="picked_up")
                else:
                    left.append(stop)
            self._keep(name, left, changes)

    def _hear(self, report: Report, now_s: float, changes: Changes) -> None:
        for name, taxi in list(self._taxis.items()):
            stops, trip = taxi["stops"], report.request
            if report.kind == "breakdown" and report.vehicle == name:
                detail = "Its taxi broke down. Ask for another."
                for stop in stops:
                    changes.tell(
                        str(stop["request"]), status="failed", reason="breakdown", detail=detail
                    )
                self._keep(name, [], changes)
            elif trip and trip in taxi["state"]:
                others = [stop for stop in stops if stop["request"] != trip]
                if report.kind == "pickup":
                    changes.tell(trip, status="picked_up", pickup_s=now_s)
                    others = [s for s in stops if (s["kind"], s["request"]) != ("pickup", trip)]
                elif report.kind == "dropoff":
                    changes.tell(trip, status="dropped_off", dropoff_s=now_s)
                else:
                    del taxi["state"][trip]
                    for other in taxi["state"]:
                        changes.tell(other, partners=[t for t in taxi["state"] if t != other])
                self._keep(name, others, changes)

    def _keep(self, name: str, stops: list[Call], changes: Changes) -> None:
        taxi = self._taxis[name]
        if not stops:
            del self._taxis[name]
            changes.vehicles[name] = None
        elif stops != taxi["stops"]:
            aboard = 0
            for stop in reversed(stops):
                stop["aboard"] = aboard
                party = taxi["state"][str(stop["request"])]
                aboard += party if stop["kind"] == "dropoff" else -party
            taxi["stops"], taxi["aboard"] = stops, aboard
            changes.vehicles[name] = taxi


def _call(kind: str, trip: str, node: int, at_s: float) -> Call:
    return Call(kind=kind, request=trip, node=node, arrive_s=at_s, begin_s=at_s, depart_s=at_s)
