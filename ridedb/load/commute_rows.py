"""From a staff list's shifts, read or generated, to a week of trips to work and home again."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.db.queries import Connection
from ridedb.formats.arrays import Columns, Floats, Ints, Objects
from ridedb.load.locating import Located
from ridedb.load.table.clock_texts import DAY_S
from ridedb.load.trip_rows import end_columns, store_trips
from ridedb.messages.progress import log

DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Shifts(NamedTuple):
    """A row for each line of a staff list."""

    person: Objects
    days: Ints  # bits, from Monday's
    start_s: Floats  # by the clock, after the midnight that begins each of those days
    end_s: Floats  # past a day for a night shift
    home: Located
    work: Located
    both_ways: Columns  # what each trip has as its row does: role, seats and limits


def monday_of(day: date | None, zone: ZoneInfo) -> date:
    if not day:
        day = datetime.now(zone).date()
        log.info(f"The trips fall in this week, that of {day}. --week chooses another.")
    return day - timedelta(day.weekday())


def working_days(days: Ints) -> tuple[Ints, Ints]:
    """Each row with each of its days, from 0 for Monday."""
    row, day = np.nonzero(days[:, None] >> np.arange(7) & 1)
    return row, day


def store_commutes(
    connection: Connection, set_id: int, shifts: Shifts, monday: date, zone: ZoneInfo
) -> dict[str, object]:
    """Returns what a load reports."""
    row, day = working_days(shifts.days)
    _, first_row, person = np.unique(shifts.person, return_index=True, return_inverse=True)
    order = np.lexsort((shifts.start_s[row], day, first_row[person[row]]))
    row, day = row[order], day[order]
    start_s, end_s = (
        _moments_s(day * DAY_S + clock_s[row], monday, zone)
        for clock_s in (shifts.start_s, shifts.end_s)
    )
    names, never = _shift_names(shifts.person[row], day), np.full(len(row), np.nan)
    ways = [
        {"trip": names + f"-{activity}", "activity": np.full(len(row), activity, object)}
        | {"depart_s": leave, "arrive_s": due, "arrive_by_s": due}
        | {name: each[row] for name, each in _of_rows(shifts, origin, destination).items()}
        for activity, origin, destination, leave, due in (
            ("work", shifts.home, shifts.work, never, start_s),
            ("home", shifts.work, shifts.home, end_s, never),
        )
    ]
    trips = {name: np.column_stack([way[name] for way in ways]).ravel() for name in ways[0]}
    store_trips(connection, set_id, trips)
    without_car = np.unique(person[row][shifts.both_ways["seats"][row] == 0])
    return {
        "people": len(np.unique(person[row])),
        "without_car": len(without_car),
        "trips": 2 * len(row),
        "week": monday.isoformat(),
    }


def _of_rows(shifts: Shifts, origin: Located, destination: Located) -> Columns:
    ends = end_columns("origin", origin) | end_columns("destination", destination)
    return {"person": shifts.person, **ends, **shifts.both_ways}


def _moments_s(clock_s: Floats, monday: date, zone: ZoneInfo) -> Floats:
    """Shifts keep to the clocks as they change. Of a time that occurs twice, the first counts."""
    distinct, at = np.unique(clock_s, return_inverse=True)
    midnight = datetime.combine(monday, time(), zone)
    moments = [(midnight + timedelta(seconds=each)).timestamp() for each in distinct.tolist()]
    return np.array(moments, np.float64)[at]


def _shift_names(person: Objects, day: Ints) -> Objects:
    """ann-tue, and ann-tue2 for her second shift that day. They come in order."""
    is_first = np.append(True, (person[1:] != person[:-1]) | (day[1:] != day[:-1]))
    at = np.arange(len(day))
    nth = at - np.maximum.accumulate(at * is_first) + 1
    endings = np.array([f"-{name.lower()}" for name in DAY_NAMES], object)[day]
    names: Objects = person + endings + np.where(is_first, "", nth.astype(str)).astype(object)
    return names
