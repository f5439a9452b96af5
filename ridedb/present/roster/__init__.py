"""`ridedb roster`: who drives whom, where and when, as a page, a workbook or a calendar."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ridedb.db.database import Database
from ridedb.formats.whole_file import check_new, written_whole
from ridedb.messages.errors import RidedbError, UsageError, nearest_names
from ridedb.messages.spoken import listed
from ridedb.present.files import Written, ending
from ridedb.present.roster.entries import Roster
from ridedb.present.roster.stored import read_roster
from ridedb.results.runs import LAST, find_run

_LONGEST_NAME = 50


def write_roster(
    database: Database,
    path: Path,
    run: str | int = LAST,
    person: str | None = None,
    each: bool = False,
    replace: bool | Callable[[Sequence[Path]], bool] = False,
    vehicle: str | None = None,
) -> Written:
    """`replace` may be a function, which is asked once the files' names are known."""
    write = _writer(ending(path, (".html", ".htm", ".xlsx", ".ics")))
    flags = {"--person": person is not None, "--vehicle": vehicle is not None, "--each": each}
    if len(given := [flag for flag, is_given in flags.items() if is_given]) > 1:
        raise UsageError(f"{listed(given)} exclude each other.", "Give one.")
    with database.reading() as connection:
        roster = read_roster(connection, find_run(connection, run))
    if person is not None:
        if person not in roster.by_person:
            raise RidedbError(
                f"Run {roster.run.id} has nobody called {person!r}.",
                f"The nearest are {nearest_names(person, roster.by_person)}.",
            )
        roster = roster.of(person)
    if vehicle is not None:
        roster = _of_vehicle(roster, vehicle)
    files = {path: roster}
    if each:
        owners = {name: roster.of_vehicle(name) for name in roster.by_vehicle}
        files = _own_files(path, owners or {name: roster.of(name) for name in roster.by_person})
    check_new(files, replace(list(files)) if callable(replace) else replace)
    for file, part in files.items():
        with written_whole(file) as draft:
            write(part, draft)
    rides = {entry.ride for own in roster.by_person.values() for entry in own} - {None}
    counts = {"people": len(roster.by_person), "rides": len(rides)}
    if sheets := roster.by_vehicle:
        stops = {"vehicles": len(sheets), "stops": sum(map(len, sheets.values()))}
        counts = stops | counts if roster.is_whole else stops
    return Written(roster.run.id, [str(file) for file in files], counts)


def _of_vehicle(roster: Roster, vehicle: str) -> Roster:
    if vehicle not in roster.by_vehicle:
        raise RidedbError(
            f"In run {roster.run.id} no vehicle called {vehicle!r} sets out.",
            f"The nearest that do are {nearest_names(vehicle, roster.by_vehicle)}."
            if roster.by_vehicle
            else "Drivers' sheets are for a run of `ridedb match fleet`. Try --person.",
        )
    return roster.of_vehicle(vehicle)


def _writer(kind: str) -> Callable[[Roster, Path], None]:
    """Their libraries are slow to import."""
    if kind == ".xlsx":
        from ridedb.present.roster.workbook import write_workbook

        return write_workbook
    if kind == ".ics":
        from ridedb.present.roster.calendar import write_calendar

        return write_calendar
    from ridedb.present.roster.page import write_page

    return write_page


def _own_files(path: Path, rosters: Mapping[str, Roster]) -> dict[Path, Roster]:
    """week.ics gives week-ann.ics. Names differ even on a disk that ignores case."""
    files, taken = {}, set()
    for owner, roster in rosters.items():
        name = plain = re.sub(r"\W+", "-", owner).strip("-")[:_LONGEST_NAME] or "person"
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{plain}-{number}"
        taken.add(name.casefold())
        files[path.with_stem(f"{path.stem}-{name}")] = roster
    return files
