"""The dates on which a feed's services run, and the zone that its times are in."""

from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np

from ridedb import quantities
from ridedb.load.gtfs.files import WEEKDAYS
from ridedb.load.table import Table


@dataclass
class Service:
    weekdays: list[bool] = field(default_factory=lambda: [False] * len(WEEKDAYS))
    first_date: date | None = None
    last_date: date | None = None
    added: list[date] = field(default_factory=list)
    removed: list[date] = field(default_factory=list)


def read_timezone(agency: Table) -> str:
    """The reference has all of a feed's agencies share one zone."""
    agency.check()
    names = agency.text("agency_timezone")
    try:
        return quantities.timezone(names[agency.ok][0]).key
    except ValueError:
        raise agency.error(
            agency.ok, "agency_timezone", "is not a time zone", "Write it like Europe/London."
        ) from None


def read_services(calendar: Table | None, exceptions: Table | None) -> dict[str, Service]:
    services: dict[str, Service] = {}
    if calendar is not None:
        weekdays = np.column_stack([calendar.flags(day) == 1 for day in WEEKDAYS])
        first, last = _dates(calendar, "start_date"), _dates(calendar, "end_date")
        calendar.drop_repeats("service_id", what="calendars")
        names = calendar.text("service_id")
        for row in np.flatnonzero(calendar.ok):
            services[names[row]] = Service(weekdays[row].tolist(), first[row], last[row])
    if exceptions is not None:
        is_added = exceptions.choices("exception_type", {"1": 1, "2": 0}, "1 or 2")
        dates, names = _dates(exceptions, "date"), exceptions.text("service_id")
        exceptions.drop_repeats()
        for row in np.flatnonzero(exceptions.ok):
            service = services.setdefault(names[row], Service())
            (service.added if is_added[row] else service.removed).append(dates[row])
    return services


def _dates(table: Table, column: str) -> list[date]:
    texts = table.text(column)
    known = {text: _date(text or "") for text in set(texts)}
    is_bad = np.array([known[text] is None for text in texts])
    table.reject(is_bad, f"{column} is not a date like 20260310", column)
    return [known[text] or date.min for text in texts]


def _date(text: str) -> date | None:
    digits = text.replace("-", "")
    try:
        return datetime.strptime(digits, "%Y%m%d").date() if len(digits) == 8 else None
    except ValueError:
        return None
