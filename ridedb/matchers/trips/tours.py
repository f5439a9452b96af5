"""Tours: a person's trips from home and back, for all of which their car is out or at home."""

from dataclasses import dataclass

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.matchers.demand import TimedDemand, Windows
from ridedb.matchers.ways import may_share


@dataclass(frozen=True)
class Touring(TimedDemand):
    """Among taxis, each trip is a tour of its own."""

    tour: Ints
    is_linked: Flags  # it may ride, but only if the rest of its tour does too
    # Between a tour's trips the person stays put. NaN at the ends of a tour.
    not_before_s: Floats
    not_after_s: Floats
    parked_until_s: Floats  # NaN where the trip ends at home

    @property
    def has_roles(self) -> bool:
        return any(self.role[:1])

    @property
    def has_car(self) -> Flags:
        found: Flags = (self.role != "rider") | (self.own_seats > 0)
        return found

    @property
    def latest_s(self) -> Floats:
        """The arrival that no option would put off, or NaN."""
        return np.fmin(self.deadline_s, self.not_after_s)

    def windows(self, zero_s: float = 0.0) -> Windows:
        opens_s, due_s, closes_s = super().windows(zero_s)
        opens_s = np.fmax(opens_s, self.not_before_s - zero_s)
        return Windows(opens_s, due_s, np.fmin(closes_s, self.not_after_s - zero_s))


def with_tours(demand: TimedDemand) -> Touring:
    count = len(demand)
    rows = may_share(demand) if any(demand.role[:1]) else np.arange(0)
    person = np.unique(demand.person[rows].astype(str), return_inverse=True)[1]
    order = np.lexsort((demand.depart_s[rows], person))
    rows, person = rows[order], person[order]
    home = _homes(demand, rows, person)
    goes_on = np.diff(person, append=-1) == 0
    is_away = demand.destination[rows] != home
    is_followed = goes_on & is_away & (np.roll(demand.origin[rows], -1) != home)
    earlier, later = rows[is_followed], np.roll(rows, -1)[is_followed]
    tour = np.arange(count)
    tour[rows] = count + np.cumsum(~np.roll(is_followed, 1))

    def is_in_tour(flags: Flags) -> Flags:
        return np.isin(tour, tour[flags])

    # Rows that make one person a driver and a rider are taken at their word.
    drives, rides = is_in_tour(demand.role == "driver"), is_in_tour(demand.role == "rider")
    role = np.where(drives == rides, demand.role, np.where(drives, "driver", "rider"))
    is_loose = drives | (rides & demand.options["one_way_rides"])

    _, due_s, closes_s = demand.windows()
    not_before_s, not_after_s, parked_until_s = np.full((3, count), np.nan)
    not_after_s[earlier] = np.maximum(due_s[earlier], demand.depart_s[later])
    not_before_s[later] = np.minimum(closes_s[earlier], demand.depart_s[later])
    until_s = np.where(goes_on, np.roll(demand.depart_s[rows], -1), np.inf)
    parked_until_s[rows[is_away]] = until_s[is_away]
    # The next trip starts from this one's own place.
    is_flexible = demand.is_flexible & np.isnan(not_after_s)
    return Touring(
        **{**vars(demand), "role": role, "is_flexible": is_flexible},
        tour=tour,
        is_linked=(np.bincount(tour)[tour] > 1) & ~is_loose,
        not_before_s=not_before_s,
        not_after_s=not_after_s,
        parked_until_s=parked_until_s,
    )


def _homes(demand: TimedDemand, rows: Ints, person: Ints) -> Ints:
    """For each row: where its person first goes for the activity home, or else first sets out."""
    home = demand.origin[rows[np.unique(person, return_index=True)[1]]]
    homeward = np.flatnonzero(demand.activity[rows] == "home")[::-1]
    home[person[homeward]] = demand.destination[rows[homeward]]
    return home[person]


def next_trips(tour: Ints, is_linked: Flags) -> Ints:
    """For trips in the order of time: the next that is linked to each, or -1."""
    found, order = np.full(len(tour), -1), np.flatnonzero(is_linked)
    order = order[np.argsort(tour[order], kind="stable")]
    follows = np.diff(tour[order]) == 0
    found[order[:-1][follows]] = order[1:][follows]
    return found
