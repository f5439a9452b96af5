"""The roster as a web page. In print each day, person and vehicle starts a sheet."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from itertools import groupby
from pathlib import Path

from ridedb.present.roster.entries import Call, Entry, Roster, Visit, day_of

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""
_COLUMNS = "<thead><tr><th>{}</th><th>Who</th><th>Time</th><th>Stop</th><th>Where</th></tr></thead>"
_SHEET_COLUMNS = (
    "<thead><tr><th>Time</th><th>Stop</th><th>Where</th><th>In</th><th>Out</th><th>Aboard</th>"
    "<th>Leave</th></tr></thead>"
)


def write_page(roster: Roster, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in _lines(roster))


def _lines(roster: Roster) -> Iterator[str]:
    style = (files(__package__) / "page.css").read_text(encoding="utf-8")
    yield f"{_HEAD}<title>{escape(roster.title)}</title><style>{style}</style></head><body>"
    yield from _of_fleet(roster) if roster.by_vehicle else _of_people(roster)
    yield "</body></html>"


def _of_fleet(roster: Roster) -> Iterator[str]:
    """Passengers' own pages would bury the drivers' in print, so they come only by name."""
    if roster.is_whole:
        yield f"<nav><h1>{_text(roster.title)}</h1>"
        yield _links("By vehicle", "vehicle", roster.by_vehicle)
        if roster.by_day:
            yield _links("Left over", "left", ["Trips without a ride"])
        yield "</nav>"
    for number, (vehicle, visits) in enumerate(roster.by_vehicle.items()):
        yield f'<section id="vehicle-{number}"><h2>Vehicle {_text(vehicle)}</h2>'
        yield f'<p class="note">{_workload(visits)} {_text(roster.note)}</p>'
        for day, same in groupby(visits, lambda visit: day_of(visit.call.at)):
            rows = "".join(map(_visit_row, same))
            yield f'<h3>{day}</h3><table class="sheet">{_SHEET_COLUMNS}{rows}</table>'
        yield "</section>"
    if roster.by_day:
        left = (
            _rows(f"<b>{_date(each)}</b> {_text(each.purpose)}", each) for each in roster.by_day
        )
        yield _section("left-0", "Trips without a ride", "", "Day", left, roster)


def _workload(visits: list[Visit]) -> str:
    people, most = sum(each.people_in for each in visits), max(each.aboard for each in visits)
    return (
        f"From {visits[0].call.clock} to {visits[-1].call.clock}. Stops: {len(visits):,}."
        f" Passengers: {people:,}, and at most {most:,} at once."
    )


def _visit_row(visit: Visit) -> str:
    call, until = visit.call, f"{visit.stays_until:%H:%M}" if visit.stays_until else ""
    return (
        f"\n<tbody><tr>{_cells(call)}<td>{visit.people_in or ''}</td>"
        f'<td>{visit.people_out or ""}</td><td>{visit.aboard}</td><td class="time">{until}</td>'
        "</tr></tbody>"
    )


def _of_people(roster: Roster) -> Iterator[str]:
    days = {day: list(entries) for day, entries in groupby(roster.by_day, lambda e: e.day)}
    if roster.person is None:
        yield f"<nav><h1>{_text(roster.title)}</h1>"
        yield _links("By day", "day", days)
        yield _links("By person", "person", roster.by_person) + "</nav>"
    for number, (day, entries) in enumerate(days.items()):
        rows = (_rows(_text(entry.purpose), entry) for entry in entries)
        yield _section(f"day-{number}", day, _tally(entries), "Trip", rows, roster)
    for number, (person, entries) in enumerate(roster.by_person.items()):
        rows = (_rows(f"<b>{_date(entry)}</b> {_text(entry.purpose)}", entry) for entry in entries)
        yield _section(f"person-{number}", f"Rides of {person}", "", "Day", rows, roster)


def _links(title: str, kind: str, names: Iterable[str]) -> str:
    links = (f'<a href="#{kind}-{at}">{_text(name)}</a>' for at, name in enumerate(names))
    return f"<p><b>{title}</b> {' '.join(links)}</p>"


def _section(
    anchor: str, title: str, tally: str, first_column: str, rows: Iterable[str], roster: Roster
) -> str:
    return (
        f'<section id="{anchor}"><h2>{_text(title)}</h2>'
        f'<p class="note">{tally} {_text(roster.note)}</p>'
        f"<table>{_COLUMNS.format(first_column)}{''.join(rows)}</table></section>"
    )


def _tally(entries: list[Entry]) -> str:
    rides = [entry for entry in entries if entry.ride is not None]
    stranded = sum(entry.is_stranded for entry in entries)
    return f"Rides: {len(rides):,}. Trips without one: {stranded:,}."


def _date(entry: Entry) -> str:
    return f"{entry.start:%a} {entry.start.day} {entry.start:%b}" if entry.start else ""


def _rows(first_cell: str, entry: Entry) -> str:
    """A body of its own, so that no ride is split over two sheets."""
    span = f'rowspan="{len(entry.calls)}"'
    start = f'<td {span}>{first_cell}</td><td {span} class="who">{_text(entry.summary)}</td>'
    calls = [_cells(call) for call in entry.calls]
    kind = ' class="stranded"' if entry.is_stranded else ""
    return f"\n<tbody{kind}><tr>{start}{'</tr><tr>'.join(calls)}</tr></tbody>"


def _cells(call: Call) -> str:
    spot = call.spot
    point = f'<a href="{escape(spot.link)}" rel="noreferrer">{spot.point}</a>'
    where = f"{_text(spot.streets)} {point}"
    return f'<td class="time">{call.clock}</td><td>{_text(call.what)}</td><td>{where}</td>'


def _text(text: str) -> str:
    return f"<bdi>{escape(text)}</bdi>" if text else ""
