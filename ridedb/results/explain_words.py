"""What `explain` found, in plain words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from ridedb.messages.spoken import distance, duration, listed
from ridedb.options.congestion import free_flow_note
from ridedb.results.near_miss import Blocked, Limit, NearMiss, Possible
from ridedb.results.parameters import RunParameters
from ridedb.results.runs import Run

# Shorter waits and delays are rounding.
_NOTICEABLE_S = 0.5


@dataclass(frozen=True)
class Explanation:
    run: Run
    parameters: RunParameters
    match: dict[str, Any]
    legs: list[dict[str, Any]]  # rows of ridedb_internal.journey_of
    baseline: str
    assigns_vehicles: bool = False
    remarks: list[str] = field(default_factory=list)
    near_miss: NearMiss | None = None
    partner_shares_with: list[str] | None = None
    unchecked: str | None = None

    @property
    def shares_with(self) -> list[str]:
        return list(dict.fromkeys(trip for leg in self.legs for trip in leg["in_ride"]))

    @property
    def offers(self) -> list[str]:
        return list(dict.fromkeys(leg["offer"] for leg in self.legs if leg["offer"] is not None))

    @property
    def own_rides(self) -> list[dict[str, Any]]:
        """One leg of each ride that would not be driven anyway."""
        driven = {leg["ride_id"]: leg for leg in self.legs if leg["offer"] is None}
        return [leg for ride_id, leg in driven.items() if ride_id is not None]

    @property
    def saved_m(self) -> float:
        """Its solo distance, less its part of the rides. Without a ride it counts as driven."""
        if all(leg["ride_id"] is None for leg in self.legs):
            return 0.0
        return float(self.match["solo_m"] - sum(leg["borne_m"] for leg in self.own_rides))


def lines(told: Explanation) -> list[str]:
    parts = [_opening(told), _journey(told), _balance(told), iter(told.remarks), _near_miss(told)]
    parts.append(filter(None, [free_flow_note(told.run.summary["traffic"])]))
    found: list[str] = []
    for part in filter(None, map(list, parts)):
        found += ["", *part]
    # Users' text must not steer the terminal, nor pass for a line of ours.
    return [re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in found[1:]]


def _trips(names: list[str]) -> str:
    return f"trip{'s' if len(names) > 1 else ''} {listed(names)}"


def _opening(told: Explanation) -> Iterator[str]:
    match = told.match
    about = [
        f"person {match['person']}" if match["person"] not in (None, match["trip"]) else "",
        f"a party of {match['party']}" if match["party"] > 1 else "",
        f"for {match['activity']}" if match["activity"] else "",
    ]
    who = f"Trip {match['trip']}" + (f" ({', '.join(filter(None, about))})" if any(about) else "")
    if told.offers:
        does = f"takes a seat on offer {listed(told.offers)}"
    elif told.shares_with:
        does = f"shares a ride with {_trips(told.shares_with)}"
    elif match["shared"]:
        does = "shares a ride"
    elif told.assigns_vehicles and told.legs:
        does = "has a vehicle to itself"
    else:
        does = f"{'travels alone' if told.legs else 'has no ride'} ({match['reason']})"
    yield f"{who} {does} in run {told.run.id}."


def _journey(told: Explanation) -> Iterator[str]:
    if told.match["depart_at"] is None:
        return
    zone = told.run.zone
    start = _to_second(told.match["depart_at"], zone)
    if not told.legs:
        yield f"They wished to leave at {start:%H:%M:%S on %A %Y-%m-%d}."
        return

    def step(moment: datetime, what: str) -> str:
        local = _to_second(moment, zone)
        day = "" if local.date() == start.date() else f" (on {local:%A})"
        return f"  {local:%H:%M:%S}  {what}{day}"

    yield f"{start:%A %Y-%m-%d}, {told.run.timezone} time:"
    free_at = told.legs[0]["depart_at"]
    for leg in told.legs:
        if (wait_s := leg["depart_at"].timestamp() - free_at.timestamp()) > _NOTICEABLE_S:
            yield step(free_at, f"Wait {duration(wait_s)}")
        yield step(leg["depart_at"], _leg(leg))
        free_at = leg["arrive_at"]
    place = told.match["place_name"]
    yield step(free_at, f"Arrive at {place}" if place else "Arrive")


def _to_second(moment: datetime, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(round(moment.timestamp()), zone)


def _leg(leg: dict[str, Any]) -> str:
    took = duration(leg["arrive_at"].timestamp() - leg["depart_at"].timestamp())
    if leg["mode"] == "transit" and leg["label"]:
        return f"Take {leg['label']} ({took})"
    verb = "Take public transport" if leg["mode"] == "transit" else leg["mode"].capitalize()
    company = f" on offer {leg['offer']}" if leg["offer"] is not None else ""
    company += f" with {_trips(leg['aboard'])}" if leg["aboard"] else ""
    way = f"from {leg['from']} to {leg['label'] or leg['to']}"
    return f"{verb} {way}{company} ({distance(leg['distance_m'])}, {took})"


def _balance(told: Explanation) -> Iterator[str]:
    match = told.match
    if match["moved"]:
        place = match["place_name"] or (match["place"] and f"place {match['place']}")
        away = f", {distance(match['moved_m'])} from it" if match["moved_m"] is not None else ""
        yield f"They go to {place or 'another place'} instead of their {told.baseline} place{away}."
    if not match["shared"] and abs(told.saved_m) < 0.5:
        return
    solo = f"{distance(match['solo_m'])} and {duration(match['solo_s'])}"
    whither = f" to their {told.baseline} place" if match["moved"] else ""
    yield f"Driven alone, the trip{whither} takes {solo}."
    if match["shared"]:
        costs = [
            f"{duration(match['delay_s'])} of delay" if match["delay_s"] > _NOTICEABLE_S else "",
            f"{distance(match['walk_m'])} of walking" if match["walk_m"] >= 0.5 else "",
        ]
        yield f"Sharing costs them {' and '.join(filter(None, costs)) or 'no time'}."
    if told.offers and not told.own_rides:
        part = "The car drives that way anyway, which"
    elif match["shared"] and len(told.own_rides) == 1 and told.own_rides[0]["ride_m"]:
        (ride,) = told.own_rides
        share = ride["borne_m"] / ride["ride_m"]
        part = f"They bear {share:.0%} of a ride of {distance(ride['ride_m'])}, which"
    else:
        part = f"Their part of the driving is {distance(match['solo_m'] - told.saved_m)}, which"
    fuel_l = abs(told.saved_m) / 1000 / told.parameters.fuel_km_per_l
    yield (
        f"{part} {'saves them' if told.saved_m > -0.5 else 'adds'} {distance(told.saved_m)},"
        f" {fuel_l:.2f} l of fuel and {fuel_l * told.parameters.co2_kg_per_l:.2f} kg of CO2."
    )


def _near_miss(told: Explanation) -> Iterator[str]:
    miss = told.near_miss
    share, sharing = (
        ("ride in", "a ride in") if told.assigns_vehicles else ("share with", "sharing with")
    )
    if miss is None:
        yield from filter(None, [told.unchecked])
    elif isinstance(miss, Possible):
        yield f"They could {share} {miss.partner.kind} {miss.partner.name}{_instead(told)}."
        yield from filter(None, [miss.why])
    elif isinstance(miss, Blocked):
        yield f"They miss {sharing} {miss.partner.kind} {miss.partner.name}."
        yield from filter(None, [miss.why])
        for place, limit in enumerate(miss.limits):
            yield f"{'Also in' if place else 'In'} the way is {_limit(limit)}."
    else:
        if miss.partner:
            yield f"They cannot {share} {miss.partner.kind} {miss.partner.name}."
        yield miss.why


def _instead(told: Explanation) -> str:
    if told.partner_shares_with is None:
        return ""
    if told.partner_shares_with:
        return f", which the plan puts with {_trips(told.partner_shares_with)} instead"
    if told.run.summary["optimal"]:
        return ", but the best plan gains nothing by that"
    return ", but the plan, which is not proven best, leaves that out"


def _limit(limit: Limit) -> str:
    now, needed = limit.typed(limit.allowed), limit.typed(limit.loosened)
    if limit.own_row is not None:
        own = f"{limit.owner}'s own {limit.option} of {now}"
        return f"{own}, by {limit.by}: that row would have to say {needed}"
    flag = "--" + limit.option.replace("_", "-")
    return f"{flag} {now}, by {limit.by}: it would have to be {needed}"
