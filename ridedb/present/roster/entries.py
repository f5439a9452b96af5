"""What a roster says, in whichever format. Times are local, and rounded down to the minute."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from ridedb.messages.spoken import listed
from ridedb.present.files import origin_note
from ridedb.results.runs import Run


class Spot(NamedTuple):
    lon: float
    lat: float
    streets: str  # the names of those that meet there, if any

    @property
    def point(self) -> str:
        """Latitude first, as a phone's map takes it."""
        return f"{self.lat:.5f}, {self.lon:.5f}"

    @property
    def link(self) -> str:
        return f"https://www.openstreetmap.org/?mlat={self.lat:.5f}&mlon={self.lon:.5f}&zoom=18"

    def __str__(self) -> str:
        return f"{self.streets} ({self.point})" if self.streets else self.point


class Call(NamedTuple):
    """A stop, and what happens there."""

    at: datetime | None
    spot: Spot
    what: str

    @property
    def clock(self) -> str:
        return f"{self.at:%H:%M}" if self.at else ""

    def __str__(self) -> str:
        return f"{self.clock} {self.what}: {self.spot}".strip()


@dataclass(frozen=True)
class Entry:
    """A ride as one person or the organiser sees it, or a trip that has none."""

    key: str  # the same in another run on the set, so that a calendar updates its event
    ride: int | None
    purpose: str  # like "To work"; may be empty
    summary: str  # who drives whom
    driver: str
    passengers: tuple[str, ...]
    calls: tuple[Call, ...]
    is_stranded: bool = False

    @property
    def start(self) -> datetime | None:
        return self.calls[0].at or self.calls[-1].at

    @property
    def day(self) -> str:
        return f"{self.start:%A} {self.start.day} {self.start:%B %Y}" if self.start else "No time"

    @property
    def title(self) -> str:
        return f"{self.purpose}: {self.summary}" if self.purpose else self.summary


@dataclass(frozen=True)
class Roster:
    run: Run
    by_person: dict[str, list[Entry]]
    by_day: list[Entry]  # the organiser's; empty in one person's roster
    is_free_flow: bool
    credit: str
    person: str | None = None

    def of(self, person: str) -> "Roster":
        return replace(self, by_person={person: self.by_person[person]}, by_day=[], person=person)

    @property
    def title(self) -> str:
        if self.person is not None:
            return f"Rides of {self.person}"
        return f"Roster of {self.run.set_name}" if self.run.set_name else "Roster"

    @property
    def note(self) -> str:
        traffic = ", and assume free-flowing traffic" if self.is_free_flow else ""
        times = f"Run {self.run.id}. Times are those of {self.run.timezone}{traffic}."
        return " ".join(filter(None, [times, origin_note(self.run), self.credit]))


def everybody(names: list[str]) -> str:
    return listed(names, most=len(names))
