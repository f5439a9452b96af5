"""Loading speeds by the hour: from a table, or measured from trips' recorded times."""

import re
from typing import Any

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, array_text, columns
from ridedb.db.region import require_region, require_set
from ridedb.db.speeds import HOURS_OF_WEEK, hours_of_week
from ridedb.db.tasks import open_workers
from ridedb.db.travel_times import FREE_FLOW
from ridedb.formats.arrays import Floats, Ints
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.options import SpeedOptions
from ridedb.load.table import Layout, Table, TableInput, input_name, read_table
from ridedb.load.weekdays import EVERY_DAY, day_bits
from ridedb.messages import spoken
from ridedb.messages.errors import RidedbError, UsageError
from ridedb.messages.progress import log

_SPEEDS = Layout(
    needs=("hour", "share"),
    may_have=("day",),
    spellings={
        "hour": "hourofday | time",
        "share": "speedshare | speedfactor factor percent",
        "day": "days weekday weekdays dayofweek daysofweek dow",
    },
)
_LEAST_SHARE, _LARGEST_SHARE = 0.01, 3.0
_HOUR = re.compile(r"([0-9]{1,2})(?:[:.,h]00?(?::00)?|h)? ?(?:([ap])\.?m\.?)?")
# With so many trips, an hour of one day of the week gets a speed of its own.
_ENOUGH_TRIPS = 30

_RECORDED = """
    SELECT origin_node, destination_node, date_part('epoch', depart_at) AS depart_s,
        date_part('epoch', arrive_at - depart_at) AS recorded_s
    FROM ridedb_internal.trips
    WHERE set_id = %s AND arrive_at > depart_at AND origin_node <> destination_node
"""


def load_speeds(
    database: Database, given: TableInput | None = None, options: SpeedOptions | None = None
) -> Loaded:
    """Store a table's speeds, or those that a set's trips show, in place of all earlier ones."""
    options = options or SpeedOptions()
    if (given is None) == (options.from_ is None):
        raise UsageError("Speeds come from one source.", "Give either FILE or --from SET.")
    if given is None:
        return _measure(database, str(options.from_))
    table = read_table(given, _SPEEDS, options)
    shares = _week_of(table, _days(table), _hours(table), _shares(table))
    table.check()
    with database.changing() as connection:
        facts = _store(connection, shares)
        return finish_load(connection, "speeds", input_name(given), [table], **facts)


def delete_speeds(database: Database) -> int:
    """Go back to free flow. Returns how many hours of the week had a speed."""
    with database.changing() as connection:
        return _clear(connection)


def _hours(table: Table) -> Ints:
    def hour_of(text: str | None) -> int:
        if not (found := _HOUR.fullmatch(text or "")):
            return -1
        hour = int(found[1])
        if found[2]:
            return hour % 12 + 12 * (found[2] == "p") if 1 <= hour <= 12 else -1
        return hour if hour < 24 else -1

    hours = np.array([hour_of(text) for text in table.words("hour")], np.int64)
    remedy = "Write the hour that begins then, from 0 to 23, like 8 or 08:00."
    table.reject(hours < 0, "hour is not a whole hour of the day", "hour", remedy)
    return hours


def _days(table: Table) -> Ints:
    """As bits from Monday on. A row that names none is for every day."""
    texts = table.words("day")
    has_zero = "0" in texts
    days = np.array(
        [
            1 << int(text) - 1 if text in [*"1234567"] and not has_zero else day_bits(text or "all")
            for text in texts
        ],
        np.int64,
    )
    remedy = "Write days like Mon, Mon-Fri or weekend; or as numbers, from 1 for Monday to 7."
    table.reject(days <= 0, "day is not a day of the week", "day", remedy)
    return days


def _shares(table: Table) -> Floats:
    values, units = table.amounts("share")
    is_bare = units == ""
    if are_percent := bool((values[is_bare] > _LARGEST_SHARE).any()):
        log.info("The shares without a % sign are read as percentages.")
    shares = np.where(is_bare & (not are_percent), values, values / 100)
    is_share = (is_bare | (units == "%")) & (shares >= _LEAST_SHARE) & (shares <= _LARGEST_SHARE)
    remedy = "Write it like 40% or 0.4, of free-flow speed."
    table.reject(~is_share, "share is not from 1% to 300%", "share", remedy)
    return shares


def _week_of(table: Table, days: Ints, hours: Ints, shares: Floats) -> Floats:
    """NaN where no row applies. A row for fewer days overrides one for more."""
    week, breadth = np.full((7, 24), np.nan), np.zeros((7, 24), np.int64)
    counts, contradicts = np.bitwise_count(days & EVERY_DAY), np.zeros(len(table), np.bool_)
    for row in sorted(np.flatnonzero(table.ok).tolist(), key=lambda row: -int(counts[row])):
        cells = np.flatnonzero(days[row] >> np.arange(7) & 1), hours[row]
        contradicts[row] = ((breadth[cells] == counts[row]) & (week[cells] != shares[row])).any()
        if not contradicts[row]:
            week[cells], breadth[cells] = shares[row], counts[row]
    table.reject(contradicts, "share contradicts an earlier row for this hour", "share")
    return week.ravel()


def _measure(database: Database, name: str) -> Loaded:
    with database.using() as connection, open_workers(database) as workers:
        zone = require_region(connection).timezone
        trips = columns(connection, _RECORDED, [require_set(connection, name, "trips").id])
        ends = trips["origin_node"], trips["destination_node"]
        free_flow_s, recorded_s = FREE_FLOW.drives(workers, *ends).seconds, trips["recorded_s"]
    if not (usable := np.isfinite(free_flow_s) & (free_flow_s > 0)).any():
        raise RidedbError(
            f"No trip of '{name}' has a destination, a departure and a later arrival.",
            "Load trips with both recorded times, or a file of hour and share.",
        )
    free_flow_s, recorded_s = free_flow_s[usable], recorded_s[usable]
    # By departure, so that a meter that was left on for a day is outvoted in its own hour.
    hours = hours_of_week(trips["depart_s"][usable], zone)
    week = np.full(HOURS_OF_WEEK, np.nan)
    for hour in np.unique(hours % 24).tolist():
        own = hours % 24 == hour
        week[hour::24] = FREE_FLOW.observed(free_flow_s[own], recorded_s[own]).speed_share
    for hour in np.flatnonzero(np.bincount(hours) >= _ENOUGH_TRIPS).tolist():
        own = hours == hour
        week[hour] = FREE_FLOW.observed(free_flow_s[own], recorded_s[own]).speed_share
    counts = np.bincount(hours % 24)
    if few := [f"{hour:02}:00" for hour, count in enumerate(counts) if 0 < count < _ENOUGH_TRIPS]:
        log.warning(f"Fewer than {_ENOUGH_TRIPS} trips show the speed at {spoken.listed(few)}.")
    with database.changing() as connection:
        facts = _store(connection, week.clip(_LEAST_SHARE, _LARGEST_SHARE))
        return finish_load(connection, "speeds", name, [], loaded=len(hours), **facts)


def _clear(connection: Connection) -> int:
    connection.execute("DELETE FROM ridedb.rejected_rows WHERE kind = 'speeds'")
    return connection.execute("DELETE FROM ridedb.speeds").rowcount


def _store(connection: Connection, week: Floats) -> dict[str, Any]:
    if _clear(connection):
        log.info("This replaces the speeds that were loaded. Stored runs keep their own.")
    stored = connection.execute(
        "INSERT INTO ridedb.speeds (day, hour, share)"
        " SELECT (n - 1) / 24 + 1, (n - 1) %% 24, share"
        " FROM unnest(%s::float8[]) WITH ORDINALITY AS given (share, n) WHERE share IS NOT NULL",
        [array_text(week)],
    )
    if unlisted := HOURS_OF_WEEK - stored.rowcount:
        log.info(
            f"{unlisted} of the week's {HOURS_OF_WEEK} hours have no speed, and are free-flow."
        )
    return {
        "hours_of_week": stored.rowcount,
        "least_share": float(np.nanmin(week)),
        "largest_share": float(np.nanmax(week)),
    }
