"""A made-up staff list on the loaded region."""

import csv
from pathlib import Path

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, columns
from ridedb.db.region import require_region
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.formats.whole_file import written_whole
from ridedb.generate.options import GenerateCommutesOptions
from ridedb.generate.sets import MAX_SNAP_M, GeneratedSet
from ridedb.generate.sites import Sites, planar, take
from ridedb.load.commute_rows import DAY_NAMES, Shifts, monday_of, store_commutes
from ridedb.load.locating import Located
from ridedb.load.sets import create_set
from ridedb.load.weekdays import MONDAY_TO_FRIDAY
from ridedb.messages.errors import RidedbError

_OFFICE_START_ODDS = {8.0: 0.4, 8.5: 0.3, 9.0: 0.3}  # by the hour
_OFFICE_HOURS_ODDS = {8.0: 0.3, 8.5: 0.7}
_FIRST_SHIFT_HOUR, _SHIFT_HOURS = 6, 8
_SEAT_ODDS: dict[float, float] = {2: 0.05, 4: 0.35, 5: 0.55, 7: 0.05}
_PART_TIME_SHARE = 0.25


def generate_commutes(
    database: Database, options: GenerateCommutesOptions | None = None
) -> GeneratedSet:
    """Store a week of one employer's commutes as a set of trips, and perhaps write the list."""
    options = options or GenerateCommutesOptions()
    random = np.random.default_rng(options.seed)
    name, count = options.name or "staff", options.people
    if options.file and Path(options.file).exists() and not options.replace:
        raise RidedbError(f"{options.file} exists.", "Add --replace, or choose another --file.")
    with database.changing() as connection:
        zone = require_region(connection).timezone
        set_id = create_set(connection, name, "trips", "generated", MAX_SNAP_M, options.replace)
        sites = Sites(connection, random)
        homes = sites.homes(count)
        work = take(_workplace(connection, sites, homes, options), np.zeros(count, np.int64))
        has_no_car = random.permutation(count) + 0.5 < count * options.without_car_share
        seats = np.where(has_no_car, 0, _drawn(_SEAT_ODDS, count, random))
        shifts = Shifts(
            np.array([f"p{n:0{len(str(count))}}" for n in range(1, count + 1)], object),
            _days(count, random),
            *_hours(options.shifts, count, random),
            _located(homes),
            _located(work),
            {"seats": seats, "role": np.where(has_no_car, "rider", "either").astype(object)},
        )
        facts = store_commutes(connection, set_id, shifts, monday_of(options.week, zone), zone)
        facts["work"] = f"{work['lon'][0]:.7f},{work['lat'][0]:.7f}"
        if options.file:
            _write(Path(options.file), shifts)
            facts["file"] = options.file
    return GeneratedSet("trips", name, facts)


def _workplace(
    connection: Connection, sites: Sites, homes: Columns, options: GenerateCommutesOptions
) -> Columns:
    if options.work:
        query = "SELECT * FROM ridedb_internal.typed_site(%s, %s, 'The workplace')"
        return columns(connection, query, options.work)
    workplaces = sites.serving("work")
    from_middle_m = np.hypot(*(planar(workplaces) - planar(homes).mean(axis=0)).T)
    return take(workplaces, from_middle_m.argmin(keepdims=True))


def _located(sites: Columns) -> Located:
    no_zone = np.full(len(sites["node"]), None)
    return Located(sites["lon"], sites["lat"], sites["node"], sites["snap_m"], no_zone)


def _drawn(odds: dict[float, float], count: int, random: np.random.Generator) -> Floats:
    return random.choice(np.array([*odds], np.float64), count, p=[*odds.values()])


def _days(count: int, random: np.random.Generator) -> Ints:
    """Part-timers take one or two of the five days off."""
    off = np.bitwise_or.reduce(1 << random.integers(5, size=(2, count)))
    days: Ints = MONDAY_TO_FRIDAY & ~(off * (random.random(count) < _PART_TIME_SHARE))
    return days


def _hours(shifts: int, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    if shifts == 1:
        start = _drawn(_OFFICE_START_ODDS, count, random)
        return start * 3600, (start + _drawn(_OFFICE_HOURS_ODDS, count, random)) * 3600
    turn = np.arange(count, dtype=np.float64) % shifts
    start_s = (_FIRST_SHIFT_HOUR + _SHIFT_HOURS * turn) * 3600
    return start_s, start_s + _SHIFT_HOURS * 3600


def _write(path: Path, shifts: Shifts) -> None:
    def clock(seconds: Floats) -> list[str]:
        return [f"{each // 3600 % 24:02.0f}:{each // 60 % 60:02.0f}" for each in seconds]

    def days(bits: int) -> str:
        named = ",".join(name for day, name in enumerate(DAY_NAMES) if bits >> day & 1)
        return "Mon-Fri" if bits == MONDAY_TO_FRIDAY else named

    listed = {
        "person": shifts.person,
        "home_lon": shifts.home.lon.round(7),
        "home_lat": shifts.home.lat.round(7),
        "start": clock(shifts.start_s),
        "end": clock(shifts.end_s),
        "days": [days(bits) for bits in shifts.days.tolist()],
        "seats": shifts.both_ways["seats"].astype(np.int64),
        "work_lon": shifts.work.lon.round(7),
        "work_lat": shifts.work.lat.round(7),
    }
    with written_whole(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([listed, *zip(*listed.values(), strict=True)])
