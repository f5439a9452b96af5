"""The roster as an iCalendar file (RFC 5545), with an event for each ride or driver's day."""

import re
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

from icalendar import Calendar, Event

from ridedb.present.roster.entries import Entry, Roster, Visit, day_of
from ridedb.version import VERSION

_EVENT_IDS = uuid.UUID("5d1f0c0e-6b7c-4f0e-9a43-0c8f1a7e2b91")
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")


def write_calendar(roster: Roster, path: Path) -> None:
    calendar = Calendar()
    calendar.add("prodid", f"-//ridedb//ridedb {VERSION}//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", " ".join(_legal(roster.title).split()))
    for entry in roster.by_day if roster.person is None else roster.by_person[roster.person]:
        if entry.start:
            calendar.add_component(_event(entry, entry.start, entry.calls, roster))
    for entry, visits in _drivers_days(roster):
        if entry.start:
            calendar.add_component(_event(entry, entry.start, visits, roster))
    path.write_bytes(calendar.to_ical())


def _drivers_days(roster: Roster) -> Iterator[tuple[Entry, list[Visit]]]:
    """One event for all stops, so that a new plan replaces the old one whole."""
    for vehicle, sheet in roster.by_vehicle.items():
        for day, same in groupby(sheet, lambda visit: day_of(visit.call.at)):
            visits = list(same)
            summary = f"Vehicle {vehicle}: {len(visits):,} stop{'s' * (len(visits) > 1)}"
            calls = tuple(visit.call for visit in visits)
            yield Entry(f"{vehicle}\n{day}", None, "", summary, vehicle, (), calls), visits


def _event(entry: Entry, start: datetime, lines: Sequence[object], roster: Roster) -> Event:
    spot = entry.calls[0].spot
    # Next week's run has the same trip ids, and must not replace this week's events.
    which = repr((roster.run.set_name, roster.person, entry.key, start.isocalendar()[:2]))
    # In UTC, which needs no definition of a zone and has no hour twice.
    start, end = start.astimezone(UTC), (entry.calls[-1].at or start).astimezone(UTC)
    event = Event()
    event.add("uid", str(uuid.uuid5(_EVENT_IDS, which)))
    event.add("sequence", roster.run.id)
    event.add("dtstamp", roster.run.created_at.astimezone(UTC))
    event.add("dtstart", start)
    event.add("dtend", max(end, start + timedelta(minutes=1)))
    event.add("summary", _legal(entry.title))
    event.add("location", _legal(str(spot)))
    event.add("geo", (round(spot.lat, 6), round(spot.lon, 6)))
    event.add("description", _legal("\n".join([*map(str, lines), "", roster.note])))
    return event


def _legal(text: str) -> str:
    return _CONTROLS.sub(" ", text)
