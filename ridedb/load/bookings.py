"""What a trip asks of a dial-a-ride: its windows, its time on board, and when it was booked.

Files that release 1.0.0 read may use these names for something else, as Citi Bike's `stoptime` is
an arrival. So a column is taken only if most of it can be read, or if --column names it.
"""

from collections.abc import Callable
from datetime import date

import numpy as np

from ridedb.formats.arrays import Columns, Floats
from ridedb.load.own_limits import durations_s, with_time_units
from ridedb.load.table import Clock, Table
from ridedb.load.table.clock_texts import DAY_S, split_times
from ridedb.load.table.offsets import local_seconds
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_WINDOWS = ("depart_by", "arrive_after")
_DURATIONS = {"max_ride": "30min", "stop_time": "90s or 2min"}
BOOKING_FIELDS = (*_WINDOWS, *_DURATIONS, "booked_at")
BOOKING_SPELLINGS = {field: with_time_units(field) for field in _DURATIONS}


def admit_limits(clock: Clock, unit: str | None) -> None:
    """Let the table have those of its windows and durations that can be read."""
    for field in _WINDOWS:
        _admit(clock.table, field, lambda trial, name: _try_times(trial, name, clock, unit))
    for field in _DURATIONS:
        _admit(clock.table, field, _try_durations)


def ride_durations(table: Table) -> Columns:
    return {f"{field}_s": durations_s(table, field, like) for field, like in _DURATIONS.items()}


def booked_s(clock: Clock, unit: str | None, trip_s: Floats) -> Floats:
    """A time of day alone is on the day of `trip_s`. It is no limit, so a trip can do without."""
    table, field = clock.table, "booked_at"
    trial = _admit(table, field, lambda trial, name: _try_times(trial, name, clock, unit))
    if not table.has(field):
        return np.full(len(table), np.nan)
    if trial and (unread := table.ok & ~trial.ok).any():
        log.warning(
            f"{table.where(int(np.argmax(unread)))}: {field} is not a time. It is left empty in"
            f" {unread.sum():,} of the rows."
        )
        table.clear(field, unread)
    return clock.times(field, unit, local_seconds(trip_s, clock.zone) // DAY_S)


def _admit(table: Table, field: str, read: Callable[[Table, str], None]) -> Table | None:
    """Returns the table on which the column was tried, if it was tried and then taken."""
    if not table.holds_back(field):
        return None
    trial = table.on_trial(field)
    filled = trial.filled(field) & table.ok
    try:
        read(trial, field)
    except RidedbError as error:
        cause = f"{error.cause} {error.remedy}"
    else:
        unread = filled & ~trial.ok
        if 2 * unread.sum() <= filled.sum():
            table.admit(field)
            return trial
        row = int(np.argmax(unread))
        fault = trial.faults[trial.fault_of_row[row]]
        cause = f"{table.where(row)}: {fault.reason}. {fault.remedy}".strip()
    log.warning(f"The column '{table.pass_over(field)}' is not used. {cause}")
    return None


def _try_times(trial: Table, field: str, clock: Clock, unit: str | None) -> None:
    any_day = clock.options.but(date=clock.options.date or date.today())
    Clock(trial, any_day, clock.zone).times(field, unit)


def _try_durations(trial: Table, field: str) -> None:
    if field == "stop_time":
        is_late = split_times(trial.cells(field)).clock_s >= 3600
        remedy = "If it is the arrival, name it with --column arrive=NAME."
        trial.reject(is_late, f"{field} looks like a time of day", field, remedy)
    durations_s(trial, field, _DURATIONS[field])
