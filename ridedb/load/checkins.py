"""Foursquare check-ins as places, visits, weekly offers and requests.

The rules are those of section V-A of the paper on Activity-Based Ride Matching (ABRM).
"""

from collections import defaultdict

import numpy as np
from pyproj import Geod

from ridedb.db.database import Database
from ridedb.db.queries import Connection
from ridedb.db.region import require_region
from ridedb.db.routing import route_costs
from ridedb.db.tasks import open_workers
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.load.demand import local_clock
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.locating import locate
from ridedb.load.offer_rows import DEFAULT_SEATS, store_offers, store_routes
from ridedb.load.options import CheckinOptions
from ridedb.load.places import store_places
from ridedb.load.reference import remove_source
from ridedb.load.sets import create_set
from ridedb.load.table import Layout, TableInput, input_stem, read_table
from ridedb.load.table.clock_texts import DAY_S
from ridedb.load.table.offsets import local_seconds
from ridedb.load.tastes import store_visits
from ridedb.load.trip_rows import store_trips

_CHECKINS = Layout(
    needs=("person", "place", "category", "lat", "lon", "time"),
    may_have=("date",),
    other_times=("time",),
    spellings={"time": "utctimestamp utctime timestamp checkintime datetime createdat"},
    headerless=("person", "place", "category_id", "category", "lat", "lon", "offset", "time"),
)
# Nobody would do as well at another one of these.
_FIXED_CATEGORIES = (
    *("home (private)", "office", "airport", "subway", "neighborhood", "road", "building"),
    *("residential building (apartment / condo)", "government building", "train station"),
    *("bus station", "hotel", "city", "bridge"),
)
_SHORTEST_REQUEST_M = 1000
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_THURSDAY = 3  # the first day of 1970


def load_checkins(
    database: Database, given: TableInput, options: CheckinOptions | None = None
) -> Loaded:
    """Store the venues and who visits them, and make the sets NAME-offers and NAME-requests."""
    options = options or CheckinOptions()
    name = options.name or input_stem(given)
    with database.changing() as connection:
        zone = require_region(connection).timezone
        table = read_table(given, _CHECKINS, options)
        offers_id, requests_id = (
            create_set(
                connection, f"{name}-{end}", kind, table.file, options.max_snap_m, options.replace
            )
            for end, kind in (("offers", "offers"), ("requests", "trips"))
        )
        table.drop_repeats()
        moments = local_clock(connection, table, options, zone).times("time")
        at = locate(connection, table, options)
        table.check()

        # A venue is where, and what, its first check-in says.
        rows = np.flatnonzero(table.ok)
        person, venue = table.first_alike("person")[rows], table.first_alike("place")[rows]
        sites = at._asdict() | {"place": table.text("place"), "category": table.words("category")}
        sites["person"] = table.text("person")
        first, second = _store_places(connection, f"{name}-checkins", sites, person, venue)
        offers = _offers(sites, person, venue, first, second, local_seconds(moments[rows], zone))
        offers["depart_s"] -= store_routes(
            database, connection, offers["origin_node"], offers["destination_node"]
        ).round()
        facts = store_offers(connection, offers_id, offers)

        wanted = (venue != first[person]) & (venue != second[person])
        wanted &= ~np.isin(sites["category"][venue], _FIXED_CATEGORIES)
        requests = _requests(
            database, sites, rows[wanted], first[person[wanted]], venue[wanted], moments
        )
        store_trips(connection, requests_id, requests)
        return finish_load(
            connection,
            "checkins",
            name,
            [table],
            snap_m=at.snap_m[rows],
            people=len(np.unique(person)),
            places=len(np.unique(venue)),
            offers=facts["offers"],
            routes=facts["routes"],
            requests=len(requests["trip"]),
        )


def _store_places(
    connection: Connection, source: str, sites: Columns, person: Ints, venue: Ints
) -> tuple[Ints, Ints]:
    """Store venues and visits. Returns each person's two most visited venues, or -1.

    People and venues go by the number of their first row.
    """
    venues, visits = np.unique(venue, return_counts=True)
    places = {
        name: sites[name][venues] for name in ["place", "category", "node", "snap_m", "lon", "lat"]
    }
    unknown = {"name": np.full(len(venues), None), "likes": np.full(len(venues), np.nan)}
    remove_source(connection, "places", source)
    store_places(connection, source, places | unknown | {"visits": visits.astype(np.float64)})

    pairs, since, counts = np.unique(person << 32 | venue, return_index=True, return_counts=True)
    order = np.lexsort((since, -counts, pairs >> 32))
    who, where = pairs[order] >> 32, pairs[order] & 0xFFFFFFFF
    store_visits(connection, source, sites["person"][who], sites["place"][where], counts[order])
    rank = np.arange(len(who)) - np.searchsorted(who, who)
    first, second = np.full((2, len(sites["place"])), -1)
    first[who[rank == 0]], second[who[rank == 1]] = where[rank == 0], where[rank == 1]
    return first, second


def _ends(sites: Columns, origins: Ints, destinations: Ints) -> Columns:
    return {
        f"{end}_{name}": sites[name][venues]
        for end, venues in (("origin", origins), ("destination", destinations))
        for name in ("lon", "lat", "node", "snap_m")
    }


def _offers(
    sites: Columns, person: Ints, venue: Ints, first: Ints, second: Ints, local_s: Floats
) -> Columns:
    """Both ways on each weekday with check-ins at both venues. depart_s is the arrival as yet."""
    weekday = (local_s // DAY_S + _THURSDAY).astype(np.int64) % 7
    arrivals = defaultdict(list)
    for row in np.flatnonzero((venue == first[person]) | (venue == second[person])).tolist():
        arrivals[person[row], weekday[row], venue[row]].append(local_s[row] % DAY_S)
    found = [
        (who, day, start, end)
        for who, day, end in sorted(arrivals)
        if (who, day, start := first[who] + second[who] - end) in arrivals
        and sites["node"][start] != sites["node"][end]
    ]
    people, days, starts, ends = np.array(found, np.int64).reshape(-1, 4).T
    ids = [
        f"{sites['person'][who]}-{_WEEKDAYS[day]}-{'out' if start == first[who] else 'back'}"
        for who, day, start, _ in found
    ]
    return {
        "offer": np.array(ids, object),
        "person": sites["person"][people],
        "seats": np.full(len(found), DEFAULT_SEATS),
        "days": 1 << days,
        "depart_s": np.array([_median_time_s(arrivals[w, day, end]) for w, day, _, end in found]),
        **_ends(sites, starts, ends),
    }


def _median_time_s(times_s: list[float]) -> float:
    """The day is cut at its longest gap, so that 23:00 and 01:00 give midnight and not noon."""
    ordered = np.sort(times_s)
    start_s = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - DAY_S))]
    return float((np.median((ordered - start_s) % DAY_S) + start_s) % DAY_S)


def _requests(
    database: Database,
    sites: Columns,
    rows: Ints,
    homes: Ints,
    venues: Ints,
    moments: Floats,
) -> Columns:
    """Each leaves in time to drive to its check-in, and has that check-in's number as its id."""
    ends = _ends(sites, homes, venues)
    lon, lat = sites["lon"], sites["lat"]
    _, _, away_m = Geod(ellps="WGS84").inv(lon[homes], lat[homes], lon[venues], lat[venues])
    is_far = np.asarray(away_m) >= _SHORTEST_REQUEST_M
    ends, rows = {name: each[is_far] for name, each in ends.items()}, rows[is_far]
    with open_workers(database) as workers:
        drive_s = route_costs(
            workers, "drive", ends["origin_node"], ends["destination_node"]
        ).seconds
    return {
        "trip": (rows + 1).astype(str).astype(object),
        "person": sites["person"][rows],
        "place": sites["place"][rows],
        "depart_s": moments[rows] - drive_s.round(),
        **ends,
    }
