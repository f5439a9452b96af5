"""Loading single trips: to a point, a zone or a place, or to anywhere for an activity."""

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, columns
from ridedb.formats.arrays import Columns, Floats, Objects
from ridedb.load.bookings import (
    BOOKING_FIELDS,
    BOOKING_SPELLINGS,
    admit_limits,
    booked_s,
    ride_durations,
)
from ridedb.load.demand import loading_set
from ridedb.load.loaded import Loaded
from ridedb.load.locating import Located, locate_or_draw
from ridedb.load.options import DemandOptions
from ridedb.load.own_limits import LIMIT_FIELDS, LIMIT_SPELLINGS, own_limits
from ridedb.load.places import place_ids
from ridedb.load.table import Clock, Layout, Table, TableInput
from ridedb.load.table.spellings import SPELLINGS
from ridedb.load.trip_counts import COUNT_SPELLINGS, COUNTED_LAYOUTS, counted_trips, read_counts
from ridedb.load.trip_rows import end_columns, store_trips
from ridedb.messages.progress import log
from ridedb.options.quantities import MOST_SEATS

_TRIPS = Layout(
    one_of=[
        ("origin_lon origin_lat", "origin_zone", "origin_node"),
        (
            "destination_lon destination_lat",
            "destination_zone",
            "destination_node",
            "place",
            "activity",
        ),
    ],
    may_have=(
        *("id", "person", "depart", "arrive", "arrive_by", "party", "role", "seats"),
        *("count", "trip_seconds", "rq_time", *LIMIT_FIELDS, *BOOKING_FIELDS),
    ),
    held_back=BOOKING_FIELDS,
    spellings={
        "id": "tripid requestid | rideid bookingid trip request",
        "activity": "activitytype activityname act purpose trippurpose destinationactivity",
        "arrive_by": "arrivebyat arrivebytime deadline latestarrival latestarrivaltime",
        "seats": "carseats seatsincar",
        "depart": f"{SPELLINGS['depart']} | depart*window pickup*window | window timewindow",
        "arrive": f"{SPELLINGS['arrive']} | arriv*window dropoff*window",
        "count": COUNT_SPELLINGS,
        **LIMIT_SPELLINGS,
        **BOOKING_SPELLINGS,
    },
    published=[
        *COUNTED_LAYOUTS,
        # FleetPy's demand, whose times are seconds after midnight.
        {"rq_time": "rq_time", "start": "origin_node", "end": "destination_node"},
        {"rq_time": "rq_time", "earliest_pickup_time": "depart"},
    ],
)
_ROLES = {"driver": "driver drive", "rider": "rider ride passenger", "either": "either both any"}


def load_trips(
    database: Database, given: TableInput, options: DemandOptions | None = None
) -> Loaded:
    """Store a file of trips as a named set."""
    options = options or DemandOptions()
    with loading_set(database, given, "trips", _TRIPS, options) as load:
        connection, table = load.connection, load.table
        if table.has("place"):
            table.references("place", place_ids(connection))
        unit = "seconds" if table.has("rq_time") else None
        admit_limits(load.clock, unit)
        ids = row_ids(table, "trips")
        times = _times(load.clock, unit)
        counts = read_counts(table)
        party = table.numbers("party", least=0, most=MOST_SEATS, whole=True)
        trips = {
            "trip": ids,
            "person": table.text("person"),
            **times,
            "party": np.fmax(party, 1).clip(max=MOST_SEATS).astype(np.int64),
            "role": roles(table),
            "seats": car_seats(table),
            "activity": table.words("activity"),
            "place": table.text("place"),
            **own_limits(table),
            **ride_durations(table),
        }
        origin = locate_or_draw(connection, table, options, "origin_", ids + ":origin")
        table.reject(origin.node < 0, "the origin has neither a point nor a zone")
        destination = locate_ends(connection, table, options, "destination_", ids + ":destination")
        table.reject(
            (destination.node < 0) & ~table.filled("activity"),
            "it has no destination, place or activity",
        )
        table.check()
        if all(np.isnan(each).all() for name, each in times.items() if name != "booked_s"):
            log.warning(
                f"{table.file} gives no times, which only `match groups` can do without. If it has"
                " them, load it again with --column depart=NAME --replace."
            )
        trips |= end_columns("origin", origin) | end_columns("destination", destination)
        trips = counted_trips(connection, table, counts, trips, options.seed)
        store_trips(connection, load.set_id, trips)
        facts = {"trips": len(trips["trip"])} if table.has("count") else {}
        return load.finish(np.append(trips["origin_snap_m"], trips["destination_snap_m"]), **facts)


def _times(clock: Clock, unit: str | None) -> Columns:
    for field in ("depart", "depart_by"):
        clock.open_windows(field, "depart", "depart_by")
    for field in ("arrive", "arrive_after", "arrive_by"):
        clock.open_windows(field, "arrive_after", "arrive_by")
    asked, depart, depart_by, arrive_after, arrive, arrive_by = clock.in_turn(
        *("rq_time", "depart", "depart_by", "arrive_after", "arrive", "arrive_by"),
        unit=unit,
        # An arrive_after early in the day of an evening trip is only no limit.
        overnight_s={"arrive_after": 3 * 3600},
    )
    asked_ahead = np.where(asked < depart, asked, np.nan)
    depart = np.where(np.isnan(depart), asked, depart)
    # Chicago rounds both times to a quarter of an hour, and gives the true length beside them.
    ended = depart + clock.table.numbers("trip_seconds")
    arrive = np.where(ended > depart, ended, arrive)
    for field, moment, other, earlier, what in (
        ("arrive", arrive, "depart", depart, "arrivals"),
        ("arrive_by", arrive_by, "depart", depart, "arrivals"),
        ("depart_by", depart_by, "depart", depart, "it"),
        ("arrive_by", arrive_by, "arrive_after", arrive_after, "it"),
        (
            "arrive",
            np.where(np.isnan(np.fmax(depart, arrive_by)), arrive, np.nan),
            "arrive_after",
            arrive_after,
            "it",
        ),
    ):
        clock.table.reject(
            moment < earlier,
            f"times run backwards: {field} is before {other}",
            field,
            f"Write times after midnight like 24:20, or leave {what} out with --column {field}=.",
        )
    arrive = np.where(np.isnan(depart) & ~np.isnan(arrive_by), arrive_by, arrive)
    booked = booked_s(clock, unit, np.fmin.reduce([depart, depart_by, arrive_after, arrive]))
    return {
        "depart_s": depart,
        "arrive_s": arrive,
        "arrive_by_s": arrive_by,
        "depart_by_s": depart_by,
        "arrive_after_s": arrive_after,
        "booked_s": np.where(np.isnan(booked), asked_ahead, booked),
    }


def row_ids(table: Table, what: str) -> Objects:
    """Each row's id, or its number. Rows without an id may be alike: two people can go one way."""
    ids = table.text("id")
    if table.has("id"):
        table.drop_repeats("id", what=what, only_keyed=True)
    prefix = "row-" if table.filled("id").any() else ""
    while prefix and any(each.startswith(prefix) for each in ids[table.filled("id")]):
        prefix += "-"
    blank = np.flatnonzero(~table.filled("id"))
    ids[blank] = [f"{prefix}{row + 1}" for row in blank.tolist()]
    return ids


def car_seats(table: Table) -> Floats:
    """0 for no car, and NaN where the row does not say."""
    table.respell("seats", ["none", "no", "no car"], "0")
    return table.numbers("seats", least=0, most=MOST_SEATS, whole=True)


def roles(table: Table) -> Objects:
    meanings = {word: at for at, words in enumerate(_ROLES.values()) for word in words.split()}
    found = table.choices("role", meanings, "driver, rider or either")
    return np.array([*_ROLES, None], object)[np.nan_to_num(found, nan=-1).astype(np.int64)]


def locate_ends(
    connection: Connection, table: Table, options: DemandOptions, prefix: str, draws: Objects
) -> Located:
    """A row's own point comes first, then its place, its node, and a point in its zone."""
    has_point = table.filled(f"{prefix}lon") | table.filled(f"{prefix}lat")
    named = np.flatnonzero(table.ok & table.filled("place") & ~has_point)
    found = columns(
        connection,
        "SELECT * FROM ridedb_internal.find_places(%s)",
        [table.text("place")[named].tolist()],
    )
    at_place = np.zeros(len(table), np.bool_)
    at_place[named[found["point"]]] = True
    at = locate_or_draw(connection, table, options, prefix, draws, table.ok & ~at_place)
    for field in ("lon", "lat", "node", "snap_m"):
        getattr(at, field)[named[found["point"]]] = found[field]
    table.reject(
        (at.node < 0) & table.filled("place"),
        "place is not the id of a loaded place",
        "place",
        "Load the places that the file means with `ridedb load places FILE`.",
    )
    return at
