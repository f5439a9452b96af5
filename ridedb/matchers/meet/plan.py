"""`meet simulate`: random parties, each answered by the live function, as a Plan."""

from collections.abc import Sequence
from datetime import date, datetime
from functools import partial
from typing import Any

from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, rows, value
from ridedb.db.tasks import batches
from ridedb.db.travel_times import TravelTimes
from ridedb.load.options import SnapOptions
from ridedb.load.table import Table
from ridedb.matchers.meet.figures import party_figures
from ridedb.matchers.meet.find import Json, ask, require_prepared
from ridedb.matchers.meet.parameters import Parameters
from ridedb.matchers.meet.parties import draw_parties
from ridedb.matchers.meet.sites import Site, read_sites, store_rejections
from ridedb.matchers.meet.stored import DRIVER, question, trip_name, visits
from ridedb.messages.errors import RidedbError
from ridedb.results.job import Job
from ridedb.results.plan import CarLeg, DrawnLeg, Ends, Leg, Outcome, Plan, Reason, Ride, Stop

_PARTIES_PER_TASK = 50

_HOMES = """
    SELECT '' AS name, ST_X(geom) AS lon, ST_Y(geom) AS lat, node
    FROM ridedb_internal.meet_homes JOIN ridedb_internal.nodes ON id = node ORDER BY node
"""


def plan(job: Job, parameters: Parameters) -> Plan:
    connection = job.connection
    prepared = require_prepared(connection, parameters.date, parameters)
    day = parameters.date or value(connection, "SELECT min(day) FROM ridedb_internal.meet_clocks")
    with job.phase("parties"):
        homes, homes_table = _homes(connection, parameters)
        asked = _parties(job, parameters, day, homes)
        tasks = [asked[part] for part in batches(len(asked), _PARTIES_PER_TASK)]
        answered = job.workers.map(partial(_answer, rules=parameters), tasks, "Asking for points")
    parties = [party for part in answered for party in part]
    made = Plan(rides=[], outcomes=[], optimal=True, gap=0.0, sampled_from=parameters.parties)
    with job.phase("drawing journeys"):
        lines = _lines(job, parties, parameters)
    nodes = {row.name: row.node for row in rows(connection, "TABLE ridedb_internal.meet_points")}
    for party in parties:
        _add(made, party, nodes, lines, parameters)
    made.own_figures = {
        **party_figures(parties, parameters.vote),
        "date": day.isoformat(),
        "points": len(nodes),
        "walk_speed_mps": prepared.walk_speed_mps,
    }
    made.store_details = partial(_store_details, parties=parties, homes=homes_table)
    return made


def _homes(connection: Connection, parameters: Parameters) -> tuple[list[Site], Table | None]:
    if parameters.homes:
        options = SnapOptions(max_snap=parameters.typed["max_snap"])
        return read_sites(connection, parameters.homes, options)
    if not (homes := [Site(*row) for row in rows(connection, _HOMES)]):
        raise RidedbError(
            "No street lies within a walk of a stop.", "Name homes with --homes FILE."
        )
    return homes, None


def _parties(job: Job, parameters: Parameters, day: date, homes: list[Site]) -> list[Json]:
    inlets = rows(job.connection, "SELECT * FROM ridedb_internal.meet_inlets ORDER BY name")
    if len(inlets) < 2:
        raise RidedbError(
            "Parties drive between different inlets, and only one is prepared.",
            "Run `ridedb meet prepare` with more in --inlets FILE.",
        )
    zone, count = job.region.timezone, parameters.parties
    drawn = draw_parties(count, len(inlets), len(homes), day, zone, parameters.seed)
    # The parties are drawn one by one, so the first are a random sample.
    listed = zip(*(each[: parameters.sample].tolist() for each in drawn), strict=True)
    travel = TravelTimes(parameters.congestion_share, speeds=job.speeds)
    return [
        {
            "party": number,
            "origin": inlets[origin].name,
            "destination": inlets[destination].name,
            "at_s": at_s,
            "speed_share": travel.setting_out(at_s).speed_share,
            "doors": [(homes[home].lon, homes[home].lat) for home in own if home >= 0],
            "home_nodes": [homes[home].node for home in own if home >= 0],
            "ends": (inlets[origin].in_node, inlets[destination].out_node),
        }
        for number, (origin, destination, at_s, own) in enumerate(listed, 1)
    ]


def _answer(connection: Connection, parties: Sequence[Json], rules: Parameters) -> list[Json]:
    answered = []
    for facts in parties:
        party = question(facts)
        answer = ask(connection, party, rules, congestion=facts["speed_share"])
        facts = {**facts, "direct_s": answer["direct_s"]}
        if answer["points"]:
            other_vote = "minimax" if rules.vote == "range" else "range"
            (other,) = ask(
                connection, party, rules, vote=other_vote, congestion=facts["speed_share"]
            )["points"]
            del other["passengers"]
            answered.append({**facts, "point": answer["points"][0], "other_vote": other})
        else:
            answered.append({**facts, "reason": answer["reason"]})
    return answered


def _lines(job: Job, parties: list[Json], rules: Parameters) -> dict[tuple[int, int], list[Any]]:
    """By party and passenger, the line and length of each of their legs."""
    query = "SELECT * FROM ridedb_internal.meet_draw_legs(%s, %s) ORDER BY party, passenger, seq"
    lines: dict[tuple[int, int], list[Any]] = {}
    for row in rows(job.connection, query, [Jsonb(parties), rules.drop_off]):
        lines.setdefault((row.party, row.passenger), []).append(row)
    return lines


def _add(
    made: Plan,
    party: Json,
    nodes: dict[str, int],
    lines: dict[tuple[int, int], list[Any]],
    rules: Parameters,
) -> None:
    """A party's ride and outcomes. Without a point, the driver goes straight through."""
    point, at_s, ends = party.get("point"), party["at_s"], Ends(*party["ends"])
    met = visits(point) if point else []
    stops = [Stop(ends.from_node, at_s, at_s)]
    for visit in met:
        arrive_s = _epoch(visit["driver_arrives"])
        stops.append(Stop(nodes[visit["name"]], arrive_s, arrive_s + visit["driver_waits_s"]))
    detour_s = point["detour_s"] if point else 0.0
    end_s = at_s + party["direct_s"] + detour_s
    stops.append(Stop(party["ends"][1], end_s, end_s))
    ride, last, share = len(made.rides), len(stops) - 1, party["speed_share"]
    made.rides.append(Ride(stops, share))

    def add(who: int | str, own: Ends, legs: list[Leg], delay_s: float, wait_s: float) -> None:
        trip = trip_name(party["party"], who)
        made.outcomes.append(
            Outcome(
                trip=trip,
                person=trip,
                ends=own,
                original_ends=own,
                legs=legs,
                reason=None if point else Reason.NO_MEETING_POINT,
                delay_s=delay_s,
                speed_share=share,
                wished_depart_s=at_s,
                wait_s=wait_s,
            )
        )

    standing_s = sum(visit["driver_waits_s"] for visit in met)
    add(DRIVER, ends, [CarLeg(ride, 0, last, "drive")], detour_s, standing_s)
    for number, home in enumerate(party["home_nodes"], 1):
        own = Ends(ends.from_node, home) if rules.drop_off else Ends(home, ends.to_node)
        if not point:
            add(number, own, [], 0.0, 0.0)
            continue
        journey = point["passengers"][number - 1]
        stop = 1 + [visit["name"] for visit in met].index(journey["point"])
        legs: list[Leg] = list(map(_drawn, journey["legs"], lines[party["party"], number]))
        legs = (
            [CarLeg(ride, 0, stop), *legs] if rules.drop_off else [*legs, CarLeg(ride, stop, last)]
        )
        add(number, own, legs, journey["travel_s"] + journey["wait_s"], journey["wait_s"])


def _drawn(leg: Json, drawn: Any) -> DrawnLeg:
    label = (
        leg["to"] if leg["mode"] == "walk" else f"{leg['line']} from {leg['from']} to {leg['to']}"
    )
    times_s = _epoch(leg["departs"]), _epoch(leg["arrives"])
    return DrawnLeg(leg["mode"], *times_s, leg.get("metres", drawn.metres), drawn.line, label=label)


def _epoch(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()


def _store_details(
    connection: Connection, run_id: int, parties: list[Json], homes: Table | None
) -> None:
    if homes is not None:
        store_rejections(connection, "homes", homes)
    connection.execute("SELECT ridedb_internal.meet_store_run(%s, %s)", [run_id, Jsonb(parties)])
