"""`match offers`: ranked options from the database, the seats if they are given out, the Plan."""

from collections import Counter
from functools import partial

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, columns, stage_columns
from ridedb.db.routing import Drive
from ridedb.formats.arrays import Columns, Ints, only
from ridedb.matchers.offers.journeys import draw_journeys
from ridedb.matchers.offers.parameters import Parameters
from ridedb.matchers.offers.requests import asking, congestion, fetch_requests, read_declined
from ridedb.matchers.offers.suggestions import find_suggestions, store_drop_offs
from ridedb.matchers.other_places import ends_alone
from ridedb.matchers.search import searching
from ridedb.results.job import Job
from ridedb.results.plan import DrawnLeg, Ends, Outcome, Plan, Reason, Ride, Stop
from ridedb.solvers.seats import Wishes, allocate_seats


def plan(job: Job, parameters: Parameters) -> Plan:
    with job.phase("requests"):
        # A service's changes to these offers wait until the run is stored.
        lock = "SELECT FROM ridedb_internal.sets WHERE name = %s FOR SHARE"
        job.connection.execute(lock, [parameters.offers])
        offers_id = job.use_set("offers", parameters.offers).id
        requests = fetch_requests(job, parameters)
        nodes = {"origin_node": requests["from_node"], "destination_node": requests["to_node"]}
        requests["solo_node"], requests["solo_place"] = ends_alone(job.workers, requests | nodes)
        share = congestion(job, parameters, requests)
        asked = asking(job, parameters, share, read_declined(job, parameters))
    with job.phase("drop-offs"):
        store_drop_offs(job, parameters, requests, offers_id)
    with job.phase("options"):
        found, matched_offers = find_suggestions(job, asked, requests)
        found |= _offers_of(job.connection, offers_id, found["offer_id"])
        ends = _ends_of(job.connection, requests, found)

    # A ride is one departure of an offer.
    minute = np.round(found["depart_s"] / 60).astype(np.int64)
    _, departure = np.unique((found["offer_id"] << 32) + minute, return_inverse=True)
    is_best = found["rank"] == 1
    chosen, gap = is_best, 0.0
    if parameters.allocate:
        party = requests["party"][found["request"]]
        stretch = found["pickup_m"], found["dropoff_m"]
        wishes = Wishes(
            found["request"], departure, *stretch, party, found["seats"], found["score"]
        )
        with searching(job, parameters, lambda best: f"{int(best):,} requests seated") as budget:
            chosen, gap = allocate_seats(wishes, budget)

    with job.phase("journeys"):
        taken, taken_ends = only(found, chosen), only(ends, chosen)
        _, first, ride_of = np.unique(departure[chosen], return_index=True, return_inverse=True)
        rides, drives = _rides(job.connection, only(taken, first), share)
        origins = only(requests, taken["request"])
        legs = draw_journeys(job.workers, parameters, taken, ride_of, origins, taken_ends)
        outcomes = _outcomes(requests, found, taken, taken_ends, legs, share)
    suggestions = found | {"trip": requests["trip"][found["request"]], "place": ends["place"]}
    return Plan(
        rides=rides,
        outcomes=outcomes,
        optimal=gap == 0,
        gap=gap,
        known_drives=drives,
        own_figures={
            "matched_requests": int(is_best.sum()),
            "matched_at_original": int(found["has_original"].sum()),
            "options": int(found["options"].sum()),
            "matched_offers": matched_offers,
            "moved": sum(each.moved for each in outcomes),
            "ridden_km": float((taken["dropoff_m"] - taken["pickup_m"]).sum()) / 1000,
            "allocated": len(legs) if parameters.allocate else None,
            "savings_are_upper_bound": not parameters.allocate,
        },
        store_details=partial(
            _store_details,
            suggestions=suggestions | {"chosen": chosen},
            gains=_gains(requests, found),
            declined=asked.declined,
        ),
    )


def _offers_of(connection: Connection, set_id: int, ids: Ints) -> Columns:
    query = "SELECT id, offer, seats FROM ridedb_internal.offers WHERE set_id = %s ORDER BY id"
    offers = columns(connection, query, [set_id])
    known = offers.pop("id")
    return only(offers, np.searchsorted(known, ids))


def _ends_of(connection: Connection, requests: Columns, found: Columns) -> Columns:
    """Where each suggestion leads: place, node, walk_node, lon and lat."""
    places = columns(
        connection,
        "SELECT id, place, node, walk_node, ST_X(geom) AS lon, ST_Y(geom) AS lat"
        " FROM ridedb_internal.places ORDER BY id",
    )
    known = places.pop("id")
    own = {name: requests[f"to_{name}"] for name in places.keys() - {"place"}}
    own["place"] = np.full(len(requests["trip"]), None)
    is_own = found["place_id"] == 0
    row = np.where(is_own, len(known) + found["request"], np.searchsorted(known, found["place_id"]))
    return {name: np.concatenate([places[name], own[name]])[row] for name in places}


def _rides(connection: Connection, taken: Columns, share: float) -> tuple[list[Ride], list[Drive]]:
    """Each from the driver's own start to their own end, on the stored route."""
    listed = connection.execute(
        "SELECT id, source, target, seconds, metres, path::text FROM ridedb_internal.offer_routes"
        " WHERE id = ANY(%s::int[])",
        [np.unique(taken["route_id"]).tolist()],
    )
    drives = {route: Drive(*rest) for route, *rest in listed}
    rides = []
    for route, start_s, offer in zip(
        taken["route_id"].tolist(), taken["depart_s"].tolist(), taken["offer"], strict=True
    ):
        drive = drives[route]
        end_s = start_s + drive.seconds / share
        stops = [Stop(drive.source, start_s, start_s), Stop(drive.target, end_s, end_s)]
        rides.append(Ride(stops, share, offer))
    return rides, list(drives.values())


def _outcomes(
    requests: Columns,
    found: Columns,
    taken: Columns,
    ends: Columns,
    legs: list[list[DrawnLeg]],
    share: float,
) -> list[Outcome]:
    seat_of = {request: seat for seat, request in enumerate(taken["request"].tolist())}
    with_options = set(found["request"].tolist())
    outcomes = []
    for row, trip in enumerate(requests["trip"]):
        start, wished_s = int(requests["from_node"][row]), float(requests["wished_s"][row])
        alone = end = int(requests["solo_node"][row]) if requests["solo_node"][row] >= 0 else None
        place, moved, reason = requests["solo_place"][row], False, None
        if (seat := seat_of.get(row)) is not None:
            if taken["moved"][seat] or requests["to_node"][row] < 0:
                moved = bool(taken["moved"][seat] or ends["place"][seat] != place)
                place, end = ends["place"][seat], int(ends["node"][seat])
        elif row in with_options:
            reason = Reason.SEATS_TAKEN
        elif alone is None:
            reason = Reason.NO_PLACE
        else:
            reason = Reason.NO_TIME if np.isnan(wished_s) else Reason.NO_PARTNER
        outcomes.append(
            Outcome(
                trip=trip,
                person=requests["person"][row],
                party=int(requests["party"][row]),
                activity=requests["activity"][row],
                ends=Ends(start, end),
                original_ends=Ends(start, alone),
                legs=[] if seat is None else legs[seat],
                reason=reason,
                place=place,
                moved=moved,
                delay_s=0.0 if seat is None else float(taken["delay_s"][seat]),
                speed_share=share,
                wished_depart_s=None if np.isnan(wished_s) else wished_s,
            )
        )
    return outcomes


def _gains(requests: Columns, found: Columns) -> list[dict[str, object]]:
    """For each activity: its requests, those with an option, and those with one to the original."""
    asked = Counter(requests["activity"])
    matched, at_original = (
        Counter(requests["activity"][found["request"][rows]])
        for rows in (found["rank"] == 1, found["has_original"])
    )
    return [
        {
            "activity": name,
            "requests": n,
            "matched": matched[name],
            "at_original": at_original[name],
        }
        for name, n in asked.most_common()
    ]


def _store_details(
    connection: Connection,
    run_id: int,
    suggestions: Columns,
    gains: list[dict[str, object]],
    declined: dict[str, list[str]],
) -> None:
    same = "trip rank score offer place moved chosen pickup_s dropoff_s delay_s duration_s"
    stored = {name: suggestions[name] for name in same.split()}
    stored["walk_m"] = suggestions["walk_to_m"] + suggestions["walk_from_m"]
    stored["ride_m"] = suggestions["dropoff_m"] - suggestions["pickup_m"]
    stage_columns(connection, "plan_suggestions", stored, refill=True)
    connection.execute(
        "SELECT ridedb_internal.store_suggestions(%s, %s, %s)",
        [run_id, Jsonb(gains), Jsonb(declined)],
    )
