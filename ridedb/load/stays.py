"""Days as rows of stays: putting a file's rows into days, and storing them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ridedb.db.queries import Connection, stage_columns, value
from ridedb.formats.arrays import Columns, Flags, Floats, Ints, Objects
from ridedb.load.modes import warn_of_unknown_modes
from ridedb.load.table import Table
from ridedb.messages.progress import log

BACKWARDS_REMEDY = "Keep a day's rows in order, and write times after midnight like 24:20."

_ANCHOR = re.compile(r"(?P<home>\bhome\b)|(?P<work>\bwork(place)?\b(?!.*\bhome\b))")

# What a stay has where its caller says nothing. NaN is null.
_DEFAULTS = {
    "place": None,
    "trip": None,
    "mode": None,
    "zone": None,
    "arrival_recorded": True,
    "fixed_time": np.nan,
    "fixed_place": np.nan,
    "weight": 1.0,
}


@dataclass(frozen=True)
class Days:
    """How a table's rows make up people's days. Arrays are by row; -1 is no row."""

    day: Ints
    position: Ints
    previous: Ints
    following: Ints

    @classmethod
    def of(cls, table: Table, order_by: Floats | None = None) -> "Days":
        """Rows that were set aside count too, as they take their day with them; repeats do not."""
        rows = np.flatnonzero(table.ok | (table.fault_of_row >= 0))
        day = _people(table)
        rows = rows[np.lexsort([*([] if order_by is None else [order_by[rows]]), day[rows]])]
        goes_on = day[rows[1:]] == day[rows[:-1]]
        position, previous, following = np.full((3, len(table)), -1)
        previous[rows[1:][goes_on]] = rows[:-1][goes_on]
        following[rows[:-1][goes_on]] = rows[1:][goes_on]
        position[rows] = np.arange(len(rows)) - np.searchsorted(day[rows], day[rows])
        return cls(day, position, previous, following)

    @property
    def is_first(self) -> Flags:
        return self.previous < 0

    @property
    def is_last(self) -> Flags:
        return self.following < 0

    def before(self, values: Floats) -> Floats:
        return np.where(self.is_first, np.nan, values[self.previous])

    def after(self, values: Floats) -> Floats:
        return np.where(self.is_last, np.nan, values[self.following])

    def weights(self, given: Floats) -> Floats:
        """The first weight that each day has, for all of its rows; 1 if it has none."""
        rows = np.flatnonzero(~np.isnan(given))
        rows = rows[np.argsort(self.position[rows], kind="stable")]
        days, first = np.unique(self.day[rows], return_index=True)
        weights = np.ones(len(self.day))
        weights[days] = given[rows[first]]
        return weights[self.day]

    def reject_whole(self, table: Table) -> None:
        broken = np.isin(self.day, self.day[table.fault_of_row >= 0])
        table.reject(broken, "another row of this day was set aside", is_consequence=True)


def _people(table: Table) -> Ints:
    """A number for each row's person. A row without one spoils the day that surrounds it."""
    people = table.positions("person", table.cells("person"))
    named, unnamed = np.flatnonzero(people >= 0), np.flatnonzero(people < 0)
    around = np.concatenate([[-1], people[named], [-2]])
    at = np.searchsorted(named, unnamed)
    people[unnamed] = np.where(around[at] == around[at + 1], around[at], unnamed)
    return people


def draw_keys(people: Objects, activities: Objects, seqs: Ints) -> Objects:
    """What each stay's point in a zone depends on, so that home and work are drawn once."""
    anchors = {name: _ANCHOR.search(name or "") for name in set(activities.tolist())}
    keys = [
        f"{person}:{anchor.lastgroup if (anchor := anchors[activity]) else seq}"
        for person, activity, seq in zip(people, activities, seqs.tolist(), strict=True)
    ]
    return np.array(keys, object)


def store_stays(
    connection: Connection, set_id: int, stays: Columns, add_places: bool = False
) -> dict[str, Any]:
    """Store a set's days, and return their counts.

    The columns are person, seq, activity, arrive_s, depart_s (since 1970; NaN at a day's ends),
    node, snap_m, lon and lat, and any of `_DEFAULTS`. Flags that may be null are 1, 0 or NaN.
    """
    count = len(stays["person"])
    defaults = {name: np.full(count, default) for name, default in _DEFAULTS.items()}
    stage_columns(connection, "given", defaults | stays)
    connection.execute(
        "INSERT INTO ridedb_internal.stays (set_id, person, seq, activity, place, trip, mode,"
        "   arrive_at, depart_at, arrival_recorded, fixed_time, fixed_place, zone, weight, node,"
        "   snap_m, geom)"
        " SELECT %s, person, seq, activity, place,"
        "   CASE WHEN seq > 0 THEN coalesce(trip, person || '-' || seq) END,"
        "   CASE WHEN seq > 0 THEN mode END, to_timestamp(arrive_s), to_timestamp(depart_s),"
        "   arrival_recorded, fixed_time = 1, fixed_place = 1, zone, weight, node, snap_m,"
        "   ridedb_internal.lon_lat(lon, lat) FROM pg_temp.given",
        [set_id],
    )
    connection.execute("ANALYZE ridedb_internal.stays")
    people = int((stays["seq"] == 0).sum())
    counts: dict[str, Any] = {"people": people, "trips": count - people}
    if add_places:
        counts["places_added"] = value(
            connection, "SELECT ridedb_internal.add_places(%s)", [set_id]
        )
    if unknown := warn_of_unknown_modes(connection, set_id):
        counts["unknown_modes"] = unknown
    _note_what_cannot_move(connection, set_id)
    return counts


def _note_what_cannot_move(connection: Connection, set_id: int) -> None:
    found = connection.execute(
        "SELECT activity, is_flexible FROM ridedb_internal.activities_without_places(%s)", [set_id]
    ).fetchall()
    for flexible, note in (
        (True, "No places are loaded for {}. To let people move, load some or add --add-places."),
        (False, "The activity table lacks {}: fixed in place. `ridedb load activities` adds more."),
    ):
        if names := [repr(activity) for activity, is_flexible in found if is_flexible == flexible]:
            log.info(note.format(", ".join(names[:6]) + (" and more" if len(names) > 6 else "")))
