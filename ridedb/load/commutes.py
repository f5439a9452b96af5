"""Loading a staff list: who lives where, and works when."""

from zoneinfo import ZoneInfo

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, rows
from ridedb.db.region import require_region
from ridedb.formats.arrays import Flags, Floats, Ints, Objects
from ridedb.load.commute_rows import Shifts, monday_of, store_commutes, working_days
from ridedb.load.demand import loading_set
from ridedb.load.loaded import Loaded
from ridedb.load.locating import Located, locate_or_draw
from ridedb.load.options import CommuteOptions, DemandOptions, TimeOptions
from ridedb.load.own_limits import LIMIT_FIELDS, LIMIT_SPELLINGS, own_limits
from ridedb.load.places import place_ids
from ridedb.load.shifts import LONGEST_NIGHT_SHIFT_S, SHIFT_SPELLINGS, open_shifts
from ridedb.load.table import Clock, Layout, Table, TableInput
from ridedb.load.table.clock_texts import DAY_S
from ridedb.load.table.half_days import with_halves
from ridedb.load.table.numbers import matching
from ridedb.load.table.offsets import EPOCH
from ridedb.load.table.time_headers import header_zone
from ridedb.load.trips import car_seats, locate_ends, roles
from ridedb.load.weekdays import MONDAY_TO_FRIDAY, weekdays
from ridedb.messages.errors import RidedbError, UsageError
from ridedb.messages.progress import log


def _spelled(starts: str, ends: str) -> str:
    return " ".join(f"{a}{b} {b}{a}" for a in starts.split() for b in ends.split())


_LON, _LAT = "lon lng long longitude x easting", "lat latitude y northing"
_WORK = "work workplace office site destination"
_STAFF = Layout(
    needs=("person",),
    one_of=[("start end", "shift"), ("home_lon home_lat", "home_zone")],
    may_have=(
        *("days", "has_car", "seats", "role", "work_lon", "work_lat", "work_zone", "place"),
        *LIMIT_FIELDS,
    ),
    held_back=("shift",),
    other_times=("start", "end"),
    spellings={
        "shift": SHIFT_SPELLINGS,
        "person": "personid | employee staff | name fullname employeename staffname"
        " | employeeid staffid staffno employeenumber | id",
        "home_lon": f"{_spelled('home origin', _LON)} | {_LON}",
        "home_lat": f"{_spelled('home origin', _LAT)} | {_LAT}",
        "work_lon": _spelled(_WORK, _LON),
        "work_lat": _spelled(_WORK, _LAT),
        "place": "workplace workplaceid placeid | site",
        "start": "starts starttime shiftstart workstart | arriveby arrive begin from",
        "end": "ends endtime shiftend workend finish finishtime | leave depart until to",
        "days": "weekdays workdays workingdays daysofweek | day weekday",
        "has_car": "owncar ownscar haveacar candrive | driver isdriver drives",
        "seats": "carseats seatsincar capacity",
        **LIMIT_SPELLINGS,
    },
)
_WHOLE_HOUR = r"^([01]?[0-9]|2[0-4])$"


def load_commutes(
    database: Database, given: TableInput, options: CommuteOptions | None = None
) -> Loaded:
    """Store a week of a staff list as a set of trips. A row is one shift of one person."""
    options = options or CommuteOptions()
    shared = options.typed.keys() & DemandOptions.declared().keys()
    demand = DemandOptions(**{name: options.typed[name] for name in shared})
    with loading_set(database, given, "trips", _STAFF, demand) as load:
        connection, table = load.connection, load.table
        zone = require_region(connection).timezone
        open_shifts(load.clock, "start", "end")
        table.require("start", "end")
        table.drop_repeats()
        person, days = table.text("person"), _days(table)
        start_s, end_s = _hours(table, options)
        has_car = table.flags("has_car")
        seats = np.where(has_car == 0, 0, car_seats(table))
        both_ways = {"seats": seats, "role": _roles(table, seats), **own_limits(table)}
        person[~table.ok] = ""
        home = locate_or_draw(connection, table, demand, "home_", person + ":home")
        table.reject(home.node < 0, "the home has neither a point nor a zone")
        work = _workplaces(connection, table, options, demand, person + ":work")
        table.reject(
            _overlapping(table, days, start_s, end_s),
            "it overlaps another shift of the same person",
            "person",
            "Check its days and hours. Two people need two names.",
        )
        table.check()
        is_unsaid = np.isnan(seats) & np.isnan(has_car) & ~table.filled("role")
        _warn_of_assumed_cars(table, person[table.ok & is_unsaid])
        shifts = Shifts(person, days * table.ok, start_s, end_s, home, work, both_ways)
        facts = store_commutes(connection, load.set_id, shifts, monday_of(options.week, zone), zone)
        return load.finish(np.concatenate([home.snap_m[table.ok], work.snap_m[table.ok]]), **facts)


def _days(table: Table) -> Ints:
    if not table.has("days"):
        log.info(f"{table.file} has no column of days, so everybody works from Monday to Friday.")
        return np.full(len(table), MONDAY_TO_FRIDAY)
    table.require("days")
    days = weekdays(table, "days")
    remedy = "Write days like Mon-Fri, 'Mon, Wed' or MWF."
    table.reject(days <= 0, "days is not a list of weekdays", "days", remedy)
    return days


def _hours(table: Table, options: CommuteOptions) -> tuple[Floats, Floats]:
    """Start and end in seconds after the midnight before the start."""
    fields = ("start", "end")
    for header in (table.headers.get(field, "") for field in fields):
        if header_zone(header).offset_s is not None:
            raise RidedbError(
                f"{table.file}: the column '{header}' is not in local time.",
                "Give shifts by the clocks at work, under a header that names no zone.",
            )
    texts = [with_halves(table, field) for field in fields]
    bare = [matching(each, "^[0-9.,]+$") for each in texts]
    hours = [matching(each, _WHOLE_HOUR) for each in texts]
    unit = options.time_unit or ("hours" if np.array_equal(bare, hours) else None)
    # On this day and by these clocks, a moment's number is its time of day.
    reading = TimeOptions(date=EPOCH.date(), ignore_offsets=True, time_unit=unit)
    clock = Clock(table, reading, ZoneInfo("UTC"))
    start_s, end_s = (clock.times(field) for field in fields)
    for field, seconds in zip(fields, (start_s, end_s), strict=True):
        table.reject(
            (seconds < 0) | (seconds >= 3 * DAY_S),
            f"{field} is not a time of day",
            field,
            "Write times like 8:00 or 5:30 pm, without a date: `days` and --week give that.",
        )
    is_night = end_s <= start_s
    end_s = end_s + DAY_S * is_night
    is_morning = matching(texts[1], r"(?i)a\.? ?m\.?$")
    is_long = (end_s - start_s > LONGEST_NIGHT_SHIFT_S) & ~is_morning
    table.reject(
        (is_night & is_long) | (end_s <= start_s),
        "end is not after start, and would make a night shift of over 16 hours",
        "end",
        "Write an afternoon like 17:00 or 5 pm, and the next morning like 5 am or 29:00.",
    )
    return start_s, end_s


def _roles(table: Table, seats: Floats) -> Objects:
    role = roles(table)
    table.reject((role == "driver") & (seats == 0), "role is driver, but seats is 0")
    usual = np.where(seats == 0, "rider", "either").astype(object)
    return np.where(table.filled("role"), role, usual)


def _warn_of_assumed_cars(table: Table, people: Objects) -> None:
    """A blank or a dash among numbers of seats often means no car, but would be made to drive."""
    if (table.has("seats") or table.has("has_car")) and len(people):
        log.warning(
            f"{table.file} gives no seats for {len(set(people)):,} of its people, such as"
            f" {people[0]}. They are taken to have a car, and may drive. Write 0 for no car."
        )


def _workplaces(
    connection: Connection,
    table: Table,
    options: CommuteOptions,
    demand: DemandOptions,
    draws: Objects,
) -> Located:
    """A row's own, or else that of --work."""
    if not options.work and not any(map(table.has, ("work_lon", "work_zone", "place"))):
        raise UsageError(
            f"{table.file} does not say where people work.",
            "Add --work LON,LAT, or the columns work_lon and work_lat.",
        )
    if table.has("place"):
        table.references("place", place_ids(connection))
    at = locate_ends(connection, table, demand, "work_", draws)
    if options.work:
        (found,) = rows(
            connection,
            "SELECT * FROM ridedb_internal.locate("
            "ridedb_internal.lon_lat(%s, %s), 'The workplace', 'stop', %s)",
            [*options.work, options.max_snap_m],
        )
        usual = at.node < 0
        at.lon[usual], at.lat[usual] = options.work
        at.node[usual], at.snap_m[usual] = found.node, found.snap_m
    table.reject(at.node < 0, "it has no workplace", remedy="Give it one, or add --work LON,LAT.")
    return at


def _overlapping(table: Table, days: Ints, start_s: Floats, end_s: Floats) -> Flags:
    """The rows with a shift that starts before an earlier one of that person is over."""
    row, day = working_days(days * table.ok)
    # A fortnight apart, so that one pass serves all people.
    midnight_s = (table.first_alike("person")[row] * 14 + day) * DAY_S
    starts, ends = midnight_s + start_s[row], midnight_s + end_s[row]
    order = np.lexsort((row, starts))
    is_early = starts[order][1:] <= np.maximum.accumulate(ends[order])[:-1]
    found = np.zeros(len(table), np.bool_)
    found[row[order][1:][is_early]] = True
    return found
