"""`match offers`: ranked options from the database, the seats if they are given out, the Plan."""

from collections import Counter
from functools import partial

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import Connection, columns, stage_columns
from ridedb.db.routing import Drive
from ridedb.db.travel_times import TravelTimes
from ridedb.formats.arrays import Columns, Floats, Ints, Objects, only
from ridedb.matchers.demand import Demand, fetch_demand
from ridedb.matchers.offers.journeys import draw_journeys
from ridedb.matchers.offers.parameters import Parameters
from ridedb.matchers.offers.requests import Requests, as_requests, read_declined, settings_of
from ridedb.matchers.offers.suggestions import find_suggestions, store_drop_offs
from ridedb.matchers.other_places import ends_alone
from ridedb.matchers.search import searching
from ridedb.messages.errors import RidedbError
from ridedb.results.job import Job
from ridedb.results.plan import DrawnLeg, Ends, Outcome, Plan, Reason, Ride, Stop
from ridedb.solvers.seats import Booked, Wishes, allocate_seats


def plan(job: Job, parameters: Parameters) -> Plan:
    with job.phase("requests"):
        # A service's changes to offers wait until the run is stored. Its bookings go on.
        job.connection.execute("LOCK ridedb_internal.offer_changes IN SHARE MODE")
        offers_id = job.use_set("offers", parameters.offers).id
        requests = as_requests(job, parameters, _asked(job, parameters))
        alone = ends_alone(job.workers, requests)
        settings = settings_of(job, parameters, requests.travel)
        declined = read_declined(job, parameters)
    with job.phase("drop-offs"):
        store_drop_offs(job, parameters, requests, offers_id)
    with job.phase("options"):
        found, matched_offers = find_suggestions(job, requests, settings, declined)
        found |= _offers_of(job.connection, offers_id, found["offer_id"])
        ends = _ends_of(job.connection, requests, found)

    departures, departure = np.unique(_departure_keys(found), return_inverse=True)
    is_best = found["rank"] == 1
    chosen, gap, booked = is_best, 0.0, {}
    if parameters.allocate:
        booked = _booked_on(job.connection, offers_id, departures)
        held = Booked(booked["ride"], booked["from_m"], booked["to_m"], booked["party"])
        party = requests.party[found["request"]]
        stretch = found["pickup_m"], found["dropoff_m"]
        wishes = Wishes(
            found["request"], departure, *stretch, party, found["seats"], found["score"]
        )
        with searching(
            job,
            parameters.time_limit_s,
            parameters.gap_share,
            lambda best: f"{int(best):,} requests seated",
        ) as budget:
            chosen, gap = allocate_seats(wishes, budget, held)

    with job.phase("journeys"):
        taken, taken_ends = only(found, chosen), only(ends, chosen)
        _, first, ride_of = np.unique(departure[chosen], return_index=True, return_inverse=True)
        rides, drives = _rides(job.connection, only(taken, first), requests.travel)
        origins = only(_doors(requests, "origin"), taken["request"])
        legs = draw_journeys(job.workers, parameters, taken, ride_of, origins, taken_ends)
        depart_s = _departures_s(job, requests, alone[0])
        outcomes = _outcomes(requests, alone, depart_s, found, taken, taken_ends, legs)
    suggestions = found | {"trip": requests.trip[found["request"]], "place": ends["place"]}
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
            declined=declined,
            booked=booked,
        ),
    )


def _asked(job: Job, parameters: Parameters) -> Demand:
    asked = fetch_demand(job, parameters)
    if len(asked) and np.isnan(asked.own_depart_s).all() and not asked.is_due.any():
        raise RidedbError(
            f"The trips of '{job.set_name}' have no departure times or deadlines, so no car can"
            " be in time.",
            "Load them with a column `depart` or `arrive_by`.",
        )
    return asked


def _departure_keys(cars: Columns) -> Ints:
    """A ride is one departure of an offer."""
    minute = np.round(cars["depart_s"] / 60).astype(np.int64)
    return np.asarray((cars["offer_id"] << 32) + minute)


def _booked_on(connection: Connection, set_id: int, departures: Ints) -> Columns:
    """The bookings on those departures, each with its position among them as `ride`."""
    booked = columns(connection, "SELECT * FROM ridedb_internal.booked_seats(%s)", [set_id])
    keys = _departure_keys(booked)
    return only(booked | {"ride": np.searchsorted(departures, keys)}, np.isin(keys, departures))


def _departures_s(job: Job, requests: Requests, ends: Ints) -> Floats:
    """When each would leave to drive to its end alone."""
    depart_s, rows = requests.own_depart_s.copy(), requests.is_due & (ends >= 0)
    drives = requests.alone[np.flatnonzero(rows)].drives(
        job.workers, requests.origin[rows], ends[rows]
    )
    depart_s[rows] = requests.deadline_s[rows] - drives.seconds
    return depart_s


def _doors(requests: Requests, end: str) -> Columns:
    return {name: getattr(requests, f"{end}_{name}") for name in ("walk_node", "lon", "lat")}


def _offers_of(connection: Connection, set_id: int, ids: Ints) -> Columns:
    query = "SELECT id, offer, seats FROM ridedb_internal.offers WHERE set_id = %s ORDER BY id"
    offers = columns(connection, query, [set_id])
    known = offers.pop("id")
    return only(offers, np.searchsorted(known, ids))


def _ends_of(connection: Connection, requests: Requests, found: Columns) -> Columns:
    """Where each suggestion leads: place, node, walk_node, lon and lat."""
    places = columns(
        connection,
        "SELECT id, place, node, walk_node, ST_X(geom) AS lon, ST_Y(geom) AS lat"
        " FROM ridedb_internal.places ORDER BY id",
    )
    known = places.pop("id")
    own = _doors(requests, "destination")
    own |= {"node": requests.destination, "place": np.full(len(requests), None)}
    is_own = found["place_id"] == 0
    row = np.where(is_own, len(known) + found["request"], np.searchsorted(known, found["place_id"]))
    return {name: np.concatenate([places[name], own[name]])[row] for name in places}


def _rides(
    connection: Connection, taken: Columns, travel: TravelTimes
) -> tuple[list[Ride], list[Drive]]:
    """Each from the driver's own start to their own end, on the stored route."""
    listed = connection.execute(
        "SELECT id, source, target, seconds, metres, path::text FROM ridedb_internal.offer_routes"
        " WHERE id = ANY(%s::int[])",
        [np.unique(taken["route_id"]).tolist()],
    )
    drives = {route: Drive(*rest) for route, *rest in listed}
    rides = []
    by_car = travel.setting_out(taken["depart_s"])
    listed_cars = zip(taken["route_id"].tolist(), taken["depart_s"].tolist(), strict=True)
    for car, (route, start_s) in enumerate(listed_cars):
        drive = drives[route]
        end_s = start_s + by_car[car].driving_s(drive.seconds)
        stops = [Stop(drive.source, start_s, start_s), Stop(drive.target, end_s, end_s)]
        rides.append(Ride(stops, by_car[car].speed_share, taken["offer"][car]))
    return rides, list(drives.values())


def _outcomes(
    requests: Requests,
    solo: tuple[Ints, Objects],
    depart_s: Floats,
    found: Columns,
    taken: Columns,
    ends: Columns,
    legs: list[list[DrawnLeg]],
) -> list[Outcome]:
    seat_of = {request: seat for seat, request in enumerate(taken["request"].tolist())}
    with_options = set(found["request"].tolist())
    solo_node, solo_place = solo
    travel = requests.alone
    outcomes = []
    for row, trip in enumerate(requests.trip):
        start, wished_s = int(requests.origin[row]), float(depart_s[row])
        alone = end = int(solo_node[row]) if solo_node[row] >= 0 else None
        place, moved, reason = solo_place[row], False, None
        if (seat := seat_of.get(row)) is not None:
            if taken["moved"][seat] or requests.destination[row] < 0:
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
                person=requests.person[row],
                party=int(requests.party[row]),
                activity=requests.purpose[row],
                ends=Ends(start, end),
                original_ends=Ends(start, alone),
                legs=[] if seat is None else legs[seat],
                reason=reason,
                place=place,
                moved=moved,
                delay_s=0.0 if seat is None else float(taken["delay_s"][seat]),
                speed_share=travel[row].speed_share,
                wished_depart_s=None if np.isnan(wished_s) else wished_s,
            )
        )
    return outcomes


def _gains(requests: Requests, found: Columns) -> list[dict[str, object]]:
    """For each activity: its requests, those with an option, and those with one to the original."""
    asked = Counter(requests.purpose)
    matched, at_original = (
        Counter(requests.purpose[found["request"][rows]])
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
    booked: Columns,
) -> None:
    same = "trip rank score offer place moved chosen pickup_s dropoff_s delay_s duration_s"
    stored = {name: suggestions[name] for name in same.split()}
    stored["walk_m"] = suggestions["walk_to_m"] + suggestions["walk_from_m"]
    stored["ride_m"] = suggestions["dropoff_m"] - suggestions["pickup_m"]
    stage_columns(connection, "plan_suggestions", stored, refill=True)
    # Bookings come and go, so `verify` needs those that the plan worked around.
    kept = ("offer", "depart_s", "party", "from_s", "to_s")
    seats = list(zip(*(booked[name].tolist() for name in kept if booked), strict=True))
    connection.execute(
        "SELECT ridedb_internal.store_suggestions(%s, %s, %s, %s)",
        [run_id, Jsonb(gains), Jsonb(declined), Jsonb(seats)],
    )
