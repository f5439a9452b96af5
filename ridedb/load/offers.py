"""Loading offers: seats on routes that are driven anyway, once or every week."""

import shlex
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.db.database import Database
from ridedb.db.region import require_region
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.load.demand import SetLoad, loading_set
from ridedb.load.loaded import Loaded
from ridedb.load.locating import locate_or_draw
from ridedb.load.offer_rows import DEFAULT_SEATS, store_offers, store_routes
from ridedb.load.options import DemandOptions
from ridedb.load.table import Layout, TableInput
from ridedb.load.table.clock_texts import DAY_S
from ridedb.load.table.layout import plain
from ridedb.load.table.offsets import local_seconds
from ridedb.load.trip_rows import end_columns
from ridedb.load.trips import row_ids
from ridedb.load.weekdays import weekdays
from ridedb.messages.progress import log
from ridedb.options.quantities import MOST_SEATS

_OFFERS = Layout(
    needs=("depart",),
    one_of=[
        ("origin_lon origin_lat", "origin_zone", "origin_node"),
        ("destination_lon destination_lat", "destination_zone", "destination_node"),
    ],
    may_have=("id", "person", "seats", "days"),
    spellings={
        "id": "offerid | tripid rideid offer",
        "person": "personid driver driverid user userid",
        "days": "weekdays daysofweek repeats | weekday dayofweek",
    },
)
# Beside a date, such a column only says which day that is.
_DAY_OF_THE_DATE = ("weekday", "dayofweek")


def load_offers(
    database: Database, given: TableInput, options: DemandOptions | None = None
) -> Loaded:
    """Store a file of offers as a named set."""
    options = options or DemandOptions()
    with loading_set(database, given, "offers", _OFFERS, options) as load:
        connection, table = load.connection, load.table
        ids, days = row_ids(table, "offers"), _days(load)
        seats = table.numbers("seats", least=0, most=MOST_SEATS, whole=True)
        offers: Columns = {
            "offer": ids,
            "person": table.text("person"),
            "seats": np.nan_to_num(seats, nan=DEFAULT_SEATS).clip(0, MOST_SEATS).astype(np.int64),
            "days": days,
            "depart_s": _departures(load, days, require_region(connection).timezone),
        }
        for end in ("origin", "destination"):
            at = locate_or_draw(connection, table, options, f"{end}_", ids + f":{end}")
            table.reject(at.node < 0, f"the {end} has neither a point nor a zone")
            offers |= end_columns(end, at)
        table.reject(
            offers["origin_node"] == offers["destination_node"],
            "it has no route: it ends at the stop node where it starts",
        )
        table.check()
        offers = {name: each[table.ok] for name, each in offers.items()}
        store_routes(database, connection, offers["origin_node"], offers["destination_node"])
        facts = store_offers(connection, load.set_id, offers)
        snap_m = np.concatenate([offers["origin_snap_m"], offers["destination_snap_m"]])
        return load.finish(snap_m, weekly=facts["weekly"], routes=facts["routes"])


def _days(load: SetLoad) -> Ints:
    table = load.table
    days = weekdays(table, "days")
    if table.is_guessed("days") and plain(table.headers["days"]) in _DAY_OF_THE_DATE:
        is_one_day = (days < 0) | (np.bitwise_count(days) == 1)
        if (once := is_one_day & load.clock.has_date("depart")).any():
            days[once] = 0
            log.info(
                f"Offers with a date run once, whatever their '{table.headers['days']}'. To repeat"
                f" them weekly, add --column {shlex.quote('days=' + table.headers['days'])}."
            )
    remedy = "Write days like Mon-Fri, 'Mon,Wed' or daily."
    table.reject(days < 0, "days is not a list of weekdays", "days", remedy)
    return days


def _departures(load: SetLoad, days: Ints, zone: ZoneInfo) -> Floats:
    """As `store_offers` takes them. Of a weekly offer's `depart` only the time of day counts."""
    calm = (_calm_day(load, zone) - date(1970, 1, 1)).days
    moments = load.clock.times("depart", stand_in_days=np.where(days > 0, calm, np.nan))
    local_s = local_seconds(moments, zone)
    # The hours as typed say whether it is meant past midnight. The file's zone may shift them.
    typed_s = load.clock.typed_clock_s("depart")
    shift_s = (local_s - typed_s + DAY_S / 2) % DAY_S - DAY_S / 2
    of_day_s = np.where(np.isnan(typed_s), local_s % DAY_S, typed_s + shift_s)
    return np.where(days > 0, of_day_s, moments)


def _calm_day(load: SetLoad, zone: ZoneInfo) -> date:
    """A day near the load's own around which no clocks change, to read bare times of day on."""
    day = load.clock.options.date or datetime.now(zone).date()
    while any(
        each.utcoffset(datetime.combine(day - timedelta(1), time()))
        != each.utcoffset(datetime.combine(day + timedelta(8), time()))
        for each in (zone, load.clock.zone)
    ):
        day -= timedelta(1)
    return day
