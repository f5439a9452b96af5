"""What a roster says, in whichever format. Times are local, and rounded down to the minute."""

from dataclasses import dataclass, field, replace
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


class Visit(NamedTuple):
    """A line of a driver's sheet."""

    call: Call
    leaves: datetime | None  # if it drives on from here
    people_in: int
    people_out: int
    aboard: int  # afterwards

    @property
    def stays_until(self) -> datetime | None:
        return self.leaves if self.leaves != self.call.at else None

    def __str__(self) -> str:
        until = f" Leave at {self.stays_until:%H:%M}." if self.stays_until else ""
        return f"{self.call}. {self.aboard} aboard.{until}"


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
        return day_of(self.start)

    @property
    def title(self) -> str:
        return f"{self.purpose}: {self.summary}" if self.purpose else self.summary


@dataclass(frozen=True)
class Roster:
    run: Run
    by_person: dict[str, list[Entry]]
    by_day: list[Entry]  # the organiser's; of a fleet, only the trips without a ride
    is_free_flow: bool
    credit: str
    by_vehicle: dict[str, list[Visit]] = field(default_factory=dict)
    # Whose own it is, if anyone's.
    person: str | None = None
    vehicle: str | None = None

    def of(self, person: str) -> "Roster":
        own = {person: self.by_person[person]}
        return replace(self, by_person=own, by_day=[], by_vehicle={}, person=person)

    def of_vehicle(self, vehicle: str) -> "Roster":
        own = {vehicle: self.by_vehicle[vehicle]}
        return replace(self, by_person={}, by_day=[], by_vehicle=own, vehicle=vehicle)

    @property
    def is_whole(self) -> bool:
        return self.person is None and self.vehicle is None

    @property
    def title(self) -> str:
        if self.person is not None:
            return f"Rides of {self.person}"
        if self.vehicle is not None:
            return f"Vehicle {self.vehicle}"
        return f"Roster of {self.run.set_name}" if self.run.set_name else "Roster"

    @property
    def note(self) -> str:
        traffic = ", and assume free-flowing traffic" if self.is_free_flow else ""
        times = f"Run {self.run.id}. Times are those of {self.run.timezone}{traffic}."
        return " ".join(filter(None, [times, origin_note(self.run), self.credit]))


def day_of(at: datetime | None) -> str:
    return f"{at:%A} {at.day} {at:%B %Y}" if at else "No time"


def with_party(person: str, party: int) -> str:
    return person + (f" (+{party - 1})" if party > 1 else "")


def everybody(names: list[str]) -> str:
    return listed(names, most=len(names))
