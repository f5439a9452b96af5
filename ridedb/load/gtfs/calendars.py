"""The dates on which a feed's services run, and the zone that its times are in."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np

from ridedb.load.gtfs.files import WEEKDAYS
from ridedb.load.table import Table, dates
from ridedb.messages.progress import log
from ridedb.options import quantities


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
    first, *others = dict.fromkeys(names[agency.ok])
    if others:
        log.warning(f"{agency.file} has {first} and {others[0]}. All times are read in {first}.")
    try:
        return quantities.timezone(first).key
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
        is_added = exceptions.choices(
            "exception_type", {"1": 1, "1.0": 1, "2": 0, "2.0": 0}, "1 or 2"
        )
        days, names = _dates(exceptions, "date"), exceptions.text("service_id")
        exceptions.drop_repeats()
        exceptions.reject(
            is_added != is_added[exceptions.first_alike("service_id", "date")],
            "an earlier row says the opposite of this service and date",
            "date",
        )
        for row in np.flatnonzero(exceptions.ok):
            service = services.setdefault(names[row], Service())
            (service.added if is_added[row] else service.removed).append(days[row])
    for table in (calendar, exceptions):
        if table is not None:
            table.is_optional = bool(services)  # a feed needs one of the two
            table.check()
    return services


def _dates(table: Table, column: str) -> list[date]:
    texts = table.text(column)
    distinct = set(texts)
    orders = dates.likely_orders(text for text in distinct if text)
    known = {text: _date(text or "", orders) for text in distinct}
    is_bad = np.array([known[text] is None for text in texts])
    table.reject(is_bad, f"{column} is not a date like 20260310", column)
    return [known[text] or date.min for text in texts]


def _date(text: str, orders: list[str]) -> date | None:
    """A feed may run until the year 9999. A spreadsheet may have respelt its dates."""
    digits = text.removesuffix(".0").replace("-", "")
    if len(digits) == 8 and text[:4].isdecimal():
        with suppress(ValueError):
            return datetime.strptime(digits, "%Y%m%d").date()
    found = dates.readings(text)
    return None if dates.is_open(found, orders) else found.get(orders[0])
